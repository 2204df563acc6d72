//! Which cells belong together.
//!
//! Touching tiles of changed cells form a segment, and those of resting cells a run. A run or a small segment that lies
//! in line with a moving segment may follow it.

use super::register::Sample;
use super::segment::{Motion, contradiction};
use super::surface::Past;
use crate::numerics::{TINY, length, max, min, ramp, round, truncate};
use crate::params::Reference;
use crate::sensor::rays::from_sensor;

/// Changed tiles link across one more tile for each this many metres of range, up to this many tiles.
const LINK_RANGE: f32 = 20.0;
const MAX_LINK: f32 = 3.0;
/// A leader is sought in this many tiles along each side of a square, and then in this many rows of three along the ray.
const SQUARE_SIDE: u32 = 5;
const RAY_TILES: u32 = 14;
/// A segment leads above this probability of motion.
const LEADING_PROBABILITY: f32 = 0.8;
/// A follower lies within this many tiles of the line along which its leader moves.
const LINE_WIDTH: f32 = 0.8;
/// A follower has at most this many times its leader's cells. A wall is far larger than who brushes it.
const MAX_FOLLOWING: u32 = 6;
/// A segment with more cells than this keeps its own motion, if it has any.
const MAX_FRAGMENT: u32 = 4;
/// Rest may explain a follower's samples better than its leader's velocity does by this mean score: the first up to the
/// first speed in m/s, as what has just started has a vague velocity, and the second from the second speed on.
const MAX_CONTRADICTIONS: [f32; 2] = [0.42, 0.25];
const CONTRADICTION_SPEEDS: [f32; 2] = [3.5, 4.5];
/// A ring keeps its range from the sensor to within the first speed, and differs from what it lies on by more than the
/// second, in m/s.
const RING_SPEEDS: [f32; 2] = [1.2, 2.0];
/// It lies within this distance of a side of what it is drawn on, in m.
const ROOF_WIDTH: f32 = 1.8;
/// Its returns differ in height by less than this, in m.
const ROOF_RELIEF: f32 = 0.2;
/// Steps of a score of 1 in its sum.
const CONTRADICTION_STEPS: f32 = 1024.0;

/// How many tiles away the tiles of a changed one's segment may lie.
#[inline(always)]
pub(crate) fn link_reach(past: &Past<'_>, tile: u32) -> i32 {
    let [x, y] = from_sensor(past.p, past.middle_of(tile).map(|tiles| tiles * past.s.tile_size as f32));
    truncate(min((x * x + y * y).sqrt() * (1.0 / LINK_RANGE) + 1.0, MAX_LINK))
}

/// Whether two tiles within `link_reach` are linked: they touch, or lie along one ray, as returns from a grazed side do.
/// Both would say the same but for rounding, so the first must be the later one.
#[inline(always)]
pub(crate) fn are_linked(past: &Past<'_>, tile: u32, earlier: u32) -> bool {
    let (own, other) = (past.middle_of(tile), past.middle_of(earlier));
    let [x, y] = from_sensor(past.p, own.map(|tiles| tiles * past.s.tile_size as f32));
    let (dx, dy) = (other[0] - own[0], other[1] - own[1]);
    max(dx.abs(), dy.abs()) <= 1.0 || (x * dy - y * dx).abs() < (x * x + y * y).sqrt()
}

/// How many tiles `tile_near` has for a sample of a run, or of a segment.
#[inline(always)]
pub(crate) fn tiles_near(rests: bool) -> u32 {
    SQUARE_SIDE * SQUARE_SIDE + if rests { 0 } else { 3 * RAY_TILES }
}

/// No such tile is more than this many rows or columns from the sample's own.
pub(crate) fn leader_reach(rests: bool) -> u32 {
    SQUARE_SIDE / 2 + if rests { 1 } else { RAY_TILES + 2 }
}

