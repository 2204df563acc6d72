//! Tells the containers apart by their first bytes.

use super::part::{Location, Part};
use super::{chunked, mcap, ros1, sqlite, unpack};
use crate::tools::io::bytes::{self, Cut};
use anyhow::{Result, bail};
use std::io::Read;
use std::path::Path;
use std::rc::Rc;

const ANY_ROS1: &[u8] = b"#ROS";
const MAGICS: [&[u8]; 3] = [mcap::MAGIC, ros1::MAGIC, sqlite::MAGIC];

fn head(path: &Path) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    std::fs::File::open(path)?.take(16).read_to_end(&mut head)?;
    Ok(head)
}

/// Whether a file starts as a container does, whatever its name.
pub fn is_container(path: &Path) -> Result<bool> {
    let head = head(path)?;
    Ok(MAGICS.iter().any(|magic| head.starts_with(magic)))
}

pub fn open(path: &Path) -> Result<Box<dyn Part>> {
    let is_packed = head(path)?.starts_with(unpack::ZSTD_MAGIC);
    let location: Location = if is_packed { Rc::new(unpack::file(path)?) } else { Rc::new(path.to_owned()) };
    match head((*location).as_ref())? {
        head if head.starts_with(mcap::MAGIC) => chunked::open::<mcap::Mcap>(path, location),
        head if head.starts_with(ros1::MAGIC) => chunked::open::<ros1::Ros1>(path, location),
        head if head.starts_with(sqlite::MAGIC) => sqlite::open(path, location),
        head if MAGICS.iter().any(|magic| magic.starts_with(&head)) => {
            let cause = if head.is_empty() { "the file is empty" } else { "the file ends within its first bytes" };
            Err(anyhow::Error::new(Cut).context(cause))
        }
        head if head.starts_with(ANY_ROS1) => {
            bail!("it starts with `{}`; only ROS 1 bags of version 2.0 are read", bytes::name(&head))
        }
        head => {
            bail!("it is not an MCAP file, a ROS 1 bag or an SQLite file: it starts with `{}`", head.escape_ascii())
        }
    }
}
