//! The CPU back end: structures of arrays, vectors chosen at run time, and threads. A step allocates nothing.

mod band;
mod block;
mod changes;
mod cloud;
mod coarse;
mod digest;
pub(crate) mod direct_sir;
mod fine;
mod fuse;
mod horizon;
mod image;
mod leaders;
mod observed;
mod operands;
mod points;
mod pool;
mod predict;
mod resample;
mod returns;
mod search;
mod segments;
mod sensors;
mod sets;
mod simd;
mod sort;
mod update;

use super::{Engine, Particles, State, SweepRanges};
use crate::config::Config;
use crate::error::Result;
use crate::filter::digest::Digest;
use crate::filter::motion::forecast;
use crate::filter::particle::{OUTSIDE, cell_index};
use crate::filter::step::particle_count;
use crate::grid::Layer;
use crate::memory::{counted, reserved, zeroed, zeroed_each};
use crate::params::{ForecastParams, StepParams};
use crate::sensor::Measurement;
use crate::sensor::kept::tile_size;
use crate::sensor::plan::Plan;
use crate::timings::{Stage, Timings};
use pool::Pool;
use simd::Vectors;
use std::time::Instant;

/// With `threads = 0`, no more threads than this: the step is bound by memory, and the vehicle has other work.
const MAX_AUTO_THREADS: usize = 8;
/// A band has at least this many cells, so that handing it to a thread costs nothing in comparison.
const MIN_BAND_CELLS: usize = 4096;

pub(crate) struct Cpu {
    pool: Pool,
    vectors: Vectors,
    columns: usize,
    state: State,
    /// The last step's `carried`, `free`, `height` and `log_odds`, while this step's are written.
    previous: [Vec<f32>; 3],
    previous_log_odds: Vec<u32>,
    /// For each block of cells, whether the state, and whether the last step's, may hold anything but zeros.
    known: [Vec<bool>; 2],
    /// For each cell, the word of its cue; all 0 unless `has_cues`.
    cue_words: Vec<u32>,
    has_cues: bool,
    /// One sensor's mass for occupied; 0 between passes.
    hits: Vec<f32>,
    tables: cloud::Tables,
    rays: image::Rays,
    returns: returns::Returns,
    segments: segments::Segments,
    observed: observed::Observed,
    sorted: sort::Sorted,
    /// Relative weights of the sorted particles.
    weights: Vec<u16>,
    /// Whole rows of cells, each band a unit of work.
    bands: Vec<band::Band>,
    band_rows: usize,
    direct_sir: Option<direct_sir::DirectSir>,
    forecast: Vec<f32>,
    digester: digest::Digester,
    is_digested: bool,
    timings: Timings,
    bytes: usize,
}

impl Cpu {
    pub fn new(config: &Config) -> Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_AUTO_THREADS));
        Self::with_threads(config, if config.threads == 0 { cores() } else { config.threads as usize })
    }

    fn with_threads(config: &Config, threads: usize) -> Result<Self> {
        counted(config.prefault, || Self::allocate(config, threads)).map(|(cpu, bytes)| Self { bytes, ..cpu })
    }

    fn allocate(config: &Config, threads: usize) -> Result<Self> {
        let window = config.grid.window();
        let (cells, particles, tile) = (window.cells(), particle_count(config), tile_size(config));
        let band_rows = MIN_BAND_CELLS.div_ceil(window.columns);
        let mut bands = reserved(window.rows.div_ceil(band_rows))?;
        for first_row in (0..window.rows).step_by(band_rows) {
            bands.push(band::Band::new(first_row..window.rows.min(first_row + band_rows), window.columns)?);
        }
        let state = State::new(config)?;
        Ok(Self {
            pool: Pool::new(threads)?,
            vectors: Vectors::detect(config.simd),
            columns: window.columns,
            previous: zeroed_each(cells)?,
            previous_log_odds: zeroed(state.log_odds.len())?,
            state,
            known: zeroed_each(window.rows * window.columns.div_ceil(band::BLOCK))?,
            cue_words: zeroed(cells)?,
            has_cues: false,
            hits: zeroed(cells)?,
            tables: cloud::Tables::new()?,
            rays: image::Rays::new()?,
            returns: returns::Returns::new(cells)?,
            segments: segments::Segments::new(
                cells,
                window.rows,
                [window.columns, window.rows].map(|side| side.div_ceil(tile)),
            )?,
            observed: observed::Observed::new(cells)?,
            sorted: sort::Sorted::new(cells, particles)?,
            weights: zeroed(particles)?,
            bands,
            band_rows,
            direct_sir: direct_sir::DirectSir::new(config)?,
            forecast: zeroed(cells)?,
            digester: digest::Digester::new(cells)?,
            is_digested: false,
            timings: Timings::default(),
            bytes: 0,
        })
    }

    fn timed<R>(&mut self, stage: Stage, run: impl FnOnce(&mut Self) -> R) -> R {
        let (_range, start) = (super::cuda::nvtx::Range::new(stage.c_name()), Instant::now());
        let result = run(self);
        self.timings.0[stage as usize] = start.elapsed().as_secs_f64() * 1e3;
        result
    }
}

