//! The back ends, which run the stages of a step.

pub(crate) mod cpu;
pub(crate) mod cuda;

use crate::config::{Backend, Config, Filter};
use crate::error::{Error, Result};
use crate::filter::digest::Digest;
use crate::filter::particle::{OUTSIDE, Packed};
use crate::filter::step::particle_count;
use crate::grid::{Layer, percent};
use crate::memory::{zeroed, zeroed_each};
use crate::params::{ForecastParams, StepParams};
use crate::sensor::Measurement;
use crate::sensor::body::{RECORDS, SQUARES};
use crate::sensor::kept::seeks_motion;
use crate::sensor::motion::history::SLOTS;
use crate::sensor::motion::image::PIXELS;
use crate::sensor::plan::Plan;
use crate::timings::Timings;
use std::ops::Range;

/// The address of a caller's `CUstream`, which the caller has vouched for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CallerStream(pub usize);

/// The particles as a structure of arrays, one for each word of a `Packed`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Particles {
    /// `cell`, `offset`, `velocity` and `traits`.
    pub words: [Vec<u32>; 4],
    /// The mass of each.
    pub mass: f32,
}

/// Where a kept sweep lies in `State::images` and in `State::fields`.
pub(crate) type SweepRanges = (Range<usize>, Range<usize>);

/// All that a back end keeps from one step to the next.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub particles: Particles,
    /// In the order of `Layer`.
    pub layers: [Vec<f32>; Layer::COUNT],
    pub carried: Vec<f32>,
    /// `direct-sir`'s word for each cell; empty for the other filters.
    pub log_odds: Vec<u32>,
    /// The range image and the likelihood field of each slot of the history; empty unless motion is sought.
    pub images: Vec<u32>,
    pub fields: Vec<u8>,
    /// Each lidar's record of the vehicle's own returns.
    pub records: Vec<u32>,
}

impl Particles {
    /// `count` particles that do not exist yet.
    pub fn new(count: usize) -> Result<Self> {
        let mut words: [Vec<u32>; 4] = zeroed_each(count)?;
        words[0].fill(OUTSIDE);
        Ok(Self { words, mass: 0.0 })
    }

    /// How many exist. They come first.
    pub fn count(&self) -> usize {
        self.words[0].partition_point(|&cell| cell != OUTSIDE)
    }

    pub fn get(&self, index: usize) -> Packed {
        let [cell, offset, velocity, traits] = self.words.each_ref().map(|words| words[index]);
        Packed { cell, offset, velocity, traits }
    }
}

impl State {
    /// The state before the first step.
    pub fn new(config: &Config) -> Result<Self> {
        let (cells, slots) = (config.grid.window().cells(), if seeks_motion(config) { SLOTS } else { 0 });
        Ok(Self {
            particles: Particles::new(particle_count(config))?,
            layers: zeroed_each(cells)?,
            carried: zeroed(cells)?,
            log_odds: zeroed(if config.filter == Filter::DirectSir { cells } else { 0 })?,
            images: zeroed(slots * PIXELS)?,
            fields: zeroed(slots * cells)?,
            records: zeroed(RECORDS * SQUARES)?,
        })
    }
}

pub(crate) trait Engine: Send {
    /// Runs all stages. Returns the number of points of clouds that are not finite.
    fn step(&mut self, p: &StepParams, plan: &Plan, measurements: &[Measurement<'_>]) -> Result<usize>;

    /// Brings a layer of the last step to the host, if it is not there yet.
    fn fetch(&mut self, layer: Layer) -> Result<()>;
    /// A layer that was fetched.
    fn layer(&self, layer: Layer) -> &[f32];
    /// The last step's digest. It is made once, however often it is asked for.
    fn digest(&mut self) -> Result<Digest<'_>>;

    /// Writes each cell's `percent`.
    fn fill_percent(&mut self, cells: &mut [i8]) -> Result<()> {
        self.fetch(Layer::Occupied)?;
        self.fetch(Layer::Free)?;
        let masses = self.layer(Layer::Occupied).iter().zip(self.layer(Layer::Free));
        cells.iter_mut().zip(masses).for_each(|(cell, (&occupied, &free))| *cell = percent(occupied, free));
        Ok(())
    }

    /// Forgets the map in place.
    fn clear(&mut self) -> Result<()>;
    /// Like `import`, for a config of any size. The threads or the stream are kept.
    fn restore(&mut self, config: &Config, state: State, sweeps: &[SweepRanges]) -> Result<()>;

    /// Calls `work` once on each worker thread, with its number from 0.
    fn on_workers(&mut self, _work: &(dyn Fn(usize) + Sync)) {}

    fn particles(&mut self) -> Result<&Particles>;
    fn forecast(&mut self, f: &ForecastParams) -> Result<&[f32]>;

    /// The whole state on the host, of whose sweeps only these need be there.
    fn export(&mut self, sweeps: &[SweepRanges]) -> Result<&State>;
    fn import(&mut self, state: State, sweeps: &[SweepRanges]) -> Result<()>;

    fn timings(&mut self) -> Result<Timings>;
    fn memory_bytes(&self) -> usize;
    fn description(&self) -> String;

    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn device_layer(&self, _layer: Layer) -> Result<u64> {
        Err(Error::Unavailable("the CPU back end has no device memory".into()))
    }

    fn cuda_stream(&self) -> Result<*mut std::ffi::c_void> {
        Err(Error::Unavailable("the CPU back end has no CUDA stream".into()))
    }
}
