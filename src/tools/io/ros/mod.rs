//! ROS recordings: which topics and frames a run uses, and their readings.

mod clock;
mod cloud;
mod copies;
mod decoder;
mod given;
#[cfg(feature = "ros")]
pub(crate) mod live;
mod messages;
mod poses;
mod readings;
mod rig;
mod rivals;
mod robots;
mod stream;
mod survey;
mod tree;
pub(crate) mod wire;

use super::bag::Bag;
use super::steps::Opened;
use super::{Correction, Decision, Decisions, Options, Overview, SensorInfo, SensorKind, points};
use crate::tools::replay::Data;
use anyhow::{Result, bail};
use decoder::Decoder;
use messages::Type;
use rig::{Attachment, Rig};
use std::path::Path;
use survey::{Sensor, Unused};

/// How far after the sensors begin the poses are looked for, in s of log time, before the sensors count as still.
const POSE_SEARCH: f64 = 120.0;

pub fn open(path: &Path, options: &Options) -> Result<Opened> {
    options.allow_only(&["--poses", "--world-frame", "--vehicle-frame"], "a ROS bag")?;
    let mut bag = Bag::open(path)?;
    if !bag.is_counted {
        survey::find_topics(&mut bag, options)?;
    }
    check_topics(&bag, options)?;
    let (overview, decoder) = decide(&mut bag, options)?;
    let opened: Opened = (overview, Box::new(stream::Stream::new(&bag, decoder)));
    match &options.poses {
        Some(path) => given::with_poses(opened, path),
        None => Ok(opened),
    }
}

/// Chooses the sensors, the frames and the source of poses, from the start of a bag.
fn decide(bag: &mut Bag, options: &Options) -> Result<(Overview, Decoder)> {
    let mut unused = Unused::new();
    robots::keep_one(bag, options, &mut unused);
    let sensors = survey::sensors(bag, options, &mut unused)?;
    let (mut rig, mut sensors) = place(bag, &sensors, options)?;
    if options.poses.is_some() {
        rig.way.clear();
    }
    points::check_doppler_field(options, sensors.iter().map(|(sensor, _)| sensor.reason.as_str()))?;
    drop_copies(bag, &mut sensors, options, &mut unused)?;
    drop_upright(&mut sensors, &rig, options, &mut unused);
    let mut overview = describe(bag, &rig, &sensors, unused);
    explain(&rig, &sensors, options, &mut overview.decisions);
    align_clocks(&mut rig, &mut sensors, options, &mut overview.decisions);
    let poses = poses::Poses::new(rig, sensors.iter().map(|sensor| &sensor.1), options);
    Ok((overview, Decoder { sensors, poses, options: options.clone() }))
}

/// The points of one `PointCloud2` in CDR, what measured them, and what shows that.
pub fn cdr_cloud(bytes: &[u8], doppler_field: Option<&str>) -> Result<(Data, SensorKind, String)> {
    let mut wire = wire::Wire::new("cdr", bytes)?;
    wire.header()?;
    let cloud = cloud::Cloud::read(&mut wire, doppler_field)?;
    let (kind, reason) = cloud.kind()?.unwrap_or((SensorKind::Cloud, "it is empty".into()));
    Ok((cloud.data(kind, None, 0.0)?.0, kind, reason))
}

fn summary(bag: &Bag, name: &str) -> String {
    let (topic, count) = &bag.topics[name];
    let encoding = if wire::Wire::knows(&topic.encoding) { String::new() } else { format!(" as {}", topic.encoding) };
    format!("{}{encoding}{}", topic.type_name, if *count == 0 { ", no messages" } else { "" })
}

