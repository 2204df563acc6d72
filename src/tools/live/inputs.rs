//! Which topics the node listens to.

use super::dds::{Domain, Offer, Sample, Subscription};
use super::names::{Kind, Names};
use crate::tools::io::live::{Cause, Drops, Role};
use crate::tools::output::Topic;
use anyhow::Result;
use std::collections::BTreeMap;

pub(super) const CLOCK_TYPE: &str = "rosgraph_msgs/Clock";
/// Remapping one of these names chooses a topic, as `--topic` does.
const USUAL_NAMES: [&str; 3] = ["scan", "points", "odom"];
const GLOBALS: [&str; 3] = ["/tf", "/tf_static", "/clock"];
/// The most topics that are listened to.
const MAX_TOPICS: usize = 256;

pub(super) struct Inputs {
    /// The topics that the operator chose.
    pub named: Vec<String>,
    /// Those of them that are not known to be topics of poses. If there is any, no other sensor is used.
    named_sensors: Vec<String>,
    namespace: String,
    /// [`GLOBALS`], after remapping.
    globals: [String; 3],
    subscriptions: BTreeMap<String, Subscription>,
}

impl Inputs {
    pub fn new(names: &Names, topics: &[String]) -> Result<Self> {
        let resolve = |name: &str| names.resolve(Kind::Topic, name);
        let mut named = topics.iter().map(|topic| resolve(topic)).collect::<Result<Vec<_>>>()?;
        for name in USUAL_NAMES {
            let (plain, remapped) = (names.expand(name)?, resolve(name)?);
            named.extend((remapped != plain && !named.contains(&remapped)).then_some(remapped));
        }
        Ok(Self {
            named_sensors: named.clone(),
            named,
            namespace: names.namespace.clone() + "/",
            globals: [resolve(GLOBALS[0])?, resolve(GLOBALS[1])?, resolve(GLOBALS[2])?],
            subscriptions: BTreeMap::new(),
        })
    }

    /// Subscribes to what is new, and follows changes of publishers.
    pub fn update(&mut self, domain: &Domain) -> Result<()> {
        let role = |name: &str, offer: &Offer| Role::of(name, &offer.type_name).filter(|_| !is_output(domain, name));
        let is_sensor = |(name, offer): (&String, &Offer)| role(name, offer).is_some_and(Role::is_sensor);
        self.named_sensors.retain(|name| domain.offers.get_key_value(name).is_none_or(is_sensor));
        let has_own = domain.offers.iter().any(|entry| is_sensor(entry) && entry.0.starts_with(&self.namespace));
        for (name, offer) in &domain.offers {
            let role = role(name, offer);
            // Topics in other namespaces are other robots'. Those at the root serve a namespace that has no sensor.
            let is_near = name.starts_with(&self.namespace) || !has_own && name.rfind('/') == Some(0);
            let is_wanted = match role {
                None => *name == self.globals[2] && offer.type_name == CLOCK_TYPE,
                Some(_) if self.named.contains(name) => true,
                Some(Role::Transforms | Role::StaticTransforms) => {
                    self.globals.contains(name) || is_near && !GLOBALS.contains(&name.as_str())
                }
                Some(Role::Poses) => is_near,
                Some(Role::Clouds | Role::Sensor) => is_near && self.named_sensors.is_empty(),
            };
            if self.subscriptions.get(name).is_some_and(|known| !is_wanted || known.type_name != offer.type_name) {
                self.subscriptions.remove(name);
            }
            if is_wanted && (self.subscriptions.len() < MAX_TOPICS || self.subscriptions.contains_key(name)) {
                let depth = match role {
                    Some(Role::Clouds) => 16,
                    Some(Role::Sensor) => 128,
                    _ => 2048,
                };
                if role == Some(Role::Clouds) && self.subscriptions.values().all(|it| it.type_name != offer.type_name) {
                    check_socket_size();
                }
                let is_static = role == Some(Role::StaticTransforms) || *name == self.globals[1];
                let new = || Subscription::new(name, &offer.type_name, depth, is_static);
                self.subscriptions.entry(name.clone()).or_insert_with(new).accept(domain, offer)?;
            }
        }
        Ok(())
    }

    pub fn disconnect(&mut self) {
        self.subscriptions.values_mut().for_each(Subscription::disconnect);
    }

    pub fn subscriptions(&self) -> impl Iterator<Item = &Subscription> {
        self.subscriptions.values()
    }

    /// What has come, in the order of its arrival, each with its topic and its type.
    pub fn take(&mut self, domain: &Domain, drops: &mut Drops) -> Vec<(String, String, Sample)> {
        let mut all = Vec::new();
        for (name, subscription) in &mut self.subscriptions {
            // The reader tells static transforms by their topic's name.
            let name = if *name == self.globals[1] && !name.ends_with("tf_static") { GLOBALS[1] } else { name };
            for sample in subscription.take(domain) {
                match sample {
                    Ok(sample) => {
                        let reason = "they were lost on the way, or overwritten while the node was busy";
                        drops.add(name, Cause::Missed, sample.missing, reason);
                        all.push((name.to_owned(), subscription.type_name.clone(), sample));
                    }
                    Err(error) => drops.add(name, Cause::Invalid, 1, error),
                }
            }
        }
        all.sort_by_key(|(_, _, sample)| sample.arrived);
        all
    }
}

/// Linux gives a socket no more than this setting, which is often too little for one cloud.
fn check_socket_size() {
    let text = std::fs::read_to_string("/proc/sys/net/core/rmem_max").unwrap_or_default();
    if let Some(bytes) = text.trim().parse::<u64>().ok().filter(|&bytes| bytes < 1 << 22) {
        log::warn!(
            "sockets hold only {bytes} bytes, so large clouds may be late or lost; run sysctl -w net.core.rmem_max=8388608"
        );
    }
}

/// Whether a topic is another dogm node's output, which a subscription would make it build.
fn is_output(domain: &Domain, name: &str) -> bool {
    let (node, last) = name.rsplit_once('/').unwrap_or_default();
    Topic::ALL.iter().any(|topic| topic.name() == last)
        && domain.offers.contains_key(&format!("{node}/{}", Topic::MovingCells.name()))
}
