//! The publishers of a step's results. A message is built only for a topic that has a subscriber.

use super::dds::{Delivery, Domain, Publisher};
use super::names::{Kind, Names};
use crate::Layer;
use crate::tools::io::live::{Cause, Drops};
use crate::tools::output::Topic;
use crate::tools::output::ros::View;
use anyhow::Result;

pub(super) struct Output {
    topic: Topic,
    pub name: String,
    pub publisher: Publisher,
    /// Whether its subscribers have had the last step's message.
    is_current: bool,
    had_subscribers: bool,
    /// How many messages were built.
    pub built: u64,
}

pub(super) struct Outputs(pub Vec<Output>);

impl Outputs {
    pub fn new(domain: &Domain, names: &Names, cells: usize) -> Result<Self> {
        let output = |topic: Topic| {
            let bytes = cells * if topic == Topic::GridMap { size_of::<f32>() * Layer::COUNT } else { 1 };
            let delivery = Delivery { is_latched: topic.is_latched(), bytes };
            let name = names.resolve(Kind::Topic, topic.path())?;
            let publisher = Publisher::new(domain, &name, topic.type_name(), delivery)?;
            Ok(Output { topic, name, publisher, is_current: false, had_subscribers: false, built: 0 })
        };
        Ok(Self(Topic::ALL.into_iter().map(output).collect::<Result<_>>()?))
    }

    /// Follows a change of subscribers. A latched topic must not keep a message that no step renews.
    pub fn update(&mut self, domain: &Domain) -> Result<()> {
        for output in &mut self.0 {
            let has_subscribers = output.publisher.has_subscribers(domain);
            let were_there = std::mem::replace(&mut output.had_subscribers, has_subscribers);
            if output.topic.is_latched() && were_there && !has_subscribers {
                output.publisher.forget(domain)?;
                output.is_current = false;
            }
        }
        Ok(())
    }

    /// Says that the map has changed without a step.
    pub fn outdate(&mut self) {
        self.0.iter_mut().for_each(|output| output.is_current = false);
    }

    /// Whether a latched topic has a subscriber that lacks the present map.
    pub fn is_owing(&self) -> bool {
        self.0.iter().any(Output::is_owing)
    }

    /// Sends every topic if the map `is_new`, and otherwise what is owing.
    pub fn send(&mut self, domain: &Domain, view: &View<'_, '_>, is_new: bool, drops: &mut Drops) -> Result<()> {
        for output in self.0.iter_mut().filter(|output| is_new || output.is_owing()) {
            output.is_current = output.had_subscribers;
            if output.had_subscribers {
                let has_room = output.publisher.has_room(domain)?;
                output.built += u64::from(has_room);
                if !has_room || !output.publisher.send(domain, output.topic.message(view)?)? {
                    drops.add(&output.name, Cause::SlowSubscriber, 1, "it has not acknowledged the earlier ones");
                }
            }
        }
        Ok(())
    }
}

impl Output {
    fn is_owing(&self) -> bool {
        self.topic.is_latched() && self.had_subscribers && !self.is_current
    }
}
