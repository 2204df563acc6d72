//! Two publishers of one transform, such as wheel odometry and its filter, or a placeholder. One of them is followed.

use crate::Pose;
use std::collections::VecDeque;
use std::f64::consts::TAU;

/// The velocity is the median over this many of the latest samples, and none is judged with fewer than the second.
const WINDOW: [usize; 2] = [9, 5];
/// A sample may be this far from where the others lead, in m and rad, plus what these accelerations explain.
const TOLERANCE: [f64; 2] = [0.25, 0.1];
const ACCELERATION: [f64; 2] = [12.0, 6.0];
/// A placeholder repeats its value exactly. It is told from a vehicle that stands at this share of the tolerance.
const REPEAT_SHARE: f64 = 0.1;
/// Samples that disagree for this long with none that agrees have jumped, in s.
const LONGEST_SILENCE: f64 = 0.3;
/// This many strays show a rival. Fewer are glitches.
const FEWEST_STRAYS: usize = 3;

type Sample = (f64, Pose);

/// Sorts the samples of one transform, in the order in which they come.
#[derive(Debug, Clone, Default)]
pub struct Rivals {
    first: Option<Pose>,
    /// The latest samples, without those of a placeholder.
    recent: VecDeque<Sample>,
    followed: Option<Sample>,
    /// Those since that one.
    held: Vec<Sample>,
    strays: usize,
}

impl Rivals {
    pub fn has_rival(&self) -> bool {
        self.strays >= FEWEST_STRAYS
    }

    /// Takes a sample, and returns those that are now known to belong to the publisher that is followed.
    pub fn push(&mut self, time: f64, pose: Pose) -> Vec<Sample> {
        let first = *self.first.get_or_insert(pose);
        let is_repeat = pose == first || pose == Pose::identity();
        if !is_repeat || self.held.is_empty() && self.followed.is_none_or(|followed| followed.1 == pose) {
            self.recent.push_back((time, pose));
            self.recent.drain(..self.recent.len().saturating_sub(WINDOW[0]));
        }
        let Some((then, followed)) = self.followed else { return self.accept(vec![(time, pose)]) };
        self.held.push((time, pose));
        // Stamps that stand still or go back must not hold samples for ever.
        let is_overdue = (time - then).abs() > LONGEST_SILENCE || self.held.len() > 256;
        if self.recent.len() < WINDOW[1] && !is_overdue && !self.held.iter().all(|it| is_near(&followed, &it.1)) {
            return Vec::new();
        }
        let (mut accepted, mut last) = (Vec::new(), (then, followed));
        for sample in std::mem::take(&mut self.held) {
            let is_placeholder = (sample.1 == first || sample.1 == Pose::identity()) && last.1 != sample.1;
            // With time, even what has jumped comes within reach.
            let is_apart =
                self.held.last().is_none_or(|held| self.miss(&last, &sample)[0] <= self.miss(held, &sample)[0]);
            if is_apart && self.agrees(&last, &sample, if is_placeholder { REPEAT_SHARE } else { 1.0 }) {
                self.strays += self.held.drain(..).count();
                accepted.push(sample);
                last = sample;
            } else {
                self.held.push(sample);
            }
        }
        if accepted.is_empty() && is_overdue {
            accepted = self.flush();
        }
        self.accept(accepted)
    }

    /// Gives up waiting for the publisher that was followed.
    pub fn flush(&mut self) -> Vec<Sample> {
        std::mem::take(&mut self.held)
    }

    fn accept(&mut self, samples: Vec<Sample>) -> Vec<Sample> {
        self.followed = samples.last().copied().or(self.followed);
        samples
    }

    fn agrees(&self, last: &Sample, sample: &Sample, share: f64) -> bool {
        let (dt, miss) = ((sample.0 - last.0).abs(), self.miss(last, sample));
        let span = self.recent.front().zip(self.recent.back()).map_or(0.0, |(a, b)| (b.0 - a.0).abs());
        let limit = |part: usize| share * (TOLERANCE[part] + ACCELERATION[part] * dt * (dt + 0.5 * span));
        miss[0] <= limit(0) && miss[1] <= limit(1) || share == 1.0 && is_near(&last.1, &sample.1)
    }

    /// How far a sample is from where an earlier one leads, in m and rad.
    fn miss(&self, (then, last): &Sample, (time, pose): &Sample) -> [f64; 2] {
        // Pairs of one publisher give its velocity, and mixed pairs scatter evenly about that.
        let velocity = |axis: usize| {
            let pairs =
                self.recent.iter().enumerate().flat_map(|(n, a)| self.recent.iter().skip(n + 1).map(move |b| (a, b)));
            let pairs = pairs.filter(|(a, b)| (b.0 - a.0).abs() > 1e-4);
            let mut rates: Vec<_> = pairs.map(|(a, b)| change(&a.1, &b.1)[axis] / (b.0 - a.0)).collect();
            rates.sort_by(f64::total_cmp);
            rates.get(rates.len() / 2).copied().unwrap_or(0.0)
        };
        let [x, y, yaw] = [0, 1, 2].map(|axis| change(last, pose)[axis] - velocity(axis) * (time - then));
        [x.hypot(y), yaw.abs()]
    }
}

fn is_near(a: &Pose, b: &Pose) -> bool {
    let [x, y, yaw] = change(a, b);
    x.hypot(y) <= TOLERANCE[0] && yaw.abs() <= TOLERANCE[1]
}

/// Of x, y and the heading.
fn change(from: &Pose, to: &Pose) -> [f64; 3] {
    let (a, b) = (from.translation(), to.translation());
    [b[0] - a[0], b[1] - a[1], libm::remainder(to.yaw() - from.yaw(), TAU)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    fn kept(samples: impl Iterator<Item = (f64, [f64; 2])>) -> (Vec<Sample>, bool) {
        let mut rivals = Rivals::default();
        let kept = samples.flat_map(|(time, [x, y])| rivals.push(time, Pose::planar(x, y, 0.0).unwrap())).collect();
        (kept, rivals.has_rival())
    }

    #[test]
    fn one_of_two_publishers_is_followed_at_any_rates() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for _ in 0..60 {
            let (speed, offset, every) =
                (rng.random_range(0.5..25.0), rng.random_range(0.8..20.0), rng.random_range(1..6));
            let is_placeholder = rng.random();
            let samples = (0..150).flat_map(|n| {
                let (time, later) = (0.02 * f64::from(n), 0.02 * f64::from(n) + 0.007);
                let rival = if is_placeholder { [0.0, 0.0] } else { [speed * later, offset] };
                [(time, [speed * time, 0.0])].into_iter().chain((n % every == 0).then_some((later, rival)))
            });
            let (kept, has_rival) = kept(samples);
            let is_own =
                |(time, pose): &Sample| (pose.translation()[0] - speed * time).hypot(pose.translation()[1]) < 0.2;
            assert!(
                has_rival && kept.len() >= 145 && kept.iter().all(is_own),
                "{speed} {offset} {every} {is_placeholder}"
            );
        }
    }

    #[test]
    fn hard_braking_and_a_jump_keep_every_sample() {
        for period in [0.01, 0.1, 0.5] {
            let times = (0..(3.0 / period) as u32).map(|n| period * f64::from(n));
            let (kept, has_rival) =
                kept(times.clone().map(|t| (t, [30.0 * t - 5.0 * t * t, if t > 1.2 { 4.0 } else { 0.0 }])));
            assert!(!has_rival && kept.iter().map(|sample| sample.0).eq(times), "{period}");
        }
    }
}
