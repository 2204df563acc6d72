//! A band of rows, which is a thread's unit of work, and the lists of its cells that later stages visit.

use crate::error::Result;
use crate::filter::evidence::Renewal;
use crate::filter::resample::MassSums;
use crate::memory::{reserved, zeroed};
use std::ops::Range;

/// Cells in a block.
pub(super) const BLOCK: usize = 64;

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
    pub renewal: Renewal,
}

/// Whole rows of cells, with lists of those that later stages need to visit. Untouched capacity takes no memory.
pub(super) struct Band {
    pub rows: Range<usize>,
    pub sources: Vec<Source>,
    pub mass: MassSums,
    /// For each block, whether its layers of motion may hold anything but 0.
    pub in_motion: Vec<bool>,
}

impl Band {
    pub fn new(rows: Range<usize>, columns: usize) -> Result<Self> {
        let (cells, blocks) = (rows.len() * columns, rows.len() * columns.div_ceil(BLOCK));
        Ok(Self { rows, sources: reserved(cells)?, mass: MassSums::default(), in_motion: zeroed(blocks)? })
    }

    pub fn forget_what_is_zero(&mut self) {
        self.in_motion.fill(true);
    }
}
