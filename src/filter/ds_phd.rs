//! DS-PHD/MIB (Nuss et al., section VI), and the additions that tell moving from static.

use super::dempster::{Masses, flush};
use super::moments::{Moments, presence};
use super::{CellInput, CellOutput, Equations};
use crate::numerics::{TINY, exp_neg, max, min, ramp};
use crate::params::StepParams;

/// The published filter.
pub(crate) struct DsPhd;

impl Equations for DsPhd {
    const RESTS_AT_ZERO: bool = true;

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

/// The filter with any of its additions.
pub(crate) struct DsPhdPlus;

/// Static mass gives births this share of the birth probability, so that a standing object can start to move.
const STANDING_BIRTHS: f32 = 0.25;
/// The share of unexplained occupancy that goes to particles when nothing says that it moves.
const UNDECIDED_BIRTHS: f32 = 0.3;
/// The share of its claim that static mass gives up where a mover has arrived, and the predicted mass that shows one.
const DISPLACEMENT: f32 = 0.9;
const DISPLACING_MASS: f32 = 0.05;
/// Above this mass for moving, a vague velocity that rest also fits is no argument for rest.
const SURE_MOTION: f32 = 0.9;
/// Above this mass for resting, a cell can come to be remembered.
const SURE_REST: f32 = 0.9;
/// A hidden cell whose particles have no evidence loses this much mass besides its share, so that stragglers end.
const DUST: f32 = 0.005;
/// Particles keep all their mass from this evidence on.
const CONFIRMED: f32 = 0.5;
/// The evidence, and with it the squared Mahalanobis distance, at which each gives a score of one half.
const EVEN_EVIDENCE: f32 = 0.23;
const EVEN_DISTANCE: f32 = 0.5;
/// The most predicted mass. At 1, no measurement could lower it.
const MAX_PREDICTED: f32 = 0.99;
/// The least birth probability, so that measured occupancy always has a claimant.
const MIN_BIRTH_PROBABILITY: f32 = 1e-9;
/// The shares of a cell's occupancy held by particles between which its velocity fades in.
const MOVING_SHARES: [f32; 2] = [0.1, 0.4];
/// The masses between which a hidden cell comes to count as moving.
const HIDDEN_MASSES: [f32; 2] = [0.1, 0.5];
/// Static mass above this can be remembered. One return on a surface that has stood gets a cell above it.
const LASTING_MASS: f32 = 0.8;
/// The last bit of a static mass above that says that no sweep has yet shown it to stand. A layer for that
/// would add to the traffic of every step.
const UNSETTLED: u32 = 1;

/// A static mass whose last bit has no meaning, as one that is known to stand.
pub(crate) fn settled(carried: f32) -> f32 {
    if carried > LASTING_MASS { f32::from_bits(carried.to_bits() & !UNSETTLED) } else { carried }
}

impl Equations for DsPhdPlus {
    const OBSERVES_MOTION: bool = true;
    const RESTS_AT_ZERO: bool = true;

    /// Slow particles shed mass, and so do those that nothing has confirmed.
    #[inline(always)]
    fn keep(p: &StepParams, [vx, vy]: [f32; 2], evidence: f32) -> f32 {
        let slowness = exp_neg((vx * vx + vy * vy) * p.slow_half_precision);
        let confirmed = min(evidence * (1.0 / CONFIRMED), 1.0);
        (1.0 - p.slow_transfer * slowness) * confirmed.mul_add(1.0 - p.unconfirmed_retention, p.unconfirmed_retention)
    }

    /// Eq. 63 gives the occupancy. Eq. 67 then splits it, with the static mass as a third claimant.
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let remembers = p.remembers != 0;
        let lasts = remembers & (cell.carried > LASTING_MASS) & (cell.carried.to_bits() & UNSETTLED == 0);
        // What is measured again must not fade as fast as the trail of a car, or weak masses would never add up.
        let is_renewed = (cell.measured.occupied > 0.0) & remembers;
        let retention = if lasts | is_renewed { 1.0 } else { p.static_retention };
        let standing = flush(max(cell.carried, 0.0) * retention + cell.shed * cell.measured.occupied) * p.static_mass;
        // Where nothing is measured, particles with no evidence are most likely births that guessed wrong.
        let hidden =
            min(cell.evidence * (1.0 / EVEN_EVIDENCE), 1.0).mul_add(1.0 - p.hidden_retention, p.hidden_retention);
        let kept =
            if cell.measured.occupied > 0.0 { cell.kept } else { max(cell.kept * hidden - DUST * (1.0 - hidden), 0.0) };
        let predicted = Masses::predicted(min(kept + standing, MAX_PREDICTED), cell.free * p.free_retention);
        let Masses { occupied, free } = predicted.combine(cell.measured);

        let birth_probability =
            if cell.measured.occupied > 0.0 { max(p.birth_probability, MIN_BIRTH_PROBABILITY) } else { 0.0 };
        let unexplained = birth_probability * (1.0 - predicted.occupied);
        let to_static = (1.0 - UNDECIDED_BIRTHS) * (1.0 - cell.moving) * p.static_mass;
        let displaced = min(cell.kept * (1.0 / DISPLACING_MASS), 1.0) * cell.evidence;
        let at_rest = standing * (1.0 - DISPLACEMENT * displaced) + unexplained * to_static;
        let new = unexplained * (1.0 - to_static) + max(birth_probability * STANDING_BIRTHS, cell.moving) * standing;
        // Dempster's rule with what the sensors say about motion.
        let fit_at_rest = if cell.moving > SURE_MOTION { min(cell.fit_at_rest, 1.0) } else { cell.fit_at_rest };
        let carried = at_rest * fit_at_rest * (1.0 - cell.moving);
        let (persistent, born) = (kept * cell.fit * (1.0 - cell.resting), new * (1.0 - cell.resting));
        let scale = occupied / max(persistent + carried + born, TINY);
        let bits = (carried * scale).to_bits();
        let marked = if lasts | (cell.resting > SURE_REST) { bits & !UNSETTLED } else { bits | UNSETTLED };
        CellOutput {
            occupied,
            free,
            carried: f32::from_bits(if remembers & (carried * scale > LASTING_MASS) { marked } else { bits }),
            persistent: persistent * scale,
            born: born * scale,
        }
    }

    /// A hidden cell needs more mass than a measured one to count as moving.
    #[inline(always)]
    fn dynamic(p: &StepParams, cell: &CellOutput, moments: &Moments, is_measured: bool) -> f32 {
        let hidden = ramp(cell.persistent + cell.born, HIDDEN_MASSES[0], HIDDEN_MASSES[1]);
        moving_score(p, moments) * particle_share(cell) * if is_measured { presence(cell.occupied) } else { hidden }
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
    ramp(particle_share, MOVING_SHARES[0], MOVING_SHARES[1])
}

/// From 0 to 1: how surely something with these moments moves.
#[inline(always)]
fn moving_score(p: &StepParams, moments: &Moments) -> f32 {
    let speed_squared = moments.vx * moments.vx + moments.vy * moments.vy;
    let fourth = speed_squared * speed_squared;
    let fast = fourth / (fourth + p.min_speed_fourth);
    let odds = EVEN_EVIDENCE / (1.0 - EVEN_EVIDENCE);
    let confirmed = moments.evidence / moments.evidence.mul_add(1.0 - odds, odds);
    let distinct = moments.mahalanobis_score(if p.evidence != 0 { EVEN_DISTANCE } else { p.mahalanobis_threshold });
    if p.evidence != 0 { min(confirmed, 1.0) * fast * distinct } else { distinct }
}
