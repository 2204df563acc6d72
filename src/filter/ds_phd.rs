//! DS-PHD/MIB (Nuss et al., section VI), and the additions that tell moving from static.

use super::dempster::{Masses, flush};
use super::moments::{Moments, presence};
use super::particle::{pack_unit, unpack_unit};
use super::{CellInput, CellOutput, Equations};
use crate::config::schema::section;
use crate::numerics::{TINY, exp_neg, max, min, ramp, truncate};
use crate::params::StepParams;

section! {
    /// The DS-PHD/MIB filter. With `static_mass`, `evidence` and `consensus` off, it is the published one.
    DsPhdConfig = "ds_phd" {
        /// Share of the mass for free that is left after 1 s.
        free_retention: f64 = 0.1, 0.0..=1.0;
        /// Keep what is at rest in the cells, and spend the particles on what moves.
        static_mass: bool = true;
        /// Share of the static mass that is left after 1 s.
        static_retention: f64 = 0.8, 0.0..=1.0;
        /// Call a cell moving only with evidence: it was lately free, the place behind it was left, or Doppler says so.
        evidence: bool = true;
        /// Share of a particle's evidence for motion that is left after 1 s.
        evidence_retention: f64 = 0.8, 0.0..=1.0;
        /// Share of the mass of a particle with no evidence that is left after 1 s.
        unconfirmed_retention: f64 = 0.05, 0.0..=1.0;
        /// Let neighbouring cells that move alike share their velocity and evidence.
        consensus: bool = true;
        /// Cells this near to each other are neighbours, in m.
        consensus_reach: f64 = 0.8, 0.01..=10.0;
        /// With `evidence`, the speed at which a cell starts to count as moving, in m/s.
        min_speed: f64 = 0.6, 0.01..=100.0;
    }
}

/// The published filter.
pub(crate) struct DsPhd;

impl Equations for DsPhd {
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let predicted = Masses::predicted(cell.kept, cell.free * p.free_retention);
        let Masses { occupied, free } = predicted.combine(cell.measured);
        let birth_probability = if cell.measured.occupied > 0.0 { p.birth_probability } else { 0.0 };
        let born = newborn_mass(occupied, predicted.occupied, birth_probability);
        CellOutput { occupied, free, carried: 0.0, persistent: occupied - born, born }
    }
}

/// The part of the updated occupied mass that belongs to a new-born object (Nuss et al., eq. 67).
#[inline(always)]
fn newborn_mass(updated: f32, predicted: f32, birth_probability: f32) -> f32 {
    let birth = birth_probability * (1.0 - predicted);
    if predicted > 0.0 { updated * (birth / max(predicted + birth, TINY)) } else { updated }
}

/// The filter with static mass, evidence for motion, or both.
pub(crate) struct DsPhdPlus;

/// Births get at least this share of the birth probability, so that a standing object can start to move.
const STANDING_BIRTHS: f32 = 0.25;
/// The share of unexplained occupancy that goes to particles when nothing says that it moves.
const UNDECIDED_BIRTHS: f32 = 0.3;

impl Equations for DsPhdPlus {
    const REMEMBERS: bool = true;

    /// Slow particles shed mass, and so do those that nothing has confirmed.
    #[inline(always)]
    fn keep(p: &StepParams, [vx, vy]: [f32; 2], evidence: f32) -> f32 {
        let slowness = exp_neg((vx * vx + vy * vy) * p.slow_half_precision);
        let confirmed = min(evidence * 2.0, 1.0);
        (1.0 - p.slow_transfer * slowness) * confirmed.mul_add(1.0 - p.unconfirmed_retention, p.unconfirmed_retention)
    }

    /// Eq. 63 gives the occupancy. Eq. 67 then splits it, with the static mass as a third claimant.
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let standing =
            flush(max(cell.carried, 0.0) * p.static_retention + cell.shed * cell.measured.occupied) * p.static_mass;
        let predicted = Masses::predicted(min(cell.kept + standing, 0.99), cell.free * p.free_retention);
        let Masses { occupied, free } = predicted.combine(cell.measured);

