//! What an inbox holds, and when a step is due. The stamp of the newest pose is its only clock.

use super::copy::Copy;
use super::lanes::{Lanes, Waiting};
use super::rounds::{Round, Rounds};
use super::trajectory::Trajectory;
use crate::grid::{Pose, Twist};

/// A measurement still counts if it is this much older than the last step, in s.
const MAX_LATENESS: f64 = 0.3;
/// Poses are kept for this long before the last step, in s, and no more than this many.
const POSE_MEMORY: f64 = 1.0;
const MAX_POSES: usize = 4096;
/// A twist is the mean motion over this long before a stamp, in s. Later poses may not have come yet.
const TWIST_TIME: f64 = 0.05;
/// A sensor does not report again within this share of its last period.
const EARLIEST_SHARE: f64 = 0.75;

/// The measurements of one sensor that an [`Inbox`](super::Inbox) has left out, by cause.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Drops {
    /// They came when the map was more than 0.3 s past their stamp.
    pub late: u64,
    /// The poses had a gap at their stamp, or had not begun.
    pub no_pose: u64,
    /// They were the oldest when the inbox was full, because steps were not taken or poses did not come.
    pub overflow: u64,
    /// The mapper refused them.
    pub invalid: u64,
}

/// What is known of a sensor.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Source {
    pub drops: Drops,
    /// `Copy::rank` and the stamp of its newest measurement, and the time from the one before.
    newest: Option<(u8, f64)>,
    period: f64,
}

/// The input of a step. Each measurement has its pose.
pub(super) struct Batch {
    pub time: f64,
    pub world_from_vehicle: Pose,
    pub copies: Vec<Copy>,
}

pub(super) struct Queue {
    pub sources: Vec<Source>,
    /// A relocalisation that the mapper has not been told of.
    pub correction: Option<Pose>,
    lanes: Lanes<Copy>,
    /// The step that is being gathered, and the bytes in it.
    rounds: Rounds<Copy>,
    gathered_bytes: usize,
    poses: Trajectory,
    last_step: f64,
    latency: f64,
    capacity: usize,
    timeout: f64,
}

impl Queue {
    pub fn new(sensors: usize, latency: f64, capacity: usize, timeout: f64) -> Self {
        Self {
            sources: vec![Source::default(); sensors],
            correction: None,
            lanes: Lanes::new(sensors, latency),
            rounds: Rounds::new(Vec::new(), false),
            gathered_bytes: 0,
            poses: Trajectory::default(),
            last_step: f64::NEG_INFINITY,
            latency,
            capacity,
            timeout,
        }
    }

    /// Forgets all but the counts of what was dropped.
    pub fn clear(&mut self) {
        let sources = self.sources.iter().map(|source| Source { drops: source.drops, ..Source::default() }).collect();
        *self = Self { sources, ..Self::new(self.sources.len(), self.latency, self.capacity, self.timeout) };
    }

    pub fn add_pose(&mut self, time: f64, pose: Pose) {
        self.poses.insert(time, pose);
        self.poses.forget_before(self.last_step - POSE_MEMORY, MAX_POSES);
    }

    pub fn add(&mut self, time: f64, copy: Copy) {
        let (sensor, bytes) = (copy.sensor.index(), copy.bytes());
        let source = &mut self.sources[sensor];
        match source.newest {
            Some((_, newest)) if time <= newest => {}
            newest => {
                (source.newest, source.period) = (Some((copy.rank(), time)), newest.map_or(0.0, |it| time - it.1))
            }
        }
        self.lanes.insert(sensor, Waiting { time, arrival: time, bytes, item: copy });
        while self.lanes.bytes() + self.gathered_bytes > self.capacity {
            let Some((oldest, _)) = self.lanes.earliest() else { break };
            self.lanes.pop(oldest);
            self.sources[oldest].drops.overflow += 1;
        }
    }

