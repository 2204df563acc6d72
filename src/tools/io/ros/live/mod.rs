//! Messages from the network as frames, by the survey, the decoding and the decisions that a bag gets.
//!
//! `recent` keeps the last seconds' messages. They are surveyed as a small bag, at the start and whenever sensors or
//! transforms come or go. `feed` then groups the messages into steps as they arrive. Nothing here blocks or reads a
//! clock to decide by.

mod drops;
mod feed;
mod layout;
mod queue;
mod recent;
#[cfg(test)]
mod tests;

pub(crate) use drops::{Cause, Drops};
pub(crate) use layout::Layout;

use super::messages::Type;
use crate::Pose;
use crate::tools::io::bag::{Message, Topic};
use crate::tools::io::{Options, limits};
use crate::tools::replay::Frame;
use feed::Feed;
use recent::{Arrival, Recent, Situation};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Instant;

/// A change is surveyed after this long, so that what comes with it is there too, in s.
const SETTLE: f64 = 0.5;
/// At the start, poses and the topics that were named are awaited for this long, in s.
const SEARCH: f64 = 2.0;

/// The time, in s.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Now {
    /// On the clock of the stamps.
    pub ros: f64,
    /// On a clock that never jumps, by which waits are measured.
    pub steady: f64,
}

/// How long the reader waits, in s.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Patience {
    /// For the transforms of a reading.
    pub transforms: f64,
    /// For the mapper to catch up, before all but the newest readings are dropped.
    pub lag: f64,
}

impl Default for Patience {
    fn default() -> Self {
        Self { transforms: 1.0, lag: 1.0 }
    }
}

/// What a topic is good for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// A sensor whose messages can be megabytes.
    Clouds,
    Sensor,
    Transforms,
    StaticTransforms,
    Poses,
}

impl Role {
    pub fn of(name: &str, type_name: &str) -> Option<Self> {
        Some(match Type::of(&topic(name, type_name))? {
            Type::PointCloud2 | Type::Livox => Self::Clouds,
            Type::Transforms => Self::Transforms,
            Type::StaticTransforms => Self::StaticTransforms,
            Type::Odometry => Self::Poses,
            _ => Self::Sensor,
        })
    }

    pub fn is_sensor(self) -> bool {
        matches!(self, Self::Clouds | Self::Sensor)
    }
}

fn topic(name: &str, type_name: &str) -> Topic {
    Topic { name: name.into(), type_name: type_name.into(), encoding: "cdr".into() }
}

/// The input of one step.
pub(crate) struct Step {
    pub frame: Frame,
    /// The sensors and frames from this step on, if they are new.
    pub layout: Option<Layout>,
    /// The vehicle's pose as tf has it, with the jumps and corrections that the frame's pose leaves out.
    pub reported: Pose,
    /// When its last reading came.
    pub arrived: Instant,
}

pub(crate) struct Reader {
    pub drops: Drops,
    options: Options,
    recent: Recent,
    feed: Option<Feed>,
    /// What the last survey saw, and since when that has been out of date.
    surveyed: Situation,
    changed: Option<f64>,
    /// When the first survey was first tried.
    search: Option<f64>,
    /// Why the last survey failed.
    failure: Option<String>,
    /// How often time has gone back.
    epoch: u64,
    used: BTreeSet<String>,
}

impl Reader {
    pub fn new(options: Options) -> Self {
        let (drops, recent, surveyed, used) = Default::default();
        Self {
            drops,
            options,
            recent,
            feed: None,
            surveyed,
            changed: None,
            search: None,
            failure: None,
            epoch: 0,
            used,
        }
    }

    pub fn push(&mut self, name: &str, type_name: &str, data: Vec<u8>, arrived: Instant, now: Now) {
        let message = Message { topic: Rc::new(topic(name, type_name)), log_time: now.ros, data };
        let arrival = Rc::new(Arrival { message, steady: now.steady, instant: arrived });
        let size = limits::check("its size in bytes", arrival.message.data.len() as u64, limits::BLOCK_BYTES);
        if let Err(error) = size.and_then(|_| self.recent.push(&arrival)) {
            return self.drops.add(name, Cause::Invalid, 1, error);
        }
        if self.feed.as_mut().is_some_and(|feed| feed.push(&arrival, now, &mut self.drops).is_err()) {
            self.restart(name);
        }
        for old in self.recent.forget(now).iter().filter(|_| self.feed.is_none()) {
            let reason = self.failure.as_deref().unwrap_or("the sensors' frames were not yet known");
            self.drops.add(&old.message.topic.name, Cause::NoPose, 1, reason);
        }
    }

    /// Forgets all but the static transforms, as time has gone back on a topic.
    pub fn restart(&mut self, topic: &str) {
        if let Some(feed) = self.feed.take() {
            log::warn!("time has gone back on {topic}, as when a bag loops; starting a new map");
            feed.abandon(&mut self.drops);
        }
        self.recent.restart();
        (self.surveyed, self.changed, self.search, self.epoch) = (Situation::default(), None, None, self.epoch + 1);
    }

    /// The next step, if all that it needs has come or has been awaited long enough.
    pub fn next_step(&mut self, now: Now, patience: Patience) -> Option<Step> {
        if self.feed.as_ref().is_some_and(Feed::is_stuck) {
            self.restart("the sensors' topics");
        }
        let situation = self.recent.situation(now);
        if situation.is_silent() || situation == self.surveyed {
            self.changed = None;
        } else if now.steady - *self.changed.get_or_insert(now.steady) >= SETTLE {
            self.changed = Some(now.steady);
            self.survey(situation, now);
        }
        self.feed.as_mut()?.next_step(now, patience, &mut self.drops)
    }

    fn survey(&mut self, situation: Situation, now: Now) {
        let is_early = self.feed.is_none() && now.steady - *self.search.get_or_insert(now.steady - SETTLE) < SEARCH;
        let mut bag = self.recent.bag(&situation, now);
        let has_named = self.options.topics.iter().all(|name| bag.topics.contains_key(name));
        let (overview, decoder) = match super::decide(&mut bag, &self.options) {
            Ok((overview, _)) if is_early && !(has_named && overview.poses.is_some()) => return,
            Err(_) if is_early => return,
            Ok(decided) => decided,
            Err(error) => {
                let failure = format!("{error:#}");
                if self.failure.as_ref() != Some(&failure) {
                    log::warn!("waiting, as {failure}");
                }
                return (self.surveyed, self.failure) = (situation, Some(failure));
            }
        };
        (self.surveyed, self.failure) = (situation, None);
        let mut feed = Feed::new(overview, decoder, self.epoch, now);
        if self.feed.as_ref().is_none_or(|old| !old.layout().serves_for(feed.layout())) {
            self.used.extend(feed.layout().sensors.iter().map(|sensor| sensor.name.clone()));
            feed.start(self.feed.take(), &self.recent.arrivals(), now, &mut self.drops);
            self.feed = Some(feed);
        }
    }

    /// What keeps it from using the sensors that are there.
    pub fn trouble(&self) -> Option<&str> {
        let is_alone = self.feed.is_none() && self.changed.is_none();
        self.failure.as_deref().or(is_alone.then_some("waiting for a sensor's messages"))
    }

    pub fn has_used(&self, topic: &str) -> bool {
        self.used.contains(topic)
    }

    /// What it has concluded, by subject.
    pub fn decisions(&self) -> Vec<(String, String)> {
        self.feed.as_ref().map(Feed::decisions).unwrap_or_default()
    }
}
