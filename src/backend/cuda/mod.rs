//! The CUDA back end. The state stays on the device, and a step only queues work on one stream.

mod allocator;
mod args;
mod clouds;
mod digest;
mod driver;
mod filter;
mod host;
pub(crate) mod nvtx;
mod scan;
mod sensors;
mod sort;
mod staging;
mod sweeps;

use super::{CallerStream, Engine, Particles, State, SweepRanges};
use crate::config::{Backend, Config};
use crate::error::{Error, Result};
use crate::filter::digest::Digest;
use crate::filter::step::particle_count;
use crate::grid::Layer;
use crate::params::{ForecastParams, StepParams};
use crate::sensor::Measurement;
use crate::sensor::kept::{seeks_motion, tile_size};
use crate::sensor::plan::Plan;
use crate::timings::{Stage, Timings};
use allocator::{Allocator, Ledger};
use digest::Digester;
use driver::{Device, Event, Gpu, Module, Placement};
use filter::Filter;
pub(crate) use filter::key_bits;
use host::Copies;
use sensors::Sensors;
use sort::Sorter;

pub(crate) struct Cuda {
    device: Device,
    name: String,
    sensors: Sensors,
    filter: Filter,
    copies: Copies,
    digester: Digester,
    shape: Shape,
    ledger: Ledger,
    /// One before each stage, and one after the last.
    marks: Vec<Event>,
    has_stepped: bool,
    /// The driver error after which the state can no longer be trusted.
    failure: Option<Error>,
}

/// All that the sizes of the buffers depend on.
type Shape = [usize; 5];

fn shape_of(config: &Config) -> Shape {
    let window = config.grid.window();
    [window.columns, window.rows, particle_count(config), seeks_motion(config).into(), tile_size(config)]
}

fn placement(config: &Config) -> Placement {
    Placement { ordinal: config.cuda_device, blocks: config.blocking_waits }
}

/// The indices of `keys`, as the config's device sorts them.
pub(crate) fn sorted_on_device(config: &Config, keys: &[u32], key_bits: u32) -> Result<Vec<u32>> {
    let gpu = Device::open(placement(config))?.enter()?;
    Sorter::new(&gpu, &Module::load(&gpu)?, keys.len() as u32, key_bits)?.order_of(&gpu, keys)
}

impl Cuda {
    pub fn new(config: &Config, stream: Option<CallerStream>) -> Result<Self> {
        let device = match stream {
            // SAFETY: a `CallerStream` comes only from `Mapper::on_cuda_stream`, whose caller vouches for the stream.
            Some(stream) => unsafe {
                Device::on_stream(std::ptr::with_exposed_provenance_mut(stream.0), placement(config))?
            },
            None => Device::open(placement(config))?,
        };
        Self::on(device, config)
    }

    fn on(device: Device, config: &Config) -> Result<Self> {
        let gpu = device.enter()?;
        gpu.check_not_capturing()?;
        let module = Module::load(&gpu)?;
        let mut memory = Allocator { gpu: &gpu, ledger: Ledger::default() };
        let cuda = Self {
            name: gpu.description()?,
            sensors: Sensors::new(&mut memory, &module, config)?,
            filter: Filter::new(&mut memory, &module, config)?,
            copies: Copies::default(),
            digester: Digester::new(&mut memory, &module, config.grid.window().cells())?,
            shape: shape_of(config),
            ledger: memory.ledger,
            marks: (0..=Stage::COUNT).map(|_| Event::new(&gpu)).collect::<Result<_>>()?,
            has_stepped: false,
            failure: None,
            device,
        };
        cuda.ledger.refill(&gpu)?;
        gpu.leave()?;
        Ok(cuda)
    }

    /// Runs `work` in the device's context, and leaves the caller's as it was.
    fn on_device<T>(&mut self, work: impl FnOnce(&mut Self, &Gpu) -> Result<T>) -> Result<T> {
        self.check_alive()?;
        let result = self.device.enter().and_then(|gpu| {
            gpu.check_not_capturing()?;
            let value = work(self, &gpu)?;
            gpu.leave().map(|()| value)
        });
        self.failure = result.as_ref().err().filter(|error| matches!(error, Error::Cuda(_))).cloned();
        result
    }

    /// Empties the map, even one that was lost, and then runs `work`.
    fn start_over(&mut self, work: impl FnOnce(&mut Self, &Gpu) -> Result<()>) -> Result<()> {
        let lost = self.failure.take();
        let result = self.on_device(|cuda, gpu| {
            cuda.forget_copies();
            cuda.has_stepped = false;
            cuda.ledger.refill(gpu).and_then(|()| work(cuda, gpu))
        });
        self.failure = self.failure.take().or(lost.filter(|_| result.is_err()));
        result
    }

    fn forget_copies(&mut self) {
        self.copies.forget();
        self.digester.forget();
    }

    fn check_alive(&self) -> Result<()> {
        match &self.failure {
            Some(Error::Cuda(cause)) => {
                Err(Error::Cuda(format!("the map was lost earlier ({cause}); reset or restore it")))
            }
            _ => Ok(()),
        }
    }

