//! Mean and covariance of the velocity in a cell (Nuss et al., eqs. 81-84), and the Mahalanobis test (eq. 88).

use super::particle::{UNIT_STEPS, VELOCITY_STEPS, velocity_steps};
use crate::numerics::{Symmetric, clamp, ramp};

/// Low bits dropped from each second moment, so that 2²⁵ particles at full speed cannot overflow a sum.
const DROPPED_BITS: u32 = 8;
/// Keeps the covariance of a cell with one distinct particle invertible, in m²/s².
const MIN_VARIANCE: f32 = 0.01;
/// The mass from which a cell can be fully moving.
const PRESENT_MASS: f32 = 0.25;

/// Sums over particles, each term times the particle's relative weight. Integers add up the same in any order.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Sums {
    pub weight: i64,
    pub evidence: i64,
    pub x: i64,
    pub y: i64,
    pub xx: i64,
    pub yy: i64,
    pub xy: i64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Moments {
    pub vx: f32,
    pub vy: f32,
    pub covariance: Symmetric,
    /// Mean evidence for motion.
    pub evidence: f32,
}

impl Sums {
    #[inline(always)]
    pub fn add(&mut self, weight: u32, velocity: u32, traits: u32) {
        let [x, y] = velocity_steps(velocity);
        let (wx, wy) = (i64::from((weight as i32).wrapping_mul(x)), i64::from((weight as i32).wrapping_mul(y)));
        let second = |weighted: i64, v: i32| weighted.wrapping_mul(i64::from(v)) >> DROPPED_BITS;
        self.weight = self.weight.wrapping_add(i64::from(weight));
        self.evidence = self.evidence.wrapping_add(i64::from(weight.wrapping_mul(traits >> 16)));
        self.x = self.x.wrapping_add(wx);
        self.y = self.y.wrapping_add(wy);
        self.xx = self.xx.wrapping_add(second(wx, x));
        self.yy = self.yy.wrapping_add(second(wy, y));
        self.xy = self.xy.wrapping_add(second(wx, y));
    }

    /// All zero if there is no weight. The differences are taken in `f64`, where they do not cancel.
    #[inline(always)]
    pub fn moments(&self) -> Moments {
        let steps = f64::from(VELOCITY_STEPS);
        let inverse = 1.0 / self.weight.max(1) as f64;
        let (first, second) = (inverse * (1.0 / steps), inverse * (f64::from(1 << DROPPED_BITS) / (steps * steps)));
        let (x, y) = (self.x as f64 * first, self.y as f64 * first);
        let variance = |sum: i64, mean: f64| clamp((sum as f64 * second - mean * mean) as f32, 0.0, f32::MAX);
        let (xx, yy) = (variance(self.xx, x), variance(self.yy, y));
        let limit = (xx * yy).sqrt();
        Moments {
            vx: x as f32,
            vy: y as f32,
            covariance: Symmetric { xx, yy, xy: clamp((self.xy as f64 * second - x * y) as f32, -limit, limit) },
            evidence: (self.evidence as f64 * inverse * (1.0 / f64::from(UNIT_STEPS))) as f32,
        }
    }
}

impl Moments {
    /// The squared Mahalanobis distance of the mean from rest (eq. 88), mapped to 0..1 with `threshold` at 0.5.
    #[inline(always)]
    pub fn mahalanobis_score(&self, threshold: f32) -> f32 {
        let distance = self.covariance.plus_diagonal(MIN_VARIANCE).inverse().quadratic(self.vx, self.vy);
        distance / (distance + threshold)
    }
}

/// Keeps a few stray particles in an otherwise empty cell from making it a moving one.
#[inline(always)]
pub(crate) fn presence(mass: f32) -> f32 {
    ramp(mass, 0.0, PRESENT_MASS)
}
