//! Scores a filter on a folder of clouds with `boxes.csv`.

mod cells;
mod labels;
mod score;

pub use score::{DriveMetric, DriveScore};

use super::Variant;
use crate::tools::io::{self, Options};
use crate::tools::replay::{Data, Frame, Replay, Source};
use crate::track::ObjectTracker;
use crate::{Config, Pose};
use anyhow::{Context, Result, bail, ensure};
use cells::Judge;
use labels::Label;
use score::Tally;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const BOXES: &str = "boxes.csv";

/// A folder of clouds whose boxes have been read.
#[derive(Debug, Clone)]
pub struct BoxedDrive {
    /// The folder's name.
    pub name: String,
    /// Whether the boxes cover only a front camera's view.
    pub front_only: bool,
    path: PathBuf,
    frames: Vec<Vec<Label>>,
}

/// One variant on one drive.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct DriveCase {
    /// The drive's name.
    pub drive: String,
    /// The variant's label.
    pub variant: String,
    /// Every key of the config, with the first seed.
    pub config: BTreeMap<String, String>,
    /// The mean over the seeds.
    pub metrics: DriveScore,
}

impl BoxedDrive {
    /// Whether `path` is a folder with `boxes.csv`.
    pub fn is_at(path: &Path) -> bool {
        path.join(BOXES).is_file()
    }

    /// Reads the boxes, and the clouds once for their stamps and poses.
    pub fn open(path: &Path) -> Result<Self> {
        let mut source = io::open(path, &Options::default())?;
        let mut sweeps = Vec::new();
        while let Some(frame) = source.next_frame()? {
            sweeps.push((frame.time, cloud(&frame, source.as_ref())?.1));
        }
        let clouds = source.frame_count().unwrap_or(sweeps.len());
        ensure!(
            sweeps.len() == clouds,
            "only {} of the {clouds} clouds in {} can be used, so the boxes cannot be matched to them",
            sweeps.len(),
            path.display()
        );
        let frames = labels::by_frame(&io::boxes::read(&path.join(BOXES), clouds)?, &sweeps);
        let name = path.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, front_only: false, path: path.into(), frames })
    }

    /// Runs `seeds` seeds, counting up from the config's.
    pub fn run(&self, variant: &Variant, seeds: u64) -> Result<DriveCase> {
        let scores = (0..seeds).map(|offset| {
            let config = Config { seed: variant.config.seed.wrapping_add(offset), ..variant.config.clone() };
            self.score(&config).with_context(|| format!("{} on {}", variant.label, self.name))
        });
        Ok(DriveCase {
            drive: self.name.clone(),
            variant: variant.label.clone(),
            config: variant.config.entries().into_iter().collect(),
            metrics: DriveScore::mean(&scores.collect::<Result<Vec<_>>>()?),
        })
    }

    fn score(&self, config: &Config) -> Result<DriveScore> {
        let mut source = io::open(&self.path, &Options::default())?;
        let (mut replay, mut tracker) = (Replay::of(config, source.as_ref())?, ObjectTracker::new(&config.tracking)?);
        let (mut judge, mut tally) = (Judge::new(self.front_only), Tally::default());
        for labels in &self.frames {
            let frame = source.next_frame()?.context("the folder has changed since it was opened")?;
            replay.step(&frame)?;
            let (layers, (points, world_from_sensor)) = (replay.mapper.layers()?, cloud(&frame, source.as_ref())?);
            let (tracked, ghosts) = judge.tracks(tracker.update(&layers)?, &world_from_sensor, labels);
            tally.add(&judge.cells(frame.time, points, &world_from_sensor, labels), &layers, &tracked, ghosts);
        }
        Ok(tally.score())
    }
}

/// A frame's points, and `world_from_sensor`.
fn cloud<'a>(frame: &'a Frame, source: &dyn Source) -> Result<(&'a [[f32; 3]], Pose)> {
    if let ([reading], [sensor]) = (&frame.readings[..], source.sensors())
        && let Data::Cloud(points) = &reading.data
    {
        return Ok((points, reading.world_from_vehicle * sensor.vehicle_from_sensor));
    }
    bail!("{BOXES} needs the clouds of one 3D lidar beside it")
}
