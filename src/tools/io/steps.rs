//! Groups a recording's readings into steps.
//!
//! A step ends when each leading sensor has reported, or when one of them reports again. That gives one step a scan
//! for one lidar, and steps of one period for several lidars or radars, without knowing any rate.

use super::Options;
use super::doppler::{self, Convention};
use super::jumps::Jumps;
use super::overview::{Overview, SensorKind};
use super::upright::Upright;
use crate::Pose;
use crate::tools::replay::{Data, Frame, NamedSensor, Reading, Source, Timing};
use anyhow::{Context, Result, bail};
use std::path::{Path, PathBuf};

/// The oldest that a reading can be at its step, in s.
const MAX_AGE: f64 = 0.5;
/// The most readings in a step, which matters only where stamps stand still.
const MAX_READINGS: usize = 1024;

/// What a format yields.
#[expect(clippy::large_enum_variant, reason = "nearly every event is a reading")]
pub enum Event {
    /// A reading, and the vehicle's pose at its stamp. That differs from the reading's own only for a mount that moves.
    Reading(Reading, Pose),
    /// A reading that is left out, with the reason.
    Skipped(String),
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
    leaders: Vec<usize>,
    feed: Box<dyn Feed>,
    options: Options,
    jumps: Jumps,
    jumped: Once,
    conventions: Vec<Convention>,
    upright: Upright,
    /// What was read beyond the last step.
    ahead: Option<Result<(Reading, Pose)>>,
    /// The last step's stamp in the recording, and the time that it was given.
    last: Option<(f64, f64)>,
    /// How many readings were skipped, and why the first was.
    skipped: Option<(usize, String)>,
    backwards: Once,
    stale: Once,
}

impl Steps {
    pub fn new(path: &Path, (overview, feed): Opened, options: &Options) -> Self {
        let sensors = overview.sensors.iter();
        let sensors = sensors.map(|s| NamedSensor { name: s.name.clone(), vehicle_from_sensor: s.vehicle_from_sensor });
        let mut steps = Self {
            conventions: vec![Convention::default(); overview.sensors.len()],
            upright: Upright::default(),
            path: path.to_owned(),
            sensors: sensors.collect(),
            leaders: overview.leaders().map(|(index, _)| index).collect(),
            overview,
            feed,
            options: options.clone(),
            jumps: Jumps::default(),
            jumped: Once::default(),
            ahead: None,
            last: None,
            skipped: None,
            backwards: Once::default(),
            stale: Once::default(),
        };
        steps.ahead = steps.next_reading().transpose();
        steps.stand_upright();
        steps
    }

    /// Turns the world and the vehicle, if the first reading shows that they are not upright.
    fn stand_upright(&mut self) {
        let Some(Ok((first, _))) = &self.ahead else { return };
        self.upright = Upright::of(first, &self.sensors[first.sensor].vehicle_from_sensor);
        let Overview { world_frame: world, vehicle_frame: vehicle, .. } = &mut self.overview;
        if self.upright.upright_from_world.is_some() {
            log::warn!(
                "the frame `{world}` is not upright; mapping in `{world}_upright`, which is turned to have z up"
            );
            *world += "_upright";
        }
        if let Some(turn) = self.upright.level_from_vehicle {
            log::warn!("the frame `{vehicle}` is tilted; the vehicle is taken to be upright at the first cloud");
            self.sensors.iter_mut().for_each(|sensor| sensor.vehicle_from_sensor = turn * sensor.vehicle_from_sensor);
        }
    }

