//! Readings that wait: for their transforms, for earlier ones of other sensors, and for the mapper.

use super::recent::Arrival;
use super::{Cause, Drops, Now, Patience};
use crate::Pose;
use crate::frontend::lanes::{Lanes, Waiting};
use crate::tools::io::ros::decoder::{Decoder, Refusal};
use crate::tools::io::ros::stream::MAX_BYTES;
use crate::tools::replay::{Data, Reading, Timing};
use std::rc::Rc;
use std::time::Instant;

/// A reading waits this long for earlier ones of slower sensors, in s.
pub const ORDER_PATIENCE: f64 = 0.25;
/// A sensor's next stamp is taken to come after at least this share of its shorter recent period.
const EARLIEST_SHARE: f64 = 0.8;
/// A stamp this far before a sensor's last one shows that time has gone back, in s.
const RESTART: f64 = 1.0;
/// A twist needs poses up to this long after the stamp, in s.
const TWIST_REACH: f64 = 0.05;

/// Time has gone back.
pub struct Restarted;

/// What is known of one sensor's messages.
#[derive(Clone)]
struct Rhythm {
    /// The last three stamps, and when the last came.
    stamps: [f64; 3],
    heard: f64,
    /// Only radars and timed sweeps do.
    needs_twist: bool,
}

pub struct Queue {
    pub decoder: Decoder,
    lanes: Lanes<Rc<Arrival>>,
    rhythms: Vec<Rhythm>,
}

impl Queue {
    pub fn new(decoder: Decoder, now: Now) -> Self {
        let (sensors, rhythm) =
            (decoder.sensors.len(), Rhythm { stamps: [f64::NAN; 3], heard: now.steady, needs_twist: true });
        Self { decoder, lanes: Lanes::new(sensors, ORDER_PATIENCE), rhythms: vec![rhythm; sensors] }
    }

    fn name(&self, sensor: usize) -> &str {
        &self.decoder.sensors[sensor].0.topic.name
    }

    /// Adds a sensor's message, which is at `time`.
    pub fn push(
        &mut self,
        sensor: usize,
        time: f64,
        arrival: &Rc<Arrival>,
        drops: &mut Drops,
    ) -> Result<(), Restarted> {
        let rhythm = &mut self.rhythms[sensor];
        let [_, second, last] = rhythm.stamps;
        // One stamp alone may be a glitch, back or forth.
        let has_restarted = time.max(last) < second - RESTART && rhythm.stamps[0] > time + RESTART;
        (rhythm.stamps, rhythm.heard) = ([second, last, time], arrival.steady);
        self.lanes.push(
            sensor,
            Waiting { time, arrival: arrival.steady, bytes: arrival.message.bytes(), item: arrival.clone() },
        );
        while let Some((oldest, _)) = self.lanes.earliest().filter(|_| self.lanes.bytes() > MAX_BYTES) {
            self.lanes.pop(oldest);
            drops.add(self.name(oldest), Cause::Behind, 1, format_args!("more than {MAX_BYTES} bytes are waiting"));
        }
        if has_restarted { Err(Restarted) } else { Ok(()) }
    }

    /// Whether a sensor has nothing more up to a stamp: its next is later, or it has fallen silent.
    pub fn is_past(&self, sensor: usize, time: f64, now: Now) -> bool {
        let Rhythm { stamps: [first, second, last], heard, .. } = self.rhythms[sensor];
        let period = (second - first).min(last - second).max(0.0);
        match self.lanes.waiting(sensor).front() {
            Some(next) => next.time > time,
            None => last + EARLIEST_SHARE * period > time || now.steady - heard > 2.0 * period + ORDER_PATIENCE,
        }
    }

    fn has_transforms(&self, sensor: usize, time: f64) -> bool {
        let reach = if self.rhythms[sensor].needs_twist { TWIST_REACH } else { 0.0 };
        self.decoder.poses.reach(&self.decoder.sensors[sensor].1, time + reach)
    }

    /// The sensor and the stamp of the next reading, if it need wait no longer.
    pub fn due(&self, now: Now, patience: Patience) -> Option<(usize, f64)> {
        let sensor = self.lanes.due(now.steady, |other, time| self.is_past(other, time, now))?;
        let waiting = self.lanes.waiting(sensor);
        let &Waiting { time, arrival, .. } = waiting.front()?;
        // No pose will come for a stamp that the next two show to be wrong.
        let is_stray = waiting.iter().skip(1).take(2).filter(|next| next.time < time - RESTART).count() == 2;
        (self.has_transforms(sensor, time) || is_stray || now.steady - arrival > patience.transforms)
            .then_some((sensor, time))
    }

    /// Takes a sensor's next reading, with the vehicle's pose at its stamp and the time at which it came.
    pub fn read(&mut self, sensor: usize, drops: &mut Drops) -> Option<(Reading, Pose, Instant)> {
        let Waiting { time, item, .. } = self.lanes.pop(sensor)?;
        match self.decoder.read(sensor, time, &item.message) {
            Ok((reading, pose)) => {
                let is_plain = matches!(reading.data, Data::Scan { .. } | Data::Cloud(_)) && !reading.data.is_empty();
                self.rhythms[sensor].needs_twist = !is_plain || reading.timing != Timing::Instant;
                return Some((reading, pose, item.instant));
            }
            Err(Refusal::Invalid(reason)) => drops.add(self.name(sensor), Cause::Invalid, 1, reason),
            Err(Refusal::NoPose(reason)) => drops.add(self.name(sensor), Cause::NoPose, 1, reason),
        }
        None
    }

    /// Keeps of each leader only the newest reading that has its transforms, and of the others what goes with it.
    pub fn skip_ahead(&mut self, leaders: &[usize], drops: &mut Drops) {
        let mut horizon = f64::NEG_INFINITY;
        let followers = (0..self.rhythms.len()).filter(|sensor| !leaders.contains(sensor));
        for sensor in leaders.iter().copied().chain(followers) {
            while let Some(head) = self.lanes.waiting(sensor).front().map(|head| head.time) {
                let is_replaced = |next: &Waiting<_>| self.has_transforms(sensor, next.time);
                match leaders.contains(&sensor) {
                    true if self.lanes.waiting(sensor).get(1).is_some_and(is_replaced) => horizon = horizon.max(head),
                    false if head <= horizon => {}
                    _ => break,
                }
                self.lanes.pop(sensor);
                let reason = "mapping takes longer than the sensors' period; use fewer particles or cells";
                drops.add(self.name(sensor), Cause::Behind, 1, reason);
            }
        }
    }

    /// Counts all that waits as dropped.
    pub fn abandon(&self, drops: &mut Drops) {
        for sensor in 0..self.rhythms.len() {
            drops.add(self.name(sensor), Cause::Restart, self.lanes.waiting(sensor).len() as u64, "time has gone back");
        }
    }
}
