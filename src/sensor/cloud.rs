//! The inverse model of a 3D cloud: find the ground, keep what stands on it, and clear where rays pass low.
//!
//! Heights are along the vehicle's z axis, from the sensor. The ground is followed outward in sectors. Free space is a
//! polar table, `[bin][ray]`, built from the lowest ray over each bin.

use super::rays::ray_at;
use crate::numerics::{atan2, clamp, max, min, ramp, truncate};
use crate::params::{CloudParams, RayParams};
use std::f32::consts::TAU;

/// Directions of the free-space table, and how many of them make one sector of the ground.
pub(crate) const RAYS: usize = 720;
pub(crate) const RAYS_PER_SECTOR: usize = 4;
pub(crate) const SECTORS: usize = RAYS / RAYS_PER_SECTOR;
pub(crate) const MAX_RINGS: usize = 256;
pub(crate) const MAX_BINS: usize = 512;

/// A return this far under the ground is a reflection, in m.
const MAX_DEPTH: f32 = 0.6;
/// A ray clears a cell fully if it passes lower than the first height, and not at all above the second, in m.
const CLEARING_HEIGHTS: [f32; 2] = [0.7, 1.3];
/// Nothing is free this far behind an obstacle, in m, and beyond it the mass for free is multiplied by the second value.
const SHADOW: [f32; 2] = [1.0, 0.6];
/// A return counts between these ranges and within this height of the sensor, in m. The ranks hold no more.
const USABLE_RANGES: [f32; 2] = [0.01, 1e5];
const USABLE_HEIGHT: f32 = 250.0;
/// A rank holds values below this in size, in this many steps for each unit.
const RANK_LIMIT: f32 = 256.0;
const RANK_STEPS: f32 = 16384.0;
/// The steps of a clearance of 1 in its byte.
pub(crate) const CLEARANCE_STEPS: f32 = 255.0;
/// The ground under the vehicle is sought in this length of each sector, in m, and at this percentile of the sectors.
const SEED_LENGTH: f32 = 3.0;
const SEED_PERCENTILE: u32 = 30;
/// A cloud within this height of its sensor is one level sweep, in m.
const LEVEL_SWEEP: f32 = 0.1;
/// The distance over which the ground may rise at the full slope, before its first return and between two, in m.
const TRUSTED_GAPS: [f32; 2] = [7.0, 3.0];
/// The share of the slope that is allowed over the rest of a gap, so that ground that was lost is found again.
const REGAINING_SHARE: f32 = 0.2;
/// The longest run for a rise and for a drop, in m. More would take in cars, and reflections.
const MAX_RUNS: [f32; 2] = [8.0, 6.0];
/// Roughness that ground may have whatever the gap, in m: upward if flat, upward under something tall, and downward.
const ROUGHNESS: [f32; 3] = [0.04, 0.08, 0.12];
/// The slope is averaged over about this length, in m, and keeps this share over a ring with no ground.
const SLOPE_LENGTH: f32 = 4.0;
const SLOPE_RETENTION: f32 = 0.97;

/// A return, from the sensor.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Return {
    pub x: f32,
    pub y: f32,
    pub height: f32,
    pub range: f32,
    /// `RAYS` for a point that is not finite or is on the vehicle.
    pub ray: u32,
}

#[inline(always)]
pub(crate) fn locate(p: &RayParams, c: &CloudParams, [px, py, pz]: [f32; 3]) -> Return {
    let along = |axis: &[f32; 3]| axis[0] * px + axis[1] * py + axis[2] * pz;
    let (x, y, height, forward, left) =
        (along(&c.to_x), along(&c.to_y), along(&c.to_up), along(&c.to_forward), along(&c.to_left));
    let range = (x * x + y * y).sqrt();
    let on_vehicle = (forward > c.min_forward) & (forward < c.max_forward) & (left > c.min_left) & (left < c.max_left);
    let usable = (range > USABLE_RANGES[0]) & (range < USABLE_RANGES[1]) & (height.abs() < USABLE_HEIGHT) & !on_vehicle;
    Return { x, y, height, range, ray: if usable { ray_at(p, atan2(y, x) * (1.0 / TAU)) } else { RAYS as u32 } }
}

/// The index into the tables of the ground, `[ring][sector]`.
#[inline(always)]
pub(crate) fn patch_of(c: &CloudParams, range: f32, ray: u32) -> u32 {
    (truncate(range * c.rings_per_metre) as u32).min(c.rings - 1) * SECTORS as u32 + ray / RAYS_PER_SECTOR as u32
}

#[inline(always)]
pub(crate) fn bin_of(p: &RayParams, range: f32) -> u32 {
    (truncate(max(range, 0.0) * p.bins_per_metre) as u32).min(p.bins - 1)
}

/// A value within ±256 as a positive integer in the same order, so that a zeroed table can collect maxima.
#[inline(always)]
pub(crate) fn to_rank(value: f32) -> u32 {
    truncate((clamp(value, 1.0 - RANK_LIMIT, RANK_LIMIT - 1.0) + RANK_LIMIT) * RANK_STEPS) as u32
}

#[inline(always)]
pub(crate) fn from_rank(rank: u32) -> f32 {
    rank as i32 as f32 * (1.0 / RANK_STEPS) - RANK_LIMIT
}

/// The lowest height in the first 3 m of a sector that hold returns, or infinity. `depth_at` gives a ring's rank of -height.
#[inline(always)]
pub(crate) fn nearest_low(c: &CloudParams, depth_at: impl Fn(u32) -> u32) -> f32 {
    let Some(first) = (0..c.rings).find(|&ring| depth_at(ring) != 0) else { return f32::INFINITY };
    let end = (first + 1 + truncate(SEED_LENGTH * c.rings_per_metre) as u32).min(c.rings);
    -from_rank((first..end).map(depth_at).fold(0, u32::max))
}

