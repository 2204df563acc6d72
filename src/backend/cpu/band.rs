//! A band of rows, which is a thread's unit of work, and the lists of its cells that later stages visit.

use crate::error::Result;
use crate::filter::consensus::{Advice, Voter};
use crate::filter::resample::MassSums;
use crate::memory::{reserved, zeroed};
use crate::params::StepParams;
use std::ops::Range;

/// Cells in a block.
pub(super) const BLOCK: usize = 64;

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
    pub in_motion: Vec<bool>,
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

/// A measured cell's part in the consensus.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ballot {
    pub cell: u32,
    pub voter: Voter,
    /// See `Voter::as_leader`; 0 unless the cell leads.
    pub leader: u32,
    pub advice: Advice,
}

impl Ballot {
    pub fn new(cell: u32, voter: Voter) -> Self {
        Self { cell, voter, leader: 0, advice: Advice::default() }
    }

    #[inline(always)]
    pub fn place(&self) -> [usize; 2] {
        [(self.cell >> 16) as usize, (self.cell & 0xffff) as usize]
    }

    #[inline(always)]
    pub fn tile(&self, p: &StepParams) -> [usize; 2] {
        [((self.cell >> 16) / p.tile_size) as usize, ((self.cell & 0xffff) / p.tile_size) as usize]
    }
}
