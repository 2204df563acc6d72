//! A sweep's obstacle returns, gathered by cell.

use crate::error::Result;
use crate::memory::{reserved, zeroed};
use crate::params::{BodyParams, RayParams};
use crate::sensor::body::{OWN_BIT, SQUARES, is_own, renewed_share};
use crate::sensor::motion::surface::{Extremes, extremes_of, placed};

pub(super) struct Returns {
    /// By cell; 0 between sweeps.
    pub extremes: Vec<Extremes>,
    /// The cells that hold any.
    pub cells: Vec<u32>,
    /// The squares about the vehicle that hold any; 0 between sweeps.
    squares: Vec<u32>,
}

impl Returns {
    pub fn new(cells: usize) -> Result<Self> {
        Ok(Self { extremes: zeroed(cells)?, cells: reserved(cells)?, squares: zeroed(SQUARES)? })
    }

    /// Notes a return in its square about the vehicle, and says whether that is the vehicle's own.
    #[inline(always)]
    pub fn is_own(&mut self, b: &BodyParams, records: &[u32], square: u32) -> bool {
        let Some(hit) = self.squares.get_mut(square as usize) else { return false };
        *hit = 1;
        is_own_square(b, records, square)
    }

    /// Adds it if it is in the window.
    #[inline(always)]
    pub fn add(&mut self, p: &RayParams, offset: [f32; 3]) {
        if let (Some(cell), highest) = placed(p, offset) {
            self.add_to(cell, extremes_of(highest));
        }
    }

    #[inline(always)]
    pub fn add_to(&mut self, cell: u32, [lowest, highest]: Extremes) {
        let kept = &mut self.extremes[cell as usize];
        if kept[1] == 0 {
            self.cells.push(cell);
        }
        *kept = [kept[0].max(lowest), kept[1].max(highest)];
    }

    /// Enters the sweep into its lidar's record, and forgets it.
    pub fn finish(&mut self, b: &BodyParams, records: &mut [u32]) {
        self.cells.drain(..).for_each(|cell| self.extremes[cell as usize] = [0; 2]);
        if b.gain > 0.0 {
            let record = &mut records[b.record as usize * SQUARES..][..SQUARES];
            let shares: [u32; SQUARES] =
                std::array::from_fn(|square| renewed_share(b, record[square], square as u32, &self.squares));
            for (square, word) in record.iter_mut().enumerate() {
                *word = shares[square] | if is_own(b, square as u32, &shares) { OWN_BIT } else { 0 };
            }
        }
        self.squares.fill(0);
    }
}

#[inline(always)]
pub(super) fn is_own_square(b: &BodyParams, records: &[u32], square: u32) -> bool {
    (square as usize) < SQUARES && records[b.record as usize * SQUARES + square as usize] & OWN_BIT != 0
}
