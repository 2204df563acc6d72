//! Puts a bag's sensor messages in the order of their stamps, and turns them into posed readings.

use super::messages::decode;
use super::poses::Poses;
use super::readings;
use super::rig::Attachment;
use super::survey::Sensor;
use super::wire::Wire;
use crate::frontend::lanes::{Lanes, Waiting};
use crate::tools::io::bag::{Bag, Message, Messages};
use crate::tools::io::steps::{Event, Feed};
use crate::tools::io::{Correction, Decision, Options};
use crate::tools::replay::Reading;
use anyhow::Result;
use std::collections::VecDeque;

/// A message waits for this much log time for those of slower sensors with earlier stamps, in s.
const PATIENCE: f64 = 1.0;
/// The most bytes that wait.
const MAX_BYTES: usize = 1 << 28;

pub struct Stream {
    sensors: Vec<(Sensor, Attachment)>,
    lanes: Lanes<Message>,
    poses: Poses,
    options: Options,
    /// `None` once they have ended.
    messages: Option<Messages>,
    newest_log_time: f64,
    /// What has come up and is not yet told.
    events: VecDeque<Event>,
}

impl Stream {
    pub fn new(bag: &Bag, sensors: Vec<(Sensor, Attachment)>, poses: Poses, options: &Options) -> Self {
        let messages = Some(bag.messages(Some(sensors.iter().map(|(sensor, _)| sensor.topic.clone()).collect())));
        let (lanes, options) = (Lanes::new(sensors.len(), PATIENCE), options.clone());
        Self { sensors, lanes, poses, options, messages, newest_log_time: f64::NEG_INFINITY, events: VecDeque::new() }
    }

    fn enqueue(&mut self, message: Message) {
        let header = match decode(&message, Wire::header) {
            Ok(header) => header,
            Err(error) => return self.events.push_back(Event::Skipped(format!("{error:#}"))),
        };
        let sensors = self.sensors.iter_mut().map(|(sensor, _)| sensor).enumerate();
        let sensors = sensors.filter(|(_, sensor)| sensor.topic.name == message.topic.name);
        if let Some((index, sensor)) = sensors.min_by_key(|(_, sensor)| sensor.frame != header.frame) {
            let (time, bytes) = (sensor.clock.time(header.stamp, message.log_time), message.data.len());
            self.newest_log_time = message.log_time;
            let bytes = bytes + size_of::<Message>();
            self.lanes.push(index, Waiting { time, arrival: message.log_time, bytes, item: message });
        }
    }

    fn read(&mut self, index: usize, time: f64, message: &Message) -> Result<Event> {
        let (sensor, mount) = &self.sensors[index];
        let name = &sensor.topic.name;
        let skip = |reason: String| Ok(Event::Skipped(format!("{name} at {time:.3} s: {reason}")));
        let frame = decode(message, Wire::header)?.frame;
        if !frame.is_empty() && frame != sensor.frame {
            return skip(format!("its frame is `{frame}`, but the topic began with `{}`", sensor.frame));
        }
        self.poses.advance(time, message.log_time)?;
        let place = self.poses.place(mount, time);
        self.events.extend(self.poses.decisions.drain(..).map(Event::Decided));
        let place = match place {
            Ok(place) => place,
            Err(reason) => return skip(reason),
        };
        let (mut data, timing) = match readings::read(message, sensor.kind, place.vehicle_from_points, &self.options) {
            Ok(data) => data,
            Err(error) => return Ok(Event::Skipped(format!("{error:#}"))),
        };
        if self.options.corrects(Correction::RangeMax) && readings::clear_at_limit(&mut data) {
            let finding = "range_max stands for no echo, as many beams have exactly that range";
            let decision = Decision::note(format_args!("ranges of {name}"), finding, "--as-recorded range-max");
            self.events.push_back(Event::Decided(decision));
        }
        let (world_from_vehicle, twist) = (place.world_from_carrier, place.twist);
        let reading = Reading { sensor: index, time, world_from_vehicle, twist, data, timing };
        Ok(Event::Reading(reading, place.world_from_vehicle))
    }
}

impl Feed for Stream {
    fn next_event(&mut self) -> Result<Option<Event>> {
        while self.events.is_empty() {
            let due = match self.messages.is_some() && self.lanes.bytes() <= MAX_BYTES {
                true => self.lanes.due(self.newest_log_time, |_, _| false),
                false => self.lanes.earliest().map(|(index, _)| index),
            };
            if let Some((index, Waiting { time, item, .. })) = due.and_then(|i| Some((i, self.lanes.pop(i)?))) {
                let event = self.read(index, time, &item)?;
                self.events.push_back(event);
                break;
            }
            let Some(messages) = &mut self.messages else { break };
            match messages.next()? {
                Some(message) => self.enqueue(message),
                None => self.messages = None,
            }
        }
        Ok(self.events.pop_front())
    }
}
