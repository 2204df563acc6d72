//! The velocity of a segment: that which lays its returns best on the likelihood fields of its past.
//!
//! A coarse search tries whole cells of displacement against two sweeps. A fine one weighs a small grid of velocities
//! about the best, against more sweeps, and gives a mean and a covariance.

use super::field::{FIELD_PEAK, FIELD_UNKNOWN, was_settled};
use super::surface::{Change, Past, Surface};
use crate::filter::doppler::likelihood;
use crate::filter::evidence::baseline_time;
use crate::filter::particle::{cell_index, pack_cell};
use crate::numerics::random::mix;
use crate::numerics::{Symmetric, exp_neg, length, max, min, round, truncate};
use crate::params::{Cue, Reference};

/// The most cells that stand for a segment, and how many of them the coarse search uses.
pub(crate) const SAMPLES: usize = 32;
pub(crate) const COARSE_SAMPLES: usize = 16;
/// The most steps to each side in the coarse search. A wider search takes longer steps.
pub(crate) const MAX_SEARCH_STEPS: u32 = 47;
/// The fine search takes this many steps to each side.
pub(crate) const FINE_STEPS: i32 = 5;
pub(crate) const FINE_CANDIDATES: usize = ((2 * FINE_STEPS + 1) * (2 * FINE_STEPS + 1)) as usize;
/// A step of the fine search is this share of one of the coarse search.
const FINE_STEP: f32 = 0.17;
/// A displacement is tried only if its mean score in the youngest sweep is above this.
const MIN_MATCH: f32 = 0.1;
/// The score that a velocity loses for each m/s from the expected one, up to this many. It decides where the shape
/// does not, as along the side of a bus.
const DEVIATION_COST: f32 = 0.03;
const MAX_DEVIATION: f32 = 10.0;
/// The map is asked at this many samples. Where it had nothing move, a velocity deviates by this, in m/s, plus this
/// share of its speed.
pub(crate) const DEVIATION_SAMPLES: usize = 6;
const NEW_DEVIATION: [f32; 2] = [3.0, 0.25];
/// A new velocity deviates by this much more where the map had another, and again if it is the sensor's own, in m/s.
const SUSPECT_DEVIATION: f32 = 2.0;
/// The coarse search's second sweep is at least this old, in s. One as young as the first adds little.
const SECOND_AGE: f32 = 0.17;
/// A likelihood that fills the fine search's grid along a direction has this many times the grid's variance there.
const UNMEASURED_SPREAD: f32 = 10.0;
/// Nothing gets faster than this from rest between two sweeps, in m/s.
const STARTING_SPEED: f32 = 3.0;
/// The log-likelihood of a score of 1, for each root of a sample. Neighbouring returns share their errors.
const SHARPNESS: f32 = 12.0;
/// How much a Doppler speed counts, against the fields of all sweeps.
const DOPPLER_SHARE: f32 = 0.3;
/// Steps of a weight of 1 in the sums of the fine search.
const WEIGHT_STEPS: f32 = 65536.0;

/// One of the cells that stand for a segment.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sample {
    pub surface: Surface,
    pub change: Change,
    /// The cells of the largest run that touches it.
    pub run: u32,
    /// What a radar or a detection says of its velocity, and the association probability of that.
    pub cue: Cue,
    pub association: f32,
}

/// The first samples of a long segment are its outermost cells along each axis: only its ends show its speed.
pub(crate) const END_SAMPLES: usize = 4;
/// The others are the first in a shuffled order, so that they spread over it. A factor that shuffles, and its inverse.
const SHUFFLE: [u32; 2] = [0x9e37_79b1, 0x0e8b_2f51];

/// A cell's claims on its segment's samples, each as the sample's number and a key that is never 0. The greatest key
/// stays, so the choice does not depend on any order.
#[inline(always)]
pub(crate) fn claims(columns: u32, cell: u32) -> [(usize, u32); END_SAMPLES + 1] {
    let by_row = pack_cell(cell / columns + 1, cell % columns + 1);
    let (by_column, any) =
        (by_row.rotate_left(16), END_SAMPLES + (mix(cell) % (SAMPLES - END_SAMPLES) as u32) as usize);
    [(0, by_row), (1, !by_row), (2, by_column), (3, !by_column), (any, by_row.wrapping_mul(SHUFFLE[0]))]
}