        let birth_probability = if cell.measured.occupied > 0.0 { p.birth_probability } else { 0.0 };
        let unexplained = birth_probability * (1.0 - predicted.occupied) + if occupied > 0.0 { TINY } else { 0.0 };
        let to_static = (1.0 - UNDECIDED_BIRTHS) * (1.0 - cell.arrival) * p.static_mass;
        let claims = [
            cell.kept * cell.fit,
            (standing * (1.0 - 0.7 * cell.arrival) + unexplained * to_static) * cell.fit_at_rest,
            unexplained * (1.0 - to_static) + birth_probability * STANDING_BIRTHS * standing,
        ];
        let scale = occupied / max(claims[0] + claims[1] + claims[2], TINY);
        CellOutput {
            occupied,
            free,
            persistent: claims[0] * scale,
            carried: claims[1] * scale,
            born: claims[2] * scale,
        }
    }

    #[inline(always)]
    fn dynamic(p: &StepParams, cell: &CellOutput, moments: &Moments) -> f32 {
        moving_score(p, moments) * particle_share(cell) * presence(cell.persistent + cell.born)
    }
}

/// The share of a cell's occupancy that is not static.
#[inline(always)]
pub(crate) fn particle_share(cell: &CellOutput) -> f32 {
    let moving = cell.persistent + cell.born;
    moving / max(moving + cell.carried, TINY)
}

/// The factor on a cell's velocity: 0 if its occupancy is static, whatever the few particles in it do.
#[inline(always)]
pub(crate) fn in_motion(particle_share: f32) -> f32 {
    ramp(particle_share, 0.1, 0.4)
}

/// From 0 to 1: how surely something with these moments moves.
#[inline(always)]
pub(crate) fn moving_score(p: &StepParams, moments: &Moments) -> f32 {
    let speed_squared = moments.vx * moments.vx + moments.vy * moments.vy;
    let fourth = speed_squared * speed_squared;
    let fast = fourth / (fourth + p.min_speed_fourth);
    let confirmed = moments.evidence / moments.evidence.mul_add(1.0 - 0.3, 0.3);
    let distinct = moments.mahalanobis_score(if p.evidence != 0 { 0.5 } else { p.mahalanobis_threshold });
    if p.evidence != 0 { min(confirmed, 1.0) * fast * distinct } else { distinct }
}

/// A cell's short memory: how lately it was seen free in the high half, and occupied in the low half.
///
/// `clearance` is the least measured mass for free in the 3 x 3 cells around it, so the edge of a wall never counts.
#[inline(always)]
pub(crate) fn remember(p: &StepParams, memory: u32, measured_occupied: f32, clearance: f32) -> u32 {
    let decayed = |bits: u32| truncate((bits & 0xffff) as i32 as f32 * p.memory_retention) as u32;
    decayed(memory >> 16).max(pack_unit(clear(clearance))) << 16
        | decayed(memory).max(pack_unit(solid(measured_occupied)))
}

/// How surely what is measured in a cell has just arrived, from the cell's memory before this step.
#[inline(always)]
pub(crate) fn arrival(memory: u32, measured_occupied: f32) -> f32 {
    unpack_unit(memory >> 16) * solid(measured_occupied)
}

/// How surely something has just left a cell, from the cell's memory after this step.
#[inline(always)]
pub(crate) fn departure(memory: u32, clearance: f32) -> f32 {
    unpack_unit(memory) * clear(clearance)
}

#[inline(always)]
fn clear(clearance: f32) -> f32 {
    ramp(clearance, 0.2, 0.7)
}

#[inline(always)]
pub(crate) fn solid(measured_occupied: f32) -> f32 {
    ramp(measured_occupied, 0.45, 0.7)
}
