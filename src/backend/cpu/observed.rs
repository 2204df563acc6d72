//! What a step's sweeps say about cells besides their masses.

use super::simd::prefetch;
use crate::error::Result;
use crate::filter::evidence::Observation;
use crate::memory::{reserved, zeroed};

pub(super) struct Observed {
    pub motion: Vec<Observation>,
    /// Of the highest return above the ground, in m.
    pub heights: Vec<f32>,
    /// The cells in which either is not 0.
    cells: Vec<u32>,
}

impl Observed {
    pub fn new(cells: usize) -> Result<Self> {
        Ok(Self { motion: zeroed(cells)?, heights: zeroed(cells)?, cells: reserved(cells)? })
    }

    pub fn clear(&mut self) {
        for cell in self.cells.drain(..) {
            (self.motion[cell as usize], self.heights[cell as usize]) = Default::default();
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, cell: u32) {
        prefetch(&self.motion, cell as usize);
        prefetch(&self.heights, cell as usize);
    }

    /// A cell keeps the greatest of each.
    #[inline(always)]
    pub fn raise(&mut self, cell: u32, motion: Observation, height: f32) {
        let (kept_motion, kept_height) = (&mut self.motion[cell as usize], &mut self.heights[cell as usize]);
        if kept_motion.0 == 0 && *kept_height == 0.0 && (motion.0 != 0 || height > 0.0) {
            self.cells.push(cell);
        }
        (*kept_motion, *kept_height) = (motion.max(*kept_motion), crate::numerics::max(height, *kept_height));
    }
}
