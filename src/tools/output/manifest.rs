//! The record of which files in an output folder are dogm's.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::path::{Component, Path};

/// The length and CRC-32 of a file's content. Unlike a time stamp, it survives copying the folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fingerprint(u64, u32);

impl Fingerprint {
    pub fn of(file: &File) -> io::Result<Self> {
        let mut reader = BufReader::with_capacity(1 << 16, file);
        let (mut length, mut crc) = (0, crc32fast::Hasher::new());
        loop {
            let block = reader.fill_buf()?;
            let count = block.len();
            if count == 0 {
                return Ok(Self(length, crc.finalize()));
            }
            crc.update(block);
            length += count as u64;
            reader.consume(count);
        }
    }
}

/// Names within the folder, with what dogm wrote there. While one run replaces another, a name can have two entries.
#[derive(Debug, Clone, Default)]
pub(super) struct Manifest(BTreeSet<(String, Fingerprint)>);

impl Manifest {
    /// Reads a manifest. A missing file or a damaged line claims nothing.
    pub fn read(path: &Path) -> io::Result<Self> {
        match fs::read(path) {
            Ok(bytes) => Ok(Self(String::from_utf8_lossy(&bytes).lines().filter_map(parse_line).collect())),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error),
        }
    }

    /// Replaces the file at `path` in one step.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let mut text = String::new();
        for (name, Fingerprint(length, crc)) in &self.0 {
            writeln!(text, "{crc:08x} {length} {name}").expect("a String takes any text");
        }
        let part = path.with_extension("new");
        let mut file = File::create(&part)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(part, path)
    }

    pub fn insert(&mut self, name: &str, fingerprint: Fingerprint) {
        self.0.insert((name.into(), fingerprint));
    }

    pub fn names(&self) -> BTreeSet<&str> {
        self.0.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Whether `name` in `folder` is a plain file with just the content that dogm gave it.
    pub fn owns(&self, folder: &Path, name: &str) -> bool {
        let path = folder.join(name);
        path.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
            && File::open(path)
                .and_then(|file| Fingerprint::of(&file))
                .is_ok_and(|fingerprint| self.0.contains(&(name.into(), fingerprint)))
    }
}

fn parse_line(line: &str) -> Option<(String, Fingerprint)> {
    let (crc, rest) = line.split_once(' ')?;
    let (length, name) = rest.split_once(' ')?;
    let fingerprint = Fingerprint(length.parse().ok()?, u32::from_str_radix(crc, 16).ok()?);
    stays_inside(name).then(|| (name.into(), fingerprint))
}

/// Whether `name` is a relative path that cannot leave its folder.
pub(super) fn stays_inside(name: &str) -> bool {
    !name.is_empty() && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}
