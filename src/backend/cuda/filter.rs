//! The filter's memory on the device, and the launches of each stage.

use super::allocator::{Allocator, warps_of};
use super::args::{BLOCK, ForecastArgs, RECORD_VECTORS, Ratio, SOURCE_TERMS, SUM_TERMS, StepArgs, WEIGHT_GROUP};
use super::driver::{Buffer, DevicePtr, Gpu, Kernel, Module};
use super::scan::Scanner;
use super::sensors::Sensed;
use super::sort::Sorter;
use crate::config::Config;
use crate::error::Result;
use crate::filter::step::{Model, particle_count};
use crate::grid::{Layer, Window};
use crate::params::{ForecastParams, StepParams};

/// The device's side of `State`.
pub(super) struct DeviceState {
    /// The four words of each particle side by side.
    pub particles: Buffer<[u32; 4]>,
    pub particle_mass: Buffer<f32>,
    /// In the order of `Layer`.
    pub layers: Vec<Buffer<f32>>,
    pub carried: Buffer<f32>,
}

/// `StepArgs` says what each buffer holds.
pub(super) struct Filter {
    pub state: DeviceState,
    previous_carried: Buffer<f32>,
    previous_free: Buffer<f32>,
    previous_height: Buffer<f32>,
    previous_particles: Buffer<[u32; 4]>,
    keys: Buffer<u32>,
    weights: Buffer<[u32; 4]>,
    cumulative: Buffer<u32>,
    block_sums: Buffer<u64>,
    starts: Buffer<u32>,
    ends: Buffer<u32>,
    matches: Buffer<[u32; 4]>,
    records: Buffer<[u32; 4]>,
    previous_masks: Buffer<[u32; 4]>,
    masks: Buffer<[u32; 4]>,
    source_sums: Buffer<u64>,
    totals: Buffer<u64>,
    ratios: Buffer<[u64; 2]>,
    sources: Buffer<[u32; 2]>,
    forecast: Buffer<f32>,
    sorter: Sorter,
    scanner: Scanner,
    kernels: Kernels,
    window: Window,
}

struct Kernels {
    predict: Kernel<StepArgs>,
    match_cues: Kernel<StepArgs>,
    weigh: Kernel<StepArgs>,
    update: Kernel<StepArgs>,
    comb: Kernel<StepArgs>,
    allot: Kernel<StepArgs>,
    resample: Kernel<StepArgs>,
    forecast_particles: Kernel<ForecastArgs>,
    forecast_cells: Kernel<ForecastArgs>,
}

impl Kernels {
    fn new(gpu: &Gpu, module: &Module) -> Result<Self> {
        Ok(Self {
            predict: module.kernel(gpu, c"dogm_predict")?,
            match_cues: module.kernel(gpu, c"dogm_match_cues")?,
            weigh: module.kernel(gpu, c"dogm_weigh")?,
            update: module.kernel(gpu, c"dogm_update")?,
            comb: module.kernel(gpu, c"dogm_comb")?,
            allot: module.kernel(gpu, c"dogm_allot")?,
            resample: module.kernel(gpu, c"dogm_resample")?,
            forecast_particles: module.kernel(gpu, c"dogm_forecast_particles")?,
            forecast_cells: module.kernel(gpu, c"dogm_forecast_cells")?,
        })
    }
}

/// The width of the keys by which particles are sorted. One that left the grid has the number of cells as its key.
pub(crate) fn key_bits(cells: usize) -> u32 {
    cells.ilog2() + 1
}

/// `N` arrays of `len` that lie one after the other.
fn arrays<const N: usize>(buffer: &Buffer<u64>) -> [(DevicePtr<u64>, u32); N] {
    let len = buffer.len() / N;
    std::array::from_fn(|array| (buffer.ptr().offset(array * len), len as u32))
}

impl Filter {
    pub fn new(memory: &mut Allocator<'_>, module: &Module, config: &Config) -> Result<Self> {
        let (gpu, window, particles) = (memory.gpu, config.grid.window(), particle_count(config));
        let (cells, vectors) = (window.cells(), RECORD_VECTORS as usize);
        let [cell_blocks, particle_blocks] = [cells, particles].map(|threads| threads.div_ceil(BLOCK as usize));
        let sorter = Sorter::new(gpu, module, particles as u32, key_bits(cells))?;
        memory.ledger.bytes += sorter.bytes();
        let groups = particle_blocks * (BLOCK / WEIGHT_GROUP) as usize;
        let state = DeviceState {
            particles: memory.filled(particles, 0xff)?,
            particle_mass: memory.zeroed(1)?,
            layers: (0..Layer::COUNT).map(|_| memory.zeroed(cells)).collect::<Result<_>>()?,
            carried: memory.zeroed(cells)?,
        };
        Ok(Self {
            state,
            previous_carried: memory.zeroed(cells)?,
            previous_free: memory.zeroed(cells)?,
            previous_height: memory.zeroed(cells)?,
            previous_particles: memory.filled(particles, 0xff)?,
            keys: memory.scratch(particles)?,
            weights: memory.scratch(groups)?,
            cumulative: memory.scratch(groups)?,
            block_sums: memory.scratch(SUM_TERMS as usize * particle_blocks)?,
            starts: memory.scratch(cells)?,
            ends: memory.zeroed(cells)?,
            matches: memory.zeroed(cells)?,
            records: memory.scratch(vectors * cells)?,
            previous_masks: memory.zeroed(warps_of(cells))?,
            masks: memory.zeroed(warps_of(cells))?,
            source_sums: memory.scratch(SOURCE_TERMS as usize * cell_blocks)?,
            totals: memory.scratch(SUM_TERMS as usize)?,
            ratios: memory.scratch(2)?,
            sources: memory.scratch(cells)?,
            forecast: memory.scratch(cells)?,
            sorter,
            scanner: Scanner::new(gpu, module)?,
            kernels: Kernels::new(gpu, module)?,
            window,
        })
    }

