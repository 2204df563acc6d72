//! A measured velocity as the likelihood of each particle (Nuss et al., eqs. 69-73).

use super::evidence::{Observation, REGISTRATION_ASSOCIATION};
use super::particle::{FULL_WEIGHT, unpack_acceleration, unpack_unit, unpack_velocity};
use crate::numerics::{exp_neg, max, min, ramp, round, truncate};
use crate::params::Cue;
use std::f32::consts::TAU;

/// Clutter is taken as uniform over this span of speeds, in m/s.
pub(crate) const CLUTTER_SPAN: f32 = 60.0;
/// Steps of a likelihood of 1 in a sum.
const LIKELIHOOD_STEPS: f32 = 4_194_304.0;
/// A measured speed starts to show motion at the first number of standard deviations, and does so fully at the second.
const SIGNIFICANT_SPEEDS: [f32; 2] = [2.5, 5.0];

/// The cue of a cell and its association probability: a sweep's if there is one, which then includes any Doppler speed.
///
/// `word` has the probability in the high half and the cue's index in the low half. Cue 0 says nothing.
#[inline(always)]
pub(crate) fn cue_of(cues: &[Cue], word: u32, observation: Observation) -> (Cue, f32) {
    if observation.has_velocity() {
        (observation.cue(), REGISTRATION_ASSOCIATION)
    } else {
        (cues[(word & 0xffff) as usize], unpack_unit(word >> 16))
    }
}

/// The peak of a measured speed's likelihood over the density of clutter.
#[inline(always)]
pub(crate) fn clutter_ratio(sigma: f32) -> f32 {
    max(CLUTTER_SPAN / (sigma * TAU.sqrt()), 1.0)
}

/// A particle's velocity `lag` seconds ago, from its `velocity` and `traits`.
#[inline(always)]
pub(crate) fn earlier_velocity(velocity: u32, traits: u32, lag: f32) -> [f32; 2] {
    let ([vx, vy], [ax, ay]) = (unpack_velocity(velocity), unpack_acceleration(traits));
    [ax.mul_add(-lag, vx), ay.mul_add(-lag, vy)]
}

/// The likelihood of a velocity, scaled to a peak of 1.
#[inline(always)]
pub(crate) fn likelihood(cue: &Cue, [vx, vy]: [f32; 2]) -> f32 {
    let radial = vx * cue.x + vy * cue.y - cue.speed;
    let cross = (vy * cue.x - vx * cue.y - cue.cross_speed) * cue.cross_weight;
    exp_neg((radial * radial + cross * cross) * cue.half_precision)
}

/// A particle's unnormalised weight (eq. 69), as an integer that sums the same in any order.
#[inline(always)]
pub(crate) fn weighted_likelihood(cue: &Cue, velocity: [f32; 2], weight: u32) -> u32 {
    truncate(weight as i32 as f32 * likelihood(cue, velocity) * (LIKELIHOOD_STEPS / FULL_WEIGHT)) as u32
}

/// What a cue says about one cell.
#[derive(Debug, Clone, Copy, bytemuck::Zeroable)]
pub(crate) struct Fit {
    /// The measurement's likelihood over the clutter density (eq. 22), for the particles and for an object at rest.
    pub particles: f32,
    pub at_rest: f32,
    /// From 0 to 1: how surely the cell moves.
    pub moving: f32,
    /// The mean likelihood of the particles.
    pub matched: f32,
    /// A particle's weight is multiplied by `gain * likelihood + floor`.
    pub gain: f32,
    pub floor: f32,
}

impl Fit {
    /// Of a cell with no cue.
    pub const NONE: Self = Self { particles: 1.0, at_rest: 1.0, moving: 0.0, matched: 0.0, gain: 0.0, floor: 1.0 };

    /// From the sums of `weight` and of `weighted_likelihood` over the cell's particles.
    ///
    /// `exact` weighs the two cases by how well each explains the measurement (eq. 49). Otherwise each is normalised
    /// alone (eqs. 71-73), and a likelihood that underflows for all particles counts as unassociated.
    #[inline(always)]
    pub fn new(cue: &Cue, association: f32, weights: u64, likelihoods: u64, exact: bool) -> Self {
        let total = weights as f32 * (1.0 / FULL_WEIGHT);
        let matched = likelihoods as f32 * (1.0 / LIKELIHOOD_STEPS);
        let mean = if likelihoods > 0 { matched / total } else { 0.0 };
        let unassociated = 1.0 - association;
        let peak = association * cue.peak;
        let (gain, floor) = match (likelihoods > 0, exact) {
            (false, _) => (0.0, 1.0),
            (true, true) => (peak, unassociated),
            (true, false) => (association / mean, unassociated),
        };
        // No particle's weight times its likelihood is above 1, or above their sum.
        let scale = 1.0 / (gain * min(matched, 1.0) + floor);
        let speed = (cue.speed * cue.speed + cue.cross_speed * cue.cross_speed).sqrt();
        Self {
            particles: peak * mean + unassociated,
            at_rest: peak * likelihood(cue, [0.0, 0.0]) + unassociated,
            moving: association * ramp(speed / cue.sigma, SIGNIFICANT_SPEEDS[0], SIGNIFICANT_SPEEDS[1]),
            matched: mean,
            gain: gain * scale,
            floor: floor * scale,
        }
    }

    /// A particle's relative weight after the update. A weight above 0 stays above 0.
    #[inline(always)]
    pub fn reweigh(&self, cue: &Cue, velocity: [f32; 2], weight: u32) -> u32 {
        let weight = weight as i32 as f32;
        let updated = weight * likelihood(cue, velocity).mul_add(self.gain, self.floor);
        round(min(max(updated, min(weight, 1.0)), FULL_WEIGHT)) as u32
    }
}
