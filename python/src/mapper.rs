//! The mapper, and the odometry that looks into it.

use crate::calls::{Threaded, collect_warnings, lock, patiently, receive, released};
use crate::config::Config;
use crate::input::{Packed, lend_all, measurements, sensor_id, sensor_ids};
use crate::map::{Map, Spare, WindowParts, layer_named, percents, window_parts};
use crate::pose::{Matrix, twist_parts};
use anyhow::Result;
use dogm::tools::replay::Replay;
use dogm::{Footprint, PathRisk, Pose, Sensor, Stage, StepReport};
use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, mpsc};

/// The points that were dropped, and the sensors that are silent.
pub type Report = (usize, Vec<usize>);
/// A mount, and configs that hold the sensor's own lidar, radar and detection models.
type SensorParts<C> = (Matrix, [Option<C>; 3]);
type Risk = (f32, f32, f32, f64, (f64, f64), bool);

pub fn report(mapper: &dogm::Mapper, report: StepReport) -> Report {
    (report.dropped_points, mapper.silent_sensors().map(|id| id.index()).collect())
}

fn sensor((mount, [lidar, radar, detections]): SensorParts<Py<Config>>) -> Sensor {
    let mut sensor = Sensor::new(mount.0);
    sensor.lidar = lidar.map(|config| config.get().0.lidar.clone());
    sensor.radar = radar.map(|config| config.get().0.radar.clone());
    sensor.detections = detections.map(|config| config.get().0.detections.clone());
    sensor
}

fn sensor_parts(sensor: &Sensor) -> SensorParts<Config> {
    let mut config = dogm::Config::default();
    config.lidar = sensor.lidar.clone().unwrap_or_default();
    config.radar = sensor.radar.clone().unwrap_or_default();
    config.detections = sensor.detections.clone().unwrap_or_default();
    let has = [sensor.lidar.is_some(), sensor.radar.is_some(), sensor.detections.is_some()];
    (Matrix(sensor.vehicle_from_sensor), has.map(|has| has.then(|| Config(config.clone()))))
}

#[pyclass(frozen, module = "dogm._native")]
pub struct Mapper {
    /// A `Replay`, so that a recording can drive the same mapper that Python asks for forecasts.
    pub replay: Threaded<Replay>,
    pub spare: Arc<Spare>,
    /// Keeps a caller's stream alive. It comes last, so that it is dropped after the mapper.
    _stream_owner: Option<Py<PyAny>>,
}

impl Mapper {
    pub fn of(replay: Replay) -> Self {
        Self { replay: Threaded::new(replay), spare: Arc::default(), _stream_owner: None }
    }

    pub fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl Send + FnOnce(&mut dogm::Mapper) -> Result<T>,
    ) -> PyResult<T> {
        released(py, || work(&mut self.replay.lock()?.mapper))
    }
}

#[pymethods]
impl Mapper {
    #[new]
    fn new(py: Python<'_>, config: &Config, stream: Option<usize>, stream_owner: Option<Py<PyAny>>) -> PyResult<Self> {
        collect_warnings();
        let make = || match stream.map(std::ptr::with_exposed_provenance_mut) {
            // SAFETY: `mapper.py` takes the handle from `stream_owner`, which the mapper holds.
            Some(stream) => unsafe { dogm::Mapper::on_cuda_stream(&config.0, stream) },
            None => dogm::Mapper::new(&config.0),
        };
        released(py, || Ok(Self { _stream_owner: stream_owner, ..Self::of(make()?.into()) }))
    }

    fn config(&self, py: Python<'_>) -> PyResult<Config> {
        self.with(py, |mapper| Ok(Config(mapper.config().clone())))
    }

    fn set_config(&self, py: Python<'_>, config: &Config) -> PyResult<()> {
        self.with(py, |mapper| Ok(mapper.set_config(&config.0)?))
    }

    fn backend(&self, py: Python<'_>) -> PyResult<(&'static str, String, usize)> {
        self.with(py, |it| Ok((it.backend().name(), it.backend_description().into(), it.memory_bytes())))
    }

    fn add_sensor(&self, py: Python<'_>, parts: SensorParts<Py<Config>>) -> PyResult<usize> {
        let sensor = sensor(parts);
        self.with(py, |mapper| Ok(mapper.add_sensor(sensor)?.index()))
    }

    fn set_sensor(&self, py: Python<'_>, index: i64, parts: SensorParts<Py<Config>>) -> PyResult<()> {
        let sensor = sensor(parts);
        self.with(py, |mapper| Ok(mapper.set_sensor(sensor_id(&sensor_ids(mapper), index)?, sensor)?))
    }

    fn sensors(&self, py: Python<'_>) -> PyResult<Vec<SensorParts<Config>>> {
        self.with(py, |mapper| Ok(mapper.sensors().map(|(_, sensor)| sensor_parts(sensor)).collect()))
    }

    fn silent_sensors(&self, py: Python<'_>) -> PyResult<Vec<usize>> {
        self.with(py, |mapper| Ok(report(mapper, StepReport::default()).1))
    }

    fn window(&self, py: Python<'_>, at: Option<Matrix>) -> PyResult<WindowParts> {
        self.with(py, |mapper| Ok(window_parts(at.map_or(mapper.window(), |at| mapper.window_at(&at.0)))))
    }

    fn time(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        self.with(py, |mapper| Ok(mapper.time()))
    }

