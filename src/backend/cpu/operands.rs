//! What the update stage reads and writes.

use super::band::BLOCK;
use super::observed::Observed;
use super::pool::{take, take_each};
use super::sort::Sorted;
use crate::params::{Cue, StepParams};
use std::ops::Range;

/// What all bands read.
pub(super) struct Inputs<'a> {
    pub p: &'a StepParams,
    pub sorted: &'a Sorted,
    /// The mass of a predicted particle of relative weight 1.
    pub weight_mass: f32,
    pub previous: &'a [Vec<f32>; 3],
    pub previous_known: &'a [bool],
    /// The measured masses for occupied and for free.
    pub measured: &'a [Vec<f32>],
    pub observed: &'a Observed,
    pub cues: &'a [Cue],
    pub cue_words: Option<&'a [u32]>,
}

/// What one band, or one block of it, writes.
pub(super) struct Outputs<'a> {
    /// `Layer::ESTIMATED`.
    pub layers: [&'a mut [f32]; 8],
    pub carried: &'a mut [f32],
    pub height: &'a mut [f32],
    pub weights: &'a mut [u16],
}

impl Inputs<'_> {
    /// Whether the last step left anything but zeros in the cells that are now this block.
    pub fn was_known(&self, row: usize, column: usize) -> bool {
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
    pub fn is_measured(&self, cells: Range<usize>) -> bool {
        self.measured.iter().any(|masses| any_bits(&masses[cells.clone()]))
    }
}

#[inline(always)]
pub(super) fn any_bits<T: bytemuck::Pod>(values: &[T]) -> bool {
    bytemuck::cast_slice::<T, u32>(values).iter().fold(0, |any, bits| any | bits) != 0
}

impl Outputs<'_> {
    #[inline(always)]
    pub fn take(&mut self, cells: usize, particles: usize) -> Self {
        Self {
            layers: take_each(&mut self.layers, cells),
            carried: take(&mut self.carried, cells),
            height: take(&mut self.height, cells),
            weights: take(&mut self.weights, particles),
        }
    }
}
