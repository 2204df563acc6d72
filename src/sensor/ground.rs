//! The ground under a cloud, followed outward from the vehicle in sectors.
//!
//! Heights are along the vehicle's z axis, from the sensor. Each patch of a sector has the ranks of the depth of its
//! lowest return and of the height of its highest, or 0 if it is empty.

use super::cloud::from_rank;
use crate::numerics::{clamp, max, min, truncate};
use crate::params::CloudParams;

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
/// A ray that climbs more steeply ends on no ground, as rise over run.
const STEEPEST_GROUND_RAY: f32 = 0.2;
/// With level returns nearest to the vehicle in less than this percentage of the sectors, the ground is out of view.
const MIN_LEVEL_SECTORS: u32 = 10;
/// The ground may be as steep as a bank between returns up to this far apart, in m.
const BANK_GAP: f32 = 1.5;
/// The slope at which the ground may go on falling after the longest run, as a road does beyond a crest.
const LONG_DROP: f32 = 0.08;
/// A greater drop than this may be to a reflection, in m, so the ground may rise by the rest again.
const SAFE_DROP: f32 = 0.5;
/// A sector whose last ground return is this much farther back than another's cannot raise that one, in m.
const STALE_GAP: f32 = 4.0;

/// Whether a return has a say in the ground. One on a ceiling has none.
#[inline(always)]
pub(crate) fn shapes_ground(height: f32, range: f32) -> bool {
    height < STEEPEST_GROUND_RAY.mul_add(range, LEVEL_SWEEP)
}

#[inline(always)]
fn is_flat(c: &CloudParams, depth: u32, top: u32) -> bool {
    from_rank(top) + from_rank(depth) < c.min_height
}

/// The lowest height in the first few metres of a sector with returns that are not above the sensor, or infinity; and
/// whether the first of them are level. `patch_at` gives a ring's two ranks.
#[inline(always)]
pub(crate) fn nearest_low(c: &CloudParams, patch_at: impl Fn(u32) -> [u32; 2]) -> (f32, bool) {
    let Some(first) = (0..c.rings).find(|&ring| from_rank(patch_at(ring)[0]) > -LEVEL_SWEEP) else {
        return (f32::INFINITY, false);
    };
    let (end, [depth, top]) =
        ((first + 1 + truncate(SEED_LENGTH * c.rings_per_metre) as u32).min(c.rings), patch_at(first));
    (-from_rank((first..end).map(|ring| patch_at(ring)[0]).fold(0, u32::max)), is_flat(c, depth, top))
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

/// The ground under the vehicle, or NaN if the cloud has none to remove. `low` is that of `seed_rank`, `level` counts
/// the sectors whose nearest returns are level, and `highest` is the cloud's highest return.
#[inline(always)]
pub(crate) fn seed(c: &CloudParams, low: f32, sectors: u32, level: u32, highest: f32) -> f32 {
    if c.remove_ground == 0 || (low > -LEVEL_SWEEP && highest < LEVEL_SWEEP) {
        f32::NAN
    } else if 100 * level > MIN_LEVEL_SECTORS * sectors {
        low
    } else {
        // Only walls were seen. The ground is under their feet and the vehicle, and far enough under any ceiling.
        min(min(low, c.origin_height), highest - c.max_height - c.min_height)
    }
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
    /// How much of its last drop may have been to a reflection, in m.
    pub doubt: f32,
}

impl Ground {
    /// At the sensor. The first return may be far out, and the vehicle may be tilted against the road.
    #[inline(always)]
    pub fn under_sensor(height: f32) -> Self {
        Self { height, slope: 0.0, gap: 0.0, trusted_gap: TRUSTED_GAPS[0], doubt: 0.0 }
    }

    /// Goes one ring outward.
    #[inline(always)]
    pub fn follow(self, c: &CloudParams, depth: u32, top: u32) -> Self {
        let step = 1.0 / c.rings_per_metre;
        let (expected, gap) = (self.slope.mul_add(step, self.height), self.gap + step);
        let low = -from_rank(depth);
        let run = min(gap, (gap - self.trusted_gap).mul_add(REGAINING_SHARE, self.trusted_gap));
        let bank = if gap <= BANK_GAP { c.max_bank * gap } else { 0.0 };
        let climb = max(c.max_slope * min(run, MAX_RUNS[0]), bank - (expected - self.height) / step * gap);
        // The foot of something tall may be hidden, so it counts as ground only where the ground was expected.
        let rise = if is_flat(c, depth, top) {
            climb + ROUGHNESS[0] + if bank > 0.0 { 0.0 } else { self.doubt }
        } else {
            ROUGHNESS[1]
        };
        let drop = max(c.max_slope * min(gap, MAX_RUNS[1]), bank) + ROUGHNESS[2];
        let error = low - expected;
        if depth != 0 && error < rise && error > -drop - LONG_DROP * max(gap - MAX_RUNS[1], 0.0) {
            let slope = clamp(self.slope + error / (gap + SLOPE_LENGTH), -c.max_slope, c.max_slope);
            Self {
                height: low,
                slope,
                gap: 0.0,
                trusted_gap: TRUSTED_GAPS[1],
                doubt: max(0.5 * self.doubt, -error - SAFE_DROP),
            }
        } else {
            Self { height: expected, slope: self.slope * SLOPE_RETENTION, gap, ..self }
        }
    }

    /// Gives up a height that the two sectors to each side speak against, unless their ground is only an older guess.
    /// Each is given by its height and its gap.
    #[inline(always)]
    pub fn reconcile(self, c: &CloudParams, beside: [[f32; 2]; 4]) -> Self {
        let own = self.height;
        let [a, b, d, e] =
            beside.map(|[height, gap]| if height > own && gap > self.gap + STALE_GAP { own } else { height });
        let (low, high) = (max(min(a, b), min(d, e)), min(max(a, b), max(d, e)));
        let median = max(min(low, high), min(max(low, high), own));
        if (own - median).abs() > 0.5 * c.min_height {
            Self { height: median, slope: self.slope * 0.5, ..self }
        } else {
            self
        }
    }
}
