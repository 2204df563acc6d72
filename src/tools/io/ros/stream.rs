//! Puts a bag's sensor messages in the order of their stamps, and reads its transforms a little ahead of them.

use super::decoder::{Decoder, Refusal};
use super::poses::Lookahead;
use crate::frontend::lanes::{Lanes, Waiting};
use crate::tools::io::bag::{Bag, Message, Messages};
use crate::tools::io::steps::{Event, Feed};
use anyhow::Result;
use std::collections::VecDeque;

/// A message waits for this much log time for those of slower sensors with earlier stamps, in s.
const PATIENCE: f64 = 1.0;
/// The most bytes that wait.
pub const MAX_BYTES: usize = 1 << 28;

pub struct Stream {
    decoder: Decoder,
    lanes: Lanes<Message>,
    transforms: Lookahead,
    /// `None` once they have ended.
    messages: Option<Messages>,
    newest_log_time: f64,
    /// What has come up and is not yet told.
    events: VecDeque<Event>,
}

impl Stream {
    pub fn new(bag: &Bag, decoder: Decoder) -> Self {
        Self {
            messages: Some(
                bag.messages(Some(decoder.sensors.iter().map(|(sensor, _)| sensor.topic.clone()).collect())),
            ),
            lanes: Lanes::new(decoder.sensors.len(), PATIENCE),
            transforms: decoder.poses.lookahead(bag),
            decoder,
            newest_log_time: f64::NEG_INFINITY,
            events: VecDeque::new(),
        }
    }

    fn enqueue(&mut self, message: Message) {
        match self.decoder.identify(&message, message.log_time) {
            Ok(Some((index, time))) => {
                self.newest_log_time = message.log_time;
                self.lanes
                    .push(index, Waiting { time, arrival: message.log_time, bytes: message.bytes(), item: message });
            }
            Ok(None) => {}
            Err(error) => self.events.push_back(Event::Skipped(format!("{error:#}"))),
        }
    }

    fn read(&mut self, index: usize, time: f64, message: &Message) -> Result<Event> {
        self.decoder.poses.advance(&mut self.transforms, time, message.log_time)?;
        let read = self.decoder.read(index, time, message);
        self.events.extend(self.decoder.poses.decisions.drain(..).map(Event::Decided));
        Ok(match read {
            Ok((reading, pose)) => Event::Reading(reading, pose),
            Err(Refusal::Invalid(reason) | Refusal::NoPose(reason)) => Event::Skipped(reason),
        })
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
