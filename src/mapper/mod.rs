//! The entry point.

mod choice;
#[cfg(feature = "cudarc")]
mod device_step;
mod forecast;
mod particles;
mod selftest;
mod snapshot;

#[cfg(feature = "cudarc")]
pub use device_step::DeviceStep;
pub use forecast::{Footprint, PathRisk};
pub use particles::Particle;
pub use selftest::{selftest, selftest_on};

use crate::backend::{CallerStream, Engine};
use crate::config::schema::Section;
use crate::config::{Backend, Config};
use crate::error::{Error, Result, check_range};
use crate::filter::step::Advance;
use crate::grid::{Layer, Layers, Pose, Window};
use crate::memory::reserved;
use crate::params::StepParams;
use crate::sensor::echoes::{Echo, MAX_ECHOES};
use crate::sensor::kept::Kept;
use crate::sensor::plan::Plan;
use crate::sensor::view::{Setting, Stamp};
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
    echoes: Vec<Echo>,
    engine: Box<dyn Engine>,
    description: String,
    stream: Option<CallerStream>,
    window: Window,
    last: Option<Stamp>,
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
        let Chosen { engine, description } = choose(config, stream)?;
        let (config, window) = (config.clone(), config.grid.window());
        Ok(Self {
            config,
            sensors: Vec::new(),
            plan: Plan::new()?,
            kept: Kept::default(),
            echoes: reserved(MAX_ECHOES)?,
            engine,
            description,
            stream,
            window,
            last: None,
            steps: 0,
            #[cfg(feature = "cudarc")]
            shared_stream: None,
        })
    }

    /// The config that the mapper was made with.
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

    /// About how many bytes the map and its particles take, on the host and the device together.
    pub fn memory_bytes(&self) -> usize {
        self.engine.memory_bytes()
    }

    /// Adds a sensor of any kind; each [`Measurement`] says what it measured.
    pub fn add_sensor(&mut self, sensor: Sensor) -> Result<SensorId> {
        check_sensor(&sensor, self.sensors.len())?;
        self.sensors.push(sensor);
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
        let [x, y, _] = world_from_vehicle.translation();
        self.window.around([x, y])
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
        self.check(time, world_from_vehicle, measurements)?;
        let (window, now) = (self.window_at(&world_from_vehicle), Stamp { time, world_from_vehicle });
        let previous = self.last.map_or(time, |last| last.time);
        let from = self.last.map(|_| self.window);
        let advance =
            Advance { step: self.steps, dt: time - previous, from, to: window, yaw: world_from_vehicle.yaw() };
        let dropped = self.engine.step(&StepParams::new(&self.config, &advance), &self.plan, measurements)?;
        (self.window, self.last, self.steps) = (window, Some(now), self.steps.wrapping_add(1));
        self.kept = self.plan.kept;
        self.plan.echoes.keep(&mut self.echoes, time);
        Ok(StepReport { dropped_points: self.plan.dropped + dropped })
    }

    /// Refuses what `step` would refuse, and plans the step.
    pub(crate) fn check(
        &mut self,
        time: f64,
        world_from_vehicle: Pose,
        measurements: &[Measurement<'_>],
    ) -> Result<()> {
        check_range("time", time, -MAX_TIME, MAX_TIME)?;
        let previous = self.last.map_or(time, |last| last.time);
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
                before: self.last,
                on_device,
            },
            measurements,
        )
    }

    #[cfg(feature = "cli")]
    pub(crate) fn has_stepped(&self) -> bool {
        self.last.is_some()
    }

    /// All layers of the last step; zeros before the first. On CUDA this waits for the step and copies them back.
    pub fn layers(&mut self) -> Result<Layers<'_>> {
        Layer::ALL.iter().try_for_each(|&layer| self.engine.fetch(layer))?;
        let Stamp { time, world_from_vehicle } = self.last.unwrap_or_default();
        Ok(Layers::new(self.window, time, world_from_vehicle, Layer::ALL.map(|layer| self.engine.layer(layer))))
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
    /// [`reset`](Self::reset) and [`restore`](Self::restore) replace a stream of the mapper's own, so ask again after them.
    pub fn cuda_stream(&self) -> Result<*mut std::ffi::c_void> {
        self.engine.cuda_stream()
    }

    /// How long the stages of the last step took. On CUDA this waits for the step.
    pub fn timings(&mut self) -> Result<Timings> {
        self.engine.timings()
    }

    /// Forgets the map and the time, and keeps the config and the sensors. The same steps then give the same maps again.
    pub fn reset(&mut self) -> Result<()> {
        Chosen { engine: self.engine, description: self.description } = choose(&self.config, self.stream)?;
        (self.window, self.last, self.steps) = (self.config.grid.window(), None, 0);
        self.kept = Kept::default();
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
