//! Occupancy prediction and update, the persistent particles' weights, and the moments (Nuss et al., algorithms 3, 4 and 6).
//!
//! All three are done for one block of cells at a time, while its particles are in the cache.

use super::Cpu;
use super::block::{BLOCK, Block};
use super::consensus::Ballot;
use super::pool::{slices, take, take_each};
use super::simd::{LINE, Vectors, prefetch, vectorized};
use super::sort::Sorted;
use crate::error::Result;
use crate::filter::Equations;
use crate::filter::binary_bayes::BinaryBayes;
use crate::filter::ds_phd::{DsPhd, DsPhdPlus};
use crate::filter::hsbof::Hsbof;
use crate::filter::multi_model::MultiModel;
use crate::filter::particle::{FULL_WEIGHT, evidence, pack_cell, unpack_velocity};
use crate::filter::phd_mib::PhdMib;
use crate::filter::resample::MassSums;
use crate::filter::step::Model;
use crate::grid::Layer;
use crate::memory::{reserved, zeroed};
use crate::numerics::round;
use crate::params::{Cue, StepParams};
use std::ops::Range;

/// The `ballot` of a source that has none.
pub(super) const NO_BALLOT: u32 = u32::MAX;

/// A cell that has mass for the resampling.
#[derive(Debug, Clone, Copy)]
pub(super) struct Source {
    pub cell: u32,
    /// Its sorted particles, and the sum of their relative weights.
    pub start: u32,
    pub end: u32,
    pub weights: u64,
    /// In `mass_steps`.
    pub persistent: u32,
    pub born: u32,
    /// Index into the band's `ballots`.
    pub ballot: u32,
}

/// Whole rows of cells, with lists of those that later stages need to visit. Untouched capacity takes no memory.
pub(super) struct Band {
    pub rows: Range<usize>,
    pub sources: Vec<Source>,
    pub ballots: Vec<Ballot>,
    pub mass: MassSums,
    /// For each block, whether its layers of motion may hold anything but 0.
    in_motion: Vec<bool>,
}

impl Band {
    pub fn new(rows: Range<usize>, columns: usize) -> Result<Self> {
        let (cells, blocks) = (rows.len() * columns, rows.len() * columns.div_ceil(BLOCK));
        Ok(Self {
            rows,
            sources: reserved(cells)?,
            ballots: reserved(cells)?,
            mass: MassSums::default(),
            in_motion: zeroed(blocks)?,
        })
    }

    pub fn forget_what_is_zero(&mut self) {
        self.in_motion.fill(true);
    }

    pub fn bytes_in_use(&self) -> usize {
        size_of_val(self.sources.as_slice()) + size_of_val(self.ballots.as_slice())
    }
}

/// What all bands read.
pub(super) struct Inputs<'a> {
    pub p: &'a StepParams,
    pub sorted: &'a Sorted,
    /// The mass of a predicted particle of relative weight 1.
    pub weight_mass: f32,
    pub previous: &'a [Vec<f32>; 2],
    pub previous_memory: &'a [u32],
    pub previous_known: &'a [bool],
    /// The measured masses for occupied and for free.
    pub measured: &'a [Vec<f32>],
    pub cues: &'a [Cue],
    pub cue_words: Option<&'a [u32]>,
}

/// What one band, or one block of it, writes.
pub(super) struct Outputs<'a> {
    /// `Layer::ESTIMATED`.
    pub layers: [&'a mut [f32]; 8],
    pub carried: &'a mut [f32],
    pub memory: &'a mut [u32],
    pub weights: &'a mut [u16],
}

impl Inputs<'_> {
    /// Whether the last step left anything but zeros in the cells that are now this block.
    fn was_known(&self, row: usize, column: usize) -> bool {
        let (p, blocks) = (self.p, (self.p.columns as usize).div_ceil(BLOCK));
        let Some(row) = row.checked_add_signed(p.shift_y as isize).filter(|&row| row < p.rows as usize) else {
            return false;
        };
        let block_of =
            |column: usize| column.saturating_add_signed(p.shift_x as isize).min(p.columns as usize - 1) / BLOCK;
        self.previous_known[row * blocks + block_of(column)]
            || self.previous_known[row * blocks + block_of(column + BLOCK - 1)]
    }

    #[inline(always)]
    fn is_measured(&self, cells: Range<usize>) -> bool {
        self.measured.iter().any(|masses| any_bits(&masses[cells.clone()]))
    }
}

#[inline(always)]
fn any_bits<T: bytemuck::Pod>(values: &[T]) -> bool {
    bytemuck::cast_slice::<T, u32>(values).iter().fold(0, |any, bits| any | bits) != 0
}

impl Outputs<'_> {
    #[inline(always)]
    fn take(&mut self, cells: usize, particles: usize) -> Self {
        Self {
            layers: take_each(&mut self.layers, cells),
            carried: take(&mut self.carried, cells),
            memory: take(&mut self.memory, cells),
            weights: take(&mut self.weights, particles),
        }
    }
}

