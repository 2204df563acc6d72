//! Groups the readings of one layout into steps, as soon as each is complete.

use super::queue::{ORDER_PATIENCE, Queue, Restarted};
use super::recent::Arrival;
use super::{Cause, Drops, Layout, Now, Patience, Step};
use crate::Pose;
use crate::frontend::rounds::{MAX_AGE, Round, Rounds};
use crate::tools::io::Overview;
use crate::tools::io::conform::Conform;
use crate::tools::io::ros::decoder::Decoder;
use crate::tools::replay::{Frame, NamedSensor, Reading};
use std::rc::Rc;
use std::time::Instant;

/// If leaders are late this often with no step between, it was the last step's stamp that was wrong.
const MAX_LATE: usize = 5;

pub struct Feed {
    overview: Overview,
    layout: Layout,
    /// Those of the layout, stood upright by the first reading.
    sensors: Option<Vec<NamedSensor>>,
    is_announced: bool,
    leaders: Vec<usize>,
    queue: Queue,
    rounds: Rounds<(Reading, Pose, Instant)>,
    /// The sensors that have a reading in this round, and when the last was added.
    gathered: Vec<usize>,
    added: f64,
    conform: Conform,
    last_time: f64,
    /// How often a leader has been late since the last step.
    late: usize,
    /// When there last was nothing to do.
    idle: f64,
}

impl Feed {
    pub fn new(mut overview: Overview, decoder: Decoder, epoch: u64, now: Now) -> Self {
        Self {
            layout: Layout::new(&overview, epoch),
            sensors: None,
            is_announced: false,
            leaders: overview.leaders().map(|(index, _)| index).collect(),
            rounds: overview.rounds(),
            gathered: Vec::new(),
            added: now.steady,
            conform: Conform::new(&mut overview, &decoder.options),
            queue: Queue::new(decoder, now),
            overview,
            last_time: f64::NEG_INFINITY,
            late: 0,
            idle: now.steady,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Takes the messages that were surveyed, but for the readings that an earlier feed has mapped.
    pub fn start(&mut self, earlier: Option<Self>, arrivals: &[Rc<Arrival>], now: Now, drops: &mut Drops) {
        self.last_time = earlier.map_or(self.last_time, |earlier| earlier.last_time);
        for arrival in arrivals {
            // A restart shows again in what follows.
            let _ = self.add(arrival, self.last_time, now, drops);
        }
    }

    pub fn push(&mut self, arrival: &Rc<Arrival>, now: Now, drops: &mut Drops) -> Result<(), Restarted> {
        self.add(arrival, f64::NEG_INFINITY, now, drops)
    }

    fn add(&mut self, arrival: &Rc<Arrival>, after: f64, now: Now, drops: &mut Drops) -> Result<(), Restarted> {
        let (decoder, log_time) = (&mut self.queue.decoder, arrival.log_time(now));
        if !arrival.is_sensor() {
            decoder.poses.push(&arrival.logged(now));
        } else if let Ok(Some((sensor, time))) = decoder.identify(&arrival.message, log_time)
            && time > after
        {
            return self.queue.push(sensor, time, arrival, drops);
        }
        Ok(())
    }

    pub fn is_stuck(&self) -> bool {
        self.late >= MAX_LATE
    }

    pub fn abandon(self, drops: &mut Drops) {
        self.queue.abandon(drops);
    }

    pub fn next_step(&mut self, now: Now, patience: Patience, drops: &mut Drops) -> Option<Step> {
        if now.steady - self.idle > patience.lag {
            self.queue.skip_ahead(&self.leaders, drops);
        }
        while self.gather(now, patience, drops) {
            self.gathered.clear();
            if let Some(step) = self.rounds.take().and_then(|round| self.step(round, drops)) {
                return Some(step);
            }
        }
        self.idle = now.steady;
        None
    }

    /// Adds the readings that are due, and returns whether the round has ended.
    fn gather(&mut self, now: Now, patience: Patience, drops: &mut Drops) -> bool {
        while !(self.leaders.len() == self.layout.sensors.len() && self.rounds.complete_at().is_some()) {
            let Some((sensor, time)) = self.queue.due(now, patience) else { return self.is_whole(now) };
            if self.rounds.ends_before(sensor, time) {
                return true;
            }
            let Some(read) = self.queue.read(sensor, drops) else { continue };
            let name = &self.layout.sensors[sensor].name;
            if time < self.last_time - if self.leaders == [sensor] { 0.0 } else { MAX_AGE } {
                self.late += usize::from(self.leaders.contains(&sensor));
                drops.add(name, Cause::Late, 1, format_args!("{time:.3} s is before the last step"));
                continue;
            }
            if self.sensors.is_none() {
                let sensors = self.sensors.insert(self.layout.sensors.clone());
                self.conform.stand_upright(&read.0, &mut self.overview, sensors);
            }
            // Those that give way are the oldest.
            for old in self.gathered.drain(..self.rounds.push(sensor, time, read)) {
                let reason = format_args!("no lidar has reported within {MAX_AGE} s of them");
                drops.add(&self.layout.sensors[old].name, Cause::Late, 1, reason);
            }
            self.gathered.push(sensor);
            self.added = now.steady;
        }
        true
    }

    /// Whether every leader has reported, and no other sensor has more to add.
    fn is_whole(&self, now: Now) -> bool {
        let mut followers = (0..self.layout.sensors.len()).filter(|sensor| !self.leaders.contains(sensor));
        self.rounds.complete_at().is_some_and(|end| {
            now.steady - self.added > ORDER_PATIENCE || followers.all(|sensor| self.queue.is_past(sensor, end, now))
        })
    }

    fn step(&mut self, round: Round<(Reading, Pose, Instant)>, drops: &mut Drops) -> Option<Step> {
        let (Round { readings, time, last }, sensors) = (round, self.sensors.as_ref()?);
        if time < self.last_time {
            self.late += 1;
            for (_, (reading, ..)) in readings {
                drops.add(
                    &sensors[reading.sensor].name,
                    Cause::Late,
                    1,
                    format_args!("{time:.3} s is before the last step"),
                );
            }
            return None;
        }
        let (world_from_vehicle, arrived) = (readings[last].1.1, readings.iter().map(|(_, read)| read.2).max()?);
        let readings = readings.into_iter().map(|(_, (reading, ..))| reading).collect();
        let (mut frame, poses) = (Frame { time, world_from_vehicle, readings }, &mut self.queue.decoder.poses);
        poses.decisions.drain(..).for_each(|decision| self.overview.decisions.add(decision));
        self.conform.apply(&mut frame, &mut self.overview, sensors);
        // Standing upright may have turned the vehicle's frame, and its mounts with it.
        let turn = self.layout.sensors[0].vehicle_from_sensor * sensors[0].vehicle_from_sensor.inverse();
        let reported = poses.reported(time).unwrap_or(world_from_vehicle) * turn;
        let is_new = !std::mem::replace(&mut self.is_announced, true);
        (self.last_time, self.late) = (time, 0);
        Some(Step { frame, layout: is_new.then(|| self.layout.with_sensors(sensors)), reported, arrived })
    }

    pub fn decisions(&self) -> Vec<(String, String)> {
        let decided = self.overview.decisions.iter().map(|it| (it.subject.clone(), it.finding.clone()));
        let unused = self.overview.unused.iter().map(|(topic, reason)| (format!("not used: {topic}"), reason.clone()));
        [("layout".into(), self.layout.to_string())].into_iter().chain(decided).chain(unused).collect()
    }
}
