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
/// While all sensors are silent, steps are this far apart, in s.
const IDLE_PERIOD: f64 = 0.1;
/// A stamp that is this far ahead of the poses is taken to be on another clock, in s.
const MAX_LEAD: f64 = 5.0;
/// A sensor does not report again within this share of its last period.
const EARLIEST_SHARE: f64 = 0.75;

/// The measurements of one sensor that an [`Inbox`](super::Inbox) has left out, by cause.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct InboxDrops {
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
    pub drops: InboxDrops,
    /// `Copy::rank` and the stamp of its newest measurement, and the time from the one before.
    newest: Option<(u8, f64)>,
    period: f64,
    has_led: bool,
}

/// Counts a drop, and warns of the first of its cause.
fn count(drops: &mut u64, sensor: usize, time: f64, cause: std::fmt::Arguments<'_>) {
    if *drops == 0 {
        log::warn!("dropping a measurement of sensor {sensor} at {time} s, as {cause}; more are only counted");
    }
    *drops += 1;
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
    /// The clock when a measurement last came or was used.
    heard: f64,
    max_wait: f64,
    capacity_bytes: usize,
    timeout: f64,
}

impl Queue {
    pub fn new(sensors: usize, max_wait: f64, capacity_bytes: usize, timeout: f64) -> Self {
        Self {
            sources: vec![Source::default(); sensors],
            correction: None,
            lanes: Lanes::new(sensors, max_wait),
            rounds: Rounds::new(Vec::new(), false),
            gathered_bytes: 0,
            poses: Trajectory::default(),
            last_step: f64::NEG_INFINITY,
            heard: f64::NEG_INFINITY,
            max_wait,
            capacity_bytes,
            timeout,
        }
    }

    /// Forgets all but the counts of what was dropped.
    pub fn clear(&mut self) {
        let sources = self.sources.iter().map(|source| Source { drops: source.drops, ..Source::default() }).collect();
        *self = Self { sources, ..Self::new(self.sources.len(), self.max_wait, self.capacity_bytes, self.timeout) };
    }

    pub fn add_pose(&mut self, time: f64, pose: Pose) {
        self.poses.insert(time, pose);
        self.poses.forget_before(self.last_step - POSE_MEMORY, MAX_POSES);
    }

    pub fn add(&mut self, time: f64, copy: Copy) {
        let (sensor, bytes, now) = (copy.sensor.index(), copy.bytes(), self.now());
        let source = &mut self.sources[sensor];
        if now.is_finite() && time > now + MAX_LEAD && !std::mem::replace(&mut source.has_led, true) {
            log::warn!(
                "sensor {sensor} is at {time} s, but the poses are at {now} s: they have stopped, or have another clock"
            );
        }
        self.heard = self.heard.max(now);
        match source.newest {
            Some((_, newest)) if time <= newest => {}
            newest => {
                (source.newest, source.period) = (Some((copy.rank(), time)), newest.map_or(0.0, |it| time - it.1))
            }
        }
        self.lanes.insert(sensor, Waiting { time, arrival: time, bytes, item: copy });
        while self.lanes.bytes() + self.gathered_bytes > self.capacity_bytes {
            let Some((oldest, time)) = self.lanes.earliest() else { break };
            self.lanes.pop(oldest);
            count(&mut self.sources[oldest].drops.overflow, oldest, time, format_args!("the inbox is full"));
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

    /// Whether `take` has a step. With `flush`, nothing is waited for.
    pub fn is_due(&mut self, flush: bool) -> bool {
        self.gather(flush) || !flush && self.idle_step().is_some()
    }

    /// A step without measurements, if all sensors are silent. The old map would else go on saying that the way is clear.
    fn idle_step(&mut self) -> Option<Batch> {
        let time = self.now() - self.max_wait;
        let is_waiting =
            !self.rounds.readings().is_empty() || self.lanes.earliest().is_some_and(|it| it.1 <= self.now());
        let is_due =
            self.last_step.is_finite() && time > self.heard + self.timeout && time >= self.last_step + IDLE_PERIOD;
        if !is_due || is_waiting || !self.poses.leads_up_to(time) {
            return None;
        }
        Some(Batch { time, world_from_vehicle: self.poses.at(time)?, copies: Vec::new() })
    }

    /// Moves what is due into the step that is being gathered, and says whether that is ready.
    fn gather(&mut self, flush: bool) -> bool {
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
                return first.is_some_and(|first| is_whole || flush || first < now - self.max_wait);
            };
            if self.rounds.readings().is_empty() {
                self.rounds = Rounds::new(self.leaders(time), false);
            } else if self.rounds.ends_before(sensor, time) {
                return true;
            }
            let Some(Waiting { bytes, item, .. }) = self.lanes.pop(sensor) else { return false };
            if time < self.last_step - MAX_LATENESS {
                count(
                    &mut self.sources[sensor].drops.late,
                    sensor,
                    time,
                    format_args!("the map is at {} s", self.last_step),
                );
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

    /// Takes up the time of the mapper's last step, and its `sensor_timeout`.
    pub fn follow(&mut self, time: Option<f64>, timeout: f64) {
        (self.last_step, self.timeout) = (time.unwrap_or(f64::NEG_INFINITY), timeout);
    }

    /// Takes the next step that is due.
    pub fn take(&mut self, flush: bool) -> Option<Batch> {
        while self.gather(flush) {
            let Round { readings, .. } = self.rounds.take()?;
            self.gathered_bytes = 0;
            let (mut copies, mut time) = (Vec::new(), self.last_step);
            for (stamp, mut copy) in readings {
                let Some(pose) = self.poses.at(stamp) else {
                    self.drop_without_pose(&copy, stamp);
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
                    (self.last_step, self.heard) = (time, self.heard.max(time));
                    return Some(Batch { time, world_from_vehicle, copies });
                }
                None => copies.iter().for_each(|copy| self.drop_without_pose(copy, time)),
            }
        }
        self.idle_step().filter(|_| !flush).inspect(|step| self.last_step = step.time)
    }

    fn drop_without_pose(&mut self, copy: &Copy, time: f64) {
        let (sensor, now) = (copy.sensor.index(), self.now());
        let cause = format_args!("there is no pose for it (the newest is at {now} s)");
        count(&mut self.sources[sensor].drops.no_pose, sensor, time, cause);
    }
}
