//! Where the vehicle was at its last steps, for measurements that are older than the step before their own.

use crate::grid::Pose;

/// Steps that are kept, and the least time between two of them but the last, in s: 0.6 s or more at any rate.
pub(crate) const TRAIL_STEPS: usize = 32;
const SPACING: f64 = 0.02;
/// Poses that are closer in time than this tell no motion, in s.
const SHORTEST: f64 = 1e-6;

/// When and where a step is.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stamp {
    pub time: f64,
    pub world_from_vehicle: Pose,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Trail {
    /// The oldest first.
    stamps: [Stamp; TRAIL_STEPS],
    len: usize,
}

impl Trail {
    pub fn stamps(&self) -> &[Stamp] {
        &self.stamps[..self.len]
    }

    pub fn last(&self) -> Option<Stamp> {
        self.stamps().last().copied()
    }

    pub fn push(&mut self, stamp: Stamp) {
        if matches!(self.stamps(), [.., before, last] if last.time - before.time < SPACING) {
            self.len -= 1;
        } else if self.len == TRAIL_STEPS {
            self.stamps.rotate_left(1);
            self.len -= 1;
        }
        (self.stamps[self.len], self.len) = (stamp, self.len + 1);
    }

    pub fn transform(&mut self, new_from_old: &Pose) {
        self.stamps.iter_mut().for_each(|stamp| stamp.world_from_vehicle = *new_from_old * stamp.world_from_vehicle);
    }

    /// The two steps between which `time` lies, or the nearest two. `now` is the step that is being made.
    pub fn around(&self, time: f64, now: Stamp) -> Option<[Stamp; 2]> {
        let (mut later, mut pair) = (now, None);
        for &earlier in self.stamps().iter().rev() {
            // Close steps would magnify the noise of their poses, so they serve only if there are no others.
            let apart = later.time - earlier.time;
            if apart > SHORTEST
                && (pair.is_none()
                    || apart >= 0.5 * SPACING
                    || pair.is_some_and(|[_, b]: [Stamp; 2]| b.time == later.time))
            {
                pair = Some([earlier, later]);
            }
            if apart >= 0.5 * SPACING {
                if earlier.time <= time {
                    break;
                }
                later = earlier;
            }
        }
        pair
    }
}