    pub fn forget_what_is_zero(&self, gpu: &Gpu) -> Result<()> {
        self.masks.fill_bytes(gpu, 0xff)
    }

    /// Makes the state that of the last step, and gathers the arguments of this one.
    pub fn begin(&mut self, p: &StepParams, sensed: Sensed) -> StepArgs {
        let state = &mut self.state;
        std::mem::swap(&mut state.particles, &mut self.previous_particles);
        std::mem::swap(&mut state.carried, &mut self.previous_carried);
        std::mem::swap(&mut state.layers[Layer::Free as usize], &mut self.previous_free);
        std::mem::swap(&mut state.layers[Layer::Height as usize], &mut self.previous_height);
        std::mem::swap(&mut self.masks, &mut self.previous_masks);
        let [occupied, free, dynamic, vx, vy, var_vx, var_vy, cov_vxy, measured_occupied, measured_free, height] =
            Layer::ALL.map(|layer| state.layers[layer as usize].ptr());
        let (cue_words, cue_table) = sensed.cues.unwrap_or_default();
        StepArgs {
            p: *p,
            particle_blocks: (state.particles.len() as u32).div_ceil(BLOCK),
            has_cues: sensed.cues.is_some().into(),
            particles: state.particles.ptr(),
            previous_particles: self.previous_particles.ptr(),
            keys: self.keys.ptr(),
            sorted: self.sorter.sorted().ptr(),
            weights: self.weights.ptr(),
            cumulative: self.cumulative.ptr(),
            block_sums: self.block_sums.ptr(),
            particle_mass: state.particle_mass.ptr(),
            measured_occupied,
            measured_free,
            cue_words,
            cues: cue_table,
            observations: sensed.observations,
            measured_heights: sensed.heights,
            previous_carried: self.previous_carried.ptr(),
            previous_free: self.previous_free.ptr(),
            previous_height: self.previous_height.ptr(),
            occupied,
            free,
            dynamic,
            vx,
            vy,
            var_vx,
            var_vy,
            cov_vxy,
            carried: state.carried.ptr(),
            height,
            starts: self.starts.ptr(),
            ends: self.ends.ptr(),
            matches: self.matches.ptr(),
            records: self.records.ptr(),
            marks: sensed.marks,
            previous_masks: self.previous_masks.ptr(),
            masks: self.masks.ptr(),
            ratios: self.ratios.ptr().cast::<Ratio>(),
            source_sums: self.source_sums.ptr(),
            totals: self.totals.ptr(),
            sources: self.sources.ptr(),
        }
    }

    fn cells(&self) -> u32 {
        self.window.cells() as u32
    }

    pub fn predict(&self, gpu: &Gpu, args: &StepArgs) -> Result<()> {
        self.kernels.predict.launch(gpu, args.particle_blocks, args)
    }

    pub fn sort(&self, gpu: &Gpu, args: &StepArgs) -> Result<()> {
        self.sorter.sort(gpu, args.keys, self.keys.len() as u32)
    }

    pub fn update(&self, gpu: &Gpu, args: &StepArgs) -> Result<()> {
        if args.particle_blocks > 0 {
            if args.has_cues != 0 || args.p.model == Model::DsPhdPlus as u32 {
                self.kernels.match_cues.launch(gpu, args.particle_blocks, args)?;
            }
            self.kernels.weigh.launch(gpu, args.particle_blocks, args)?;
            self.scanner.scan(gpu, arrays::<{ SUM_TERMS as usize }>(&self.block_sums), self.totals.ptr())?;
        }
        self.kernels.update.launch_threads(gpu, self.cells(), args)
    }

    pub fn resample(&self, gpu: &Gpu, args: &StepArgs) -> Result<()> {
        if args.particle_blocks == 0 {
            return Ok(());
        }
        self.scanner.scan(gpu, arrays::<{ SOURCE_TERMS as usize }>(&self.source_sums), self.totals.ptr())?;
        self.kernels.comb.launch(gpu, 1, args)?;
        self.kernels.allot.launch_threads(gpu, self.cells(), args)?;
        self.kernels.resample.launch(gpu, args.particle_blocks, args)
    }

    /// It counts in `ends`, which is 0 between steps.
    pub fn forecast(&self, gpu: &Gpu, f: &ForecastParams) -> Result<&Buffer<f32>> {
        let args = ForecastArgs {
            count: self.keys.len() as u32,
            f: *f,
            vx: self.state.layers[Layer::Vx as usize].ptr(),
            vy: self.state.layers[Layer::Vy as usize].ptr(),
            particles: self.state.particles.ptr(),
            particle_mass: self.state.particle_mass.ptr(),
            carried: self.state.carried.ptr(),
            counts: self.ends.ptr(),
            forecast: self.forecast.ptr(),
        };
        self.kernels.forecast_particles.launch_threads(gpu, args.count, &args)?;
        self.kernels.forecast_cells.launch_threads(gpu, self.cells(), &args)?;
        Ok(&self.forecast)
    }
}