/// The cell that a segment of `cells` has as its sample `number`, if any, from the greatest key.
#[inline(always)]
pub(crate) fn sampled_cell(columns: u32, cells: u32, number: usize, key: u32) -> Option<u32> {
    let by_row = if number == 1 || number == 3 { !key } else { key };
    let by_row = if number == 2 || number == 3 { by_row.rotate_left(16) } else { by_row };
    let by_row = if number >= END_SAMPLES { key.wrapping_mul(SHUFFLE[1]) } else { by_row };
    let is_used = key != 0 && (number >= END_SAMPLES || cells > SAMPLES as u32);
    is_used.then(|| cell_index(by_row - pack_cell(1, 1), columns))
}

/// How far back something with this velocity was in a sweep, in cells.
#[inline(always)]
pub(crate) fn displacement(past: &Past<'_>, reference: &Reference, [vx, vy]: [f32; 2]) -> [f32; 2] {
    let cells = -reference.age * past.p.cells_per_metre;
    [vx * cells, vy * cells]
}

/// The velocity of one step of the coarse search, in m/s.
#[inline(always)]
pub(crate) fn coarse_step(past: &Past<'_>) -> f32 {
    past.s.search_stride as f32 * past.p.resolution / past.s.past[0].age
}

/// The least sum of the youngest field's bytes under `samples` samples with which a displacement is tried.
#[inline(always)]
pub(crate) fn least_match(samples: u32) -> u32 {
    samples * (FIELD_UNKNOWN + truncate(MIN_MATCH * (FIELD_PEAK - FIELD_UNKNOWN) as f32) as u32)
}

/// The velocity of a candidate of the coarse search. They are numbered by where they put the segment's past, in row order.
#[inline(always)]
pub(crate) fn coarse_velocity(past: &Past<'_>, candidate: u32) -> [f32; 2] {
    let side = 2 * past.s.search_steps + 1;
    [candidate % side, candidate / side]
        .map(|step| (past.s.search_steps as i32 - step as i32) as f32 * coarse_step(past))
}

/// Whether a return in a field can have been that of something with this speed. What has long been at rest cannot.
#[inline(always)]
pub(crate) fn can_match(byte: u32, speed: f32) -> bool {
    can_start(speed) | !was_settled(byte)
}

/// Whether something at rest in one sweep can have this speed in the next.
#[inline(always)]
pub(crate) fn can_start(speed: f32) -> bool {
    speed < STARTING_SPEED
}

/// The sweep that the coarse search uses beside the youngest, if there are two.
#[inline(always)]
pub(crate) fn second_reference<'a>(past: &Past<'a>) -> Option<&'a Reference> {
    let second = past.references().iter().filter(|reference| reference.age < SECOND_AGE).count();
    past.references().get(second.min(past.references().len() - 1).max(1))
}

/// The sum of a sweep's bytes where a velocity puts some samples, as far as they `can_match`.
#[inline(always)]
pub(crate) fn coarse_bytes(past: &Past<'_>, reference: &Reference, samples: &[Sample], velocity: [f32; 2]) -> u32 {
    let (field, [dx, dy], speed) = (past.field(reference), displacement(past, reference, velocity), length(velocity));
    let mut bytes = 0;
    for Sample { surface, .. } in samples {
        let byte = field.byte_at([surface.position[0] + dx, surface.position[1] + dy]);
        bytes += if can_match(byte, speed) { byte } else { FIELD_UNKNOWN };
    }
    bytes
}

/// A candidate's score above its number, so that the greatest names the best. `bytes` are its `coarse_bytes` in both sweeps.
#[inline(always)]
pub(crate) fn coarse_rank(past: &Past<'_>, samples: &[Sample], candidate: u32, bytes: u32) -> u32 {
    let velocity = coarse_velocity(past, candidate);
    let (speed, references) = (length(velocity), past.s.references.min(2));
    let (new, mut least) = (past.keeps_pace(velocity).mul_add(SUSPECT_DEVIATION, new_deviation(speed)), f32::INFINITY);
    for sample in samples.iter().take(DEVIATION_SAMPLES) {
        least = min(past.deviation(sample.surface.position, velocity).unwrap_or(least), least);
    }
    let deviation = if least < f32::INFINITY { min(least, new + SUSPECT_DEVIATION) } else { new };
    rank_of(bytes, references * samples.len() as u32, deviation) | candidate
}

