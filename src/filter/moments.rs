//! Mean and covariance of the velocity in a cell (Nuss et al., eqs. 81-84), and the Mahalanobis test (eq. 88).

use super::particle::{UNIT_STEPS, VELOCITY_STEPS, velocity_steps};
use crate::numerics::{Symmetric, clamp, max, ramp, round};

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

    /// All zero if there is no weight. The sums are first taken about the whole m/s nearest to the mean, which is exact
    /// in integers. What is left to cancel in `f32` is then no larger than what `DROPPED_BITS` lose.
    #[inline(always)]
    pub fn moments(&self) -> Moments {
        const { assert!(VELOCITY_STEPS == (1 << DROPPED_BITS) as f32) };
        let inverse = 1.0 / max(self.weight as f32, 1.0);
        let first = inverse * (1.0 / VELOCITY_STEPS);
        let second = inverse * ((1 << DROPPED_BITS) as f32 / (VELOCITY_STEPS * VELOCITY_STEPS));
        let less = |sum: i64, whole: i32, term: i64| sum.wrapping_sub(i64::from(whole).wrapping_mul(term));
        let (kx, ky) = (round(self.x as f32 * first), round(self.y as f32 * first));
        let (dx, dy) = (less(self.x, kx, self.weight << DROPPED_BITS), less(self.y, ky, self.weight << DROPPED_BITS));
        let (x, y) = (dx as f32 * first, dy as f32 * first);
        let central = |sum: i64, product: f32| sum as f32 * second - product;
        let xx = max(central(less(self.xx, kx, self.x.wrapping_add(dx)), x * x), 0.0);
        let yy = max(central(less(self.yy, ky, self.y.wrapping_add(dy)), y * y), 0.0);
        let xy = central(less(less(self.xy, kx, dy), ky, self.x), x * y);
        let limit = (xx * yy).sqrt();
        Moments {
            vx: kx as f32 + x,
            vy: ky as f32 + y,
            covariance: Symmetric { xx, yy, xy: clamp(xy, -limit, limit) },
            evidence: self.evidence as f32 * inverse * (1.0 / UNIT_STEPS),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::particle::pack_velocity;

    #[test]
    fn a_narrow_spread_survives_any_speed_and_any_number_of_particles() {
        for (mean, copies) in [([0.0, 0.5], 1), ([127.5, -127.25], 1), ([-127.5, 31.75], 1 << 24)] {
            // Two particles, 1/16 m/s to each side in x and 1/8 m/s the other way in y.
            let mut pair = Sums::default();
            for side in [-1.0, 1.0] {
                pair.add(1 << 15, pack_velocity(mean[0] + side / 16.0, mean[1] - side / 8.0), 0);
            }
            let Sums { weight, evidence, x, y, xx, yy, xy } = pair;
            let [weight, x, y, xx, yy, xy] = [weight, x, y, xx, yy, xy].map(|sum| sum * copies);
            let Moments { vx, vy, covariance, .. } = Sums { weight, evidence, x, y, xx, yy, xy }.moments();
            assert_eq!([vx, vy], mean);
            assert_eq!([covariance.xx, covariance.yy, covariance.xy], [1.0 / 256.0, 1.0 / 64.0, -1.0 / 128.0]);
        }
    }
}
