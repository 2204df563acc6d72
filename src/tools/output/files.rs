//! The set of files of one run.

use super::dir::SUMMARY;
use super::pictures::Pictures;
use super::ros::{Bag, Frames, Stamp, Topic, View};
use super::{OutputDir, Precision, Summary, grids, objects};
use crate::config::VehicleConfig;
use crate::tools::render::Painter;
use crate::tools::replay::{NamedSensor, Reading};
use crate::track::Object;
use crate::{Config, Layers};
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

const GIF: &str = "map.gif";
const PNG: &str = "map.png";
const OBJECTS: &str = "objects.csv";
const MCAP: &str = "map.mcap";
const GRIDS: &str = "grids/#.npz";
pub(super) const LABELS: &str = "labels/#.label";
pub(super) const TRAJECTORY: &str = "trajectory.tum";
const INCOMPLETE: &str = "INCOMPLETE.txt";

/// What a run writes, and where.
#[derive(Debug, Clone)]
pub struct Options {
    /// The output folder.
    pub folder: PathBuf,
    /// Write `map.gif` and `map.png`.
    pub images: bool,
    /// The part of the grid that they show, in m along x and y; all of it if not given.
    pub view: Option<[f64; 2]>,
    /// Write `grids/*.npz`, with layers of this type.
    pub grids: Option<Precision>,
    /// Write `map.mcap`.
    pub mcap: bool,
    /// Stop after this many frames.
    pub frames: Option<usize>,
}

impl Options {
    /// The files of a complete run, with `#` for a frame's number.
    pub fn names(&self) -> Vec<&'static str> {
        let optional = [(PNG, self.images), (GIF, self.images), (GRIDS, self.grids.is_some()), (MCAP, self.mcap)];
        optional.into_iter().filter_map(|(name, wanted)| wanted.then_some(name)).chain([OBJECTS, SUMMARY]).collect()
    }
}

/// The open files of a run. None shows in the folder before [`finish`](Self::finish).
pub struct Files {
    objects: BufWriter<File>,
    trajectory: Option<BufWriter<File>>,
    pictures: Option<Pictures<BufWriter<File>>>,
    bag: Option<Bag<BufWriter<File>>>,
    frames: Frames,
    vehicle: VehicleConfig,
    grids: Option<grids::Packer>,
    /// Last, so that the files are closed before it clears them away.
    dir: OutputDir,
}

impl Files {
    /// Opens the folder and starts the files.
    pub fn create(options: &Options, config: &Config, world_frame: &str, frames: Option<usize>) -> Result<Self> {
        Self::create_named(&options.names(), &[], options, config, world_frame, frames)
    }

    /// Like [`create`](Self::create), for a run that writes the files `names`, with `topics` added to its bag.
    pub(super) fn create_named(
        names: &[&str],
        topics: &[Topic],
        options: &Options,
        config: &Config,
        world_frame: &str,
        frames: Option<usize>,
    ) -> Result<Self> {
        let mut dir = OutputDir::open(&options.folder, &[names, &[INCOMPLETE]].concat())?;
        let mut objects = dir.create(OBJECTS)?;
        objects::write_header(&mut objects).with_context(|| dir.cannot_write(OBJECTS))?;
        let start_pictures = || Pictures::new(dir.create(GIF)?, Painter::new(config, options.view), frames);
        let pictures = options.images.then(start_pictures).transpose()?;
        let bag = options.mcap.then(|| Bag::new(dir.create(MCAP)?, topics)).transpose()?;
        let trajectory = names.contains(&TRAJECTORY).then(|| dir.create(TRAJECTORY)).transpose()?;
        let (frames, vehicle) = (Frames::new("dogm", world_frame), config.vehicle.clone());
        Ok(Self {
            objects,
            trajectory,
            pictures,
            bag,
            frames,
            vehicle,
            grids: options.grids.map(grids::Packer::new),
            dir,
        })
    }

    /// Writes frame number `frame`, which is `elapsed` seconds after the first.
    pub fn add(&mut self, frame: usize, elapsed: f64, layers: &Layers<'_>, objects: &[Object]) -> Result<()> {
        self.add_measured(frame, elapsed, layers, objects, (&[], &[]))
    }

    /// Like [`add`](Self::add), with the sensors and what they measured, which the bag shows.
    pub(super) fn add_measured(
        &mut self,
        frame: usize,
        elapsed: f64,
        layers: &Layers<'_>,
        objects: &[Object],
        (sensors, readings): (&[NamedSensor], &[Reading]),
    ) -> Result<()> {
        let dir = &mut self.dir;
        objects::write_rows(&mut self.objects, layers.time, objects).with_context(|| dir.cannot_write(OBJECTS))?;
        if let Some(file) = &mut self.trajectory {
            let ([x, y, z], [qx, qy, qz, qw]) =
                (layers.world_from_vehicle.translation(), layers.world_from_vehicle.quaternion());
            writeln!(file, "{} {x} {y} {z} {qx} {qy} {qz} {qw}", layers.time)
                .with_context(|| dir.cannot_write(TRAJECTORY))?;
        }
        if let Some(grids) = &mut self.grids
            && let Some((before, npz)) = grids.add(frame, layers)?
        {
            dir.write(&numbered(GRIDS, before), npz)?;
        }
        if let Some(pictures) = &mut self.pictures {
            pictures.add(frame, elapsed, layers, objects).with_context(|| dir.cannot_write(GIF))?;
        }
        if let Some(bag) = &mut self.bag {
            let (frames, vehicle) = (&self.frames, &self.vehicle);
            let view = |stamp| View { stamp, frames, vehicle, sensors, readings, layers, objects };
            Stamp::new(layers.time).and_then(|stamp| bag.add(&view(stamp))).with_context(|| dir.cannot_write(MCAP))?;
        }
        Ok(())
    }

    pub(super) fn add_labels(&mut self, frame: usize, labels: &[u8]) -> Result<()> {
        self.dir.write(&numbered(LABELS, frame), labels)
    }

    /// Ends the files with the last frame that was added, and lets them replace the folder's last run.
    pub fn finish(self, summary: &Summary, layers: &Layers<'_>, objects: &[Object]) -> Result<()> {
        let mut dir = self.dir;
        { self.objects }.flush().with_context(|| dir.cannot_write(OBJECTS))?;
        self.trajectory.map_or(Ok(()), |mut file| file.flush()).with_context(|| dir.cannot_write(TRAJECTORY))?;
        if let Some((last, npz)) = self.grids.map_or(Ok(None), |mut grids| grids.finish())? {
            dir.write(&numbered(GRIDS, last), npz)?;
        }
        if let Some(pictures) = self.pictures {
            let last = pictures.finish(summary.frames - 1, summary.duration_s, layers, objects, summary.complete);
            dir.write(PNG, last.with_context(|| dir.cannot_write(GIF))?.to_png()?)?;
        }
        if let Some(bag) = self.bag {
            bag.finish().with_context(|| dir.cannot_write(MCAP))?;
        }
        if let Some(cause) = &summary.stopped_by {
            let frames = summary.frames;
            dir.write(INCOMPLETE, format!("These files hold only the first {frames} frames. Cause: {cause}\n"))?;
        }
        dir.write(SUMMARY, serde_json::to_string_pretty(summary)? + "\n")?;
        dir.commit()
    }
}

fn numbered(name: &str, frame: usize) -> String {
    name.replace('#', &format!("{frame:06}"))
}