    pub fn relocalize(&mut self, new_from_old: Pose) {
        self.poses.transform(&new_from_old);
        self.correction = Some(new_from_old * self.correction.unwrap_or_default());
        for Copy { head, .. } in self.lanes.items().chain(self.rounds.readings().iter_mut().map(|it| &mut it.1)) {
            head.world_from_vehicle = head.world_from_vehicle.map(|pose| new_from_old * pose);
            if let Some(twist) = &mut head.twist {
                [twist.vx, twist.vy, _] = new_from_old.rotate([twist.vx, twist.vy, 0.0]);
            }
        }
    }

    fn now(&self) -> f64 {
        self.poses.span().map_or(f64::NEG_INFINITY, |(_, last)| last)
    }

    /// Whether a sensor is sure to have nothing more up to a stamp, or has been silent for too long to wait for.
    fn is_past(&self, sensor: usize, time: f64) -> bool {
        let Source { newest, period, .. } = self.sources[sensor];
        let is_early = |newest: f64| newest + EARLIEST_SHARE * period.min(self.timeout) >= time;
        newest.is_some_and(|(_, newest)| is_early(newest) || newest < time - self.timeout)
    }

    /// Moves what is due into the step that is being gathered, and says whether that is ready. With `flush`, nothing
    /// is waited for.
    pub fn is_due(&mut self, flush: bool) -> bool {
        let now = self.now();
        loop {
            let next = self.lanes.earliest();
            let is_released = flush || self.lanes.due(now, |sensor, time| self.is_past(sensor, time)).is_some();
            let Some((sensor, time)) = next.filter(|&(_, time)| is_released && (flush || time <= now)) else {
                let is_whole = |end: f64| {
                    next.is_none_or(|(_, time)| time > end) && (0..self.sources.len()).all(|it| self.is_past(it, end))
                };
                let is_whole = self.rounds.complete_at().is_some_and(is_whole);
                let first = self.rounds.readings().first().map(|it| it.0);
                return first.is_some_and(|first| is_whole || flush || first < now - self.latency);
            };
            if self.rounds.readings().is_empty() {
                self.rounds = Rounds::new(self.leaders(time), false);
            } else if self.rounds.ends_before(sensor, time) {
                return true;
            }
            let Some(Waiting { bytes, item, .. }) = self.lanes.pop(sensor) else { return false };
            if time < self.last_step - MAX_LATENESS {
                self.sources[sensor].drops.late += 1;
            } else {
                self.rounds.push(sensor, time, item);
                self.gathered_bytes += bytes;
            }
        }
    }

    /// The sensors of the lowest rank among those that are not silent.
    fn leaders(&self, time: f64) -> Vec<usize> {
        let rank = |source: &Source| source.newest.filter(|it| it.1 >= time - self.timeout).map(|it| it.0);
        let lowest = self.sources.iter().filter_map(rank).min();
        (0..self.sources.len()).filter(|&sensor| lowest.is_some() && rank(&self.sources[sensor]) == lowest).collect()
    }

    /// Takes the next step that is due. It is not earlier than `earliest`.
    pub fn take(&mut self, flush: bool, earliest: Option<f64>) -> Option<Batch> {
        self.last_step = earliest.unwrap_or(f64::NEG_INFINITY);
        while self.is_due(flush) {
            let Round { readings, .. } = self.rounds.take()?;
            self.gathered_bytes = 0;
            let (mut copies, mut time) = (Vec::new(), self.last_step);
            for (stamp, mut copy) in readings {
                let Some(pose) = self.poses.at(stamp) else {
                    self.sources[copy.sensor.index()].drops.no_pose += 1;
                    continue;
                };
                let twist =
                    self.poses.at(stamp - TWIST_TIME).map(|earlier| Twist::between(&earlier, &pose, TWIST_TIME));
                copy.head.world_from_vehicle.get_or_insert(pose);
                (copy.head.twist, time) = (copy.head.twist.or(twist), time.max(stamp));
                copies.push(copy);
            }
            match self.poses.at(time).filter(|_| !copies.is_empty()) {
                Some(world_from_vehicle) => {
                    self.last_step = time;
                    return Some(Batch { time, world_from_vehicle, copies });
                }
                None => copies.iter().for_each(|copy| self.sources[copy.sensor.index()].drops.no_pose += 1),
            }
        }
        None
    }
}
