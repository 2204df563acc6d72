//! A CSV file as a recording: the rows of one sensor with one stamp are one reading.

use super::table::Table;
use super::{Entry, Row, sorted};
use crate::Pose;
use crate::frontend::trajectory::{Trajectory, twist_at};
use crate::tools::io::overview::rate;
use crate::tools::io::pose_file::PoseFile;
use crate::tools::io::steps::{Event, Feed, Opened};
use crate::tools::io::{Options, Overview, SensorInfo, SensorKind, limits};
use crate::tools::replay::{Data, Reading, Timing};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;
use std::iter::Peekable;
use std::path::Path;

/// The name of the sensor of rows that give none.
const UNNAMED: &str = "detections";

/// What a first pass tells about one sensor.
#[derive(Default)]
struct Tally {
    /// Whether its rows have a Doppler speed, once one has a position.
    has_doppler: Option<bool>,
    readings: u64,
    /// The first and the last stamp.
    span: Option<(f64, f64)>,
}

fn name(sensor: &str) -> &str {
    if sensor.is_empty() { UNNAMED } else { sensor }
}

/// Tallies the sensors, unless the entries are out of order.
fn tally<E: std::borrow::Borrow<Entry>>(
    entries: impl Iterator<Item = Result<E>>,
) -> Result<Option<BTreeMap<String, Tally>>> {
    let (mut sensors, mut latest) = (BTreeMap::<String, Tally>::new(), f64::NEG_INFINITY);
    for entry in entries {
        let entry = entry?;
        let (time, sensor) = entry.borrow().key();
        if time < std::mem::replace(&mut latest, time) {
            return Ok(None);
        }
        let tally = sensors.entry(name(sensor).to_owned()).or_default();
        if let Entry::Seen(Row { doppler, .. }) = entry.borrow() {
            let agrees = *tally.has_doppler.get_or_insert(doppler.is_some()) == doppler.is_some();
            ensure!(
                agrees,
                "it is ambiguous whether `{}` is a radar: by {time} s, some of its rows have no doppler",
                name(sensor)
            );
        }
        tally.readings += u64::from(tally.span.is_none_or(|span| span.1 < time));
        tally.span = Some((tally.span.map_or(time, |span| span.0), time));
        limits::check("the number of sensors", sensors.len() as u64, limits::SENSORS)?;
    }
    Ok(Some(sensors))
}

fn warn_of_misspellings<'a>(names: impl Iterator<Item = &'a String>) {
    let mut seen = BTreeMap::new();
    for name in names {
        if let Some(other) = seen.insert(name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), ""), name) {
            log::warn!("`{other}` and `{name}` count as two sensors");
        }
    }
}

/// A file in time order streams; any other is sorted in memory.
pub fn open(path: &Path, options: &Options) -> Result<Opened> {
    options.allow_only(&["--poses"], "a CSV file")?;
    let table = Table::open(path)?.quiet();
    if !table.ignored.is_empty() {
        log::warn!("{}: ignoring the columns {}", path.display(), table.ignored.join(", "));
    }
    let (mut tallies, entries): (_, Box<dyn Iterator<Item = _>>) = match tally(table)? {
        Some(tallies) => (tallies, Box::new(Table::open(path)?)),
        None => {
            let entries = sorted(path)?;
            (tally(entries.iter().map(Ok))?.unwrap_or_default(), Box::new(entries.into_iter().map(Ok)))
        }
    };
    ensure!(!tallies.is_empty(), "it has a header, but no rows");
    warn_of_misspellings(tallies.keys());
    options.check_names(&tallies.keys().map(String::as_str).collect::<Vec<_>>())?;
    let is_used = |name: &str| options.topics.is_empty() || options.names(name);
    let unused = tallies
        .keys()
        .filter(|name| !is_used(name))
        .map(|name| (name.clone(), "not named by --topic".into()))
        .collect();
    tallies.retain(|name, _| is_used(name));

    let spans = tallies.values().filter_map(|tally| tally.span);
    let (first, last) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let sensor = |(name, tally): (String, Tally)| SensorInfo {
        kind: if tally.has_doppler == Some(true) { SensorKind::Radar } else { SensorKind::Detections },
        frame: name.clone(),
        vehicle_from_sensor: options.mount(&name).unwrap_or_default(),
        count: Some(tally.readings),
        rate: tally.span.and_then(|span| rate(tally.readings, span.1 - span.0)),
        name,
    };
    let sensors: Vec<_> = tallies.into_iter().map(sensor).collect();
    let trajectory = |path| PoseFile::read(path)?.trajectory().context("a CSV file needs poses with stamps (TUM)");
    let poses = options.poses.as_deref().map(trajectory).transpose()?;
    let source = options.poses.as_ref().map(|path| path.display().to_string());
    let overview = Overview { unused, ..Overview::plain("CSV", last - first, source, sensors.clone()) };
    Ok((overview, Box::new(Rows { entries: entries.peekable(), sensors, poses, time: 0.0, ready: BTreeMap::new() })))
}

struct Rows {
    entries: Peekable<Box<dyn Iterator<Item = Result<Entry>>>>,
    sensors: Vec<SensorInfo>,
    poses: Option<Trajectory>,
    /// The stamp of the rows in `ready`.
    time: f64,
    /// Rows by sensor.
    ready: BTreeMap<usize, Vec<Row>>,
}

impl Rows {
    /// Reads the rows of the next stamp that a sensor in use has.
    fn fill(&mut self) -> Result<()> {
        let belongs = |entry: &Result<Entry>, time| entry.as_ref().map_or(true, |entry| entry.key().0 == time);
        while let Some(entry) = self.entries.next_if(|entry| self.ready.is_empty() || belongs(entry, self.time)) {
            let entry = entry?;
            let Some(sensor) = self.sensors.iter().position(|sensor| sensor.name == name(entry.key().1)) else {
                continue;
            };
            self.time = entry.key().0;
            let rows = self.ready.entry(sensor).or_default();
            if let Entry::Seen(row) = entry {
                limits::check("the number of rows with one stamp", rows.len() as u64 + 1, super::MAX_ROWS)?;
                rows.push(row);
            }
        }
        Ok(())
    }
}

impl Feed for Rows {
    fn next_event(&mut self) -> Result<Option<Event>> {
        if self.ready.is_empty() {
            self.fill()?;
        }
        let (Some((sensor, rows)), time) = (self.ready.pop_first(), self.time) else { return Ok(None) };
        let pose_at = |time| self.poses.as_ref().map_or(Some(Pose::identity()), |poses| poses.at(time));
        let Some(world_from_vehicle) = pose_at(time) else {
            return Ok(Some(Event::Skipped(format!("the pose file does not reach the rows at {time} s"))));
        };
        let data = if self.sensors[sensor].kind == SensorKind::Radar {
            let point = |row: &Row| Some([row.x, row.y, row.z, row.doppler?].map(|value| value as f32));
            Data::Radar(rows.iter().filter_map(point).collect())
        } else {
            Data::Detections(rows.iter().map(Row::detection).collect())
        };
        let reading =
            Reading { sensor, time, world_from_vehicle, twist: twist_at(time, pose_at), data, timing: Timing::Instant };
        Ok(Some(Event::Reading(reading, world_from_vehicle)))
    }
}
