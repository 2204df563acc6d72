//! From the spread of a cell's particles to the covariance of its velocity's error.
//!
//! Particles must spread far wider than the error of a registered velocity, or they could not follow a manoeuvre. The
//! filter's own decisions use the spread; only the layers are calibrated.

use super::digest::MOVING_DYNAMIC;
use crate::numerics::{Symmetric, max, ramp};

/// The error's variance is this share of the spread, plus this much, in m²/s². Both are fitted to the mean NEES of the
/// built-in scenes.
const SPREAD_SHARE: f32 = 0.125;
const LEAST_ERROR_VARIANCE: f32 = 0.002;
/// A cell that is not called moving may creep unnoticed, or have no particle to show it. It gets up to this much more.
const RESTING_VARIANCE: f32 = 0.36;

#[inline(always)]
fn added_variance(dynamic: f32) -> f32 {
    RESTING_VARIANCE.mul_add(ramp(dynamic, MOVING_DYNAMIC, 0.0), LEAST_ERROR_VARIANCE)
}

/// The covariance layers of a cell with measured occupancy, where `StepParams::calibrates`.
#[inline(always)]
pub(crate) fn calibrated(spread: Symmetric, dynamic: f32) -> Symmetric {
    spread.scaled(SPREAD_SHARE).plus_diagonal(added_variance(dynamic))
}

/// The inverse of `calibrated`.
pub(crate) fn spread(covariance: Symmetric, dynamic: f32) -> Symmetric {
    let Symmetric { xx, yy, xy } = covariance.plus_diagonal(-added_variance(dynamic)).scaled(1.0 / SPREAD_SHARE);
    Symmetric { xx: max(xx, 0.0), yy: max(yy, 0.0), xy }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_comes_back_from_the_layers() {
        for (dynamic, added) in [(0.9, 0.002), (0.25, 0.182), (0.0, 0.362)] {
            let layers = calibrated(Symmetric { xx: 0.8, yy: 0.0, xy: -0.4 }, dynamic);
            let back = spread(layers, dynamic);
            let values = [layers.xx, layers.yy, layers.xy, back.xx, back.yy, back.xy];
            approx::assert_abs_diff_eq!(values[..], [0.1 + added, added, -0.05, 0.8, 0.0, -0.4][..], epsilon = 1e-6);
        }
    }
}
