//! How far a cloud clears in each direction. Most of a window lies beyond that, and need not be looked up.

use crate::numerics::{TINY, max, truncate};
use crate::params::RayParams;
use crate::sensor::cloud::{RAYS, bin_of};
use crate::sensor::rays::sight;

/// Cells of a row that are tested as one.
pub(super) const PIECE: usize = 16;
/// Sizes of fan. The widest reaches 64 directions to each side.
const LEVELS: usize = 7;

/// For fans of 1, 2, 4 and more directions to each side of each, the bins beyond which nothing in them is clear.
#[derive(bytemuck::Zeroable)]
pub(super) struct Horizon([[u16; RAYS]; LEVELS]);

impl Horizon {
    /// From that number for each direction alone.
    #[inline(always)]
    pub fn set(&mut self, mut bins: [u16; RAYS]) {
        for (level, fans) in self.0.iter_mut().enumerate() {
            let ([mut left, mut right], step) = ([bins; 2], (1usize << level).div_ceil(2));
            left.rotate_left(step);
            right.rotate_right(step);
            for ray in 0..RAYS {
                bins[ray] = bins[ray].max(left[ray]).max(right[ray]);
            }
            *fans = bins;
        }
    }

    /// For `N` pieces from a cell on, whether any of their cells may be clear.
    #[inline(always)]
    pub fn reaches<const N: usize>(&self, p: &RayParams, row: u32, column: u32) -> [bool; N] {
        // From a piece's middle cell to its farthest, with half a cell to spare.
        let half = 0.5 * (PIECE + 1) as f32 * p.resolution;
        let [mut rays, mut bins, mut widths] = [[0; N]; 3];
        for i in 0..N {
            let middle = sight(p, row, column.wrapping_add((i * PIECE + PIECE / 2) as u32));
            // The angle that the piece takes is less than its length over its least range.
            let least = max(middle.range - p.margin - half, TINY);
            widths[i] = truncate(half / least * (RAYS as f32 / std::f32::consts::TAU)) as u32;
            (rays[i], bins[i]) = (middle.rays[1], bin_of(p, middle.range - half));
        }
        std::array::from_fn(|i| {
            let fans = self.0.get((widths[i] + 2).next_power_of_two().ilog2() as usize);
            fans.is_none_or(|fans| bins[i] < fans[rays[i] as usize % RAYS].into())
        })
    }
}
