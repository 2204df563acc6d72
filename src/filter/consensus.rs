//! Cells that move alike share what they know.
//!
//! Each measured cell votes. Votes are summed in tiles, and tiles that touch and agree form a group. A cell takes its
//! group's velocity as far as its own covariance allows. Whether it moves at all is decided by its own evidence, or by
//! contact with a cell that has some: a guardrail a metre from a truck agrees with any speed.

use super::CellOutput;
use super::ds_phd::{in_motion, moving_score, particle_share};
use super::evidence::solid;
use super::moments::{Moments, presence};
use super::particle::{evidence, pack_velocity, unpack_velocity, with_evidence};
use super::votes::{Group, Votes};
use crate::numerics::{TINY, exp_neg, max, min, ramp, round};
use crate::params::StepParams;

/// Bits of a tile's index; a tile has at least four cells.
pub(super) const TILE_BITS: u32 = 22;
/// The least support with which a cell votes, and with which its particles explain it.
const VOTING_SUPPORT: f32 = 0.05;
const LEADING_SUPPORT: f32 = 0.5;
/// The least evidence with which a cell leads.
const LEADING_EVIDENCE: f32 = 0.3;
/// The least evidence and mass with which the particles of a hidden cell coast.
const COASTING_EVIDENCE: f32 = 0.5;
const COASTING_MASS: f32 = 0.05;
/// Evidence is lost at this share of the rate at which it is gained.
const DOUBT: f32 = 0.3;
/// The share of their evidence that particles lose where no mass was predicted, and the mass from which they lose none.
const SURPRISE: f32 = 0.7;
const EXPECTED_MASS: f32 = 0.3;
/// The say of a cell with no evidence in its group's velocity.
const UNCONFIRMED_SAY: f32 = 0.1;
/// What a cell may differ from its group by for other reasons than noise, such as a turn, in m²/s².
const RIGID_VARIANCE: f32 = 0.5;
/// Membership falls by e for this much of the squared Mahalanobis distance.
const LOOSENESS: f32 = 20.0;
/// A group steers its particles only once the sum of its variances falls from the first to the second, in m²/s².
const SETTLED: [f32; 2] = [5.0, 1.2];
/// The most `dynamic` that comes of being near a moving group, and of touching one.
const NEAR: f32 = 0.4;
const TOUCHING: f32 = 0.6;
/// A run of standing cells goes along with a group as its confirmed cells rise from the first to the second share of it.
const CARRYING: [f32; 2] = [0.1, 0.3];
/// The moving scores between which a group starts to carry standing cells along.
const CARRYING_SCORES: [f32; 2] = [0.2, 0.5];
/// The measured masses between which a cell gains its full support.
const SUPPORTING_MASSES: [f32; 2] = [0.1, 0.8];
/// A cell holds a surface above this value of `solid`.
const SURFACE: f32 = 0.8;
/// The steps of an evidence of 1 in a leader's word.
const LEADER_STEPS: f32 = 1022.0;
/// The share of a cell's occupancy that its particles must hold for it to be a full member of a group.
const MEMBER_SHARE: f32 = 0.15;

/// What a cell is to the cells that touch it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Role {
    #[default]
    Neither,
    /// It holds a surface that no confirmed particles explain.
    Stands,
    /// It holds a surface that they do.
    Leads,
    /// Nothing is measured in it, and it holds confirmed particles.
    Hidden,
}

/// A cell for which `takes_part` holds.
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
    /// From 0 to 1: how little mass was predicted for it. A few strays must not pass their evidence on to a whole cell.
    pub surprise: f32,
    pub role: Role,
}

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
    /// A change of the particles' mean velocity.
    pub nudge: [f32; 2],
    /// The shares by which their evidence moves toward 1 and toward 0.
    pub boost: f32,
    pub doubt: f32,
    /// The group's velocity, and from 0 to 1 how far to trust it.
    pub neighbour: [f32; 2],
    pub trust: f32,
    /// Whether they keep together at the velocity of `neighbour` and stop accelerating. Left to their noise, those of a
    /// hidden car would be a faint cloud within a second.
    pub coasts: bool,
}

/// Whether a cell with mass for particles gets a verdict.
#[inline(always)]
pub(crate) fn takes_part(p: &StepParams, measured_occupied: f32, persistent: f32, evidence: f32) -> bool {
    measured_occupied > 0.0
        || (p.coast_contraction > 0.0 && evidence >= COASTING_EVIDENCE && persistent >= COASTING_MASS)
}

impl Advice {
    /// The `velocity` and `traits` of a particle's copy.
    #[inline(always)]
    pub fn apply(&self, p: &StepParams, velocity: u32, traits: u32) -> (u32, u32) {
        let ([vx, vy], old) = (unpack_velocity(velocity), evidence(traits));
        let (contraction, traits) = if self.coasts {
            (p.coast_contraction, traits & 0xffff_0000)
        } else {
            (p.consensus_contraction * self.trust, traits)
        };
        let steered = |v: f32, axis: usize| (self.neighbour[axis] - v).mul_add(contraction, v) + self.nudge[axis];
        (
            pack_velocity(steered(vx, 0), steered(vy, 1)),
            with_evidence(traits, (1.0 - old).mul_add(self.boost, old * (1.0 - self.doubt))),
        )
    }
}