/// Number `n` of the tiles in which a leader for a position in cells may lie: those around it, and then those toward
/// the sensor, since rays graze a vehicle's side metres apart.
#[inline(always)]
pub(crate) fn tile_near(past: &Past<'_>, position: [f32; 2], n: u32) -> Option<u32> {
    let half = (SQUARE_SIDE / 2) as f32;
    let offset = if let Some(n) = n.checked_sub(SQUARE_SIDE * SQUARE_SIDE) {
        let [x, y] = from_sensor(past.p, position);
        let scale = 1.0 / max((x * x + y * y).sqrt(), TINY);
        let (back, aside) = (((n / 3 + 1) as f32 + half) * scale, ((n % 3) as f32 - 1.0) * scale);
        [y * aside - x * back, -x * aside - y * back]
    } else {
        [(n % SQUARE_SIDE) as f32 - half, (n / SQUARE_SIDE) as f32 - half]
    };
    let index = |axis: usize| truncate((position[axis] / past.s.tile_size as f32 + offset[axis]).floor()) as u32;
    let (column, row) = (index(0), index(1));
    (column < past.s.tile_columns && row < past.s.tile_rows).then(|| row * past.s.tile_columns + column)
}

#[inline(always)]
pub(crate) fn leads(motion: &Motion) -> bool {
    motion.probability > LEADING_PROBABILITY
}

/// Whether a position in cells is in line with a tile of a segment. A parked car or a guardrail is beside what passes.
#[inline(always)]
pub(crate) fn is_in_line(past: &Past<'_>, position: [f32; 2], tile: u32, [vx, vy]: [f32; 2]) -> bool {
    let (middle, size) = (past.middle_of(tile), past.s.tile_size as f32);
    let (x, y) = (middle[0] - position[0] / size, middle[1] - position[1] / size);
    (x * vy - y * vx).abs() < LINE_WIDTH * (vx * vx + vy * vy).sqrt()
}

/// Whether a position in cells may be on the roof of what has a side in a tile.
#[inline(always)]
pub(crate) fn is_over(past: &Past<'_>, position: [f32; 2], tile: u32) -> bool {
    let (middle, size) = (past.middle_of(tile), past.s.tile_size as f32);
    length([middle[0] * size - position[0], middle[1] * size - position[1]]) * past.p.resolution < ROOF_WIDTH
}

/// Whether a run or a segment of `cells` would give up its own motion for that of a segment of `leading` cells.
#[inline(always)]
pub(crate) fn would_follow(own: &Motion, cells: u32, leading: u32) -> bool {
    cells <= MAX_FOLLOWING * leading && (own.probability <= 0.5 || (cells <= MAX_FRAGMENT && 2 * cells <= leading))
}

/// Whether all of a segment's samples lie at one height, as on a roof.
#[inline(always)]
pub(crate) fn is_flat(samples: &[Sample]) -> bool {
    let is_level = |[_, _, z]: &[f32; 3]| (z - samples[0].surface.returns[0][2]).abs() < ROOF_RELIEF;
    samples.iter().all(|sample| sample.surface.returns.iter().all(is_level))
}

/// Whether a flat segment of `cells` at a position is the ring that a beam draws on the roof of a segment of `leading` cells.
/// A ring arrives in free space as the roof does, but stays at its range, so its own velocity is that of nothing.
#[inline(always)]
pub(crate) fn is_ring(
    past: &Past<'_>,
    position: [f32; 2],
    [own, leader]: [[f32; 2]; 2],
    [cells, leading]: [u32; 2],
) -> bool {
    let ([x, y], Reference { offset, age, .. }) = (from_sensor(past.p, position), past.s.past[0]);
    let outward = x * (own[0] - offset[0] / age) + y * (own[1] - offset[1] / age);
    past.s.has_image != 0
        && cells < leading
        && outward.abs() < RING_SPEEDS[0] * length([x, y])
        && length([own[0] - leader[0], own[1] - leader[1]]) > RING_SPEEDS[1]
}

/// A sample's term of a sum that is negative if they all may follow. The side of a bus matches its past in motion as
/// well as at rest; a parked car does not.
#[inline(always)]
pub(crate) fn objection(past: &Past<'_>, sample: &Sample, velocity: [f32; 2]) -> i32 {
    let fast = ramp(length(velocity), CONTRADICTION_SPEEDS[0], CONTRADICTION_SPEEDS[1]);
    let allowed = fast.mul_add(MAX_CONTRADICTIONS[1] - MAX_CONTRADICTIONS[0], MAX_CONTRADICTIONS[0]);
    round((contradiction(past, sample.surface.position, velocity) - allowed) * CONTRADICTION_STEPS)
}
