//! The inbox. It has its own lock, so that other threads push while the mapper steps.

use crate::calls::{exception, patiently, released};
use crate::input::{Packed, sensor_id, sensor_ids};
use crate::mapper::{Mapper, Report, report};
use crate::pose::Matrix;
use dogm::SensorId;
use pyo3::prelude::*;
use std::time::{Duration, Instant};

#[pyclass(frozen, module = "dogm._native")]
pub struct Inbox {
    inbox: dogm::Inbox,
    sensors: Vec<SensorId>,
}

#[pymethods]
impl Inbox {
    #[new]
    fn new(py: Python<'_>, mapper: &Mapper, max_wait: f64, capacity_bytes: usize) -> PyResult<Self> {
        mapper
            .with(py, |it| Ok(Self { inbox: dogm::Inbox::new(it, max_wait, capacity_bytes)?, sensors: sensor_ids(it) }))
    }

    fn push_pose(&self, py: Python<'_>, time: f64, pose: Matrix) -> PyResult<()> {
        released(py, || Ok(self.inbox.push_pose(time, pose.0)?))
    }

    fn push(&self, py: Python<'_>, packed: Packed<'_>) -> PyResult<()> {
        let input = packed.lend().map_err(exception)?;
        released(py, || Ok(self.inbox.push(&input.measurement(&self.sensors)?)?))
    }

    fn relocalize(&self, py: Python<'_>, new_from_old: Matrix) -> PyResult<()> {
        released(py, || Ok(self.inbox.relocalize(new_from_old.0)?))
    }

    fn wait(&self, py: Python<'_>, seconds: f64) -> PyResult<bool> {
        let (start, timeout) = (Instant::now(), Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        patiently(py, |patience| {
            let left = timeout.saturating_sub(start.elapsed());
            let is_due = self.inbox.wait(left.min(patience));
            Ok((is_due || left <= patience).then_some(is_due))
        })
    }

    fn step(&self, py: Python<'_>, mapper: &Mapper, flush: bool) -> PyResult<Option<Report>> {
        mapper.with(py, |mapper| {
            let stepped = if flush { self.inbox.flush(mapper) } else { self.inbox.step(mapper) }?;
            Ok(stepped.map(|stepped| report(mapper, stepped)))
        })
    }

    fn drops(&self, py: Python<'_>, sensor: i64) -> PyResult<[u64; 4]> {
        let drops = released(py, || Ok(self.inbox.drops(sensor_id(&self.sensors, sensor)?)?))?;
        Ok([drops.late, drops.no_pose, drops.overflow, drops.invalid])
    }

    fn clear(&self, py: Python<'_>) {
        py.detach(|| self.inbox.clear());
    }
}
