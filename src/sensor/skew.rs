//! A sweep takes time. Each point is moved to where the sensor would have seen it from its pose at the stamp.

use crate::params::SweepMotion;
use std::f64::consts::TAU;

/// A hole of up to this many beams, where the correction has spread them, takes the shorter range beside it.
const MAX_HOLE: i64 = 3;

#[inline(always)]
fn cross(a: [f32; 3], b: [f32; 3]) -> [f32; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// A point that was taken `time` after the stamp, to second order in the turn. One at the origin stands for no echo.
#[inline(always)]
pub(crate) fn deskewed(motion: &SweepMotion, point: [f32; 3], time: f32) -> [f32; 3] {
    let (turned, v) = (cross(motion.spin, point), motion.velocity);
    let velocity = [v[0] + turned[0], v[1] + turned[1], v[2] + turned[2]];
    let (bend, is_echo) = (cross(motion.spin, velocity), (point[0] != 0.0) | (point[1] != 0.0) | (point[2] != 0.0));
    let time = time * f32::from(is_echo);
    let along = |axis: usize| bend[axis].mul_add(0.5 * time, velocity[axis]).mul_add(time, point[axis]);
    [along(0), along(1), along(2)]
}

/// Fills `ranges` with what the beams would have measured at the stamp. `beams` gives each one's angle from the first
/// and its range as corrected, in their order.
pub(super) fn resample(beams: impl Iterator<Item = Option<(f64, f32)>>, increment: f64, ranges: &mut [f32]) {
    let (per_turn, mut last) = (TAU / increment.abs(), None);
    ranges.fill(f32::NAN);
    for beam in beams {
        let beam = beam.map(|(angle, range)| (((angle / increment + 0.5).rem_euclid(per_turn)) as i64, range));
        if let Some((place, range)) = beam {
            let (before, earlier) =
                last.filter(|(before, _)| (2..=MAX_HOLE + 1).contains(&(place - before))).unwrap_or((place - 1, range));
            for other in before + 1..=place {
                if let Some(slot) = ranges.get_mut(other as usize) {
                    *slot = slot.min(if other == place { range } else { range.min(earlier) });
                }
            }
        }
        last = beam;
    }
}
