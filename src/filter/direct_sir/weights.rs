//! The weights of the particles (Teeuwen, section 2.3.3).

use crate::config::DirectSirConfig;
use crate::numerics::{max, truncate};

/// Steps of the mean weight. Integers add up the same in any order.
const MEAN_STEPS: f64 = 1024.0;
/// A criterion whose sum is below this says nothing, and is left out.
const MIN_TOTAL: f64 = 1e-6;
/// The low bits of a float that a remembered weight drops: 11 bits of the mantissa and 5 of the exponent are left.
const DROPPED_BITS: u32 = 12;

/// What makes up a weight, before any normalisation.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Criteria {
    /// Eq. 2.20.
    pub position: f32,
    /// Eq. 2.23.
    pub velocity: f32,
    /// Eq. 2.24.
    pub density: f32,
    /// The weight of the last step.
    pub remembered: f32,
}

/// The sums of the `Criteria` over particles.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Totals([f64; 4]);

impl Totals {
    /// Adds `count` particles that are alike.
    #[inline(always)]
    pub fn add(&mut self, Criteria { position, velocity, density, remembered }: Criteria, count: usize) {
        *self = self.plus(Self([position, velocity, density, remembered].map(|value| f64::from(value) * count as f64)));
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }
}

/// The factor on each of the `Criteria` (eqs. 2.25 to 2.27).
#[derive(Debug, Clone, Copy)]
pub(crate) struct Blend([f32; 4]);

impl Blend {
    /// For `count` particles.
    pub fn new(config: &DirectSirConfig, Totals(totals): Totals, count: usize) -> Self {
        let given = [config.position_weight, config.velocity_weight, config.density_weight];
        let [r, v, rho] = [0, 1, 2].map(|i| if totals[i] > MIN_TOTAL { given[i] } else { 0.0 });
        let new = config.new_weight_share / (r + v + rho).max(MIN_TOTAL);
        let shares = [new * r, new * v, new * rho, 1.0 - config.new_weight_share];
        Self(std::array::from_fn(|i| (shares[i] * MEAN_STEPS * count as f64 / totals[i].max(MIN_TOTAL)) as f32))
    }

    /// A particle's weight in steps. It is at least 1, so particles that no criterion tells apart weigh the same.
    #[inline(always)]
    pub fn weight(&self, criteria: Criteria) -> u32 {
        let [r, v, rho, remembered] = self.0;
        let new = r * criteria.position + v * criteria.velocity + rho * criteria.density;
        truncate(max(new + remembered * criteria.remembered, 1.0)) as u32
    }
}

/// A weight from `Blend::weight` in 16 bits.
#[inline(always)]
pub(crate) fn remember(weight: u32) -> u16 {
    ((weight as i32 as f32).to_bits().wrapping_sub(1f32.to_bits()) >> DROPPED_BITS) as u16
}

/// The inverse of `remember`, to 0.05%.
#[inline(always)]
pub(crate) fn recall(bits: u16) -> f32 {
    f32::from_bits((u32::from(bits) << DROPPED_BITS).wrapping_add(1f32.to_bits()))
}
