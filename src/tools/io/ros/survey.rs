//! A look at the start of a bag: its topics, its sensors and its transforms.

use super::clock::Clock;
use super::cloud::Cloud;
use super::messages::{self, Type, decode};
use super::tree::Tree;
use crate::tools::io::bag::{Bag, Topic};
use crate::tools::io::options::same_name;
use crate::tools::io::overview::{SensorKind, rate};
use crate::tools::io::{Options, limits};
use anyhow::{Result, bail};
use std::rc::Rc;

/// How much of a bag is looked at first, in s of log time.
pub const LOOK: f64 = 10.0;
/// A bag without counts is searched for topics at least this far, in bytes.
const SEARCH_BYTES: usize = 1 << 27;
/// The messages of a sensor that tell its kind and rate.
const SAMPLES: usize = 16;

/// A sensor topic, as its first messages show it.
#[derive(Debug, Clone)]
pub struct Sensor {
    pub topic: Rc<Topic>,
    pub kind: SensorKind,
    pub frame: String,
    pub clock: Clock,
    pub rate: Option<f64>,
    /// What shows the kind of a `PointCloud2`; empty for other messages.
    pub reason: String,
    /// How many sensors take turns on its topic, each in its own frame.
    pub sharing: usize,
}

/// The topics that a run leaves out, each with the reason.
pub type Unused = Vec<(String, String)>;

/// Finds the topics of a bag that does not list and count them. A small bag is counted whole.
pub fn find_topics(bag: &mut Bag, options: &Options) -> Result<()> {
    bag.topics.values_mut().for_each(|topic| topic.1 = 0);
    let (mut messages, mut bytes, mut first_sensor) = (bag.messages(None), 0, None);
    let (mut span, mut awaited) = (None::<(f64, f64)>, options.topics.clone());
    while let Some(message) = messages.next()? {
        let (topic, time) = (&message.topic, message.log_time);
        bag.topics.entry(topic.name.clone()).or_insert_with(|| (topic.clone(), 0)).1 += 1;
        awaited.retain(|name| !same_name(name, &topic.name));
        span = Some(span.map_or((time, time), |span| (span.0.min(time), span.1.max(time))));
        first_sensor = first_sensor.or(Type::of(topic).is_some_and(Type::is_sensor).then_some(time));
        bytes += message.bytes();
        if bytes > SEARCH_BYTES && awaited.is_empty() && first_sensor.is_some_and(|first| time > first + LOOK) {
            let seconds = span.map_or(0.0, |span| span.1 - span.0);
            log::warn!(
                "the bag has no index, so only topics of its first {seconds:.0} s are used; --topic finds others"
            );
            return Ok(());
        }
    }
    (bag.is_counted, bag.span) = (true, span);
    Ok(())
}

/// The topics with messages whose type passes the test.
pub fn topics(bag: &Bag, test: impl Fn(Type) -> bool) -> Vec<Rc<Topic>> {
    let passes = |(topic, count): &&(Rc<Topic>, u64)| *count > 0 && Type::of(topic).is_some_and(&test);
    bag.topics.values().filter(passes).map(|(topic, _)| topic.clone()).collect()
}

/// The sensors that the options select and that can be read.
pub fn sensors(bag: &Bag, options: &Options, unused: &mut Unused) -> Result<Vec<Sensor>> {
    let all = topics(bag, Type::is_sensor);
    let is_selective = all.iter().any(|topic| options.names(&topic.name));
    let (mut sensors, mut failure) = (Vec::new(), None);
    for topic in all {
        if is_selective && !options.names(&topic.name) {
            unused.push((topic.name.clone(), "not named by --topic".to_owned()));
            continue;
        }
        limits::check("the number of sensors", sensors.len() as u64 + 1, limits::SENSORS)?;
        match sample(bag, &topic, options)? {
            Ok(found) if !is_selective && is_output(&topic.name, &found[0].frame) => {
                unused.push((topic.name.clone(), "it is an output of dogm".to_owned()));
            }
            Ok(found) => {
                let kind = |sensor: &Sensor| options.kind(&topic.name).filter(|_| !sensor.reason.is_empty());
                sensors.extend(
                    found.into_iter().map(|sensor| Sensor { kind: kind(&sensor).unwrap_or(sensor.kind), ..sensor }),
                );
            }
            Err(error) if is_selective => return Err(error),
            Err(error) => {
                log::warn!("leaving out {}: {error:#}", topic.name);
                unused.push((topic.name.clone(), error.root_cause().to_string()));
                failure = Some(error);
            }
        }
    }
    match failure {
        Some(error) if sensors.is_empty() => Err(error),
        None if sensors.is_empty() => bail!("it has no sensor but the outputs of dogm; --topic selects one of those"),
        _ => Ok(sensors),
    }
}