impl Cpu {
    pub(super) fn update(&mut self, p: &StepParams, cues: &[Cue]) {
        let state = &mut self.state;
        std::mem::swap(&mut state.carried, &mut self.previous[0]);
        std::mem::swap(&mut state.layers[Layer::Free as usize], &mut self.previous[1]);
        std::mem::swap(&mut state.memory, &mut self.previous_memory);
        self.known.swap(0, 1);
        let [known, previous_known] = &mut self.known;
        let (estimated, measured) = state.layers.split_first_chunk_mut().expect("the estimated layers come first");
        let inputs = Inputs {
            p,
            sorted: &self.sorted,
            weight_mass: state.particles.mass * p.persistence * (1.0 / FULL_WEIGHT), // eq. 39
            previous: &self.previous,
            previous_memory: &self.previous_memory,
            previous_known,
            measured,
            cues,
            cue_words: self.has_cues.then_some(&self.cue_words),
        };
        let update_band = match Model::from_number(p.model) {
            Model::DsPhd => update_band::<DsPhd>,
            Model::DsPhdPlus => update_band::<DsPhdPlus>,
            Model::PhdMib => update_band::<PhdMib>,
            Model::Hsbof => update_band::<Hsbof>,
            Model::MultiModel => update_band::<MultiModel>,
            Model::BinaryBayes => update_band::<BinaryBayes>,
        };
        let mut outputs = Outputs {
            layers: slices(estimated),
            carried: &mut state.carried,
            memory: &mut state.memory,
            weights: &mut self.weights,
        };
        let (vectors, columns) = (self.vectors, self.columns);
        let tasks = self.bands.iter_mut().zip(known.chunks_mut(self.band_rows * columns.div_ceil(BLOCK))).map(
            |(band, known)| {
                let (first, end) = (band.rows.start * columns, band.rows.end * columns);
                (band, known, outputs.take(end - first, inputs.sorted.start(end) - inputs.sorted.start(first)))
            },
        );
        self.pool.for_each(tasks, |(band, known, outputs)| update_band(vectors, &inputs, band, known, outputs));
    }
}

fn update_band<E: Equations>(
    vectors: Vectors,
    inputs: &Inputs<'_>,
    band: &mut Band,
    known: &mut [bool],
    mut outputs: Outputs<'_>,
) {
    let (p, columns) = (inputs.p, inputs.p.columns as usize);
    band.sources.clear();
    band.ballots.clear();
    band.mass = MassSums::default();
    let mut block: Block = bytemuck::Zeroable::zeroed();
    let blocks = band.rows.clone().flat_map(|row| (0..columns).step_by(BLOCK).map(move |column| (row, column)));
    for (number, (row, column)) in blocks.enumerate() {
        let cells = row * columns + column..row * columns + columns.min(column + BLOCK);
        let particles = inputs.sorted.start(cells.start)..inputs.sorted.start(cells.end);
        let mut out = outputs.take(cells.len(), particles.len());
        // Much of a map is never seen. Such a block is neither read nor written, once both of its copies hold zeros.
        let is_stale = known[number] || inputs.previous_known[band.rows.start * columns.div_ceil(BLOCK) + number];
        let is_blank = E::RESTS_AT_ZERO && particles.is_empty() && !inputs.was_known(row, column);
        if is_blank && !is_stale && !band.in_motion[number] && !vectorized!(vectors, inputs.is_measured(cells.clone()))
        {
            continue;
        }
        look_ahead(inputs, &outputs, cells.start, E::REMEMBERS);
        if !particles.is_empty() {
            vectorized!(vectors, weigh::<E>(inputs, particles.clone(), out.weights));
        }
        block.gather(vectors, inputs, cells.clone(), out.weights);
        block.recall(vectors, inputs, [row, column], E::REMEMBERS, out.memory);
        let has_mass = vectorized!(vectors, block.update_cells::<E>(inputs, cells.clone(), &mut out));
        known[number] = vectorized!(
            vectors,
            any_bits(out.layers[0]) || any_bits(out.layers[1]) || any_bits(out.carried) || any_bits(out.memory)
        );
        if has_mass || !particles.is_empty() {
            vectorized!(vectors, block.write_motion::<E>(p, &mut out));
            block.list(vectors, inputs, cells, pack_cell(row as u32, column as u32), E::REMEMBERS, &out, band);
            band.in_motion[number] = true;
        } else if std::mem::take(&mut band.in_motion[number]) {
            out.layers[Layer::Dynamic as usize..].iter_mut().for_each(|layer| layer.fill(0.0));
        }
    }
}

/// Starts loading a later block. There are more arrays side by side than the processor's own prefetcher follows.
#[inline(always)]
fn look_ahead(inputs: &Inputs<'_>, following: &Outputs<'_>, cell: usize, remembers: bool) {
    let (p, ahead) = (inputs.p, 2 * BLOCK);
    let old = cell.wrapping_add_signed(p.shift_y as isize * p.columns as isize + p.shift_x as isize);
    for line in (ahead..ahead + BLOCK).step_by(LINE) {
        inputs.previous.iter().for_each(|cells| prefetch(cells, old.wrapping_add(line)));
        prefetch(&inputs.measured[0], cell + line);
        prefetch(&inputs.measured[1], cell + line + p.columns as usize);
        prefetch(&inputs.sorted.ends, cell + line);
        [&*following.layers[0], following.layers[1], following.carried]
            .into_iter()
            .for_each(|cells| prefetch(cells, line - BLOCK));
        if remembers {
            prefetch(inputs.previous_memory, old.wrapping_add(line));
            prefetch(following.memory, line - BLOCK);
        }
    }
}

/// The relative weight that each predicted particle keeps.
#[inline(always)]
fn weigh<E: Equations>(inputs: &Inputs<'_>, particles: Range<usize>, weights: &mut [u16]) {
    let (p, [_, velocity, traits]) = (*inputs.p, &inputs.sorted.words);
    for line in (particles.end..).step_by(LINE).take(particles.len().div_ceil(LINE).min(16)) {
        prefetch(velocity, line);
        prefetch(traits, line);
    }
    for ((weight, &velocity), &traits) in weights.iter_mut().zip(&velocity[particles.clone()]).zip(&traits[particles]) {
        *weight = round(E::keep(&p, unpack_velocity(velocity), evidence(traits)) * FULL_WEIGHT) as u16;
    }
}