fn check_topics(bag: &Bag, options: &Options) -> Result<()> {
    if survey::topics(bag, Type::is_sensor).is_empty() {
        let topics: Vec<_> = bag.topics.keys().map(|name| format!("{name} ({})", summary(bag, name))).collect();
        let there = if topics.is_empty() {
            "it has no topics and no messages".to_owned()
        } else {
            format!("it has: {}", topics.join(", "))
        };
        bail!("no topic has messages of type LaserScan, PointCloud2 or RadarScan, or their like; {there}");
    }
    let usable = survey::topics(bag, |_| true);
    options.check_names(&usable.iter().map(|topic| topic.name.as_str()).collect::<Vec<_>>())
}

/// Finds the frames and mounts, looking further into the bag while something is missing.
fn place(bag: &Bag, sensors: &[Sensor], options: &Options) -> Result<(Rig, Vec<(Sensor, Attachment)>)> {
    let start = sensors.iter().filter_map(|sensor| sensor.clock.start()).fold(f64::INFINITY, f64::min);
    let mut look = survey::LOOK;
    loop {
        let (tree, has_more) = survey::tree(bag, start + look)?;
        let placed = Rig::new(&tree, sensors, options).and_then(|rig| {
            let attached = sensors.iter().map(|sensor| Ok((sensor.clone(), rig.attach(sensor, options)?)));
            let attached = attached.collect::<Result<_>>()?;
            Ok((rig, attached))
        });
        let may_move = !survey::topics(bag, |kind| matches!(kind, Type::Transforms | Type::Odometry)).is_empty();
        let has_odometry = !survey::topics(bag, |kind| kind == Type::Odometry).is_empty();
        // Without an index, the poses may also be stored after all the readings.
        let is_hidden = may_move && tree.links.iter().all(|link| link.is(Type::StaticTransforms));
        look = match &placed {
            // A placeholder on tf and true odometry look alike until the vehicle first moves.
            Ok((rig, _)) if rig.has_poses() && !rig.is_moving() && has_odometry && has_more => f64::INFINITY,
            Ok((rig, _)) if rig.has_poses() || !may_move => return placed,
            _ if look.is_infinite() || !has_more && !is_hidden => return placed,
            Ok(_) if look < POSE_SEARCH && !is_hidden => POSE_SEARCH,
            Ok(_) if !is_hidden => return placed,
            _ => f64::INFINITY,
        };
    }
}

/// Leaves out topics that repeat others' measurements: filtered, merged or converted ones, and clouds in a fixed frame.
fn drop_copies(
    bag: &Bag,
    sensors: &mut Vec<(Sensor, Attachment)>,
    options: &Options,
    unused: &mut Unused,
) -> Result<()> {
    let mut reasons = copies::find(bag, sensors, options)?.into_iter();
    sensors.retain(|(sensor, _)| {
        let Some(reason) = reasons.next().flatten() else { return true };
        log::warn!("leaving out {}: {reason}; --topic selects it", sensor.topic.name);
        unused.push((sensor.topic.name.clone(), reason + "; --topic selects it"));
        false
    });
    Ok(())
}

/// Says what the sensors are taken for, and where the poses come from.
fn explain(rig: &Rig, sensors: &[(Sensor, Attachment)], options: &Options, decisions: &mut Decisions) {
    for (sensor, _) in sensors.iter().filter(|(sensor, _)| !sensor.reason.is_empty()) {
        decisions.add(points::kind_decision(&sensor.topic.name, sensor.kind, &sensor.reason, options));
    }
    let Some(link) = rig.pose_links().rfind(|link| link.varies).or(rig.pose_links().next_back()) else { return };
    let why = match () {
        () if options.names(&link.topic.name) => "--topic names it",
        () if link.is(Type::Odometry) => "no transform on tf moves the vehicle",
        () if link.varies => "it moves the vehicle",
        () => "nothing else moves the vehicle",
    };
    let finding = format!("{} -> {} on {}, as {why}", link.parent, link.child, link.topic.name);
    let flags = "--topic NAME, --poses FILE, --world-frame FRAME, --vehicle-frame FRAME";
    decisions.add(Decision::note("source of the poses", finding, flags));
}

