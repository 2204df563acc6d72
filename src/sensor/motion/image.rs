//! A sweep as a range image along the world's axes, which says whether its rays passed a point.
//!
//! It assumes no pattern of beams. Each pixel holds the least and the greatest range of the rays around it, so a point
//! counts as seen through only if the rays on all sides of it went on.

use crate::numerics::{TINY, atan2, max, min, truncate};
use std::f32::consts::TAU;

/// A pixel is 0.35° wide. At the horizon it is 0.22° high, and higher toward the poles, where surfaces are near.
pub(crate) const IMAGE_COLUMNS: usize = 1024;
pub(crate) const IMAGE_ROWS: usize = 256;
pub(crate) const PIXELS: usize = IMAGE_COLUMNS * IMAGE_ROWS;
/// A ray speaks for pixels up to this many columns and rows away: 2.1° and 2.7°, the spacing of the sparsest lidars.
pub(crate) const REACH_COLUMNS: usize = 6;
pub(crate) const REACH_ROWS: usize = 12;
/// Steps of a range in 1 m, and the most steps.
const RANGE_STEPS: f32 = 128.0;
const MAX_RANGE_STEPS: f32 = 65534.0;
/// Two ranges are of one surface within this many metres plus this share, for rough surfaces and for errors of heading.
const RANGE_TOLERANCE: [f32; 2] = [0.2, 0.01];

/// The pixel of a direction from the sensor, and the range in steps, which is never 0.
#[inline(always)]
pub(crate) fn project([x, y, z]: [f32; 3]) -> (u32, u32) {
    let level = x * x + y * y;
    let column = truncate(atan2(y, x).mul_add(1.0 / TAU, 1.0) * IMAGE_COLUMNS as f32) as u32 % IMAGE_COLUMNS as u32;
    let rise = z / max(level.sqrt().mul_add(0.5, z.abs()), TINY);
    let row = (truncate((rise + 1.0) * (0.5 * IMAGE_ROWS as f32)) as u32).min(IMAGE_ROWS as u32 - 1);
    let steps = truncate(min((level + z * z).sqrt() * RANGE_STEPS, MAX_RANGE_STEPS)) as u32;
    (row.wrapping_mul(IMAGE_COLUMNS as u32).wrapping_add(column), steps.wrapping_add(1))
}

/// A pixel's word has the greatest range in its high half, and the complement of the least in its low half. So 0 is no
/// ray, and the maximum of each half joins two words.
#[inline(always)]
pub(crate) fn span_of(steps: u32) -> u32 {
    steps << 16 | (0xffff - steps)
}

#[inline(always)]
pub(crate) fn join(a: u32, b: u32) -> u32 {
    (a & 0xffff_0000).max(b & 0xffff_0000) | (a & 0xffff).max(b & 0xffff)
}

/// The word of a pixel among those of its row, from its own and the nearest to each side. `touches` is whether one of
/// them is next to it.
#[inline(always)]
pub(crate) fn along_row(own: u32, left: u32, right: u32, touches: bool) -> u32 {
    if (own != 0) | touches | ((left != 0) & (right != 0)) { join(own, join(left, right)) } else { 0 }
}

/// The final word of a pixel, from the results of `along_row`. A ray with no echo says nothing: fog, glass and dark
/// paint swallow rays as the sky does.
#[inline(always)]
pub(crate) fn along_column(own: u32, below: u32, above: u32) -> u32 {
    if (own != 0) | ((below != 0) & (above != 0)) { join(own, join(below, above)) } else { 0 }
}

/// Where a point lies for a sweep.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Visibility {
    Unseen,
    SeenThrough,
    OnSurface,
    Hidden,
}

/// For a point from the sweep's sensor, along the world's axes. `slack` widens the tolerance, in m.
#[inline(always)]
pub(crate) fn visibility(image: &[u32], point: [f32; 3], slack: f32) -> Visibility {
    let (pixel, steps) = project(point);
    compare(image[pixel as usize], steps, slack)
}

/// `visibility`, from the word of the point's pixel and its range in steps.
#[inline(always)]
pub(crate) fn compare(word: u32, steps: u32, slack: f32) -> Visibility {
    let range = steps as i32 as f32;
    let tolerance = range.mul_add(RANGE_TOLERANCE[1], (RANGE_TOLERANCE[0] + slack) * RANGE_STEPS);
    if word == 0 {
        Visibility::Unseen
    } else if range + tolerance < (0xffff - (word & 0xffff)) as f32 {
        Visibility::SeenThrough
    } else if range - tolerance > (word >> 16) as f32 {
        Visibility::Hidden
    } else {
        Visibility::OnSurface
    }
}