/// The least that a velocity deviates where the map had nothing move, in m/s.
#[inline(always)]
pub(crate) fn new_deviation(speed: f32) -> f32 {
    min(speed.mul_add(NEW_DEVIATION[1], NEW_DEVIATION[0]), MAX_DEVIATION)
}

/// The high half of `coarse_rank`, from the sum of `count` bytes.
#[inline(always)]
pub(crate) fn rank_of(bytes: u32, count: u32, deviation: f32) -> u32 {
    let score = bytes as i32 as f32 / (count * (FIELD_PEAK - FIELD_UNKNOWN)) as f32;
    (truncate(max(score - DEVIATION_COST * deviation, 0.0) * (0.5 * WEIGHT_STEPS)) as u32).wrapping_add(1) << 16
}

/// How many of the references a velocity is taken as constant over.
#[inline(always)]
pub(crate) fn baseline(past: &Past<'_>, velocity: [f32; 2]) -> usize {
    past.younger_than(baseline_time(length(velocity)))
}

/// The mean score of a position in the first `references` sweeps, had it come with this velocity.
#[inline(always)]
pub(crate) fn matched(past: &Past<'_>, references: usize, [x, y]: [f32; 2], velocity: [f32; 2]) -> f32 {
    let mut sum = 0.0;
    for reference in &past.s.past[..references] {
        let [dx, dy] = displacement(past, reference, velocity);
        sum += past.field(reference).score_at([x + dx, y + dy]);
    }
    sum / references as f32
}

/// The steps along x and y of a candidate of the fine search.
#[inline(always)]
fn fine_steps(candidate: usize) -> [i32; 2] {
    let side = 2 * FINE_STEPS + 1;
    [candidate as i32 % side - FINE_STEPS, candidate as i32 / side - FINE_STEPS]
}

/// One component of the velocity of the fine search's candidates, by their place along that axis.
#[inline(always)]
pub(crate) fn fine_speed(past: &Past<'_>, centre: f32, place: usize) -> f32 {
    ((place as i32).wrapping_sub(FINE_STEPS) as f32).mul_add(FINE_STEP * coarse_step(past), centre)
}

/// What a sample's cue adds to its `matched` score for a velocity.
#[inline(always)]
pub(crate) fn doppler_score(sample: &Sample, velocity: [f32; 2]) -> f32 {
    DOPPLER_SHARE * sample.association * likelihood(&sample.cue, velocity)
}

/// The log-likelihood of a candidate of the fine search, from the sum of its samples' scores.
#[inline(always)]
pub(crate) fn fine_score(sum: f32, samples: usize) -> f32 {
    SHARPNESS * sum / (samples as f32).sqrt()
}

/// A candidate's terms of the sums for the moments: 1, x, y, xx, yy and xy in steps, each times its likelihood.
#[inline(always)]
pub(crate) fn fine_terms(candidate: usize, score: f32, best: f32) -> [i32; 6] {
    let (weight, [x, y]) = (round(exp_neg(best - score) * WEIGHT_STEPS), fine_steps(candidate));
    [1, x, y, x * x, y * y, x * y].map(|term| term * weight)
}

/// The mean and the covariance of the velocity, from the sums of `fine_terms`.
#[inline(always)]
pub(crate) fn fine_moments(past: &Past<'_>, centre: [f32; 2], sums: [i32; 6]) -> ([f32; 2], Symmetric) {
    let ([_, x, y, xx, yy, xy], step) = (sums.map(|sum| sum as f32 / sums[0] as f32), FINE_STEP * coarse_step(past));
    let spread = Symmetric { xx: max(xx - x * x, 0.0), yy: max(yy - y * y, 0.0), xy: xy - x * y };
    // The grid's edge cuts the likelihood off. A spread as wide as the grid's own says nothing in that direction.
    let uniform = (FINE_STEPS * (FINE_STEPS + 1) / 3) as f32;
    let cut = spread.scaled(1.0 / uniform);
    (
        [x.mul_add(step, centre[0]), y.mul_add(step, centre[1])],
        spread.plus(cut.squared().squared().scaled(UNMEASURED_SPREAD * uniform)).scaled(step * step),
    )
}
