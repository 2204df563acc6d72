//! Direct mapping beside a SIR particle filter (Teeuwen, chapter 2).
//!
//! These equations know nothing of dimensions. The CPU back end runs them on a map, or on a line as in the thesis.

pub(crate) mod direct;
pub(crate) mod weights;
pub(crate) mod wheel;

use crate::numerics::min;

/// The particle filter's probability of occupied in a cell with `count` particles (eq. 2.28).
#[inline(always)]
pub(crate) fn particle_occupancy(count: f32, full: f32) -> f32 {
    min(count / full, 1.0)
}

/// Whether the particle filter's probability takes the place of the direct map's (algorithm 2.4).
#[inline(always)]
pub(crate) fn particles_prevail(particle_occupancy: f32) -> bool {
    particle_occupancy >= 0.5
}