/// Whether a cloud such as `/dogm/points` is in the grid's frame of the node that it is named after.
fn is_output(topic: &str, frame: &str) -> bool {
    let node = topic.trim_start_matches('/').rsplit_once('/').map(|(node, _)| node);
    node.is_some() && frame.strip_suffix("_grid") == node
}

/// Reads a topic's first messages. The inner error is that of a topic whose points are of no use.
fn sample(bag: &Bag, topic: &Rc<Topic>, options: &Options) -> Result<Result<Vec<Sensor>>> {
    let mut messages = bag.messages(Some(vec![topic.clone()]));
    let (mut clock, mut stamps, mut frames, mut reason) = (Clock::default(), Vec::new(), Vec::new(), String::new());
    let mut failures = Vec::new();
    let mut kind = match Type::of(topic) {
        Some(Type::Livox) => Some(SensorKind::Cloud),
        Some(Type::LaserScan | Type::MultiEchoScan) => Some(SensorKind::Scan),
        Some(Type::RadarScan | Type::RadarTracks) => Some(SensorKind::Radar),
        _ => None,
    };
    while stamps.len() < SAMPLES || kind.is_none() {
        let Some(message) = messages.next()? else { break };
        let read = decode(&message, |wire| {
            let (header, doppler_field) = (wire.header()?, options.doppler_field.as_deref());
            Ok((header, kind.is_none().then(|| Cloud::read(wire, doppler_field)?.kind()).transpose()?.flatten()))
        });
        let (header, found) = match read {
            Ok(read) => read,
            Err(error) => {
                failures.push(error.context(format!("the messages on {} cannot be used", topic.name)));
                if failures.len() < SAMPLES { continue } else { break }
            }
        };
        if let Some(found) = found {
            (kind, reason) = (Some(found.0), found.1);
        }
        clock.observe(header.stamp, message.log_time);
        if let (Some(start), Some(_)) = (clock.start(), kind) {
            messages.stop_at(start + LOOK);
        }
        if stamps.len() < SAMPLES {
            stamps.push((header.stamp, message.log_time));
        }
        if !header.frame.is_empty() && frames.len() < SAMPLES {
            frames.push(header.frame);
        }
    }
    if let Some(error) = failures.into_iter().next().filter(|_| stamps.is_empty() || kind.is_none()) {
        return Ok(Err(error));
    } else if stamps.is_empty() {
        bail!("the index is corrupt: it counts messages on {}, but there are none", topic.name);
    }
    let Some(kind) = kind else { return Ok(Err(anyhow::anyhow!("all clouds on {} are empty", topic.name))) };
    let mut replay = clock;
    let stamps: Vec<_> = stamps.into_iter().map(|(stamp, log_time)| replay.time(stamp, log_time)).collect();
    let rate = rate(stamps.len() as u64, stamps[stamps.len() - 1] - stamps[0]);
    let frames = taking_turns(frames);
    let (sharing, rate) = (frames.len(), rate.map(|rate| rate / frames.len() as f64));
    let sensor = |frame| Sensor { topic: topic.clone(), kind, frame, clock, rate, reason: reason.clone(), sharing };
    Ok(Ok(frames.into_iter().map(sensor).collect()))
}

/// Of the frames of a topic's first messages, the first, and any other that comes again after a different one.
fn taking_turns(mut frames: Vec<String>) -> Vec<String> {
    frames.dedup();
    let mut turns = vec![frames.first().cloned().unwrap_or_default()];
    for (index, frame) in frames.iter().enumerate() {
        if frames[..index].contains(frame) && !turns.contains(frame) {
            turns.push(frame.clone());
        }
    }
    turns
}

/// The transforms that are logged up to a time, and whether there may be later ones.
pub fn tree(bag: &Bag, until: f64) -> Result<(Tree, bool)> {
    let topics = topics(bag, |kind| !kind.is_sensor());
    let has_more = !topics.is_empty() && until.is_finite() && bag.span.is_none_or(|span| span.1 > until);
    let (mut tree, mut messages) = (Tree::default(), bag.messages(Some(topics)));
    messages.stop_at(until);
    while let Some(message) = messages.next()? {
        for transform in messages::transforms(&message).unwrap_or_default() {
            tree.observe(&message.topic, message.log_time, transform)?;
        }
    }
    Ok((tree, has_more))
}
