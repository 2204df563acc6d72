//! The entry point.

mod change;
mod choice;
#[cfg(feature = "cudarc")]
mod device_step;
mod forecast;
mod particles;
mod relocalize;
mod risk;
mod selftest;
mod snapshot;

#[cfg(feature = "cudarc")]
pub use device_step::DeviceStep;
pub use particles::Particle;
pub(crate) use relocalize::check_correction;
pub use risk::{Footprint, PathRisk};
pub use selftest::{selftest, selftest_on};

use crate::backend::{CallerStream, Engine};
use crate::config::schema::Section;
use crate::config::{Backend, Config};
use crate::error::{Error, Result, check_range};
use crate::filter::digest::Digest;
use crate::filter::step::{Advance, calibrates};
use crate::grid::{Layer, Layers, Pose, Window};
use crate::memory::{counted, reserved};
use crate::numerics::environment::in_default_environment;
use crate::params::StepParams;
use crate::sensor::echoes::{Echo, MAX_ECHOES};
use crate::sensor::kept::Kept;
use crate::sensor::plan::Plan;
use crate::sensor::trail::{Stamp, Trail};
use crate::sensor::view::Setting;
use crate::sensor::{Measurement, Sensor, SensorId};
use crate::timings::Timings;
use choice::{Chosen, choose};
use ndarray::ArrayView2;

/// The most sensors of one mapper.
const MAX_SENSORS: usize = 1024;
/// No time may be farther from 0 than this, in s.
pub(crate) const MAX_TIME: f64 = 1e12;

/// What a step has to say about its input.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct StepReport {
    /// Points, beams, returns and detections that were dropped because they are not finite.
    /// Those of a cloud in device memory are dropped but not counted.
    pub dropped_points: usize,
    /// How many sensors are silent; [`Mapper::silent_sensors`] names them.
    pub silent_sensor_count: usize,
}

/// A dynamic occupancy grid that follows a vehicle.
///
/// The same config, sensors and steps give the same bits on every back end, at any thread count and vector width.
/// Mappers share nothing, so each can live on its own thread. The [crate's example](crate) makes a first map.
pub struct Mapper {
    config: Config,
    sensors: Vec<Sensor>,
    plan: Plan,
    kept: Kept,
    /// The last step's `StepParams::calibrates`.
    pub(crate) is_calibrated: bool,
    echoes: Vec<Echo>,
    engine: Box<dyn Engine>,
    description: String,
    stream: Option<CallerStream>,
    window: Window,
    trail: Trail,
    /// For each sensor the time of the last step that had it, or of the first that could have.
    heard: Vec<Option<f64>>,
    /// All relocalisations so far.
    pub(crate) world_from_first: Pose,
    /// What path checks need of the last step, once one has asked.
    outlook: Option<risk::Outlook>,
    /// The bytes of `plan` and `echoes`.
    plan_bytes: usize,
    steps: u64,
    /// Keeps a caller's stream alive. It comes last, so that it is dropped after the engine.
    #[cfg(feature = "cudarc")]
    shared_stream: Option<std::sync::Arc<cudarc::driver::CudaStream>>,
}

impl Mapper {
    /// Checks the config, chooses the back end and allocates all memory.
    pub fn new(config: &Config) -> Result<Self> {
        Self::on(config, None)
    }

    /// Like [`new`](Self::new), on CUDA, with all work on the caller's `CUstream` or `cudaStream_t` and in its context.
    /// Null is the legacy default stream of the current context. `config.backend` must not be `cpu`.
    ///
    /// # Safety
    /// `stream` must be null or a valid stream. It and its context must outlive the mapper.
    pub unsafe fn on_cuda_stream(config: &Config, stream: *mut std::ffi::c_void) -> Result<Self> {
        Self::on(config, Some(CallerStream(stream.expose_provenance())))
    }

    fn on(config: &Config, stream: Option<CallerStream>) -> Result<Self> {
        config.validate()?;
        let Chosen { engine, description } = in_default_environment(|| choose(config, stream))?;
        let ((plan, echoes), plan_bytes) = counted(config.prefault, || Ok((Plan::new()?, reserved(MAX_ECHOES)?)))?;
        let (config, window) = (config.clone(), config.grid.window());
        Ok(Self {
            config,
            sensors: Vec::new(),
            plan,
            kept: Kept::default(),
            is_calibrated: false,
            echoes,
            engine,
            description,
            stream,
            window,
            trail: Trail::default(),
            heard: Vec::new(),
            world_from_first: Pose::identity(),
            outlook: None,
            plan_bytes,
            steps: 0,
            #[cfg(feature = "cudarc")]
            shared_stream: None,
        })
    }