impl Engine for Cpu {
    fn step(&mut self, p: &StepParams, plan: &Plan, measurements: &[Measurement<'_>]) -> Result<usize> {
        self.is_digested = false;
        let dropped = self.timed(Stage::Sensors, |cpu| cpu.sense(plan, measurements));
        self.timed(Stage::Predict, |cpu| cpu.predict(p));
        self.timed(Stage::Sort, |cpu| cpu.sort(p));
        if self.run_direct_sir(p, &plan.cues) {
            self.state.layers[Layer::Height as usize].copy_from_slice(&self.observed.heights);
            return Ok(dropped);
        }
        self.timed(Stage::Update, |cpu| cpu.update(p, &plan.cues));
        self.timed(Stage::Resample, |cpu| cpu.resample(p, &plan.cues));
        Ok(dropped)
    }

    fn fetch(&mut self, _: Layer) -> Result<()> {
        Ok(())
    }

    fn layer(&self, layer: Layer) -> &[f32] {
        &self.state.layers[layer as usize]
    }

    fn digest(&mut self) -> Result<Digest<'_>> {
        if !std::mem::replace(&mut self.is_digested, true) {
            let layers = self.state.layers.each_ref().map(Vec::as_slice);
            self.digester.make(&mut self.pool, self.vectors, layers, &self.state.carried);
        }
        Ok(self.digester.get())
    }

    fn clear(&mut self) -> Result<()> {
        // Without a history, no step reads the kept sweeps.
        let State { particles, layers, carried, log_odds, records, .. } = &mut self.state;
        particles.words.iter_mut().zip([OUTSIDE, 0, 0, 0]).for_each(|(words, value)| words.fill(value));
        particles.mass = 0.0;
        layers.iter_mut().chain([carried]).chain(&mut self.previous).for_each(|cells| cells.fill(0.0));
        [log_odds, records, &mut self.previous_log_odds].into_iter().for_each(|words| words.fill(0));
        (self.is_digested, self.timings) = (false, Timings::default());
        Ok(())
    }

    fn restore(&mut self, config: &Config, state: State, sweeps: &[SweepRanges]) -> Result<()> {
        let mut cpu = Self::with_threads(config, 1)?;
        cpu.import(state, sweeps)?;
        std::mem::swap(&mut cpu.pool, &mut self.pool);
        *self = cpu;
        Ok(())
    }

    fn on_workers(&mut self, work: &(dyn Fn(usize) + Sync)) {
        self.pool.on_workers(work);
    }

    fn particles(&mut self) -> Result<&Particles> {
        Ok(&self.state.particles)
    }

    fn forecast(&mut self, f: &ForecastParams) -> Result<&[f32]> {
        let (particles, [_, _, _, vx, vy, ..]) = (&self.state.particles, &self.state.layers);
        let counts: &mut [u32] = bytemuck::cast_slice_mut(&mut self.forecast);
        counts.fill(0);
        for particle in (0..particles.count()).map(|index| particles.get(index)) {
            let from = cell_index(particle.cell, f.columns) as usize;
            let cell = forecast(f, particle, [vx[from], vy[from]]);
            if let Some(count) = counts.get_mut(cell as usize) {
                *count += 1;
            }
        }
        for (cell, carried) in self.forecast.iter_mut().zip(&self.state.carried) {
            *cell = (cell.to_bits() as f32 * particles.mass + carried).min(1.0);
        }
        Ok(&self.forecast)
    }

    fn export(&mut self, _: &[SweepRanges]) -> Result<&State> {
        Ok(&self.state)
    }

    fn import(&mut self, state: State, sweeps: &[SweepRanges]) -> Result<()> {
        // Copied, so that the pages which were touched at the start stay in use.
        let own = &mut self.state;
        own.particles.mass = state.particles.mass;
        own.particles.words.iter_mut().zip(&state.particles.words).for_each(|(own, words)| own.copy_from_slice(words));
        own.layers.iter_mut().zip(&state.layers).for_each(|(own, cells)| own.copy_from_slice(cells));
        own.carried.copy_from_slice(&state.carried);
        own.log_odds.copy_from_slice(&state.log_odds);
        own.records.copy_from_slice(&state.records);
        for (image, field) in sweeps.iter().cloned() {
            own.images[image.clone()].copy_from_slice(&state.images[image]);
            own.fields[field.clone()].copy_from_slice(&state.fields[field]);
        }
        self.is_digested = false;
        self.known[0].fill(true);
        self.bands.iter_mut().for_each(band::Band::forget_what_is_zero);
        Ok(())
    }

    fn timings(&mut self) -> Result<Timings> {
        Ok(self.timings)
    }

    fn memory_bytes(&self) -> usize {
        self.bytes
    }

    fn description(&self) -> String {
        let threads = self.pool.threads();
        format!("cpu ({}, {threads} thread{})", self.vectors.name(), if threads == 1 { "" } else { "s" })
    }
}
