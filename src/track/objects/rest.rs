//! An object that stops. Its cells are then static, so its track goes by the returns where it was last seen to move.

use super::body::Tracked;
use super::rectangle::Rectangle;
use super::sight::Sight;
use crate::track::phd::Gaussian;
use nalgebra::{Matrix2, Vector2};

/// An object can have stopped if it was last seen slower than this, in m/s.
const STOPPING_SPEED: f64 = 2.5;
/// A track overshoots what brakes. It is sought this far back along its way, in s, where there are most returns.
const OVERSHOOTS: [f64; 3] = [0.0, 0.3, 0.6];
/// It is at rest once its returns have stayed for this long with no motion, in s.
const SETTLING_TIME: f64 = 0.25;
/// They have stayed if this share of its own are there, besides those of its neighbours.
const STAYING_SHARE: f64 = 0.5;
/// At rest, it is gone once more than this share of its box is seen through, squared, with no return left.
const GONE_VISIBILITY: f64 = 0.35;
/// The standard deviations of an object at rest, in m and m/s. The second lets it set off again.
const RESTING_SIGMAS: [f64; 2] = [0.2, 1.0];
/// It takes only clusters that are within this of its box, in m, and none that merely passes.
const STARTING_MARGIN: f64 = 0.6;

/// Where an object may have stopped.
#[derive(Debug, Clone, Copy)]
pub struct Rest {
    pub centre: Vector2<f64>,
    /// The fewest returns around its box that show it to be there.
    pub returns: f64,
    /// When it was last seen to move, in s.
    pub since: f64,
    pub is_settled: bool,
}

impl Tracked {
    pub fn is_at_rest(&self) -> bool {
        self.memory.rest.is_some_and(|rest| rest.is_settled)
    }

    /// Whether a cluster with this outline can be its own.
    pub fn can_take(&self, outline: &Rectangle) -> bool {
        !self.is_at_rest() || self.rectangle().overhang(outline.centre).max() < STARTING_MARGIN
    }

    /// Whether the step shows it where it may have stopped.
    pub fn has_stayed(&self, sight: &Sight<'_, '_>) -> bool {
        self.memory.rest.is_some_and(|Rest { centre, returns, is_settled, .. }| {
            let body = Rectangle { centre, ..self.rectangle() };
            let seen = sight.returns(&body);
            // The vehicle goes on, and sees more or less of it.
            seen >= returns || is_settled && seen > 0.0 && sight.visibility(&body) <= GONE_VISIBILITY
        })
    }

    /// After an update in which it took a cluster of `cells`, or none.
    pub fn follow_rest(&mut self, time: f64, cells: Option<usize>, sight: &Sight<'_, '_>) {
        if let Some(cells) = cells {
            let may_stop = self.id.is_some() && self.memory.history.has_travelled(self.state.position());
            self.memory.rest = (may_stop && self.state.velocity().norm() < STOPPING_SPEED).then(|| {
                let places = OVERSHOOTS.map(|seconds| self.state.position() - self.state.velocity() * seconds);
                let counted = places.map(|centre| (centre, sight.returns(&Rectangle { centre, ..self.rectangle() })));
                let (centre, all) =
                    counted.into_iter().fold(counted[0], |best, it| if it.1 > best.1 { it } else { best });
                // Its last cluster is a remnant, so two sides of its box tell better how many of them are its own.
                let own = (self.memory.size.sum() / sight.resolution()).max(cells as f64);
                let returns = (all - (1.0 - STAYING_SHARE) * all.min(own)).max(1.0);
                Rest { centre, returns, since: time, is_settled: false }
            });
            return;
        }
        let has_stayed = self.has_stayed(sight);
        let Some(rest) = &mut self.memory.rest else { return };
        rest.is_settled |= has_stayed && time - rest.since >= SETTLING_TIME;
        if rest.is_settled {
            let [position, velocity] = RESTING_SIGMAS.map(|sigma| Matrix2::identity() * sigma * sigma);
            self.state = Gaussian::from_parts(rest.centre, position, Vector2::zeros(), velocity);
            if has_stayed {
                (self.weight, self.memory.history.last_seen) = (0.5 + 0.5 * self.weight, time);
            }
        }
    }
}