    /// The config in use.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// [`Backend::Cpu`] or [`Backend::Cuda`].
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// The back end in words, and why CUDA is not used if `auto` chose the CPU.
    pub fn backend_description(&self) -> &str {
        &self.description
    }

    /// The bytes that the mapper has allocated, on the host and the device together. That is room for the worst case:
    /// host pages that no step has needed are not resident, unless `prefault` is set.
    pub fn memory_bytes(&self) -> usize {
        self.engine.memory_bytes() + self.plan_bytes
    }

    /// Adds a sensor of any kind; each [`Measurement`] says what it measured.
    pub fn add_sensor(&mut self, sensor: Sensor) -> Result<SensorId> {
        check_sensor(&sensor, self.sensors.len())?;
        self.sensors.push(sensor);
        self.heard.push(None);
        Ok(SensorId(self.sensors.len() as u32 - 1))
    }

    /// The sensors, in the order in which they were added.
    pub fn sensors(&self) -> impl ExactSizeIterator<Item = (SensorId, &Sensor)> {
        self.sensors.iter().enumerate().map(|(index, sensor)| (SensorId(index as u32), sensor))
    }

    /// The window of the last step.
    pub fn window(&self) -> Window {
        self.window
    }

    /// The window that a step at this pose will have. A [`MeasurementGrid`](crate::MeasurementGrid) is laid out on it.
    pub fn window_at(&self, world_from_vehicle: &Pose) -> Window {
        self.config.grid.window_at(world_from_vehicle)
    }