    fn stage<T>(&self, gpu: &Gpu, stage: Stage, queue: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let _range = nvtx::Range::new(stage.c_name());
        let value = queue(self)?;
        self.marks[stage as usize + 1].record(gpu).map(|()| value)
    }
}

impl Engine for Cuda {
    fn step(&mut self, p: &StepParams, plan: &Plan, measurements: &[Measurement<'_>]) -> Result<usize> {
        self.on_device(|cuda, gpu| {
            cuda.marks[0].record(gpu)?;
            // Only the upload can run out of memory, and it comes before anything is changed.
            let dropped = cuda.sensors.upload(gpu, plan, measurements)?;
            cuda.forget_copies();
            let args = cuda.filter.begin(p, cuda.sensors.sensed(plan));
            let is_predicted =
                cuda.stage(gpu, Stage::Sensors, |cuda| cuda.sensors.sense(gpu, plan, measurements, &args))?;
            cuda.stage(
                gpu,
                Stage::Predict,
                |cuda| if is_predicted { Ok(()) } else { cuda.filter.predict(gpu, &args) },
            )?;
            cuda.stage(gpu, Stage::Sort, |cuda| cuda.filter.sort(gpu, &args))?;
            cuda.stage(gpu, Stage::Update, |cuda| cuda.filter.update(gpu, &args))?;
            cuda.stage(gpu, Stage::Consensus, |_| Ok(()))?;
            cuda.stage(gpu, Stage::Resample, |cuda| cuda.filter.resample(gpu, &args))?;
            cuda.has_stepped = true;
            Ok(dropped)
        })
    }

    fn fetch(&mut self, layer: Layer) -> Result<()> {
        self.on_device(|cuda, gpu| cuda.copies.fetch(gpu, &cuda.filter.state, layer))
    }

    fn layer(&self, layer: Layer) -> &[f32] {
        self.copies.layer(layer)
    }

    fn digest(&mut self) -> Result<Digest<'_>> {
        self.on_device(|cuda, gpu| cuda.digester.fetch_digest(gpu, &cuda.filter.state))?;
        Ok(self.digester.digest())
    }

    fn fill_percent(&mut self, cells: &mut [i8]) -> Result<()> {
        self.on_device(|cuda, gpu| cuda.digester.fill_percent(gpu, &cuda.filter.state, cells))
    }

    fn clear(&mut self) -> Result<()> {
        self.start_over(|_, gpu| gpu.synchronize())
    }

    fn restore(&mut self, config: &Config, state: State, sweeps: &[SweepRanges]) -> Result<()> {
        if self.shape == shape_of(config) {
            return self.import(state, sweeps);
        }
        let mut resized = Self::on(self.device.clone(), config)?;
        resized.import(state, sweeps).map(|()| *self = resized)
    }

    fn particles(&mut self) -> Result<&Particles> {
        self.on_device(|cuda, gpu| cuda.copies.fetch_particles(gpu, &cuda.filter.state))?;
        Ok(&self.copies.state.particles)
    }

    fn forecast(&mut self, f: &ForecastParams) -> Result<&[f32]> {
        self.on_device(|cuda, gpu| cuda.copies.fetch_forecast(gpu, cuda.filter.forecast(gpu, f)?))?;
        Ok(self.copies.forecast())
    }

    fn export(&mut self, sweeps: &[SweepRanges]) -> Result<&State> {
        self.on_device(|cuda, gpu| {
            cuda.copies.fetch_state(gpu, &cuda.filter.state)?;
            cuda.sensors.sweeps.read(gpu, sweeps, &mut cuda.copies.state)
        })?;
        Ok(&self.copies.state)
    }

    fn import(&mut self, state: State, sweeps: &[SweepRanges]) -> Result<()> {
        // Only this can run out of memory, so it comes before anything is changed.
        let particles = host::interleaved(&state.particles)?;
        self.start_over(|cuda, gpu| {
            host::write_state(gpu, &state, &particles, &cuda.filter.state)?;
            cuda.sensors.sweeps.write(gpu, sweeps, &state)?;
            cuda.sensors.forget_what_is_zero(gpu)?;
            cuda.filter.forget_what_is_zero(gpu)
        })
    }

    fn timings(&mut self) -> Result<Timings> {
        self.on_device(|cuda, gpu| {
            let mut timings = Timings::default();
            for (ms, marks) in timings.0.iter_mut().zip(cuda.marks.windows(2)).filter(|_| cuda.has_stepped) {
                *ms = marks[1].ms_since(gpu, &marks[0])?;
            }
            Ok(timings)
        })
    }

    fn memory_bytes(&self) -> usize {
        self.sensors.bytes() + self.ledger.bytes + self.copies.bytes()
    }

    fn description(&self) -> String {
        format!("cuda ({})", self.name)
    }

    fn backend(&self) -> Backend {
        Backend::Cuda
    }

    fn device_layer(&self, layer: Layer) -> Result<u64> {
        self.check_alive().map(|()| self.filter.state.layers[layer as usize].ptr().address())
    }

    fn cuda_stream(&self) -> Result<*mut std::ffi::c_void> {
        Ok(self.device.stream())
    }
}
