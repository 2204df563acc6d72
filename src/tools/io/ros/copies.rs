//! Topics that repeat another's measurements, which would count twice. Their points show it, and not their names.

use super::messages::decode;
use super::readings;
use super::rig::Attachment;
use super::survey::{LOOK, Sensor};
use super::wire::Wire;
use crate::tools::io::bag::Bag;
use crate::tools::io::{Options, SensorKind};
use anyhow::Result;
use std::collections::HashMap;

/// The readings of each sensor that are compared, and about how many points of each are looked for in another.
const READINGS: usize = 3;
const PROBES: usize = 500;
/// A copy has a stamp within this of its original's, in s. Some filters stamp their output anew.
const SAME_TIME: f64 = 0.06;
/// A point is another if it lies within the first distance, in m. Within the second it may be the mean of several, which
/// counts only with the same place and stamp: two real sensors see one wall as closely.
const TOLERANCES: [f64; 2] = [0.002, 0.3];
/// A topic is a copy if this share of its points are others'.
const SHARE: f64 = 0.8;

/// A sensor's first readings, each as its stamp and its points in the vehicle's frame.
type Samples = Vec<(f64, Vec<[f64; 3]>)>;

/// For each sensor, why it is left out, if it is.
pub fn find(bag: &Bag, sensors: &[(Sensor, Attachment)], options: &Options) -> Result<Vec<Option<String>>> {
    let start = sensors.iter().filter_map(|(sensor, _)| sensor.clock.start()).fold(f64::MIN, f64::max) - SAME_TIME;
    let are_rivals = |a: usize, b: usize| {
        let [(a, _), (b, mount)] = [&sensors[a], &sensors[b]];
        a.kind.rank() == b.kind.rank() && a.topic.name != b.topic.name && !mount.is_registered
    };
    let has_rival = |own: usize| (0..sensors.len()).any(|other| are_rivals(own, other));
    let sample =
        |index: usize| if has_rival(index) { sample(bag, &sensors[index], start, options) } else { Ok(Vec::new()) };
    let samples = (0..sensors.len()).map(sample).collect::<Result<Vec<_>>>()?;

    // The least worth keeping is judged first: one whose sensor's place is lost, a scan, a part, a longer name.
    let mut order: Vec<_> = (0..sensors.len()).collect();
    order.sort_by_key(|&index| {
        let ((sensor, mount), points) = (&sensors[index], samples[index].iter().map(|it| it.1.len()).max());
        let has_place = mount.vehicle_from_sensor.translation() != [0.0; 3];
        (has_place, sensor.kind != SensorKind::Scan, points, std::cmp::Reverse((sensor.topic.name.len(), index)))
    });
    let mut reasons = vec![None; sensors.len()];
    for own in order {
        let (sensor, mount) = &sensors[own];
        if options.names(&sensor.topic.name) || options.mount(&sensor.topic.name).is_some() {
            continue;
        }
        let others: Vec<_> = (0..sensors.len()).filter(|&i| are_rivals(own, i) && reasons[i].is_none()).collect();
        reasons[own] = if mount.is_registered {
            (!others.is_empty()).then(|| format!("its points are in the fixed frame `{}`", sensor.frame))
        } else {
            originals(own, &others, sensors, &samples).map(|names| format!("its points are those of {names}"))
        };
    }
    Ok(reasons)
}

fn sample(bag: &Bag, (sensor, mount): &(Sensor, Attachment), start: f64, options: &Options) -> Result<Samples> {
    let (mut messages, mut samples) = (bag.messages(Some(vec![sensor.topic.clone()])), Samples::new());
    messages.stop_at(start + LOOK);
    while samples.len() < READINGS {
        let Some(message) = messages.next()? else { break };
        let header = decode(&message, Wire::header).ok();
        let Some(header) = header.filter(|header| message.log_time >= start && header.frame == sensor.frame) else {
            continue;
        };
        let Ok((data, _)) = readings::read(&message, sensor.kind, None, options) else { continue };
        let points = data.points().into_iter().filter(|point| point.iter().any(|value| *value != 0.0));
        let points = points.map(|point| mount.vehicle_from_sensor.transform(point));
        samples.push((header.stamp, points.filter(|point| point.iter().all(|value| value.abs() < 1e6)).collect()));
    }
    Ok(samples)
}

/// The names of those of the `others` that hold a sensor's points, if together they hold nearly all.
fn originals(own: usize, others: &[usize], sensors: &[(Sensor, Attachment)], samples: &[Samples]) -> Option<String> {
    let place = |index: usize| sensors[index].1.vehicle_from_sensor.translation();
    let is_flat = sensors[own].0.kind == SensorKind::Scan;
    samples[own].iter().filter(|(_, points)| !points.is_empty()).find_map(|(time, points)| {
        let mut probes: Vec<_> = points.iter().step_by(points.len().div_ceil(PROBES)).copied().collect();
        let (all, mut names) = (probes.len(), Vec::new());
        for &other in others {
            let nearest = samples[other].iter().min_by(|a, b| (a.0 - time).abs().total_cmp(&(b.0 - time).abs()));
            let Some((stamp, theirs)) = nearest.filter(|it| (it.0 - time).abs() <= SAME_TIME) else { continue };
            // A scan that is made from a cloud is often put into the vehicle's frame.
            let is_derived = is_flat && sensors[other].0.kind == SensorKind::Cloud && place(own) == [0.0; 3];
            let is_alike = stamp == time && (is_derived || place(own) == place(other) && place(own) != [0.0; 3]);
            let (tolerance, before) =
                (TOLERANCES[usize::from(is_alike || stamp == time && is_own_frame(sensors, own, other))], probes.len());
            forget_near(&mut probes, theirs, tolerance, is_flat);
            if 10 * (before - probes.len()) > all {
                names.push(sensors[other].0.topic.name.as_str());
            }
        }
        ((all - probes.len()) as f64 >= SHARE * all as f64).then(|| names.join(" and "))
    })
}

/// Whether two lidars have one frame that is not the vehicle's, which different sensors can share.
fn is_own_frame(sensors: &[(Sensor, Attachment)], a: usize, b: usize) -> bool {
    let [a, b] = [&sensors[a].0, &sensors[b].0];
    a.kind.is_lidar() && a.frame == b.frame && !a.frame.is_empty() && !super::rig::is_named_vehicle(&a.frame)
}

/// Removes the probes that lie within `tolerance` of a point along each axis; along x and y alone if `is_flat`.
fn forget_near(probes: &mut Vec<[f64; 3]>, points: &[[f64; 3]], tolerance: f64, is_flat: bool) {
    let square = |x: f64, y: f64| [x, y].map(|metres| (metres / (2.0 * tolerance)).floor() as i64);
    let mut squares = HashMap::<_, Vec<usize>>::new();
    for (index, &[x, y, _]) in probes.iter().enumerate() {
        for [dx, dy] in [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]] {
            squares.entry(square(x + dx * tolerance, y + dy * tolerance)).or_default().push(index);
        }
    }
    let mut is_found = vec![false; probes.len()];
    for point in points {
        for &index in squares.get(&square(point[0], point[1])).into_iter().flatten() {
            is_found[index] |=
                (0..3 - usize::from(is_flat)).all(|axis| (point[axis] - probes[index][axis]).abs() <= tolerance);
        }
    }
    let mut is_found = is_found.into_iter();
    probes.retain(|_| is_found.next() == Some(false));
}
