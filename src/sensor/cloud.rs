//! The inverse model of a 3D cloud: find the ground, keep what stands on it, and clear where rays pass low.
//!
//! Heights are along the vehicle's z axis, from the sensor. Free space is a
//! polar table, `[bin][ray]`, built from the lowest ray over each bin.

use super::body::square_of;
use super::rays::ray_at;
use crate::numerics::{atan2, clamp, max, ramp, truncate};
use crate::params::{BodyParams, CloudParams, RayParams};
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

/// A direction with no ray takes from those up to this many directions to each side, for lidars with few columns.
pub(crate) const RAY_REACH: usize = 4;

/// A return, from the sensor.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Return {
    /// Along the world's axes.
    pub offset: [f32; 3],
    pub height: f32,
    pub range: f32,
    /// `RAYS` for a point that is not usable or is inside the vehicle's outline.
    pub ray: u32,
    /// See `body::square_of`.
    pub square: u32,
    /// Whether it belongs in the range image, where the vehicle blocks rays like anything else.
    pub is_usable: bool,
}

#[inline(always)]
pub(crate) fn locate(p: &RayParams, c: &CloudParams, b: &BodyParams, [px, py, pz]: [f32; 3]) -> Return {
    let along = |axis: &[f32; 3]| axis[0] * px + axis[1] * py + axis[2] * pz;
    let (x, y, z, height) = (along(&c.to_x), along(&c.to_y), along(&c.to_z), along(&c.to_up));
    let (range, (on_vehicle, square)) = ((x * x + y * y).sqrt(), square_of(b, [x, y, z]));
    let is_usable = (range > USABLE_RANGES[0]) & (range < USABLE_RANGES[1]) & (height.abs() < USABLE_HEIGHT);
    let ray = if is_usable & !on_vehicle { ray_at(p, atan2(y, x) * (1.0 / TAU)) } else { RAYS as u32 };
    Return { offset: [x, y, z], height, range, ray, square, is_usable }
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

/// What a return adds to the tables.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Contribution {
    pub is_obstacle: bool,
    /// Above the ground, in m.
    pub height: f32,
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
    let height = if ground.is_nan() { max(point.height - c.origin_height, 0.0) } else { above };
    Contribution { is_obstacle, height, last_bin: bin_of(p, end), descent }
}

/// The rank of the steepest descent over a bin. A direction with no ray of its own takes what the nearest
/// directions with rays on both sides support.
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