impl Voter {
    #[inline(always)]
    pub fn new(cell: &CellOutput, moments: Moments, measured_occupied: f32, predicted: f32, observed: f32) -> Self {
        let support = cell.persistent / max(cell.occupied, TINY)
            * ramp(measured_occupied, SUPPORTING_MASSES[0], SUPPORTING_MASSES[1]);
        let is_explained = support >= LEADING_SUPPORT && max(moments.evidence, observed) >= LEADING_EVIDENCE;
        let role = if is_explained { Role::Leads } else { Role::Stands };
        let otherwise = if measured_occupied > 0.0 { Role::Neither } else { Role::Hidden };
        Self {
            moments,
            support,
            share: particle_share(cell),
            presence: presence(cell.occupied),
            observed,
            surprise: SURPRISE * ramp(predicted, EXPECTED_MASS, 0.0),
            role: if solid(measured_occupied) > SURFACE { role } else { otherwise },
        }
    }

    /// Whether its particles hold enough of its occupancy to say anything.
    #[inline(always)]
    pub fn votes(&self) -> bool {
        self.support > VOTING_SUPPORT
    }

    /// The changes of its particles' evidence.
    #[inline(always)]
    fn own_advice(&self, p: &StepParams) -> Advice {
        let doubt = max(DOUBT * p.evidence_gain, self.surprise) * (1.0 - self.observed);
        Advice { boost: p.evidence_gain * self.observed, doubt, ..Advice::default() }
    }

    /// Its moments with this step's evidence.
    #[inline(always)]
    fn updated(&self, p: &StepParams) -> Moments {
        let (old, Advice { boost, doubt, .. }) = (self.moments.evidence, self.own_advice(p));
        Moments { evidence: (1.0 - old).mul_add(boost, old * (1.0 - doubt)), ..self.moments }
    }

    #[inline(always)]
    pub fn vote(&self, p: &StepParams) -> Votes {
        let moments = self.updated(p);
        let say = if p.evidence != 0 { moments.evidence.mul_add(1.0 - UNCONFIRMED_SAY, UNCONFIRMED_SAY) } else { 1.0 };
        Votes::of(&moments, self.support * self.support, say)
    }

    /// 0 unless the cell was just seen to move. Otherwise its evidence above its tile's index, so that the greatest among
    /// several names the surest tile.
    #[inline(always)]
    pub fn as_leader(&self, p: &StepParams, tile: u32) -> u32 {
        let leads = self.role == Role::Leads && self.observed >= LEADING_EVIDENCE;
        if leads { (round(self.updated(p).evidence * LEADER_STEPS) as u32 + 1) << TILE_BITS | tile } else { 0 }
    }

    /// For a hidden cell, whose layers stay as they are. Just behind a measured surface, particles must stay free to follow it.
    #[inline(always)]
    pub fn coast(&self, is_near_group: bool) -> Advice {
        Advice { neighbour: [self.moments.vx, self.moments.vy], coasts: !is_near_group, ..Advice::default() }
    }

    /// For a measured cell.
    #[inline(always)]
    pub fn verdict(&self, p: &StepParams, group: Option<&Group>) -> Verdict {
        let (own, advice) = (self.updated(p), self.own_advice(p));
        let alone = moving_score(p, &own) * self.share;
        let [vx, vy] = [own.vx * in_motion(self.share), own.vy * in_motion(self.share)];
        let Some(Group { moments: group, .. }) = group else {
            return Verdict { velocity: [vx, vy], dynamic: alone * self.presence, advice };
        };
        let (dx, dy) = (group.vx - own.vx, group.vy - own.vy);
        let distance = own.covariance.plus(group.covariance).plus_diagonal(RIGID_VARIANCE).inverse().quadratic(dx, dy);
        // A cell whose particles hold little of its occupancy has no opinion of its own. A static one takes no part.
        let member =
            exp_neg(distance * (1.0 / LOOSENESS) * min(self.support * 2.0, 1.0)) * ramp(self.share, 0.0, MEMBER_SHARE);
        let moving = moving_score(p, &Moments { evidence: own.evidence, ..*group });
        let trust = moving * ramp(group.covariance.xx + group.covariance.yy, SETTLED[0], SETTLED[1]);
        let pull = member * p.consensus_gain * trust;
        Verdict {
            velocity: [(group.vx - vx).mul_add(member, vx), (group.vy - vy).mul_add(member, vy)],
            dynamic: max(min((moving - alone).mul_add(member, alone), 1.0), NEAR * member * moving_score(p, group))
                * self.presence,
            advice: Advice { nudge: [dx * pull, dy * pull], neighbour: [group.vx, group.vy], trust, ..advice },
        }
    }
}

#[inline(always)]
pub(crate) fn leader_tile(leader: u32) -> u32 {
    leader & ((1 << TILE_BITS) - 1)
}

impl Verdict {
    /// For a cell in a run of `cells` standing ones that touches a leader of `group`. The side of a car that pulls away
    /// looks static until its rear has passed; a wall that somebody brushes is far larger than they are.
    #[inline(always)]
    pub fn carried_along(self, p: &StepParams, group: &Group, cells: u32) -> Self {
        let (moving, [vx, vy]) = (moving_score(p, &group.moments), self.velocity);
        let share = ramp(group.confirmed / cells as f32, CARRYING[0], CARRYING[1])
            * ramp(moving, CARRYING_SCORES[0], CARRYING_SCORES[1]);
        let velocity = [(group.moments.vx - vx).mul_add(share, vx), (group.moments.vy - vy).mul_add(share, vy)];
        Self { velocity, dynamic: max(self.dynamic, min(share * moving, TOUCHING)), ..self }
    }
}
