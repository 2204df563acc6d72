//! Whether a segment moves.
//!
//! It does if it matches its past at some velocity, and rays have passed where it now is or where it was. Neither is
//! enough alone: rings slide over static surfaces, and rays pass through leaves and fog.

use super::field::{FIELD_FREE, FIELD_SILENT, FIELD_UNKNOWN};
use super::image::Visibility;
use super::register::{Sample, baseline, can_match, displacement, matched};
use super::surface::{Change, Past, Surface};
use crate::filter::evidence::Observation;
use crate::filter::particle::unpack_velocity;
use crate::numerics::{Symmetric, TINY, exp_neg, length, max, min, ramp, round};
use crate::params::{RayParams, Reference, SweepParams};
use crate::sensor::rays::from_sensor;

/// Steps of 1 in a sum over samples.
const TERM_STEPS: f32 = 1024.0;
/// A sample lay on an earlier return above this score.
const ON_RETURN: f32 = 0.5;
/// Sweeps up to this old can show that a segment has left a place, in s.
const DEPARTURE_TIME: f32 = 1.3;
/// That place is probed lower than the return by this, in m, and by this share of the way, as the road may climb.
const PROBE_DROP: [f32; 2] = [0.1, 0.03];
/// The map had a sample's velocity if it was within this of it, in m/s, plus this share of the speed.
const TRACKED_WITHIN: [f32; 2] = [1.0, 0.3];

/// The log-odds of motion are this, plus the root of the number of samples times the weighted terms below. The weights
/// follow a logistic regression on labelled drives.
const PRIOR_LOG_ODDS: f32 = -4.1;
/// Of the share of samples that rays show to have arrived or left: beyond doubt, and from a sensor that has not moved.
const PASSAGE_WEIGHT: f32 = 1.8;
const STEADY_PASSAGE_WEIGHT: f32 = 3.0;
/// Of the score over that at rest, and of the share that the map already had at this velocity. Both count in full only
/// once the passages weigh this much.
const GAIN_WEIGHT: f32 = 2.4;
const TRACKED_WEIGHT: f32 = 0.4;
const FULL_PASSAGE: f32 = 0.33;
/// The score of a typical mover, against which a segment's counts with a weight of 1.
const TYPICAL_SCORE: f32 = 0.8;
/// Against: each m/s of a speed that the map did not have, the share of porous samples, and a touching run that is
/// this many times as large.
const NEW_SPEED_WEIGHT: f32 = 0.04;
const POROUS_WEIGHT: f32 = 3.0;
const RUN_WEIGHT: f32 = 2.0;
const RUN_RATIO: f32 = 6.0;
/// Also against: being narrower than these, in m, with fewer cells than this, and keeping pace with a sensor that is
/// not steady. Rays that beat with a row of posts look like that.
const BEAT_WEIGHT: f32 = 3.0;
const BEAT_WIDTHS: [f32; 2] = [0.3, 0.15];
const BEAT_CELLS: f32 = 20.0;
/// A sensor is half steady at this speed, in m/s. Its rays then meet edges and windows in new places.
const STEADY_SPEED: f32 = 3.5;
/// More than this many samples slide if they are this many times as long along their velocity as across it.
const SLIDING_SAMPLES: u32 = 3;
const SLIDING_RATIO: f32 = 2.5;

/// Cells within this distance of a segment's lane are part of it, in m. Others must match it better than rest by this.
const LANE_MARGIN: f32 = 0.5;
const MIN_MEMBER_GAIN: f32 = 0.1;
/// Rest is weighed against a velocity over sweeps up to this old, in s.
const MEMBERSHIP_TIME: f32 = 0.65;
/// A surface that has stood this long is surely at rest, in s.
const SETTLING_TIME: f32 = 0.5;

/// The byte of the present sweep's free space at a position in cells; unknown if there is a return beside it. With a
/// range image it is free wherever there is none, and the image decides.
#[inline(always)]
pub(crate) fn vacancy(
    p: &RayParams,
    has_image: bool,
    [x, y]: [f32; 2],
    free_at: impl Fn(u32, u32) -> u8,
    is_hit: impl Fn(u32) -> bool,
) -> u32 {
    if !(x >= 1.0 && y >= 1.0 && x < p.columns as f32 - 1.0 && y < p.rows as f32 - 1.0) {
        return FIELD_UNKNOWN;
    }
    let (column, row) = (x as u32, y as u32);
    if (0..9).any(|n| is_hit((row + n / 3 - 1) * p.columns + column + n % 3 - 1)) {
        FIELD_UNKNOWN
    } else if has_image {
        FIELD_FREE
    } else {
        free_at(row, column).into()
    }
}

