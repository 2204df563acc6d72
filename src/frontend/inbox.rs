//! The front end of a vehicle.

use super::copy::Copy;
use super::queue::{Batch, InboxDrops, Queue};
use crate::error::{Error, Result, check_range};
use crate::grid::Pose;
use crate::mapper::{MAX_TIME, Mapper, StepReport, check_correction};
use crate::sensor::{Measurement, SensorId};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Takes poses and measurements in any order and from any thread, and steps a mapper with them in the order of their stamps.
///
/// A step is made for each round of the lidars, or of the radars while no lidar reports. It is due once the poses have
/// reached it and every sensor has reported up to it, and at the latest once they are `max_wait` past its oldest
/// measurement. What comes after its step joins the next, if it is no more than 0.3 s older than the map. While all
/// sensors are silent, steps without measurements keep the map with the vehicle.
///
/// ```
/// # use dogm::{Config, Inbox, Mapper, Measurement, Points, Pose, Sensor};
/// # let mut config = Config::default();
/// # (config.grid.size_x, config.grid.size_y, config.particles) = (40.0, 40.0, 1000);
/// let mut mapper = Mapper::new(&config)?;
/// let lidar = mapper.add_sensor(Sensor::new(Pose::identity()))?;
/// let inbox = Inbox::new(&mapper, 0.15, 64 << 20)?;
///
/// // In the drivers' threads:
/// inbox.push(&Measurement::cloud(lidar, Points::from_xyz(&[[10.0, 0.0, 0.0]])).at(5.05))?;
/// inbox.push_pose(5.0, Pose::planar(0.0, 0.0, 0.0)?)?;
/// inbox.push_pose(5.1, Pose::planar(1.0, 0.0, 0.0)?)?;
///
/// // In the mapper's thread:
/// while inbox.step(&mut mapper)?.is_some() {}
/// assert_eq!(mapper.time(), Some(5.05));
/// # Ok::<(), dogm::Error>(())
/// ```
pub struct Inbox {
    queue: Mutex<Queue>,
    arrived: Condvar,
}

impl Inbox {
    /// An inbox for the sensors that `mapper` has now. `max_wait` is in s, from 0 to 2; a little more than the delay of the
    /// slowest sensor keeps all in order. At most `capacity_bytes` of measurements wait, and then the oldest are dropped.
    pub fn new(mapper: &Mapper, max_wait: f64, capacity_bytes: usize) -> Result<Self> {
        check_range("max_wait", max_wait, 0.0, 2.0)?;
        check_range("capacity_bytes", capacity_bytes, 1 << 10, usize::MAX >> 1)?;
        let queue = Queue::new(mapper.sensors().len(), max_wait, capacity_bytes, mapper.config().sensor_timeout);
        Ok(Self { queue: Mutex::new(queue), arrived: Condvar::new() })
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the vehicle's pose at a time in s.
    pub fn push_pose(&self, time: f64, world_from_vehicle: Pose) -> Result<()> {
        check_range("time", time, -MAX_TIME, MAX_TIME)?;
        self.lock().add_pose(time, world_from_vehicle);
        self.arrived.notify_all();
        Ok(())
    }

    /// Copies a measurement, which must have its [stamp](Measurement::at), be a sensor's, and be in host memory.
    pub fn push(&self, measurement: &Measurement<'_>) -> Result<()> {
        let time =
            measurement.time.ok_or_else(|| Error::invalid("a measurement's time", "missing", "given for an inbox"))?;
        check_range("a measurement's time", time, -MAX_TIME, MAX_TIME)?;
        let copy = Copy::of(measurement)?;
        let mut queue = self.lock();
        check_sensor(&queue, copy.sensor)?;
        queue.add(time, copy);
        self.arrived.notify_all();
        Ok(())
    }

    /// Says that the poses pushed from now on are `new_from_old` times what they would have been. The next step passes
    /// that on to [`Mapper::relocalize`].
    pub fn relocalize(&self, new_from_old: Pose) -> Result<()> {
        check_correction(&new_from_old).map(|()| self.lock().relocalize(new_from_old))
    }

    /// Blocks until a step is due, but no longer than `timeout`. Returns whether one is.
    pub fn wait(&self, timeout: Duration) -> bool {
        let waited = self.arrived.wait_timeout_while(self.lock(), timeout, |queue| !queue.is_due(false));
        waited.unwrap_or_else(PoisonError::into_inner).0.is_due(false)
    }

    /// Makes the next step, if one is due. A measurement that the mapper refuses is logged, counted and left out.
    pub fn step(&self, mapper: &mut Mapper) -> Result<Option<StepReport>> {
        self.advance(mapper, false)
    }

    /// Like [`step`](Self::step), without waiting for anything that may still come. At the end of a drive, call it
    /// until it makes no more steps.
    pub fn flush(&self, mapper: &mut Mapper) -> Result<Option<StepReport>> {
        self.advance(mapper, true)
    }

    fn advance(&self, mapper: &mut Mapper, flush: bool) -> Result<Option<StepReport>> {
        let mut queue = self.lock();
        queue.follow(mapper.time(), mapper.config().sensor_timeout);
        // Only with a step, as the host updates its trackers and reads the map after those alone.
        while queue.is_due(flush)
            && let Some(correction) = queue.correction.take()
        {
            drop(queue);
            let result = mapper.relocalize(correction);
            queue = self.lock();
            result.inspect_err(|_| queue.correction = Some(queue.correction.unwrap_or_default() * correction))?;
        }
        let Some(Batch { time, world_from_vehicle, copies }) = queue.take(flush) else {
            return Ok(None);
        };
        drop(queue);
        let mut measurements: Vec<_> = copies.iter().map(Copy::measurement).collect();
        let result = mapper.step(time, world_from_vehicle, &measurements);
        if !matches!(result, Err(Error::Invalid { .. })) {
            return result.map(Some);
        }
        // Each is checked with those that were kept before it, since some limits hold for a whole step.
        measurements.clear();
        for copy in &copies {
            measurements.push(copy.measurement());
            if let Err(error) = mapper.check(time, world_from_vehicle, &measurements) {
                log::warn!("dropping a measurement of sensor {} in the step at {time} s: {error}", copy.sensor.0);
                self.lock().sources[copy.sensor.index()].drops.invalid += 1;
                measurements.pop();
            }
        }
        mapper.step(time, world_from_vehicle, &measurements).map(Some)
    }

    /// What has been dropped of a sensor so far.
    pub fn drops(&self, sensor: SensorId) -> Result<InboxDrops> {
        let queue = self.lock();
        check_sensor(&queue, sensor).map(|()| queue.sources[sensor.index()].drops)
    }

    /// Forgets all poses and measurements, as when the clock has been set back. Reset the mapper too.
    pub fn clear(&self) {
        self.lock().clear();
    }
}

fn check_sensor(queue: &Queue, sensor: SensorId) -> Result<()> {
    let count = queue.sources.len();
    let unknown =
        || Error::invalid("sensor", sensor.0, format_args!("one of the {count} that the inbox was made with"));
    (sensor.index() < count).then_some(()).ok_or_else(unknown)
}

impl std::fmt::Debug for Inbox {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inbox").field("sources", &self.lock().sources).finish_non_exhaustive()
    }
}