    /// Moves the map to `time`, in s, and to the vehicle's pose, and updates it with the measurements, if there are any.
    ///
    /// Everything is checked first, so a refused step leaves the mapper as it was. The measurements are not needed after
    /// the call, unless they are in device memory. On CUDA the call returns before the device has finished.
    pub fn step(
        &mut self,
        time: f64,
        world_from_vehicle: Pose,
        measurements: &[Measurement<'_>],
    ) -> Result<StepReport> {
        in_default_environment(|| self.advance(time, world_from_vehicle, measurements))
    }

    fn advance(&mut self, time: f64, world_from_vehicle: Pose, measurements: &[Measurement<'_>]) -> Result<StepReport> {
        self.check(time, world_from_vehicle, measurements)?;
        let (window, now) = (self.window_at(&world_from_vehicle), Stamp { time, world_from_vehicle });
        let previous = self.time().unwrap_or(time);
        let has_sweeps = self.plan.kept.has_sweeps();
        let from = self.time().map(|_| self.window);
        let advance = Advance {
            step: self.steps,
            dt: time - previous,
            from,
            to: window,
            yaw: world_from_vehicle.yaw(),
            has_sweeps,
        };
        let dropped = self.engine.step(&StepParams::new(&self.config, &advance), &self.plan, measurements)?;
        (self.window, self.steps, self.outlook) = (window, self.steps.wrapping_add(1), None);
        self.trail.push(now);
        self.heard.iter_mut().for_each(|heard| _ = heard.get_or_insert(time));
        measurements.iter().filter_map(Measurement::sensor).for_each(|id| self.heard[id.0 as usize] = Some(time));
        (self.kept, self.is_calibrated) = (self.plan.kept, calibrates(&self.config, has_sweeps));
        self.plan.echoes.keep(&mut self.echoes, time);
        Ok(StepReport {
            dropped_points: self.plan.dropped + dropped,
            silent_sensor_count: self.silent_sensors().count(),
        })
    }

    /// Refuses what `step` would refuse, and plans the step.
    pub(crate) fn check(
        &mut self,
        time: f64,
        world_from_vehicle: Pose,
        measurements: &[Measurement<'_>],
    ) -> Result<()> {
        check_range("time", time, -MAX_TIME, MAX_TIME)?;
        let previous = self.time().unwrap_or(time);
        if time < previous {
            return Err(Error::TimeWentBackwards { previous, time });
        }
        let (window, now) = (self.window_at(&world_from_vehicle), Stamp { time, world_from_vehicle });
        let on_device = self.backend() == Backend::Cuda;
        self.plan.make(
            &Setting {
                config: &self.config,
                sensors: &self.sensors,
                window,
                last_window: self.window,
                kept: &self.kept,
                echoes: &self.echoes,
                now,
                trail: &self.trail,
                on_device,
            },
            measurements,
        )
    }

    #[cfg(feature = "cli")]
    pub(crate) fn has_stepped(&self) -> bool {
        self.time().is_some()
    }

    /// The time of the last step, in s, if there has been one.
    pub fn time(&self) -> Option<f64> {
        self.trail.last().map(|last| last.time)
    }

    /// The sensors that no step has had a measurement of for longer than `sensor_timeout`. An empty one counts.
    pub fn silent_sensors(&self) -> impl Iterator<Item = SensorId> {
        let since = self.time().map(|time| time - self.config.sensor_timeout);
        (0..).zip(&self.heard).filter(move |(_, heard)| heard.is_some() && **heard < since).map(|(id, _)| SensorId(id))
    }

    /// The last step's digest, with its window, time and pose, and all relocalisations so far.
    pub(crate) fn digest(&mut self) -> Result<(Digest<'_>, Window, Stamp, Pose)> {
        Ok((self.engine.digest()?, self.window, self.trail.last().unwrap_or_default(), self.world_from_first))
    }

    /// Like [`Layers::fill_occupancy_grid`]. On CUDA only the result is copied back.
    pub fn fill_occupancy_grid(&mut self, data: &mut [i8]) -> Result<()> {
        let (cells, len) = (self.window.cells(), data.len());
        let short = || Error::invalid("the buffer's length", len, format_args!("at least {cells}"));
        self.engine.fill_percent(data.get_mut(..cells).ok_or_else(short)?)
    }

    /// Calls `work` once on each of the CPU back end's worker threads, with its number from 0, and waits. There a host
    /// can name the thread, pin it and set its priority. The thread that calls `step` works too, and is not among them.
    ///
    /// The workers stay the same for the mapper's life. On CUDA there are none.
    pub fn on_workers(&mut self, work: impl Fn(usize) + Sync) {
        self.engine.on_workers(&work);
    }

    /// All layers of the last step; zeros before the first. On CUDA this waits for the step and copies them back.
    pub fn layers(&mut self) -> Result<Layers<'_>> {
        Layer::ALL.iter().try_for_each(|&layer| self.engine.fetch(layer))?;
        let Stamp { time, world_from_vehicle } = self.trail.last().unwrap_or_default();
        let layers =
            Layers::new(self.window, time, world_from_vehicle, Layer::ALL.map(|layer| self.engine.layer(layer)));
        Ok(Layers { world_from_first: self.world_from_first, is_calibrated: self.is_calibrated, ..layers })
    }

    /// One layer of the last step, as `[y, x]`. On CUDA only this layer is copied back.
    pub fn layer(&mut self, layer: Layer) -> Result<ArrayView2<'_, f32>> {
        self.engine.fetch(layer)?;
        Ok(self.window.view(self.engine.layer(layer)))
    }

    /// The CUDA device address of a layer, in plain row order, without waiting for the step. An error on the CPU.
    ///
    /// Work that is queued on [`cuda_stream`](Self::cuda_stream) sees the last step's values. The address holds until
    /// the next `step`, `reset` or `restore`.
    pub fn device_layer(&self, layer: Layer) -> Result<u64> {
        self.engine.device_layer(layer)
    }

    /// The `CUstream` that all work is queued on. An error on the CPU.
    /// [`reset`](Self::reset) and [`restore`](Self::restore) keep it.
    pub fn cuda_stream(&self) -> Result<*mut std::ffi::c_void> {
        self.engine.cuda_stream()
    }

    /// How long the stages of the last step took. On CUDA this waits for the step.
    pub fn timings(&mut self) -> Result<Timings> {
        self.engine.timings()
    }

    /// Forgets the map and the time, and keeps the config and the sensors. The same steps then give the same maps again.
    pub fn reset(&mut self) -> Result<()> {
        self.engine.clear()?;
        (self.window, self.steps) = (self.config.grid.window(), 0);
        (self.trail, self.kept, self.world_from_first, self.outlook) = Default::default();
        self.heard.fill(None);
        self.echoes.clear();
        Ok(())
    }
}

/// Checks a sensor that is to join `others`.
fn check_sensor(sensor: &Sensor, others: usize) -> Result<()> {
    check_range("the number of sensors", others + 1, 0, MAX_SENSORS)?;
    sensor.lidar.iter().try_for_each(|lidar| lidar.validate())?;
    sensor.radar.iter().try_for_each(Section::check_ranges)?;
    sensor.detections.iter().try_for_each(Section::check_ranges)
}

impl std::fmt::Debug for Mapper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Mapper");
        fields
            .field("backend", &self.description)
            .field("window", &self.window)
            .field("steps", &self.steps)
            .finish_non_exhaustive()
    }
}
