//! New-born particles (Nuss et al., eqs. 74-80).

use super::consensus::Advice;
use super::particle::*;
use crate::config::schema::section;
use crate::numerics::random::{draw, mix, normal, signed_uniform, uniform};
use crate::params::{Cue, StepParams};

section! {
    /// Where new particles come from. Their velocity is a mixture; what the shares leave is Gaussian around 0.
    BirthConfig = "birth" {
        /// Prior probability that a free cell gets a new object in a step.
        probability: f64 = 0.02, 0.0..=1.0;
        /// New particles in a step, as a share of `particles`.
        share: f64 = 0.1, 0.0..=1.0;
        /// Standard deviation of each component of the Gaussian velocity, in m/s.
        speed_sigma: f64 = 3.0, 0.0..=100.0;
        /// Share with a velocity that is uniform up to `max_speed` in each component.
        uniform_share: f64 = 0.2, 0.0..=1.0;
        /// Share that drives along the vehicle's heading, either way, at up to twice `max_speed`.
        traffic_share: f64 = 0.3, 0.0..=1.0;
        /// See `uniform_share` and `traffic_share`, in m/s.
        max_speed: f64 = 22.0, 0.0..=60.0;
        /// Beside cells that are known to move, the share that takes their velocity instead.
        neighbour_share: f64 = 0.3, 0.0..=1.0;
    }
}

/// Standard deviation of a birth around its neighbours' velocity, in m/s.
const NEIGHBOUR_SIGMA: f32 = 0.7;
/// The evidence that a birth gets from neighbours that are trusted fully.
const NEIGHBOUR_EVIDENCE: f32 = 0.5;
/// Standard deviation of the speed of traffic across the vehicle's heading, in m/s, plus a share of the speed along it.
const TRAFFIC_SIGMA: [f32; 2] = [0.5, 0.08];

/// What is known about the velocity of a new object in one cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Nursery {
    /// The measured velocity, and the probability that it belongs to the object.
    pub cue: Cue,
    pub association: f32,
    /// The neighbours' velocity, and the share of births that take it.
    pub neighbour: [f32; 2],
    pub neighbour_share: f32,
    /// The evidence for motion that a birth starts with.
    pub evidence: f32,
}

impl Nursery {
    #[inline(always)]
    pub fn new(p: &StepParams, (cue, association): (Cue, f32), advice: &Advice) -> Self {
        let evidence = (1.0 - advice.boost).mul_add(NEIGHBOUR_EVIDENCE * advice.trust, advice.boost);
        Self {
            cue,
            association,
            neighbour: advice.neighbour,
            neighbour_share: p.birth_neighbour_share * advice.trust,
            evidence,
        }
    }
}

/// The new-born particle number `slot` of a cell. It is a function of both, so it need not be stored until it is drawn.
#[inline(always)]
pub(crate) fn new_particle(p: &StepParams, cell: u32, slot: u32, nursery: &Nursery) -> Packed {
    let base = mix(mix(cell ^ p.birth_key).wrapping_add(slot));
    let (choice, noise, flat, cue_noise) = (draw(base, 1), draw(base, 2), draw(base, 3), draw(base, 4));
    let (n1, n2) = (normal(noise), normal(noise >> 16));
    let (u1, u2) = (signed_uniform(flat) * p.birth_max_speed, signed_uniform(flat >> 16) * p.birth_max_speed);

    let along = 2.0 * u1;
    let across = n2 * along.abs().mul_add(TRAFFIC_SIGMA[1], TRAFFIC_SIGMA[0]);
    let kind = uniform(choice);
    let pick = |gaussian: f32, flat: f32, traffic: f32, neighbour: f32| {
        let v = if kind < p.birth_uniform_share + p.birth_traffic_share { traffic } else { gaussian * p.birth_sigma };
        let v = if kind < p.birth_uniform_share { flat } else { v };
        if uniform(choice >> 16) < nursery.neighbour_share { gaussian.mul_add(NEIGHBOUR_SIGMA, neighbour) } else { v }
    };
    let vx = pick(n1, u1, along * p.heading_x - across * p.heading_y, nursery.neighbour[0]);
    let vy = pick(n2, u2, along * p.heading_y + across * p.heading_x, nursery.neighbour[1]);

    // An associated birth takes the measured components from the measurement, and the rest from the prior (eq. 74).
    let cue = &nursery.cue;
    let radial = normal(cue_noise).mul_add(cue.sigma, cue.speed);
    let measured_cross = normal(cue_noise >> 16).mul_add(cue.sigma, cue.cross_speed);
    let cross = if cue.has_cross > 0.0 { measured_cross } else { vy * cue.x - vx * cue.y };
    let associated = uniform(draw(base, 5)) < nursery.association;
    let (vx, vy) = if associated { (radial * cue.x - cross * cue.y, radial * cue.y + cross * cue.x) } else { (vx, vy) };
    Packed { cell, offset: base, velocity: pack_velocity(vx, vy), traits: with_evidence(0, nursery.evidence) }
}
