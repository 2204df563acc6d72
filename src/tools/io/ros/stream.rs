//! Puts a bag's sensor messages in the order of their stamps, and turns them into posed readings.

use super::cloud::Cloud;
use super::messages::{Type, decode};
use super::poses::Poses;
use super::readings::{laser_scan, last_echo, livox, radar_scan, radar_tracks};
use super::rig::Attachment;
use super::survey::Sensor;
use super::wire::Wire;
use crate::tools::io::bag::{Bag, Message, Messages};
use crate::tools::io::steps::{Event, Feed};
use crate::tools::replay::{Reading, Timing};
use anyhow::Result;
use std::collections::VecDeque;

/// A message waits for this much log time for those of slower sensors with earlier stamps, in s.
const PATIENCE: f64 = 1.0;
/// The most bytes that wait.
const MAX_BYTES: usize = 1 << 28;

struct Lane {
    sensor: Sensor,
    mount: Attachment,
    /// The messages that wait, each with its time.
    queue: VecDeque<(f64, Message)>,
}

pub struct Stream {
    lanes: Vec<Lane>,
    poses: Poses,
    /// `None` once they have ended.
    messages: Option<Messages>,
    newest_log_time: f64,
    bytes: usize,
}

impl Stream {
    pub fn new(bag: &Bag, sensors: Vec<(Sensor, Attachment)>, poses: Poses) -> Self {
        let messages = Some(bag.messages(Some(sensors.iter().map(|(sensor, _)| sensor.topic.clone()).collect())));
        let lanes = sensors.into_iter().map(|(sensor, mount)| Lane { sensor, mount, queue: VecDeque::new() }).collect();
        Self { lanes, poses, messages, newest_log_time: f64::NEG_INFINITY, bytes: 0 }
    }

    /// Reads ahead until the next message is known, and returns its lane.
    fn next_lane(&mut self) -> Result<Option<usize>> {
        while let Some(messages) = &mut self.messages {
            let heads = || self.lanes.iter().map(|lane| lane.queue.front());
            let overdue =
                heads().position(|head| head.is_some_and(|head| head.1.log_time < self.newest_log_time - PATIENCE));
            if heads().all(|head| head.is_some()) && overdue.is_none() || self.bytes > MAX_BYTES {
                break;
            }
            if let Some(overdue) = overdue {
                return Ok(self.earliest(self.lanes[overdue].queue[0].0));
            }
            match messages.next()? {
                Some(message) => self.enqueue(message)?,
                None => self.messages = None,
            }
        }
        Ok(self.earliest(f64::INFINITY))
    }

    /// The lane with the earliest stamp. Stamps long before `due` are from after a reset of the clock, and must wait.
    fn earliest(&self, due: f64) -> Option<usize> {
        let heads = self.lanes.iter().enumerate().filter_map(|(index, lane)| Some((index, lane.queue.front()?.0)));
        let heads = heads.filter(|head| due.is_infinite() || head.1 >= due - 2.0 * PATIENCE);
        heads.min_by(|a, b| a.1.total_cmp(&b.1)).map(|head| head.0)
    }

    fn enqueue(&mut self, message: Message) -> Result<()> {
        let (header, name) = (decode(&message, Wire::header)?, &message.topic.name);
        let lanes = self.lanes.iter_mut().filter(|lane| lane.sensor.topic.name == *name);
        if let Some(lane) = lanes.min_by_key(|lane| lane.sensor.frame != header.frame) {
            let time = lane.sensor.clock.time(header.stamp, message.log_time);
            self.newest_log_time = message.log_time;
            self.bytes += message.data.len() + size_of::<Message>();
            lane.queue.push_back((time, message));
        }
        Ok(())
    }
}

impl Feed for Stream {
    fn next_event(&mut self) -> Result<Option<Event>> {
        let Some(index) = self.next_lane()? else { return Ok(None) };
        let Lane { sensor, mount, queue } = &mut self.lanes[index];
        let Some((time, message)) = queue.pop_front() else { return Ok(None) };
        self.bytes -= message.data.len() + size_of::<Message>();
        let skip = |reason: String| Ok(Some(Event::Skipped(format!("{} at {time:.3} s: {reason}", sensor.topic.name))));
        let frame = decode(&message, Wire::header)?.frame;
        if !frame.is_empty() && frame != sensor.frame {
            return skip(format!("its frame is `{frame}`, but the topic began with `{}`", sensor.frame));
        }
        self.poses.advance(time, message.log_time)?;
        let place = match self.poses.place(mount, time) {
            Ok(place) => place,
            Err(reason) => return skip(reason),
        };
        let data = decode(&message, |wire| match (wire.header()?, Type::of(&sensor.topic)) {
            (_, Some(Type::LaserScan)) => laser_scan(wire, Wire::f32),
            (_, Some(Type::MultiEchoScan)) => laser_scan(wire, last_echo),
            (_, Some(Type::Livox)) => livox(wire),
            (_, Some(Type::RadarTracks)) => Ok((radar_tracks(wire)?, Timing::Instant)),
            (_, Some(Type::RadarScan)) => Ok((radar_scan(wire)?, Timing::Instant)),
            (header, _) => Cloud::read(wire)?.data(sensor.kind, place.vehicle_from_points, header.stamp),
        });
        let (data, timing) = match data {
            Ok(data) => data,
            Err(error) => return Ok(Some(Event::Skipped(format!("{error:#}")))),
        };
        let reading = Reading {
            sensor: index,
            time,
            world_from_vehicle: place.world_from_carrier,
            twist: place.twist,
            data,
            timing,
        };
        Ok(Some(Event::Reading(reading, place.world_from_vehicle)))
    }
}
