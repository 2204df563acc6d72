//! Readers of recordings. Each format yields posed readings, and `steps` groups them into frames.

mod bag;
pub(crate) mod boxes;
mod bytes;
mod clouds;
mod conform;
mod decisions;
pub mod detections;
mod doppler;
mod folder;
mod format;
mod ground;
mod jumps;
pub mod kitti;
pub(crate) mod limits;
mod options;
mod overview;
mod points;
mod pose_file;
mod ros;
mod steps;
mod text;
mod timing;
mod upright;

pub use decisions::{Decision, Decisions, Skipped};
pub use options::{Axis, Correction, Mount, Options};
pub use overview::{Overview, SensorInfo, SensorKind};
#[cfg(feature = "ros")]
pub(crate) use ros::{live, wire::Wire};
pub use text::read_text;

use crate::tools::replay::Source;
use anyhow::{Context, Result};
use std::path::Path;
use steps::Steps;

/// `inspect` reads this many points of a recording that has an index, and this many frames.
const INSPECTED: [usize; 2] = [30_000_000, 3000];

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

/// Describes a recording. Its start is read for the decisions, and one that has no index is read through, to count.
pub fn inspect(path: &Path, options: &Options) -> Result<Overview> {
    let mut steps = Steps::new(path, format::open(path, options).with_context(|| cannot_read(path))?, options);
    let (is_counted, mut frames, mut points) = (steps.frame_count().is_some(), 0, 0);
    while !is_counted || points < INSPECTED[0] && frames < INSPECTED[1] {
        let Some(frame) = steps.next_frame()? else { return Ok(steps.into_overview()) };
        frames += 1;
        points += frame.readings.iter().map(|reading| reading.data.len()).sum::<usize>();
    }
    let mut overview = steps.into_overview();
    overview.decisions.add(Decision::note("all these", format_args!("judged by the first {frames} steps"), ""));
    Ok(overview)
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
