//! Arithmetic that gives the same bits on every CPU and on CUDA.
//!
//! Everything here is made of IEEE operations with explicit fused multiply-adds, has no branches, and has a twin of the
//! same name in `kernels/numerics.cuh`.

pub(crate) mod environment;
pub(crate) mod random;

use std::f32::consts::{FRAC_PI_2, LOG2_E, PI};

/// Adding this to a float below 2²² leaves the nearest integer in its low bits.
const ROUNDER: f32 = 12_582_912.0;
/// Keeps a denominator above zero without changing any value that matters.
pub(crate) const TINY: f32 = 1e-20;

/// The smaller value, or `b` if either is NaN.
#[inline(always)]
pub(crate) fn min(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The larger value, or `b` if either is NaN.
#[inline(always)]
pub(crate) fn max(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// NaN becomes `low`.
#[inline(always)]
pub(crate) fn clamp(x: f32, low: f32, high: f32) -> f32 {
    min(max(x, low), high)
}

/// 0 at `from`, 1 at `to`, linear between them and constant beyond.
#[inline(always)]
pub(crate) fn ramp(x: f32, from: f32, to: f32) -> f32 {
    clamp((x - from) * (1.0 / (to - from)), 0.0, 1.0)
}

/// The nearest integer to an `x` below 2²² in size.
#[inline(always)]
pub(crate) fn round(x: f32) -> i32 {
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

/// `x` rounded toward zero and limited to ±2³⁰. An `as` cast would keep the loop around it from being vectorised.
#[inline(always)]
pub(crate) fn truncate(x: f32) -> i32 {
    const LIMIT: f32 = (1 << 30) as f32;
    // SAFETY: `clamp` returns a finite value, also for NaN, and ±2³⁰ fits in an `i32`.
    unsafe { clamp(x, -LIMIT, LIMIT).to_int_unchecked() }
}

#[inline(always)]
pub(crate) fn length([x, y]: [f32; 2]) -> f32 {
    (x * x + y * y).sqrt()
}

/// e⁻ˣ for x ≥ 0, to a relative 4·10⁻⁶. It never falls below e⁻⁴⁰, so that products with it stay normal numbers.
#[inline(always)]
pub(crate) fn exp_neg(x: f32) -> f32 {
    let power = min(x, 40.0) * -LOG2_E;
    let whole = round(power);
    let f = power - whole as f32;
    let series = f.mul_add(0.001_321_68, 0.009_666_8).mul_add(f, 0.055_508_35).mul_add(f, 0.240_223_18);
    series.mul_add(f, 0.693_146_94).mul_add(f, 1.0) * f32::from_bits((whole.wrapping_add(127) << 23) as u32)
}

/// The angle of (x, y) from -π to π, to 2·10⁻⁵ rad.
#[inline(always)]
pub(crate) fn atan2(y: f32, x: f32) -> f32 {
    let (ax, ay) = (x.abs(), y.abs());
    let t = min(ax, ay) / max(max(ax, ay), TINY);
    let s = t * t;
    let octant =
        s.mul_add(0.020_835_1, -0.085_133).mul_add(s, 0.180_141).mul_add(s, -0.330_299_5).mul_add(s, 0.999_866) * t;
    let quadrant = if ay > ax { FRAC_PI_2 - octant } else { octant };
    let half = if x < 0.0 { PI - quadrant } else { quadrant };
    if y < 0.0 { -half } else { half }
}

/// A symmetric 2 x 2 matrix.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Symmetric {
    pub xx: f32,
    pub yy: f32,
    pub xy: f32,
}

impl Symmetric {
    /// (x, y)ᵀ · (x, y).
    #[inline(always)]
    pub fn outer(x: f32, y: f32) -> Self {
        Self { xx: x * x, yy: y * y, xy: x * y }
    }

    /// The unit vector of the smaller eigenvalue, with x not below 0, and the smaller and the larger eigenvalue.
    #[inline(always)]
    pub fn principal_axes(self) -> ([f32; 2], [f32; 2]) {
        let (middle, half) = (0.5 * (self.xx + self.yy), 0.5 * (self.yy - self.xx));
        let radius = (half * half + self.xy * self.xy).sqrt();
        let cosine = if radius > TINY { clamp(half / radius, -1.0, 1.0) } else { 1.0 };
        let y = (0.5 - 0.5 * cosine).sqrt();
        (
            [(0.5 + 0.5 * cosine).sqrt(), if self.xy > 0.0 { -y } else { y }],
            [max(middle - radius, 0.0), middle + radius],
        )
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { xx: self.xx + other.xx, yy: self.yy + other.yy, xy: self.xy + other.xy }
    }

    #[inline(always)]
    pub fn plus_diagonal(self, value: f32) -> Self {
        Self { xx: self.xx + value, yy: self.yy + value, xy: self.xy }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f32) -> Self {
        Self { xx: self.xx * factor, yy: self.yy * factor, xy: self.xy * factor }
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        let off = self.xy * self.xy;
        Self { xx: self.xx * self.xx + off, yy: self.yy * self.yy + off, xy: self.xy * (self.xx + self.yy) }
    }

    /// The inverse of a positive definite matrix. The determinant is kept above its own rounding error.
    #[inline(always)]
    pub fn inverse(self) -> Self {
        let diagonal = self.xx * self.yy;
        let scale = 1.0 / max(diagonal - self.xy * self.xy, diagonal * 1e-6 + TINY);
        Self { xx: self.yy * scale, yy: self.xx * scale, xy: -self.xy * scale }
    }

    #[inline(always)]
    pub fn times(self, x: f32, y: f32) -> [f32; 2] {
        [self.xx * x + self.xy * y, self.xy * x + self.yy * y]
    }

    /// (x, y) · self · (x, y)ᵀ, never below 0.
    #[inline(always)]
    pub fn quadratic(self, x: f32, y: f32) -> f32 {
        let [a, b] = self.times(x, y);
        max(a * x + b * y, 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_neg_follows_the_library() {
        for x in (0..4000).map(|i| i as f32 * 0.01) {
            let error = f64::from(exp_neg(x)) / (-f64::from(x)).exp() - 1.0;
            assert!(error.abs() < 4e-6, "{x}: {error}");
        }
        assert_eq!(exp_neg(0.0), 1.0);
        assert!(exp_neg(f32::INFINITY).is_normal());
    }

    #[test]
    fn atan2_follows_the_library() {
        for angle in (-3141..=3141).map(|i| i as f32 * 0.001) {
            assert!((atan2(7.0 * angle.sin(), 7.0 * angle.cos()) - angle).abs() < 2e-5, "{angle}");
        }
        assert_eq!(atan2(0.0, 0.0), 0.0);
    }

    #[test]
    fn conversions_round_and_saturate() {
        assert_eq!([round(2.5), round(-2.6), round(4_000_000.4)], [2, -3, 4_000_000]);
        assert_eq!([truncate(-2.9), truncate(1e30), truncate(f32::NAN)], [-2, 1 << 30, -(1 << 30)]);
    }
}
