//! The CSV format of radar returns and detections.

mod columns;
mod feed;
mod table;

pub(super) use feed::open;

use crate::Detection;
use anyhow::{Context, Result};
use std::path::Path;

/// The most rows that are held in memory at once.
const MAX_ROWS: u64 = 1 << 22;

/// One radar return or detection, in its sensor's frame.
#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    /// The stamp, in s.
    pub time: f64,
    /// Position along x, in m.
    pub x: f64,
    /// Position along y, in m.
    pub y: f64,
    /// Height, in m; 0 if not given.
    pub z: f64,
    /// The sensor's name; empty if not given.
    pub sensor: String,
    /// Radial speed relative to the sensor, positive when receding, in m/s.
    pub doppler: Option<f64>,
    /// `[var_x, var_y, cov_xy]`, in m².
    pub covariance: Option<[f64; 3]>,
    /// Length and width in m, and their heading in rad; each 0 if not given.
    pub shape: [f64; 3],
    /// Velocity over ground along the sensor's axes, in m/s.
    pub velocity: Option<[f64; 2]>,
    /// Standard deviation of each component of `velocity`, in m/s.
    pub velocity_sigma: Option<f64>,
    /// From 0 to 1.
    pub confidence: Option<f64>,
}

impl Row {
    /// The row as a detection. Without a covariance, the position has a standard deviation of 0.3 m.
    pub fn detection(&self) -> Detection {
        let mut detection = Detection::new([self.x, self.y], self.covariance.unwrap_or([0.09, 0.09, 0.0]));
        [detection.length, detection.width, detection.yaw] = self.shape;
        detection.velocity = self.velocity;
        detection.velocity_sigma = self.velocity_sigma.unwrap_or(detection.velocity_sigma);
        detection.confidence = self.confidence.unwrap_or(detection.confidence);
        detection
    }
}

/// A row with a position, or one without, which says that the sensor saw nothing at that time.
enum Entry {
    Seen(Row),
    Nothing { time: f64, sensor: String },
}

impl Entry {
    fn key(&self) -> (f64, &str) {
        match self {
            Self::Seen(Row { time, sensor, .. }) | Self::Nothing { time, sensor } => (*time, sensor),
        }
    }
}

/// Reads each stamp with its rows, in time order. A stamp at which nothing was seen has none.
pub fn read_scans(path: &Path) -> Result<Vec<(f64, Vec<Row>)>> {
    let entries = sorted(path).with_context(|| super::cannot_read(path))?;
    let row = |entry: &Entry| if let Entry::Seen(row) = entry { Some(row.clone()) } else { None };
    let scans = entries.chunk_by(|a, b| a.key().0 == b.key().0);
    Ok(scans.map(|scan| (scan[0].key().0, scan.iter().filter_map(row).collect())).collect())
}

/// Counts the rows first, so that memory is taken only for a file that is within the limit.
fn sorted(path: &Path) -> Result<Vec<Entry>> {
    let mut rows = table::Table::open(path)?.quiet().take(MAX_ROWS as usize + 1);
    let count = rows.try_fold(0, |count, entry| entry.map(|_| count + 1))?;
    anyhow::ensure!(count as u64 <= MAX_ROWS, "it has more than {MAX_ROWS} rows, the limit for sorting by time");
    let mut entries = Vec::new();
    entries.try_reserve_exact(count).with_context(|| format!("there is no memory to sort its {count} rows by time"))?;
    for entry in table::Table::open(path)?.take(count + 1) {
        entries.push(entry?);
    }
    entries.sort_by_cached_key(|entry| ordered(entry.key().0));
    Ok(entries)
}

/// A number as an integer in the same order. Sorting by it takes far less memory than merging whole rows does.
fn ordered(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
