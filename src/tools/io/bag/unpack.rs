//! Decompression, with a bound on what comes out.

use super::part::Message;
use crate::tools::io::limits;
use anyhow::{Context, Result, bail, ensure};
use std::io::{ErrorKind, Read};
use std::path::Path;

pub const ZSTD_MAGIC: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];

/// Unpacks a chunk that declares its `size`. Without one, the chunk is cut short and gives what it can.
pub fn chunk(compression: &str, packed: &[u8], size: Option<u64>) -> Result<Vec<u8>> {
    let limit =
        limits::check("a chunk's unpacked size in bytes", size.unwrap_or(limits::BLOCK_BYTES), limits::BLOCK_BYTES)?;
    let reader: Box<dyn Read> = match compression {
        "" | "none" => Box::new(packed),
        "zstd" => Box::new(zstd::Decoder::with_buffer(packed)?),
        "lz4" => Box::new(lz4::Decoder::new(packed)?),
        "bz2" => Box::new(bzip2::bufread::BzDecoder::new(packed)),
        other => bail!("a chunk's compression is `{other}`, but must be none, zstd, lz4 or bz2"),
    };
    let mut unpacked = Vec::with_capacity(limit.min(packed.len().saturating_mul(4)));
    let result = reader.take(limit as u64 + 1).read_to_end(&mut unpacked);
    if size.is_some() {
        result.with_context(|| format!("a chunk's {compression} data is corrupt"))?;
        ensure!(unpacked.len() == limit, "a chunk is corrupt: it does not unpack to the declared {limit} bytes");
    }
    Ok(unpacked)
}

/// Unpacks a message that was compressed by itself. No CDR message starts as a zstd frame does.
pub fn message(message: Message) -> Result<Message> {
    if message.topic.encoding != "cdr" || !message.data.starts_with(ZSTD_MAGIC) {
        return Ok(message);
    }
    let mut data = Vec::new();
    let result = zstd::Decoder::with_buffer(&message.data[..])?.take(limits::BLOCK_BYTES + 1).read_to_end(&mut data);
    result.with_context(|| format!("a compressed message of {} is corrupt", message.topic.name))?;
    limits::check("a message's unpacked size in bytes", data.len() as u64, limits::BLOCK_BYTES)?;
    Ok(Message { data, ..message })
}

/// Unpacks a file that was compressed whole, as far as it goes, into a temporary file.
pub fn file(path: &Path) -> Result<tempfile::TempPath> {
    let mut target = tempfile::NamedTempFile::new().context("cannot make a temporary file to unpack it into")?;
    let mut source = zstd::Decoder::new(std::fs::File::open(path)?)?.take(limits::UNPACKED_FILE_BYTES + 1);
    match std::io::copy(&mut source, &mut target) {
        Ok(size) => drop(limits::check("the unpacked size in bytes", size, limits::UNPACKED_FILE_BYTES)?),
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {}
        Err(error) => return Err(error).with_context(|| format!("cannot unpack it into {}", target.path().display())),
    }
    Ok(target.into_temp_path())
}