    /// Brings a frame's poses and Doppler speeds to the mapper's conventions.
    fn conform(&mut self, frame: &mut Frame) {
        frame.world_from_vehicle = self.upright.pose(frame.world_from_vehicle);
        // A world frame that was asked for is followed wherever it goes.
        let jump = self
            .options
            .world_frame
            .is_none()
            .then(|| self.jumps.follow(frame.time, frame.world_from_vehicle))
            .flatten();
        if let Some(distance) = jump {
            self.jumped.warn(format_args!(
                "the poses jump by {distance:.1} m at {:.3} s, as after a relocalisation or with two publishers; \
                 the map goes on from where the vehicle was, and so lies off the recording's frame",
                frame.time
            ));
        }
        let steady = |pose: Pose| self.jumps.correction.map_or(pose, |correction| correction * pose);
        frame.world_from_vehicle = steady(frame.world_from_vehicle);
        let mut moving = Vec::new();
        for reading in &mut frame.readings {
            let NamedSensor { name, vehicle_from_sensor } = &self.sensors[reading.sensor];
            reading.world_from_vehicle = steady(self.upright.pose(reading.world_from_vehicle));
            if self.options.no_deskew {
                reading.timing = Timing::Instant;
            }
            // A twist lies in the plane of the recording's x and y.
            reading.twist.take_if(|_| self.upright.upright_from_world.is_some() || self.jumps.correction.is_some());
            if !self.options.flip_doppler {
                self.conventions[reading.sensor].correct(reading, name, vehicle_from_sensor);
            }
            if self.overview.sensors[reading.sensor].kind.is_lidar() {
                moving.extend(doppler::split(reading, vehicle_from_sensor));
            }
        }
        frame.readings.append(&mut moving);
    }

    fn next_reading(&mut self) -> Result<Option<(Reading, Pose)>> {
        if let Some(ahead) = self.ahead.take() {
            return ahead.map(Some);
        }
        while let Some(event) = self.feed.next_event()? {
            match (event, &mut self.skipped) {
                (Event::Reading(mut reading, pose), _) => {
                    if let (Data::Radar(returns), true) = (&mut reading.data, self.options.flip_doppler) {
                        returns.iter_mut().for_each(|point| point[3] = -point[3]);
                    }
                    return Ok(Some((reading, pose)));
                }
                (Event::Skipped(_), Some((count, _))) => *count += 1,
                (Event::Skipped(reason), None) => {
                    log::warn!("skipping a reading, and any like it: {reason}");
                    self.skipped = Some((1, reason));
                }
            }
        }
        Ok(None)
    }

    fn gather(&mut self) -> Result<Option<Frame>> {
        let one_lidar = matches!(self.leaders[..], [only] if self.overview.sensors[only].kind.is_lidar());
        let mut waiting = self.leaders.clone();
        let mut frame = Frame { time: f64::NEG_INFINITY, world_from_vehicle: Pose::identity(), readings: Vec::new() };
        while !(waiting.is_empty() && self.leaders.len() == self.sensors.len()) {
            let (reading, pose) = match self.next_reading() {
                Ok(Some(next)) => next,
                Ok(None) => break,
                Err(error) if waiting.is_empty() => {
                    self.ahead = Some(Err(error));
                    break;
                }
                Err(error) => return Err(error),
            };
            let leads = self.leaders.contains(&reading.sensor);
            let is_far = |other: &Reading| (reading.time - other.time).abs() > MAX_AGE;
            let overflows = frame.readings.len() >= MAX_READINGS || frame.readings.first().is_some_and(is_far);
            let ends = match waiting.is_empty() {
                true => leads || reading.time > frame.time || overflows,
                false => !one_lidar && (overflows || leads && !waiting.contains(&reading.sensor)),
            };
            if ends {
                self.ahead = Some(Ok((reading, pose)));
                break;
            }
            if overflows {
                let lidar = &self.sensors[self.leaders[0]].name;
                self.stale.warn(format_args!("leaving out readings more than {MAX_AGE} s before a scan of {lidar}"));
                frame.readings.remove(0);
                frame.readings.retain(|other| !is_far(other));
            }
            if reading.time >= frame.time || one_lidar && leads {
                (frame.time, frame.world_from_vehicle) = (reading.time, pose);
            }
            waiting.retain(|&sensor| sensor != reading.sensor);
            frame.readings.push(reading);
        }
        Ok(Some(frame).filter(|frame| !frame.readings.is_empty() && (waiting.is_empty() || !one_lidar)))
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
            self.conform(&mut frame);
            return Ok(Some(frame));
        }
        match (self.last, self.skipped.take()) {
            (None, Some((_, reason))) => bail!("no reading can be used: {reason}"),
            (None, None) => bail!("it holds no whole reading"),
            (Some(_), Some((count @ 2.., _))) => log::warn!("skipped {count} readings in all"),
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

    fn frame_count(&self) -> Option<usize> {
        self.overview.steps().and_then(|steps| steps.try_into().ok())
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        self.step().with_context(|| super::cannot_read(&self.path))
    }
}