/// Leaves out lasers that scan an upright plane, which says nothing about the ground plan, if a sensor remains.
fn drop_upright(sensors: &mut Vec<(Sensor, Attachment)>, rig: &Rig, options: &Options, unused: &mut Unused) {
    let is_upright = |(sensor, mount): &(Sensor, Attachment)| {
        let up = (rig.tree.first_pose(&rig.way) * mount.vehicle_from_sensor).rotate([0.0, 0.0, 1.0]);
        sensor.kind == SensorKind::Scan && up[2].abs() < 0.25 && !options.names(&sensor.topic.name)
    };
    if !sensors.iter().all(is_upright) {
        for (sensor, _) in sensors.extract_if(.., |sensor| is_upright(sensor)) {
            log::warn!("leaving out {}: it scans an upright plane", sensor.topic.name);
            unused.push((sensor.topic.name.clone(), "it scans an upright plane; --topic selects it".to_owned()));
        }
    }
}

/// Brings sources that stamp by a clock of their own, such as a lidar's uptime, onto that of the poses.
fn align_clocks(rig: &mut Rig, sensors: &mut [(Sensor, Attachment)], options: &Options, decisions: &mut Decisions) {
    let corrects = options.corrects(Correction::Stamps);
    let moving = rig.pose_links().rfind(|link| link.varies).map(|link| (link.clock, link.topic.name.clone()));
    let (reference, source) = moving.unwrap_or_else(|| (sensors[0].0.clock, sensors[0].0.topic.name.clone()));
    for link in rig.tree.links.iter_mut().filter(|_| corrects) {
        link.clock.follow(&reference);
    }
    for (sensor, _) in sensors {
        let (name, flag) = (&sensor.topic.name, "--as-recorded stamps");
        let subject = format!("stamps of {name}");
        if !corrects {
            sensor.clock = clock::Clock::default();
        } else if sensor.clock.stands_still() {
            sensor.clock.follow(&reference);
            let finding = format!("the stamps of {name} stand still; using the times at which it was logged");
            decisions.add(Decision::warning(subject, finding, flag));
        } else if let Some(shift) = sensor.clock.follow(&reference) {
            let finding =
                format!("{name} and {source} stamp by different clocks; shifting {name} by {shift:.3} s, as logged");
            decisions.add(Decision::warning(subject, finding, flag));
        } else {
            decisions.add(Decision::note(subject, format_args!("from its headers, on the clock of {source}"), ""));
        }
    }
}

fn describe(bag: &Bag, rig: &Rig, sensors: &[(Sensor, Attachment)], mut unused: Unused) -> Overview {
    let sensors: Vec<_> = sensors
        .iter()
        .map(|(sensor, mount)| SensorInfo {
            name: sensor.topic.name.clone(),
            kind: sensor.kind,
            frame: sensor.frame.clone(),
            vehicle_from_sensor: mount.vehicle_from_sensor,
            count: bag.is_counted.then(|| bag.topics[&sensor.topic.name].1 / sensor.sharing as u64),
            rate: sensor.rate,
        })
        .collect();
    for (name, (topic, _)) in &bag.topics {
        let is_used = sensors.iter().any(|s| s.name == *name) || rig.tree.links.iter().any(|link| link.is_on(topic));
        if !is_used && unused.iter().all(|other| other.0 != *name) {
            unused.push((name.clone(), summary(bag, name)));
        }
    }
    unused.sort();
    let mut sources: Vec<_> = rig.pose_links().map(|link| link.topic.name.as_str()).collect();
    sources.sort_unstable();
    sources.dedup();
    let or_named = |frame: &str| if frame.is_empty() { "world" } else { frame }.to_owned();
    Overview {
        format: bag.format.clone(),
        vehicle: None,
        duration: bag.span.map(|span| span.1 - span.0),
        world_frame: or_named(&rig.world),
        vehicle_frame: or_named(&rig.vehicle),
        poses: rig.has_poses().then(|| sources.join(", ")),
        sensors,
        transforms: rig.tree.describe(),
        unused,
        decisions: Decisions::default(),
    }
}
