//! The votes of cells on their common velocity.
//!
//! The side of a truck says little about its speed, and its ends say much. So a cell's vote is weighed, in each direction,
//! by the inverse of its variance there. The inverse is squared, because the many cells of a side share one error.

use super::moments::Moments;
use crate::numerics::{Symmetric, TINY, clamp, max, min};

/// Steps of 1 in a sum of votes.
const VOTE_STEPS: f32 = 268_435_456.0;
/// No cell is surer of its velocity than this, in m²/s².
const MIN_VOTE_VARIANCE: f32 = 0.1;
/// The least weight with which a tile has an estimate.
const QUORUM: f32 = 0.2;
/// Tiles agree below this squared Mahalanobis distance.
const AGREEMENT: f32 = 4.0;
/// Keeps the information of a group invertible, in s⁴/m⁴.
const MIN_INFORMATION: f32 = 1e-7;
/// No particle is faster along an axis, in m/s.
const SPEED_LIMIT: f32 = 128.0;

/// Weighted sums: weight, evidence, the information matrix (xx, yy, xy) and the information vector (x, y).
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Zeroable)]
pub(crate) struct Votes(pub [i64; 7]);

/// What a tile, or a group of tiles, has agreed on.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Group {
    pub moments: Moments,
    /// About how many of its cells are known to move.
    pub confirmed: f32,
}

impl Votes {
    /// One cell's vote. `say` scales its part in the velocity.
    #[inline(always)]
    pub fn of(moments: &Moments, weight: f32, say: f32) -> Self {
        let information = moments.covariance.plus_diagonal(MIN_VOTE_VARIANCE).inverse().squared().scaled(weight * say);
        let [x, y] = information.times(moments.vx, moments.vy);
        let terms = [weight, weight * moments.evidence, information.xx, information.yy, information.xy, x, y];
        Self(terms.map(|term| (term * VOTE_STEPS) as i64))
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        for (sum, term) in self.0.iter_mut().zip(other.0) {
            *sum = sum.wrapping_add(term);
        }
    }

    /// Whether there are enough votes for an estimate.
    #[inline(always)]
    pub fn counts(&self) -> bool {
        self.0[0] >= (QUORUM * VOTE_STEPS) as i64
    }

    /// The weighted mean velocity, with a covariance like that of the surest voters.
    #[inline(always)]
    pub fn estimate(&self) -> Group {
        let inverse = 1.0 / max(self.0[0] as f32, TINY);
        let [_, evidence, xx, yy, xy, x, y] = self.0.map(|sum| sum as f32 * inverse);
        let squared = Symmetric { xx, yy, xy }.plus_diagonal(MIN_INFORMATION).inverse();
        let [vx, vy] = squared.times(x, y).map(|v| clamp(v, -SPEED_LIMIT, SPEED_LIMIT));
        let moments = Moments { vx, vy, covariance: squared.root(), evidence: min(evidence, 1.0) };
        Group { moments, confirmed: self.0[1] as f32 * (1.0 / VOTE_STEPS) }
    }
}

/// Whether two touching tiles belong to one object.
#[inline(always)]
pub(crate) fn agree(Group { moments: a, .. }: &Group, Group { moments: b, .. }: &Group) -> bool {
    a.covariance.plus(b.covariance).inverse().quadratic(a.vx - b.vx, a.vy - b.vy) < AGREEMENT
}
