//! Readers of recordings. Each format yields posed readings, and `steps` groups them into frames.

mod bag;
pub(crate) mod boxes;
mod bytes;
mod clouds;
pub mod detections;
mod doppler;
mod folder;
mod format;
mod jumps;
pub mod kitti;
mod limits;
mod options;
mod overview;
mod points;
mod pose_file;
mod ros;
mod steps;
mod text;
mod timing;
mod trajectory;
mod upright;

pub use options::{Mount, Options};
pub use overview::{Overview, SensorInfo, SensorKind};
pub use text::read_text;

use crate::tools::replay::Source;
use anyhow::{Context, Result};
use std::path::Path;
use steps::{Event, Steps};

/// Recognises the format of a file or folder, and opens it as a stream of frames.
pub fn open(path: &Path, options: &Options) -> Result<Box<dyn Source>> {
    open_for(path, options, false)
}

/// Like [`open`], for a caller that estimates the poses if there are none.
pub fn open_to_locate(path: &Path, options: &Options) -> Result<Box<dyn Source>> {
    open_for(path, options, true)
}

fn open_for(path: &Path, options: &Options, locates: bool) -> Result<Box<dyn Source>> {
    let source = Steps::new(path, format::open(path, options).with_context(|| cannot_read(path))?, options);
    let is_posed = source.has_poses() || locates && source.can_be_located();
    if !is_posed {
        log::warn!("{} has no poses; assuming a still sensor", path.display());
    }
    Ok(Box::new(source))
}

/// Describes a recording. One that has no index is read through, to count its readings.
pub fn inspect(path: &Path, options: &Options) -> Result<Overview> {
    let (mut overview, mut feed) = format::open(path, options).with_context(|| cannot_read(path))?;
    if overview.steps().is_none() {
        let (mut first, mut last) = (f64::INFINITY, f64::NEG_INFINITY);
        while let Some(event) = feed.next_event().with_context(|| cannot_read(path))? {
            if let Event::Reading(reading, _) = event {
                *overview.sensors[reading.sensor].count.get_or_insert(0) += 1;
                (first, last) = (first.min(reading.time), last.max(reading.time));
            }
        }
        overview.duration = overview.duration.or((first <= last).then_some(last - first));
    }
    Ok(overview)
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
