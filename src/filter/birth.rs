//! New-born particles (Nuss et al., eqs. 74-80).

use super::particle::*;
use crate::numerics::random::{draw, mix, normal, signed_uniform, uniform};
use crate::numerics::{TINY, max};
use crate::params::{Cue, StepParams};

/// Standard deviation of the speed of traffic across the vehicle's heading, in m/s, plus a share of the speed along it.
const TRAFFIC_SIGMA: [f32; 2] = [0.5, 0.08];

/// What is known about a new object in one cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BirthDistribution {
    /// The measured velocity, and the probability that it belongs to the object.
    pub cue: Cue,
    pub association: f32,
    /// The evidence for motion that a birth starts with.
    pub evidence: f32,
}

/// The new-born particle number `slot` of a cell. It is a function of both, so it need not be stored until it is drawn.
#[inline(always)]
pub(crate) fn new_particle(p: &StepParams, cell: u32, slot: u32, known: &BirthDistribution) -> Packed {
    let base = mix(mix(cell ^ p.birth_key).wrapping_add(slot));
    let (choice, noise, flat, cue_noise) = (draw(base, 1), draw(base, 2), draw(base, 3), draw(base, 4));
    let (n1, n2) = (normal(noise), normal(noise >> 16));
    let (u1, u2) = (signed_uniform(flat) * p.birth_max_speed, signed_uniform(flat >> 16) * p.birth_max_speed);

    let along = 2.0 * u1;
    let across = n2 * along.abs().mul_add(TRAFFIC_SIGMA[1], TRAFFIC_SIGMA[0]);
    let kind = uniform(choice);
    let pick = |gaussian: f32, flat: f32, traffic: f32| {
        let v = if kind < p.birth_uniform_share + p.birth_traffic_share { traffic } else { gaussian * p.birth_sigma };
        if kind < p.birth_uniform_share { flat } else { v }
    };
    let vx = pick(n1, u1, along * p.heading_x - across * p.heading_y);
    let vy = pick(n2, u2, along * p.heading_y + across * p.heading_x);

    // An associated birth takes the measured components from the measurement, and the rest from the prior (eq. 74).
    let cue = &known.cue;
    let radial = normal(cue_noise).mul_add(cue.sigma, cue.speed);
    let measured_cross = normal(cue_noise >> 16).mul_add(cue.sigma / max(cue.cross_weight, TINY), cue.cross_speed);
    let cross = if cue.cross_weight > 0.0 { measured_cross } else { vy * cue.x - vx * cue.y };
    let associated = (uniform(draw(base, 5)) < known.association) & (p.blind_births == 0);
    let (vx, vy) = if associated { (radial * cue.x - cross * cue.y, radial * cue.y + cross * cue.x) } else { (vx, vy) };
    Packed { cell, offset: base, velocity: pack_velocity(vx, vy), traits: with_evidence(0, known.evidence) }
}
