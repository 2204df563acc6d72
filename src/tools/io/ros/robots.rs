//! Bags of several robots, each with transforms in a namespace of its own and often with the same names of frames.

use super::messages::Type;
use super::survey::{self, Unused};
use crate::tools::io::Options;
use crate::tools::io::bag::Bag;
use std::collections::BTreeSet;

/// Forgets the topics of all robots but the first that has a sensor in use, unless they are named.
pub fn keep_one(bag: &mut Bag, options: &Options, unused: &mut Unused) {
    let transforms = survey::topics(bag, |kind| kind == Type::Transforms);
    let namespaces =
        transforms.iter().filter_map(|topic| topic.name.strip_suffix("/tf")).filter(|name| !name.is_empty());
    let namespaces: BTreeSet<_> = namespaces.map(|name| format!("{name}/")).collect();
    let robot_of = |topic: &str| namespaces.iter().rfind(|namespace| topic.starts_with(*namespace));
    let mut sensors = survey::topics(bag, Type::is_sensor);
    sensors.sort_by_key(|topic| !options.names(&topic.name));
    let Some(own) = sensors.first().and_then(|topic| robot_of(&topic.name)).filter(|_| namespaces.len() > 1) else {
        return;
    };
    if !options.names(&sensors[0].name) {
        log::warn!(
            "several namespaces have their own tf; mapping that of {own}, as --topic names no sensor of another"
        );
    }
    // Naming a sensor of another robot says that the trees fit together.
    let is_wanted =
        |robot| sensors.iter().any(|topic| options.names(&topic.name) && robot_of(&topic.name) == Some(robot));
    bag.topics.retain(|name, _| {
        let other = robot_of(name).filter(|&robot| robot != own && !is_wanted(robot) && !options.names(name));
        unused.extend(other.map(|robot| (name.clone(), format!("it belongs to {robot}, which has its own tf"))));
        other.is_none()
    });
}
