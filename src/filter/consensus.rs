//! Cells that move alike share what they know.
//!
//! The side of a truck says little about its speed, and its ends say much. Each measured cell votes with the inverse of
//! its velocity's covariance; votes are summed in tiles, and tiles that touch and agree form a group. Each cell then
//! moves toward its group's velocity as far as its own covariance allows, and takes the group's evidence for motion.

use super::CellOutput;
use super::ds_phd::{departure, in_motion, moving_score, particle_share};
use super::moments::{Moments, presence};
use super::particle::{evidence, pack_velocity, unpack_velocity, with_evidence};
use crate::numerics::{Symmetric, TINY, clamp, exp_neg, max, min, ramp, truncate};
use crate::params::StepParams;

/// Steps of 1 in a sum of votes.
const VOTE_STEPS: f32 = 16384.0;

/// A measured cell that has particles or births.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Voter {
    pub moments: Moments,
    /// The share of its occupancy that persistent particles hold, and that which is not static.
    pub support: f32,
    pub share: f32,
    /// See `moments::presence`.
    pub presence: f32,
    /// From 0 to 1: what this step's measurement says for motion.
    pub observed: f32,
}

/// Weighted sums of votes: weight, evidence, the information matrix (xx, yy, xy) and the information vector (x, y).
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Zeroable)]
pub(crate) struct Votes(pub [i64; 7]);

/// What a cell takes from the consensus.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Verdict {
    /// The cell's velocity and `dynamic` layer.
    pub velocity: [f32; 2],
    pub dynamic: f32,
    pub advice: Advice,
}

/// What the resampling takes from the consensus. The default changes nothing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Advice {
    /// For its particles: a change of velocity, and the share by which their evidence moves toward 1.
    pub nudge: [f32; 2],
    pub boost: f32,
    /// For its births: the group's velocity, and how far to trust it.
    pub neighbour: [f32; 2],
    pub trust: f32,
}

/// How surely the place behind a cell was just left, going by the cell's mean velocity.
///
/// `memory_at` and `clearance_at` take a row and a column inside the window.
#[inline(always)]
pub(crate) fn left_behind(
    p: &StepParams,
    [row, column]: [u32; 2],
    moments: &Moments,
    memory_at: impl Fn(u32, u32) -> u32,
    clearance_at: impl Fn(u32, u32) -> f32,
) -> f32 {
    // A fast object was seen only once a step, so look back by whole steps, and far enough to clear its own outline.
    let per_step = (moments.vx * moments.vx + moments.vy * moments.vy).sqrt() * p.dt * p.cells_per_metre;
    let steps = truncate(min(3.0 / max(per_step, 0.01), 20.0)) + 1;
    let mut surest = 0.0;
    for back in steps..steps + 3 {
        let cells = back as f32 * p.dt * p.cells_per_metre;
        let (x, y) = (column as f32 + 0.5 - moments.vx * cells, row as f32 + 0.5 - moments.vy * cells);
        if x >= 0.0 && y >= 0.0 && x < p.columns as f32 && y < p.rows as f32 {
            let (row, column) = (truncate(y) as u32, truncate(x) as u32);
            let memory = memory_at(row, column);
            if memory & 0xffff != 0 {
                surest = max(surest, departure(memory, clearance_at(row, column)));
            }
        }
    }
    surest
}

impl Advice {
    #[inline(always)]
    pub fn changes_particles(&self) -> bool {
        self.boost > 0.0 || self.nudge != [0.0; 2]
    }

    /// The `velocity` and `traits` of a particle's copy.
    #[inline(always)]
    pub fn apply(&self, velocity: u32, traits: u32) -> (u32, u32) {
        let ([vx, vy], old) = (unpack_velocity(velocity), evidence(traits));
        (
            pack_velocity(vx + self.nudge[0], vy + self.nudge[1]),
            with_evidence(traits, (1.0 - old).mul_add(self.boost, old)),
        )
    }
}

impl Voter {
    #[inline(always)]
    pub fn new(cell: &CellOutput, moments: Moments, measured_occupied: f32, arrival: f32) -> Self {
        let support = cell.persistent / max(cell.occupied, TINY) * ramp(measured_occupied, 0.1, 0.8);
        Self { moments, support, share: particle_share(cell), presence: presence(cell.occupied), observed: arrival }
    }

