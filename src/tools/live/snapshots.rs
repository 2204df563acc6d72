//! The files of the services `save` and `load`. Nothing that comes from the network leads out of their folder.

use crate::tools::io::limits;
use anyhow::{Context, Result, ensure};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The mapper's snapshot, and the tracker's.
const ENDINGS: [&str; 2] = ["dogm", "tracks"];
const MAX_NAME: usize = 100;
/// The largest mapper's snapshot is smaller than this.
const MAX_BYTES: u64 = 1 << 32;

pub(super) fn check_name(name: String) -> Result<String> {
    let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter));
    ensure!(
        is_plain && (1..=MAX_NAME).contains(&name.len()) && !name.starts_with('.'),
        "snapshot is `{name}`, but must be 1 to {MAX_NAME} letters, digits, `-`, `_` and `.`, with no `.` first"
    );
    Ok(name)
}

/// The two files of one snapshot.
pub(super) struct Files {
    folder: PathBuf,
    pub paths: [PathBuf; 2],
}

impl Files {
    pub fn new(folder: &str, name: &str) -> Result<Self> {
        ensure!(!folder.is_empty(), "the node was started without --snapshot-folder, so it reaches no file");
        let paths = ENDINGS.map(|ending| Path::new(folder).join(format!("{name}.{ending}")));
        Ok(Self { folder: folder.into(), paths })
    }

    /// Both are written in full before either replaces an earlier one. A link is replaced, and not followed.
    pub fn write(&self, contents: [Vec<u8>; 2]) -> Result<()> {
        let write = || {
            let drafts = contents.iter().map(|bytes| {
                let mut draft = tempfile::NamedTempFile::new_in(&self.folder)?;
                draft.write_all(bytes).and_then(|()| draft.as_file().sync_all()).map(|()| draft)
            });
            for (draft, path) in drafts.collect::<std::io::Result<Vec<_>>>()?.into_iter().zip(&self.paths) {
                draft.persist(path)?;
            }
            anyhow::Ok(())
        };
        write().with_context(|| format!("cannot write {}", self.paths[0].display()))
    }

    pub fn read(&self) -> Result<[Vec<u8>; 2]> {
        let [map, tracks] = self.paths.each_ref().map(|path| {
            let metadata = path.symlink_metadata().with_context(|| format!("cannot read {}", path.display()))?;
            ensure!(metadata.is_file(), "{} is a link or a folder, but must be a plain file", path.display());
            limits::read_file(path, MAX_BYTES)
        });
        Ok([map?, tracks?])
    }
}