/// Whether the present sweep sees through where a return was in an earlier one, which did not.
#[inline(always)]
fn has_left(past: &Past<'_>, reference: &Reference, surface: &Surface, shift: [f32; 2], speed: f32) -> bool {
    let (present, drop) =
        (past.present(reference.slack), (PROBE_DROP[1] * speed).mul_add(reference.age, PROBE_DROP[0]));
    for [x, y, z] in surface.returns {
        if past.visibility(&present, [x, y, z - drop], shift) == Visibility::SeenThrough
            && past.visibility(reference, [x, y, z], shift) != Visibility::SeenThrough
        {
            return true;
        }
    }
    false
}

/// What speaks for a velocity, over a segment's samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Support {
    /// Sums: the score in motion and at rest; having arrived or left, beyond doubt and by any ray; having been tracked;
    /// and being porous.
    pub sums: [i32; 6],
    /// Maxima, each with its negative, in m: how far samples lie along the velocity and across it, and how far across
    /// it those lie that have arrived or left.
    pub extents: [f32; 6],
    /// The most cells of a run that touches a sample.
    pub run: u32,
}

impl Support {
    pub const NONE: Self = Self { sums: [0; 6], extents: [f32::NEG_INFINITY; 6], run: 0 };

    /// Of one sample. `vacancy_at` is `vacancy` for the present sweep.
    #[inline(always)]
    pub fn of(past: &Past<'_>, sample: &Sample, velocity: [f32; 2], vacancy_at: impl Fn([f32; 2]) -> u32) -> Self {
        let (Sample { surface, change, .. }, speed) = (sample, length(velocity));
        let deviation = past.deviation(surface.position, velocity);
        let is_tracked = deviation.is_some_and(|off| off < speed.mul_add(TRACKED_WITHIN[1], TRACKED_WITHIN[0]));
        let (mut left, mut surely_left) = (false, false);
        // Where something else moved, that is what has left.
        let references = if !change.is_porous && (is_tracked || deviation.is_none()) { past.references() } else { &[] };
        for (number, reference) in references.iter().enumerate() {
            let (field, shift) = (past.field(reference), displacement(past, reference, velocity));
            let then = [surface.position[0] + shift[0], surface.position[1] + shift[1]];
            let is_recent = number < 2 || reference.age < DEPARTURE_TIME;
            if is_recent && can_match(field.byte_at(then), speed) && field.score_at(then) > ON_RETURN {
                let now = vacancy_at(then);
                let passes = if past.s.has_image != 0 {
                    has_left(past, reference, surface, shift, speed)
                } else {
                    now <= FIELD_SILENT
                };
                (left, surely_left) = (left | passes, surely_left | (passes && now == FIELD_FREE));
            }
        }
        let moving = matched(past, baseline(past, velocity), surface.position, velocity);
        let resting = matched(past, baseline(past, velocity), surface.position, [0.0; 2]);
        let (surely, at_all) =
            (max(change.surely_arrived, f32::from(surely_left)), max(change.arrived, f32::from(left)));
        let terms = [moving, resting, surely, at_all, f32::from(is_tracked), f32::from(change.is_porous)];
        let [along, across] = in_lane(past, surface.position, velocity);
        let [lane, opposite] = if at_all > 0.0 { [across, -across] } else { [f32::NEG_INFINITY; 2] };
        let extents = [along, -along, across, -across, lane, opposite];
        Self { sums: terms.map(|term| round(term * TERM_STEPS)), extents, run: sample.run }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            sums: std::array::from_fn(|n| self.sums[n] + other.sums[n]),
            extents: std::array::from_fn(|n| max(self.extents[n], other.extents[n])),
            run: self.run.max(other.run),
        }
    }

    /// Whether the fine search is worth its time.
    #[inline(always)]
    pub fn is_promising(&self, past: &Past<'_>) -> bool {
        self.sums[3] > 0 || self.sums[4] > 0 || past.s.coherence > 0.0
    }

    /// The motion of a segment of `cells`.
    #[inline(always)]
    pub fn motion(
        &self,
        past: &Past<'_>,
        samples: u32,
        cells: u32,
        velocity: [f32; 2],
        covariance: Symmetric,
    ) -> Motion {
        let [moving, resting, surely, at_all, tracked, porous] =
            self.sums.map(|sum| sum as f32 / (samples as f32 * TERM_STEPS));
        let [ahead, behind, left, right, lane_left, lane_right] = self.extents;
        let (is_scan, speed, youngest) = (past.s.has_image == 0, length(velocity), &past.s.past[0]);
        // A wall that echoes only the beams that meet it squarely slides along itself. There, no echo proves nothing.
        let slides = is_scan && samples > SLIDING_SAMPLES && ahead + behind > SLIDING_RATIO * (left + right);
        let counted = if slides { surely } else { at_all };
        let (surely, at_all) = if is_scan { (counted, 0.5 * counted) } else { (surely, at_all) };
        let pace = length([youngest.offset[0], youngest.offset[1]]) / (youngest.age * STEADY_SPEED);
        let steadiness = 1.0 / pace.mul_add(pace, 1.0);
        let passage = PASSAGE_WEIGHT * surely + STEADY_PASSAGE_WEIGHT * at_all * steadiness;
        let is_few = ramp(cells as f32, BEAT_CELLS, 0.5 * BEAT_CELLS);
        let beats = past.keeps_pace(velocity) * (1.0 - steadiness) * ramp(left + right, BEAT_WIDTHS[0], BEAT_WIDTHS[1]);
        let trust = min(passage * (1.0 / FULL_PASSAGE) + if slides { 0.0 } else { past.s.coherence }, 1.0);
        let shown = GAIN_WEIGHT * (moving - max(resting, 0.0)) + TRACKED_WEIGHT * tracked;
        let run = min(self.run as f32 / (cells as f32 * RUN_RATIO), 1.0) * (1.0 - 0.5 * tracked);
        let against = NEW_SPEED_WEIGHT * (1.0 - tracked) * speed
            + POROUS_WEIGHT * porous
            + RUN_WEIGHT * run
            + BEAT_WEIGHT * beats * is_few;
        let log_odds = (samples as f32)
            .sqrt()
            .mul_add(passage + trust * shown + (moving - TYPICAL_SCORE) - against, PRIOR_LOG_ODDS);
        let (odds, fast) = (exp_neg(log_odds.abs()), ramp(speed, 0.5 * past.s.min_speed, past.s.min_speed));
        let probability = fast * (if log_odds > 0.0 { 1.0 } else { odds }) / (1.0 + odds);
        Motion { probability, velocity, covariance, lane: [-lane_right, lane_left] }
    }
}

