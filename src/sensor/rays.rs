//! What scans and clouds share: a return makes its cell occupied, and a cell is free if rays pass beyond all of it.

use crate::filter::dempster::Masses;
use crate::numerics::{TINY, atan2, exp_neg, max, min, truncate};
use crate::params::RayParams;
use std::f32::consts::TAU;

/// An uncertain pose spreads a return over at most this many cells to each side.
const MAX_SPREAD: f32 = 8.0;
/// The greatest `f32` below 1, as a share of a turn.
const ALMOST_A_TURN: f32 = 0.999_999_9;
/// The most that a caller's masses may sum to. The slack is for their rounding.
const MASS_LIMIT: f32 = 1.000_001;

/// Where a cell lies among a sensor's rays.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sight {
    /// How far the rays must reach, in m.
    pub range: f32,
    /// The rays through the cell's one edge, its centre and its other edge; `rays` where there is none.
    pub rays: [u32; 3],
    /// The mass for free if they all pass: less where rays are farther apart than cells.
    pub free: f32,
}

/// The index of the ray at an angle in turns, or `p.rays` outside the field of view.
#[inline(always)]
pub(crate) fn ray_at(p: &RayParams, turns: f32) -> u32 {
    let from_first = if p.rays_per_turn < 0.0 { p.first_turn - turns } else { turns - p.first_turn };
    let wrapped = min(from_first - from_first.floor(), ALMOST_A_TURN);
    (truncate(wrapped * p.rays_per_turn.abs()) as u32).min(p.rays)
}

#[inline(always)]
pub(crate) fn sight(p: &RayParams, row: u32, column: u32) -> Sight {
    let dx = (column as i32 as f32 + 0.5) * p.resolution - p.sensor_x;
    let dy = (row as i32 as f32 + 0.5) * p.resolution - p.sensor_y;
    let (x, y) = (p.plane[0] * dx + p.plane[1] * dy, p.plane[2] * dx + p.plane[3] * dy);
    let range = (x * x + y * y).sqrt();
    let inverse = 1.0 / max(range, TINY);
    let turns = atan2(y, x) * (1.0 / TAU);
    let half = min(p.half_width.mul_add(inverse, p.half_angle), 0.25) * (1.0 / TAU);
    let coverage = p.resolution * inverse * (p.rays_per_turn.abs() * (1.0 / TAU));
    Sight {
        range: range + p.margin,
        rays: [ray_at(p, turns - half), ray_at(p, turns), ray_at(p, turns + half)],
        free: p.free * min(coverage, 1.0),
    }
}

/// A position in cells as an offset from the sensor, in m.
#[inline(always)]
pub(crate) fn from_sensor(p: &RayParams, [x, y]: [f32; 2]) -> [f32; 2] {
    [x.mul_add(p.resolution, -p.sensor_x), y.mul_add(p.resolution, -p.sensor_y)]
}

/// Calls `mark` with the index and the mass of each cell that a return occupies. Its position is in cells.
#[inline(always)]
pub(crate) fn splat(p: &RayParams, [x, y]: [f32; 2], mut mark: impl FnMut(u32, f32)) {
    let [dx, dy] = from_sensor(p, [x, y]);
    let (column, row) = (truncate(x.floor()), truncate(y.floor()));
    let variance =
        (dx * dx + dy * dy).mul_add(p.yaw_variance, p.position_variance) * (p.cells_per_metre * p.cells_per_metre);
    let spread = truncate(min(2.0 * variance.sqrt() + 0.5, MAX_SPREAD));
    let peak = if spread == 0 { p.occupied } else { p.occupied / (1.0 + variance).sqrt().sqrt() };
    for down in -spread..spread + 1 {
        for right in -spread..spread + 1 {
            let (row, column) = ((row + down) as u32, (column + right) as u32);
            if row < p.rows && column < p.columns {
                let squared = (down * down + right * right) as f32;
                mark(
                    row * p.columns + column,
                    if spread == 0 { peak } else { peak * exp_neg(squared * (0.5 / variance)) },
                );
            }
        }
    }
}

/// Whether a scan clears a cell: at least two of its three beams say something, and all that do reach `range`.
#[inline(always)]
pub(crate) fn clears([a, b, c]: [f32; 3], range: f32) -> bool {
    let silent = u32::from(a == 0.0) + u32::from(b == 0.0) + u32::from(c == 0.0);
    u32::from(a.abs() > range) + u32::from(b.abs() > range) + u32::from(c.abs() > range) + silent.min(1) == 3
}

/// One sensor's masses in a cell: a return rules out free space.
#[inline(always)]
pub(crate) fn sensed(occupied: f32, free: f32) -> Masses {
    Masses { occupied, free: if occupied > 0.0 { 0.0 } else { free } }
}

/// Whether a caller's own masses are valid.
#[inline(always)]
pub(crate) fn are_masses(occupied: f32, free: f32) -> bool {
    (occupied >= 0.0) & (free >= 0.0) & (occupied + free <= MASS_LIMIT)
}
