//! A list of stamped cloud files as a feed.

use crate::io::limits;
use crate::io::overview::{SensorInfo, SensorKind, rate};
use crate::io::steps::{Event, Feed};
use crate::replay::{Data, Reading};
use crate::{Pose, Twist};
use anyhow::{Context, Result, ensure};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// One cloud on disk.
pub struct CloudFile {
    pub path: PathBuf,
    pub time: f64,
    /// The vehicle's pose and motion, unless the poses do not reach this cloud.
    pub motion: Option<(Pose, Option<Twist>)>,
}

/// The clouds that are still to be read.
pub struct CloudFiles(pub VecDeque<CloudFile>);

impl CloudFiles {
    /// From the first stamp to the last, in s.
    pub fn duration(&self) -> f64 {
        self.0.front().zip(self.0.back()).map_or(0.0, |(first, last)| last.time - first.time)
    }

    /// The sensor that took the clouds.
    pub fn sensor(&self, name: &str, kind: SensorKind, vehicle_from_sensor: Pose) -> SensorInfo {
        let (name, count) = (name.to_owned(), self.0.len() as u64);
        let rate = rate(count, self.duration());
        SensorInfo { frame: name.clone(), name, kind, vehicle_from_sensor, count: Some(count), rate }
    }
}

impl Feed for CloudFiles {
    fn next_event(&mut self) -> Result<Option<Event>> {
        let Some(CloudFile { path, time, motion }) = self.0.pop_front() else { return Ok(None) };
        let Some((world_from_vehicle, twist)) = motion else {
            return Ok(Some(Event::Skipped(format!("there is no pose for {} at {time} s", path.display()))));
        };
        let bytes = limits::read_file(&path, limits::POINTS * 16)?;
        ensure!(bytes.len() % 16 == 0, "{} is cut short", path.display());
        let value = |point: &[u8], i: usize| bytemuck::pod_read_unaligned(&point[4 * i..4 * i + 4]);
        let data = Data::Cloud(bytes.chunks_exact(16).map(|p| [0, 1, 2].map(|i| value(p, i))).collect());
        Ok(Some(Event::Reading(Reading { sensor: 0, time, world_from_vehicle, twist, data }, world_from_vehicle)))
    }
}

/// The files of a folder that have one of the extensions, sorted by name.
pub fn list(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|own| extensions.iter().any(|e| own.eq_ignore_ascii_case(e))));
    paths.sort();
    Ok(paths)
}