    fn step(&self, py: Python<'_>, time: f64, pose: Matrix, packed: Vec<Packed<'_>>) -> PyResult<Report> {
        let inputs = lend_all(&packed)?;
        self.with(py, |mapper| {
            let stepped = mapper.step(time, pose.0, &measurements(&inputs, &sensor_ids(mapper))?)?;
            Ok(report(mapper, stepped))
        })
    }

    fn layers(&self, py: Python<'_>) -> PyResult<Map> {
        self.with(py, |mapper| Ok(Map::copy(&mapper.layers()?, &self.spare)?))
    }

    fn layer<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyArray2<f32>>> {
        let layer = layer_named(name)?;
        Ok(self.with(py, |mapper| Ok(mapper.layer(layer)?.to_owned()))?.into_pyarray(py))
    }

    fn forecast<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Bound<'py, PyArray2<f32>>> {
        Ok(self.with(py, |mapper| Ok(mapper.forecast(seconds)?.to_owned()))?.into_pyarray(py))
    }

    fn occupancy_grid<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<i8>>> {
        let cells = self.with(py, |mapper| percents(mapper.window(), |cells| mapper.fill_occupancy_grid(cells)))?;
        Ok(cells.into_pyarray(py))
    }

    /// Records of `results.PARTICLE`.
    fn particles<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let bytes = self.with(py, |mapper| {
            let mut bytes = Vec::new();
            for particle in mapper.particles()? {
                bytes.extend_from_slice(bytemuck::bytes_of(&[particle.x, particle.y]));
                bytes.extend_from_slice(bytemuck::bytes_of(&[
                    particle.vx,
                    particle.vy,
                    particle.weight,
                    particle.evidence,
                ]));
            }
            Ok(bytes)
        })?;
        Ok(bytes.into_pyarray(py))
    }

    fn check_paths(&self, py: Python<'_>, footprint: [f64; 3], paths: Vec<Vec<(f64, Matrix)>>) -> PyResult<Vec<Risk>> {
        let paths: Vec<Vec<(f64, Pose)>> =
            paths.iter().map(|path| path.iter().map(|&(time, pose)| (time, pose.0)).collect()).collect();
        let footprint = Footprint::new(footprint[0], footprint[1], footprint[2]);
        let parts =
            |it: PathRisk| (it.collision, it.unknown, it.occupancy, it.seconds, it.position.into(), it.leaves_window);
        self.with(py, |mapper| Ok(mapper.check_paths(footprint, &paths)?.into_iter().map(parts).collect()))
    }

    fn timings(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, f64)>> {
        let timings = self.with(py, |mapper| Ok(mapper.timings()?))?;
        Ok(Stage::ALL.iter().map(|&stage| (stage.name(), timings.stage_ms(stage))).collect())
    }

    fn worker_ids(&self, py: Python<'_>) -> PyResult<Vec<u32>> {
        self.with(py, |mapper| {
            let own_id = || {
                Ok(std::fs::read_link("/proc/thread-self")?
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .parse()?)
            };
            let ids: Mutex<Vec<Result<u32>>> = Mutex::default();
            mapper.on_workers(|_| lock(&ids).push(own_id()));
            lock(&ids).drain(..).collect()
        })
    }

    fn device_layer(&self, py: Python<'_>, name: &str) -> PyResult<u64> {
        let layer = layer_named(name)?;
        self.with(py, |mapper| Ok(mapper.device_layer(layer)?))
    }

    fn cuda_stream(&self, py: Python<'_>) -> PyResult<usize> {
        self.with(py, |mapper| Ok(mapper.cuda_stream()?.expose_provenance()))
    }

    fn relocalize(&self, py: Python<'_>, new_from_old: Matrix) -> PyResult<()> {
        self.with(py, |mapper| Ok(mapper.relocalize(new_from_old.0)?))
    }

    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |mapper| Ok(mapper.reset()?))
    }

    fn save(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.with(py, |mapper| Ok(mapper.save()?))
    }

    fn restore(&self, py: Python<'_>, snapshot: &[u8]) -> PyResult<()> {
        self.with(py, |mapper| Ok(mapper.restore(snapshot)?))
    }
}

#[pyclass(frozen, module = "dogm._native")]
pub struct Odometry(Mutex<dogm::Odometry>);

#[pymethods]
impl Odometry {
    #[new]
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn copy(&self, py: Python<'_>) -> Self {
        py.detach(|| Self(Mutex::new(lock(&self.0).clone())))
    }

    fn estimate(
        &self,
        py: Python<'_>,
        mapper: &Mapper,
        time: f64,
        guess: Option<Matrix>,
        packed: Vec<Packed<'_>>,
    ) -> PyResult<(Matrix, (f64, f64, f64), bool)> {
        let inputs = lend_all(&packed)?;
        mapper.with(py, |mapper| {
            let measurements = measurements(&inputs, &sensor_ids(mapper))?;
            let estimate = lock(&self.0).estimate(mapper, time, guess.map(|guess| guess.0), &measurements)?;
            Ok((Matrix(estimate.world_from_vehicle), twist_parts(estimate.twist), estimate.is_degenerate))
        })
    }
}

/// It takes seconds, so it runs on a thread that Ctrl-C can leave behind.
#[pyfunction]
pub fn selftest(py: Python<'_>, cuda_device: u32) -> PyResult<String> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(dogm::selftest_on(cuda_device)))?;
    patiently(py, move |timeout| Ok(receive(&receiver, timeout)?.transpose()?))
}
