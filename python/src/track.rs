//! Both trackers. Their results are the bytes of the records in `results.py`.

use crate::calls::{exception, lock, released};
use crate::config::Config;
use crate::map::Map;
use crate::mapper::Mapper;
use bytemuck::bytes_of;
use dogm::track::{self, Birth, Object, Track};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use std::sync::Mutex;

pub fn object_records(objects: &[Object]) -> Vec<u8> {
    let record = |it: &Object| {
        let numbers = [it.x, it.y, it.vx, it.vy, it.length, it.width, it.yaw, it.existence, it.age, it.height];
        let flags = [it.is_hidden.into(), it.is_at_rest.into(), 0, 0, 0, 0, 0, 0];
        [bytes_of(&it.id), bytes_of(&numbers), bytes_of(&it.covariance), &flags].concat()
    };
    objects.iter().flat_map(record).collect()
}

fn track_records(tracks: &[Track]) -> Vec<u8> {
    let record = |it: &Track| {
        [bytes_of(&it.id), bytes_of(&[it.x, it.y, it.vx, it.vy, it.existence]), bytes_of(&it.covariance)].concat()
    };
    tracks.iter().flat_map(record).collect()
}

#[pyclass(frozen, module = "dogm._native")]
pub struct ObjectTracker(Mutex<track::ObjectTracker>);

#[pymethods]
impl ObjectTracker {
    #[new]
    fn new(config: &Config) -> PyResult<Self> {
        Ok(Self(track::ObjectTracker::new(&config.0.tracking).map_err(exception)?.into()))
    }

    fn update(&self, py: Python<'_>, map: &Map) -> PyResult<Vec<u8>> {
        released(py, || Ok(object_records(lock(&self.0).update(&map.held.layers())?)))
    }

    fn track(&self, py: Python<'_>, mapper: &Mapper) -> PyResult<Vec<u8>> {
        mapper.with(py, |mapper| Ok(object_records(lock(&self.0).track(mapper)?)))
    }

    fn objects(&self, py: Python<'_>) -> Vec<u8> {
        py.detach(|| object_records(lock(&self.0).objects()))
    }

    fn set_config(&self, py: Python<'_>, config: &Config) -> PyResult<()> {
        released(py, || Ok(lock(&self.0).set_config(&config.0.tracking)?))
    }

    fn reset(&self, py: Python<'_>) {
        py.detach(|| lock(&self.0).reset());
    }

    fn save(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        released(py, || Ok(lock(&self.0).save()?))
    }

    fn restore(&self, py: Python<'_>, snapshot: &[u8]) -> PyResult<()> {
        released(py, || Ok(lock(&self.0).restore(snapshot)?))
    }
}

#[pyclass(frozen, module = "dogm._native")]
pub struct PointTracker(Mutex<track::PointTracker>);

#[pymethods]
impl PointTracker {
    #[new]
    fn new(config: &Config) -> PyResult<Self> {
        Ok(Self(track::PointTracker::new(&config.0.tracking).map_err(exception)?.into()))
    }

    fn set_births(&self, py: Python<'_>, births: Vec<(f64, [f64; 4], [[f64; 4]; 4])>) -> PyResult<()> {
        released(py, || {
            let births = births.into_iter().map(|(probability, mean, spread)| Birth::new(probability, mean, spread));
            lock(&self.0).set_births(&births.collect::<dogm::Result<Vec<_>>>()?);
            Ok(())
        })
    }

    fn update(
        &self,
        py: Python<'_>,
        time: f64,
        points: PyReadonlyArray2<'_, f64>,
        covariances: Option<PyReadonlyArray2<'_, f64>>,
    ) -> PyResult<Vec<u8>> {
        let points = points.as_slice()?.as_chunks().0;
        let covariances = covariances.as_ref().map(|covariances| covariances.as_slice()).transpose()?;
        released(py, || {
            let mut tracker = lock(&self.0);
            Ok(track_records(match covariances {
                Some(covariances) => tracker.update_with_covariances(time, points, covariances.as_chunks().0),
                None => tracker.update(time, points),
            }?))
        })
    }

    fn cardinality(&self, py: Python<'_>, is_posterior: bool) -> Vec<f64> {
        py.detach(|| {
            let tracker = lock(&self.0);
            if is_posterior { tracker.posterior_cardinality() } else { tracker.predicted_cardinality() }
        })
    }

    fn reset(&self, py: Python<'_>) {
        py.detach(|| lock(&self.0).reset());
    }

    fn save(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        released(py, || Ok(lock(&self.0).save()?))
    }

    fn restore(&self, py: Python<'_>, snapshot: &[u8]) -> PyResult<()> {
        released(py, || Ok(lock(&self.0).restore(snapshot)?))
    }
}
