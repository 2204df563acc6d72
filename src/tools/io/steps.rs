//! A recording's readings as frames.

use super::conform::Conform;
use super::overview::{Overview, SensorKind};
use super::{Decision, Options, Skipped};
use crate::Pose;
use crate::frontend::rounds::{MAX_AGE, Round, Rounds};
use crate::tools::replay::{Frame, NamedSensor, Reading, Source};
use anyhow::{Context, Result, bail};
use std::path::{Path, PathBuf};

/// What a format yields.
pub enum Event {
    /// A reading, and the vehicle's pose at its stamp. That differs from the reading's own only for a mount that moves.
    Reading(Reading, Pose),
    /// A reading that is left out, with the reason.
    Skipped(String),
    Decided(Decision),
}

/// A recording's readings, in the order of their stamps as far as it has one.
pub trait Feed {
    fn next_event(&mut self) -> Result<Option<Event>>;
}

/// An opened recording.
pub type Opened = (Overview, Box<dyn Feed>);

/// A warning that is given only the first time.
#[derive(Debug, Default)]
pub struct Once(bool);

impl Once {
    pub fn warn(&mut self, message: std::fmt::Arguments<'_>) {
        if !std::mem::replace(&mut self.0, true) {
            log::warn!("{message}");
        }
    }
}

pub struct Steps {
    path: PathBuf,
    overview: Overview,
    sensors: Vec<NamedSensor>,
    feed: Box<dyn Feed>,
    rounds: Rounds<(Reading, Pose)>,
    conform: Conform,
    /// What was read beyond the last step.
    ahead: Option<Result<(Reading, Pose)>>,
    /// The last step's stamp in the recording, and the time that it was given.
    last: Option<(f64, f64)>,
    /// Each sensor's readings so far, and the least and the greatest of all stamps.
    counts: Vec<u64>,
    span: [f64; 2],
    skipped: Skipped,
    has_ended: bool,
    backwards: Once,
    stale: Once,
}

impl Steps {
    pub fn new(path: &Path, (mut overview, feed): Opened, options: &Options) -> Self {
        let mut steps = Self {
            path: path.to_owned(),
            sensors: overview.named_sensors(),
            rounds: overview.rounds(),
            conform: Conform::new(&mut overview, options),
            counts: vec![0; overview.sensors.len()],
            overview,
            feed,
            ahead: None,
            last: None,
            span: [f64::INFINITY, f64::NEG_INFINITY],
            skipped: Skipped::default(),
            has_ended: false,
            backwards: Once::default(),
            stale: Once::default(),
        };
        steps.ahead = steps.next_reading().transpose();
        if let Some(Ok((first, _))) = &steps.ahead {
            steps.conform.stand_upright(first, &mut steps.overview, &mut steps.sensors);
        }
        steps
    }

    /// The overview, with what reading has shown.
    pub fn into_overview(self) -> Overview {
        let (mut overview, [first, last]) = (self.overview, self.span);
        if overview.steps().is_none() {
            overview.sensors.iter_mut().zip(self.counts).for_each(|(sensor, count)| sensor.count = Some(count));
            overview.duration = overview.duration.or((first <= last).then_some(last - first));
        }
        if let Skipped { count, first: Some(reason), .. } = self.skipped {
            overview.decisions.add(Decision::note("skipped", format_args!("{count}, the first as {reason}"), ""));
        }
        overview
    }

    fn next_reading(&mut self) -> Result<Option<(Reading, Pose)>> {
        if let Some(ahead) = self.ahead.take() {
            return ahead.map(Some);
        }
        while let Some(event) = self.feed.next_event()? {
            match event {
                Event::Reading(reading, pose) => {
                    self.counts[reading.sensor] += 1;
                    self.span = [self.span[0].min(reading.time), self.span[1].max(reading.time)];
                    return Ok(Some((reading, pose)));
                }
                Event::Skipped(reason) => self.skipped.add(reason),
                Event::Decided(decision) => self.overview.decisions.add(decision),
            }
        }
        Ok(None)
    }

    fn gather(&mut self) -> Result<Option<Frame>> {
        let all_lead = self.overview.leaders().count() == self.sensors.len();
        while !(all_lead && self.rounds.complete_at().is_some()) {
            let (reading, pose) = match self.next_reading() {
                Ok(Some(next)) => next,
                Ok(None) => break,
                Err(error) if self.rounds.complete_at().is_some() => {
                    self.ahead = Some(Err(error));
                    break;
                }
                Err(error) => return Err(error),
            };
            if self.rounds.ends_before(reading.sensor, reading.time) {
                self.ahead = Some(Ok((reading, pose)));
                break;
            }
            if self.rounds.push(reading.sensor, reading.time, (reading, pose)) > 0 {
                let lidar = self.overview.leaders().next().map_or("", |(_, sensor)| &sensor.name);
                self.stale.warn(format_args!("leaving out readings more than {MAX_AGE} s before a scan of {lidar}"));
            }
        }
        Ok(self.rounds.take().map(|Round { readings, time, last }| Frame {
            time,
            world_from_vehicle: readings[last].1.1,
            readings: readings.into_iter().map(|(_, (reading, _))| reading).collect(),
        }))
    }

    /// Where stamps fall behind the last step, time goes on from that step at the pace of the stamps.
    fn keep_order(&mut self, frame: &mut Frame) {
        let stamp = frame.time;
        if let Some((last_stamp, last_time)) = self.last.filter(|last| stamp < last.1) {
            self.backwards.warn(format_args!("stamps go backwards, from {last_stamp} s to {stamp} s; time does not"));
            frame.time = last_time + (stamp - last_stamp).max(0.0);
            frame.readings.iter_mut().for_each(|reading| reading.time = frame.time + (reading.time - stamp));
        }
        self.last = Some((stamp, frame.time));
    }

    fn step(&mut self) -> Result<Option<Frame>> {
        if let Some(mut frame) = self.gather()? {
            self.keep_order(&mut frame);
            self.conform.apply(&mut frame, &mut self.overview, &self.sensors);
            return Ok(Some(frame));
        }
        match (self.last, &self.skipped.first, std::mem::replace(&mut self.has_ended, true)) {
            (None, Some(reason), _) => bail!("no reading can be used: {reason}"),
            (None, None, _) => bail!("it holds no whole reading"),
            (.., false) if self.skipped.count > 1 => log::warn!("skipped {} readings in all", self.skipped.count),
            _ => {}
        }
        Ok(None)
    }
}

impl Source for Steps {
    fn sensors(&self) -> &[NamedSensor] {
        &self.sensors
    }

    fn world_frame(&self) -> &str {
        &self.overview.world_frame
    }

    fn vehicle(&self) -> Option<crate::config::VehicleConfig> {
        self.overview.vehicle.clone()
    }

    fn has_poses(&self) -> bool {
        self.overview.poses.is_some()
    }

    fn can_be_located(&self) -> bool {
        self.overview.sensors.iter().any(|sensor| sensor.kind != SensorKind::Detections)
    }

    fn skipped(&self) -> usize {
        self.skipped.count
    }

    fn frame_count(&self) -> Option<usize> {
        self.overview.steps().and_then(|steps| steps.try_into().ok())
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        self.step().with_context(|| super::cannot_read(&self.path))
    }
}
