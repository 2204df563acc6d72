//! Direct mapping beside a SIR particle filter (Teeuwen, chapter 2).
//!
//! These equations know nothing of dimensions. The CPU back end runs them in 2D, and the evaluation in the thesis's 1D+.

pub(crate) mod direct;
pub(crate) mod weights;
pub(crate) mod wheel;

use crate::config::schema::section;
use crate::numerics::min;

section! {
    /// Direct mapping with a SIR filter.
    DirectSirConfig = "direct_sir" {
        /// Share of a cell's log-odds that is left after a step.
        log_odds_decay: f64 = 0.5, 0.0..=1.0;
        /// The log-odds stay within this of 0.
        log_odds_limit: f64 = 5.0, 0.01..=15.0;
        /// Contribution of the weight for being at a detection. Only the ratios of the three contributions count.
        position_weight: f64 = 1.0, 0.0..=1000.0;
        /// Contribution of the weight for having the measured velocity.
        velocity_weight: f64 = 1.0, 0.0..=1000.0;
        /// Contribution of the weight for being among many particles.
        density_weight: f64 = 2.0, 0.0..=1000.0;
        /// Share of a step's new weight in a particle's weight. The rest is its weight of the last step.
        new_weight_share: f64 = 1.0, 0.0..=1.0;
        /// A cell is full at this share of the particles for each detected cell. At 0 only the fullest is, as published.
        full_cell: f64 = 0.25, 0.0..=1000.0;
        /// Measured free space lowers the weight for being among many particles. As published it does not.
        heed_free: bool = true;
        /// Put one new particle in each empty cell, as published. Otherwise `birth.share` goes to the detected cells.
        births_everywhere: bool = false;
    }
}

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