    /// Whether its particles hold enough of its occupancy to say anything.
    #[inline(always)]
    pub fn votes(&self) -> bool {
        self.support > 0.05
    }

    /// The evidence of its particles with this step's added.
    #[inline(always)]
    fn evidence(&self, p: &StepParams) -> f32 {
        (1.0 - self.moments.evidence).mul_add(p.evidence_gain * self.observed, self.moments.evidence)
    }

    #[inline(always)]
    pub fn vote(&self, p: &StepParams) -> Votes {
        let weight = self.support * self.support;
        let information = self.moments.covariance.plus_diagonal(0.1).inverse().scaled(weight);
        let [x, y] = information.times(self.moments.vx, self.moments.vy);
        let terms = [weight, weight * self.evidence(p), information.xx, information.yy, information.xy, x, y];
        Votes(terms.map(|term| i64::from(truncate(term * VOTE_STEPS))))
    }

    /// `group` is `None` if the cell's tile has too few votes, or if consensus is off.
    #[inline(always)]
    pub fn verdict(&self, p: &StepParams, group: Option<Moments>) -> Verdict {
        let own = Moments { evidence: self.evidence(p), ..self.moments };
        let boost = p.evidence_gain * self.observed;
        let alone = moving_score(p, &own) * self.share;
        let velocity = [own.vx * in_motion(self.share), own.vy * in_motion(self.share)];
        let Some(group) = group else {
            return Verdict { velocity, dynamic: alone * self.presence, advice: Advice { boost, ..Advice::default() } };
        };
        let (dx, dy) = (group.vx - own.vx, group.vy - own.vy);
        let distance = own.covariance.plus(group.covariance).plus_diagonal(0.5).inverse().quadratic(dx, dy);
        // A cell whose particles hold little of its occupancy has no opinion of its own.
        let agreement = exp_neg(distance * 0.05 * min(self.support * 2.0, 1.0));
        let member = agreement * ramp(self.share, 0.02, 0.3);
        let moving = moving_score(p, &group);
        let pull = member * p.consensus_gain * moving;
        let raise = member
            * p.evidence_gain
            * 0.5
            * clamp((group.evidence - own.evidence) / max(1.0 - own.evidence, 0.01), 0.0, 1.0);
        Verdict {
            velocity: [
                (group.vx - velocity[0]).mul_add(member, velocity[0]),
                (group.vy - velocity[1]).mul_add(member, velocity[1]),
            ],
            dynamic: min((moving - alone).mul_add(member, alone), 1.0) * self.presence,
            advice: Advice {
                nudge: [dx * pull, dy * pull],
                boost: (1.0 - boost).mul_add(raise, boost),
                neighbour: [group.vx, group.vy],
                trust: moving,
            },
        }
    }
}

impl Votes {
    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        for (sum, term) in self.0.iter_mut().zip(other.0) {
            *sum += term;
        }
    }

    /// Whether there are enough votes for an estimate.
    #[inline(always)]
    pub fn counts(&self) -> bool {
        self.0[0] >= (0.2 * VOTE_STEPS) as i64
    }

    /// The information-weighted mean velocity, with the harmonic mean of the voters' covariances.
    #[inline(always)]
    pub fn estimate(&self) -> Moments {
        let inverse = 1.0 / max(self.0[0] as f32, TINY);
        let [_, evidence, xx, yy, xy, x, y] = self.0.map(|sum| sum as f32 * inverse);
        let covariance = Symmetric { xx, yy, xy }.plus_diagonal(1e-5).inverse();
        let [vx, vy] = covariance.times(x, y);
        Moments { vx: clamp(vx, -128.0, 128.0), vy: clamp(vy, -128.0, 128.0), covariance, evidence: min(evidence, 1.0) }
    }
}

/// Whether two touching tiles belong to one object.
#[inline(always)]
pub(crate) fn agree(a: &Moments, b: &Moments) -> bool {
    a.covariance.plus(b.covariance).inverse().quadratic(a.vx - b.vx, a.vy - b.vy) < 4.0
}
