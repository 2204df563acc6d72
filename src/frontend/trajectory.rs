//! Poses over time, interpolated to any stamp.

use crate::Pose;
use std::collections::VecDeque;

/// How far a pose is extrapolated before the first sample and after the last, in s.
pub const REACH: f64 = 0.25;
/// A twist is the mean motion from this long before a stamp to this long after it, in s.
#[cfg(feature = "cli")]
const HALF_WINDOW: f64 = 0.05;

/// Samples have a gap between them if they are more than this far apart, in s, and this many times as far as the two
/// before or after them. A stamp within the last value of a sample is not in it, in s.
const GAP: [f64; 3] = [1.0, 5.0, 0.02];
/// A vehicle has stood through a gap if it has moved and turned by less than this, in m and rad.
const STANDING: [f64; 2] = [0.05, 0.01];

/// Poses that change faster than this have jumped, and tell no twist, in m/s.
#[cfg(feature = "cli")]
const MAX_SPEED: f64 = 150.0;

/// Samples in the order of their stamps.
#[derive(Debug, Clone, Default)]
pub struct Trajectory(VecDeque<(f64, Pose)>);

impl Trajectory {
    /// Adds a sample, in place of one with the same stamp.
    pub fn insert(&mut self, time: f64, pose: Pose) {
        match self.0.binary_search_by(|sample| sample.0.total_cmp(&time)) {
            Ok(index) => self.0[index].1 = pose,
            Err(index) => self.0.insert(index, (time, pose)),
        }
    }

    /// Drops the samples that no stamp from `time` on needs, and the oldest of those beyond `most`.
    pub fn forget_before(&mut self, time: f64, most: usize) {
        while self.0.len() > most || self.0.len() > 2 && self.0[1].0 < time {
            self.0.pop_front();
        }
    }

    /// Moves all samples into another world frame.
    pub fn transform(&mut self, new_from_old: &Pose) {
        self.0.iter_mut().for_each(|sample| sample.1 = *new_from_old * sample.1);
    }

    /// The first and the last stamp.
    pub fn span(&self) -> Option<(f64, f64)> {
        Some((self.0.front()?.0, self.0.back()?.0))
    }

    /// Whether there is a sample shortly before `time`. One with a stray stamp far ahead has none.
    pub fn leads_up_to(&self, time: f64) -> bool {
        let before = self.0.partition_point(|sample| sample.0 < time).checked_sub(1);
        before.is_some_and(|index| time - self.0[index].0 <= GAP[0])
    }

    /// The pose at `time`, unless that is more than [`REACH`] outside the span, or in a gap.
    pub fn at(&self, time: f64) -> Option<Pose> {
        let (first, last) = self.span()?;
        if time < first - REACH || time > last + REACH {
            return None;
        }
        // Rounding must not depend on whether the next sample has come yet.
        if let Ok(index) = self.0.binary_search_by(|sample| sample.0.total_cmp(&time)) {
            return Some(self.0[index].1);
        }
        let after = |time: f64| self.0.partition_point(|sample| sample.0 <= time).min(self.0.len() - 1);
        // Extrapolating from two close samples would magnify their noise.
        let (from, to) = match time {
            _ if time < first => (0, after(first + (first - time))),
            _ if time > last => (after(last - (time - last)).saturating_sub(1), self.0.len() - 1),
            _ => (after(time).saturating_sub(1), after(time)),
        };
        if self.is_gap(from) && time - self.0[from].0 > GAP[2] && self.0[to].0 - time > GAP[2] {
            return None;
        }
        let (from, to) = (&self.0[from], &self.0[to]);
        let fraction = (time - from.0) / (to.0 - from.0);
        Some(from.1.interpolate(&to.1, fraction).unwrap_or(from.1))
    }

    /// Whether samples are missing after this one, while the pose changed.
    fn is_gap(&self, index: usize) -> bool {
        let interval = |index: usize| Some(self.0.get(index.checked_add(1)?)?.0 - self.0.get(index)?.0);
        let usual = [index.wrapping_sub(1), index + 1].into_iter().filter_map(interval).fold(f64::INFINITY, f64::min);
        interval(index).is_some_and(|own| own > GAP[0].max(GAP[1] * usual)) && {
            let change = self.0[index].1.inverse() * self.0[index + 1].1;
            let [x, y, _] = change.translation();
            x.hypot(y) > STANDING[0] || change.yaw().abs() > STANDING[1]
        }
    }
}

impl FromIterator<(f64, Pose)> for Trajectory {
    fn from_iter<I: IntoIterator<Item = (f64, Pose)>>(samples: I) -> Self {
        let mut samples: Vec<_> = samples.into_iter().collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut trajectory = Self::default();
        samples.into_iter().for_each(|(time, pose)| trajectory.insert(time, pose));
        trajectory
    }
}

/// The motion at `time` of a pose that is a function of time.
#[cfg(feature = "cli")]
pub fn twist_at(time: f64, pose_at: impl Fn(f64) -> Option<Pose>) -> Option<crate::Twist> {
    let sample = |offset: f64| [time + offset, time].into_iter().find_map(|time| Some((time, pose_at(time)?)));
    let (earlier, later) = (sample(-HALF_WINDOW)?, sample(HALF_WINDOW)?);
    let twist = crate::Twist::between(&earlier.1, &later.1, later.0 - earlier.0);
    (twist.vx.hypot(twist.vy) <= MAX_SPEED).then_some(twist)
}