/// The mean of the `nearest_low` of two opposite sectors, in which a tilt of the ground cancels.
#[inline(always)]
pub(crate) fn levelled(own: f32, opposite: f32) -> f32 {
    if opposite < f32::INFINITY { 0.5 * (own + opposite) } else { own }
}

/// Which of the sorted `levelled` lows of `sectors` sectors with returns is the ground under the vehicle.
/// Walls and cars raise most of the others; reflections lower a few.
#[inline(always)]
pub(crate) fn seed_rank(sectors: u32) -> u32 {
    sectors * SEED_PERCENTILE / 100
}

/// Whether a cloud whose ground and highest return are these has no ground to remove: it is one level sweep.
#[inline(always)]
pub(crate) fn is_level_sweep(seed: f32, highest: f32) -> bool {
    seed > -LEVEL_SWEEP && highest < LEVEL_SWEEP
}

/// The ground along one sector.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Ground {
    pub height: f32,
    pub slope: f32,
    /// Distance since the last ground return, in m.
    pub gap: f32,
    /// The distance over which the ground may have risen at the full slope, in m.
    pub trusted_gap: f32,
}

impl Ground {
    /// At the sensor. The first return may be far out, and the vehicle may be tilted against the road.
    #[inline(always)]
    pub fn under_sensor(height: f32) -> Self {
        Self { height, slope: 0.0, gap: 0.0, trusted_gap: TRUSTED_GAPS[0] }
    }

    /// Goes one ring outward. `depth` and `top` are the ring's ranks of -height and height, 0 if it is empty.
    #[inline(always)]
    pub fn follow(self, c: &CloudParams, depth: u32, top: u32) -> Self {
        let step = 1.0 / c.rings_per_metre;
        let (expected, gap) = (self.slope.mul_add(step, self.height), self.gap + step);
        let low = -from_rank(depth);
        // The foot of something tall may be hidden, so it counts as ground only where the ground was expected.
        let is_flat = from_rank(top) - low < c.min_height;
        // After a long gap the allowance still grows a little, so that ground that was lost is found again.
        let run = min(gap, (gap - self.trusted_gap).mul_add(REGAINING_SHARE, self.trusted_gap));
        let rise = if is_flat { c.max_slope.mul_add(min(run, MAX_RUNS[0]), ROUGHNESS[0]) } else { ROUGHNESS[1] };
        let drop = c.max_slope.mul_add(min(gap, MAX_RUNS[1]), ROUGHNESS[2]);
        let error = low - expected;
        if depth != 0 && error < rise && error > -drop {
            Self {
                height: low,
                slope: clamp(self.slope + error / (gap + SLOPE_LENGTH), -c.max_slope, c.max_slope),
                gap: 0.0,
                trusted_gap: TRUSTED_GAPS[1],
            }
        } else {
            Self { height: expected, slope: self.slope * SLOPE_RETENTION, gap, ..self }
        }
    }

    /// Gives up a height that the five sectors around and including this one speak against.
    #[inline(always)]
    pub fn reconcile(self, c: &CloudParams, [a, b, own, d, e]: [f32; 5]) -> Self {
        let (low, high) = (max(min(a, b), min(d, e)), min(max(a, b), max(d, e)));
        let median = max(min(low, high), min(max(low, high), own));
        if (own - median).abs() > 0.5 * c.min_height {
            Self { height: median, slope: self.slope * 0.5, ..self }
        } else {
            self
        }
    }
}

/// What a return adds to the tables.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Contribution {
    pub is_obstacle: bool,
    /// The last bin that its ray crosses, and the rank of the ray's descent; 0 for a reflection.
    pub last_bin: u32,
    pub descent: u32,
}

/// `ground` is NaN if the cloud has none.
#[inline(always)]
pub(crate) fn classify(p: &RayParams, c: &CloudParams, point: &Return, ground: f32) -> Contribution {
    let above = point.height - ground;
    let is_obstacle = ground.is_nan() | ((above >= c.min_height) & (above <= c.max_height));
    // Cells look `margin` beyond themselves, which a ray that ends on the ground need not reach.
    let end = if is_obstacle { point.range - 1.0 / p.bins_per_metre } else { point.range + p.margin };
    let descent = if above < -MAX_DEPTH { 0 } else { to_rank(-point.height / point.range) };
    Contribution { is_obstacle, last_bin: bin_of(p, end), descent }
}

/// The rank of the steepest descent over a bin. A direction with no ray of its own takes what both neighbours support.
#[inline(always)]
pub(crate) fn steepest(left: u32, own: u32, right: u32) -> u32 {
    own.max(left.min(right))
}

/// From 0 to 1: how well the steepest ray over `bin` clears it.
#[inline(always)]
pub(crate) fn clearance(p: &RayParams, bin: u32, descent: u32, ground: f32) -> f32 {
    let above = -from_rank(descent) * ((bin as i32 as f32 + 0.5) / p.bins_per_metre) - ground;
    let cleared = if ground.is_nan() { 1.0 } else { ramp(above, CLEARING_HEIGHTS[1], CLEARING_HEIGHTS[0]) };
    if descent == 0 { 0.0 } else { cleared }
}

/// The factor on a bin's clearance when the last obstacle in its direction was `behind` bins before it; negative for none.
#[inline(always)]
pub(crate) fn shadow(p: &RayParams, behind: f32) -> f32 {
    let beyond = if behind <= SHADOW[0].mul_add(p.bins_per_metre, 1.0) { 0.0 } else { SHADOW[1] };
    if behind < 0.0 { 1.0 } else { beyond }
}
