//! Readers of recordings. Each format yields posed readings, and `steps` groups them into frames.

mod clouds;
pub mod detections;
pub mod kitti;
mod limits;
mod options;
mod overview;
mod steps;
mod text;
mod trajectory;

pub use options::{Mount, Options};
pub use overview::{Overview, SensorInfo, SensorKind};
pub use text::read_text;

use crate::replay::Source;
use anyhow::{Context, Result};
use std::path::Path;

/// Recognises the format of a file or folder, and opens it as a stream of frames.
pub fn open(path: &Path, options: &Options) -> Result<Box<dyn Source>> {
    let opened = kitti::open(path, options).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(Box::new(steps::Steps::new(path, opened, options.flip_doppler)))
}
