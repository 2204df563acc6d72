//! The sizes beyond which input is refused, before anything is allocated for it.

use anyhow::{Context, Result, ensure};
use std::io::Read;
use std::path::Path;

/// Bytes in one message, chunk or cloud file, packed or unpacked.
pub const BLOCK_BYTES: u64 = 1 << 30;
/// Bytes in a text file that is read whole.
pub const TEXT_BYTES: u64 = 1 << 28;
/// Bytes in one line of text.
pub const LINE_BYTES: u64 = 1 << 20;
/// Points in one cloud, beams in one scan, and rows with one stamp.
pub const POINTS: u64 = 1 << 24;
/// Bytes in a bag file that was compressed whole, once unpacked.
pub const UNPACKED_FILE_BYTES: u64 = 1 << 36;
/// Fields in a point.
pub const FIELDS: u64 = 1024;
/// Topics and connections in a bag file.
pub const CHANNELS: u64 = 1 << 16;
/// Transforms between different pairs of frames.
pub const LINKS: u64 = 4096;
/// Sensors in use.
pub const SENSORS: u64 = 256;
/// Distance of a stamp from zero, in s. Unix times in ms or ns lie beyond it.
pub const STAMP: f64 = 1e11;

/// Refuses an `amount` above `limit`.
pub fn check(what: &str, amount: u64, limit: u64) -> Result<usize> {
    ensure!(amount <= limit, "{what} is {amount}, but the limit is {limit}");
    Ok(usize::try_from(amount)?)
}

/// Refuses a stamp that cannot be in seconds.
pub fn check_stamp(time: f64) -> Result<f64> {
    ensure!(time.abs() <= STAMP, "the time is {time}, but must be in seconds and within ±{STAMP:e}");
    Ok(time)
}

/// Reads a whole file of at most `limit` bytes.
pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = || {
        let file = std::fs::File::open(path)?;
        let mut bytes = Vec::with_capacity(check("the size in bytes", file.metadata()?.len(), limit)?);
        // A pipe declares no size.
        file.take(limit + 1).read_to_end(&mut bytes)?;
        check("the size in bytes", bytes.len() as u64, limit)?;
        anyhow::Ok(bytes)
    };
    read().with_context(|| path.display().to_string())
}
