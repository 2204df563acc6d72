//! The messages of the last seconds, and the latest of each transform, in bounded memory.

use super::Now;
use crate::Pose;
use crate::tools::io::bag::{Bag, Message};
use crate::tools::io::limits;
use crate::tools::io::ros::messages::{self, Type, decode};
use crate::tools::io::ros::wire::Wire;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;
use std::time::Instant;

/// Messages are kept for this long, and a sensor with none counts as gone, in s.
const WINDOW: f64 = 3.0;
/// The most bytes of those messages, and of the transforms that are kept beyond.
const MAX_BYTES: usize = 1 << 27;

pub struct Arrival {
    pub message: Message,
    pub steady: f64,
    pub instant: Instant,
}

impl Arrival {
    /// When it came, on the clock that the stamps have now. That changes when `/clock` begins.
    pub fn log_time(&self, now: Now) -> f64 {
        now.ros - (now.steady - self.steady)
    }

    pub fn logged(&self, now: Now) -> Message {
        Message { log_time: self.log_time(now), ..self.message.clone() }
    }

    pub fn is_sensor(&self) -> bool {
        Type::of(&self.message.topic).is_some_and(Type::is_sensor)
    }
}

/// All that a survey depends on. While it stays the same, another would find nothing new.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Situation {
    /// The topic and the frame of each sensor that is heard.
    sensors: BTreeSet<(String, String)>,
    /// Counts what has been new in the transforms and in the sensors' messages.
    news: u64,
}

impl Situation {
    pub fn is_silent(&self) -> bool {
        self.sensors.is_empty()
    }
}

struct Heard {
    steady: f64,
    /// The size of the first message, until there is a larger one. An empty cloud does not tell what measured it.
    first_size: Option<usize>,
}

struct Link {
    latest: Rc<Arrival>,
    /// Its value, until it varies.
    value: Option<Pose>,
}

#[derive(Default)]
pub struct Recent {
    window: VecDeque<Rc<Arrival>>,
    bytes: usize,
    sensors: BTreeMap<(String, String), Heard>,
    /// By topic, parent and child.
    links: BTreeMap<[String; 3], Link>,
    news: u64,
}

impl Recent {
    /// Refuses a message whose header or transforms cannot be read.
    pub fn push(&mut self, arrival: &Rc<Arrival>) -> Result<()> {
        if arrival.is_sensor() { self.note_sensor(arrival) } else { self.note_links(arrival) }?;
        self.bytes += arrival.message.bytes();
        self.window.push_back(arrival.clone());
        Ok(())
    }

    fn note_sensor(&mut self, Arrival { message, steady, .. }: &Arrival) -> Result<()> {
        let (key, size) = ((message.topic.name.clone(), decode(message, Wire::header)?.frame), message.data.len());
        limits::check("the length of its frame's name", key.1.len() as u64, limits::FIELDS)?;
        if !self.sensors.contains_key(&key) {
            limits::check("the number of sensors", self.sensors.len() as u64 + 1, limits::SENSORS)?;
        }
        let heard = self.sensors.entry(key).or_insert(Heard { steady: *steady, first_size: Some(size) });
        heard.steady = *steady;
        self.news += u64::from(heard.first_size.take_if(|first| size > *first).is_some());
        Ok(())
    }

    fn note_links(&mut self, arrival: &Rc<Arrival>) -> Result<()> {
        let (message, is_static) = (&arrival.message, is_static(arrival));
        let transforms = messages::transforms(message)?;
        limits::check("the number of its transforms", transforms.len() as u64, limits::LINKS)?;
        for transform in transforms {
            let Ok(pose) = transform.parent_from_child else { continue };
            let key = [message.topic.name.clone(), transform.header.frame, transform.child];
            let earlier = self.links.remove(&key).map(|link| link.value);
            let value = earlier.map_or(Some(pose), |earlier| (is_static || earlier == Some(pose)).then_some(pose));
            if earlier.is_none() {
                self.make_room(message.bytes());
            }
            self.news += u64::from(earlier != Some(value));
            self.links.insert(key, Link { latest: arrival.clone(), value });
        }
        Ok(())
    }

    /// Forgets the links that have been silent for longest, as some nodes make a new frame for each object they see.
    fn make_room(&mut self, bytes: usize) {
        let is_full = |links: &BTreeMap<_, Link>| {
            let kept: BTreeMap<_, _> =
                links.values().map(|it| (Rc::as_ptr(&it.latest), it.latest.message.bytes())).collect();
            links.len() as u64 >= limits::LINKS / 2 || kept.values().sum::<usize>() + bytes > MAX_BYTES
        };
        while is_full(&self.links) {
            let oldest = self.links.iter().min_by_key(|(_, link)| (is_static(&link.latest), link.latest.instant));
            let Some(key) = oldest.map(|(key, _)| key.clone()) else { break };
            self.links.remove(&key);
        }
    }

    /// Drops what is too old or too much, and returns the sensors' messages of that.
    pub fn forget(&mut self, now: Now) -> Vec<Rc<Arrival>> {
        let mut forgotten = Vec::new();
        while self.bytes > MAX_BYTES || self.window.front().is_some_and(|old| now.steady - old.steady > WINDOW) {
            let Some(old) = self.window.pop_front() else { break };
            self.bytes -= old.message.bytes();
            forgotten.extend(old.is_sensor().then_some(old));
        }
        forgotten
    }

    pub fn restart(&mut self) {
        self.links.retain(|_, link| is_static(&link.latest));
        (self.window, self.bytes, self.sensors) = Default::default();
    }

    pub fn situation(&mut self, now: Now) -> Situation {
        self.sensors.retain(|_, heard| now.steady - heard.steady <= WINDOW);
        Situation { sensors: self.sensors.keys().cloned().collect(), news: self.news }
    }

    /// All that is kept, in the order of arrival.
    pub fn arrivals(&self) -> Vec<Rc<Arrival>> {
        let mut seen: BTreeSet<_> = self.window.iter().map(Rc::as_ptr).collect();
        let older = self.links.values().map(|link| &link.latest).filter(|latest| seen.insert(Rc::as_ptr(latest)));
        let mut all: Vec<_> = older.cloned().collect();
        all.sort_by_key(|arrival| arrival.instant);
        all.extend(self.window.iter().cloned());
        all
    }

    /// The transforms, and the messages of the sensors that are still heard.
    pub fn bag(&self, situation: &Situation, now: Now) -> Bag {
        let is_current = |arrival: &&Rc<Arrival>| {
            let message = &arrival.message;
            let is_heard = |frame| situation.sensors.contains(&(message.topic.name.clone(), frame));
            !arrival.is_sensor() || decode(message, Wire::header).is_ok_and(|header| is_heard(header.frame))
        };
        Bag::of(self.arrivals().iter().filter(is_current).map(|arrival| arrival.logged(now)).collect())
    }
}

fn is_static(arrival: &Arrival) -> bool {
    Type::of(&arrival.message.topic) == Some(Type::StaticTransforms)
}