/// How far a position in cells lies from the sensor along a velocity and to the left of it, in m.
#[inline(always)]
fn in_lane(past: &Past<'_>, position: [f32; 2], [vx, vy]: [f32; 2]) -> [f32; 2] {
    let ([x, y], scale) = (from_sensor(past.p, position), 1.0 / max(length([vx, vy]), TINY));
    [(x * vx + y * vy) * scale, (y * vx - x * vy) * scale]
}

/// What is known of a segment or a run.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Motion {
    pub probability: f32,
    pub velocity: [f32; 2],
    pub covariance: Symmetric,
    /// The least and the greatest distance across the velocity at which it was seen to arrive or leave; see `in_lane`.
    pub lane: [f32; 2],
}

/// How much better rest explains a position in cells than this velocity does.
#[inline(always)]
pub(crate) fn contradiction(past: &Past<'_>, position: [f32; 2], velocity: [f32; 2]) -> f32 {
    let references = past.younger_than(MEMBERSHIP_TIME);
    matched(past, references, position, [0.0; 2]) - matched(past, references, position, velocity)
}

/// What the sweep says about one cell of a segment or a run. A parked car that a passing one touches shares its
/// segment, but is outside its lane and does not move like it.
#[inline(always)]
pub(crate) fn observe(past: &Past<'_>, position: [f32; 2], change: Change, motion: &Motion) -> Observation {
    if motion.probability > 0.5 {
        let [_, across] = in_lane(past, position, motion.velocity);
        let is_in_lane = across > motion.lane[0] - LANE_MARGIN && across < motion.lane[1] + LANE_MARGIN;
        if is_in_lane || change.arrived > 0.5 || contradiction(past, position, motion.velocity) < -MIN_MEMBER_GAIN {
            let covariance = (past.s.gives_velocity != 0).then_some(motion.covariance);
            return Observation::moving(motion.probability, motion.velocity, covariance);
        }
    }
    Observation::resting(ramp(change.rested, 0.0, SETTLING_TIME))
}

/// Where a return of a sweep is at the step, in cells. What moves has gone on since a late sweep saw it.
#[inline(always)]
pub(crate) fn at_step(s: &SweepParams, [x, y]: [f32; 2], observation: Observation) -> [f32; 2] {
    let [vx, vy] = unpack_velocity(observation.0 as u32);
    [vx.mul_add(s.cells_per_speed, x), vy.mul_add(s.cells_per_speed, y)]
}
