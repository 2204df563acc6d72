//! An output folder that holds one run at a time.
//!
//! A run writes into `.dogm/*.part`. Only [`OutputDir::commit`] touches what users see: it removes every file of the
//! last run, then renames the new ones into place. So at any instant the folder holds whole files of a single run.

use super::manifest::{Fingerprint, Manifest, stays_inside};
use anyhow::{Context, Result, bail, ensure};
use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

const PRIVATE: &str = ".dogm";
const MANIFEST: &str = "manifest";
const LOCK: &str = "lock";
/// This file goes first and comes last, so where it is, the rest of its run is too.
pub(super) const SUMMARY: &str = "summary.json";

/// A locked output folder. Dropping it without [`commit`](Self::commit) leaves the last run as it was.
pub struct OutputDir {
    path: PathBuf,
    private: PathBuf,
    is_new: bool,
    previous: Manifest,
    staged: Vec<String>,
    _lock: File,
}

impl OutputDir {
    /// Opens or makes the folder. `names` are the files that the run will write, with `#` for a number, as in
    /// `grids/#.npz`. If one of them is there and is not dogm's, the folder is refused now, not after the work.
    pub fn open(path: &Path, names: &[&str]) -> Result<Self> {
        let dir = Self::lock(path).with_context(|| format!("cannot use {} as the output folder", path.display()))?;
        dir.discard_parts();
        let mut wanted = Vec::new();
        for name in names {
            wanted.extend(dir.matches(name)?);
        }
        dir.check_replaceable(&wanted)?;
        Ok(dir)
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Starts a file, which appears under `name` at the commit. The caller must flush it before then.
    pub fn create(&mut self, name: &str) -> Result<BufWriter<File>> {
        ensure!(stays_inside(name) && !name.contains(['\n', '\r']), "{name:?} is no name for an output file");
        let file = File::create(self.part(self.staged.len())).with_context(|| self.cannot_write(name))?;
        self.staged.push(name.into());
        Ok(BufWriter::with_capacity(1 << 16, file))
    }

    /// Writes a whole file, which appears under `name` at the commit.
    pub fn write(&mut self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        let mut file = self.create(name)?;
        file.write_all(content.as_ref()).and_then(|()| file.flush()).with_context(|| self.cannot_write(name))
    }

    /// Replaces the last run's files with this run's.
    pub fn commit(self) -> Result<()> {
        let (mut current, mut both) = (Manifest::default(), self.previous.clone());
        for (index, name) in self.staged.iter().enumerate() {
            // Some file systems report a full disk only when asked to sync.
            let fingerprint = (File::options().read(true).write(true).open(self.part(index)))
                .and_then(|file| file.sync_all().and_then(|()| Fingerprint::of(&file)))
                .with_context(|| self.cannot_write(name))?;
            current.insert(name, fingerprint);
            both.insert(name, fingerprint);
        }
        self.check_replaceable(&self.staged)?;
        self.record(&both)?;
        self.remove_previous()?;
        let mut order: Vec<_> = self.staged.iter().enumerate().collect();
        order.sort_by_key(|(_, name)| *name == SUMMARY);
        for (index, name) in order {
            let target = self.path.join(name);
            (target.parent().map_or(Ok(()), fs::create_dir_all))
                .and_then(|()| fs::rename(self.part(index), &target))
                .with_context(|| self.cannot_write(name))?;
        }
        self.record(&current)
    }

    /// The start of an error message about the file `name`.
    pub fn cannot_write(&self, name: &str) -> String {
        format!("cannot write {}", self.path.join(name).display())
    }

    fn lock(path: &Path) -> Result<Self> {
        ensure!(!path.exists() || path.is_dir(), "it is a file");
        let (is_new, private) = (!path.exists(), path.join(PRIVATE));
        fs::create_dir_all(&private)?;
        let lock = File::options().append(true).create(true).open(private.join(LOCK))?;
        // Any other error comes from a file system without locks, which is still good for one run at a time.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another dogm is writing to it");
        }
        let previous = Manifest::read(&private.join(MANIFEST))?;
        Ok(Self { path: path.into(), private, is_new, previous, staged: Vec::new(), _lock: lock })
    }

    fn part(&self, index: usize) -> PathBuf {
        self.private.join(format!("{index}.part"))
    }

    fn record(&self, manifest: &Manifest) -> Result<()> {
        manifest.write(&self.private.join(MANIFEST)).with_context(|| self.cannot_write(PRIVATE))
    }

    /// The names in the folder that fit `pattern`.
    fn matches(&self, pattern: &str) -> Result<Vec<String>> {
        let folder = pattern.rsplit_once('/').map_or("", |(folder, _)| folder);
        let path = self.path.join(folder);
        if !folder.is_empty() && path.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir()) {
            bail!("{} is not a plain folder; move it, or choose another --out", path.display());
        }
        let Some((prefix, suffix)) = pattern.split_once('#') else { return Ok(vec![pattern.into()]) };
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| Some(format!("{folder}/{}", entry.file_name().to_str()?)));
        let fits = |name: &String| {
            let number = name.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix));
            number.is_some_and(|number| number.parse::<u64>().is_ok())
        };
        Ok(names.map(|name| name.trim_start_matches('/').to_owned()).filter(fits).collect())
    }

    /// Refuses to go on if a file that has to make way, one of the last run or one of `wanted`, is somebody else's.
    fn check_replaceable(&self, wanted: &[String]) -> Result<()> {
        let previous = self.previous.names();
        let mut names = previous.clone();
        names.extend(wanted.iter().map(String::as_str));
        for name in names {
            let path = self.path.join(name);
            if path.symlink_metadata().is_ok() && !self.previous.owns(&self.path, name) {
                let why =
                    if previous.contains(name) { "has changed since dogm wrote it" } else { "was not written by dogm" };
                bail!("{} {why} and is left as it is; move it, or choose another --out", path.display());
            }
        }
        Ok(())
    }

    fn remove_previous(&self) -> Result<()> {
        let mut names: Vec<_> = self.previous.names().into_iter().collect();
        names.sort_by_key(|name| *name != SUMMARY);
        for name in names {
            let path = self.path.join(name);
            if path.exists() {
                fs::remove_file(&path).with_context(|| format!("cannot remove {} of the last run", path.display()))?;
            }
            if let Some((folder, _)) = name.rsplit_once('/') {
                // This fails, as it should, while the folder holds anything.
                let _ = fs::remove_dir(self.path.join(folder));
            }
        }
        Ok(())
    }

    /// Removes unfinished files: this run's, or those of one that was killed.
    fn discard_parts(&self) {
        for entry in fs::read_dir(&self.private).into_iter().flatten().flatten() {
            if entry.path().extension().is_some_and(|extension| extension == "part") {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

impl Drop for OutputDir {
    fn drop(&mut self) {
        self.discard_parts();
        if !self.private.join(MANIFEST).exists() {
            let _ = fs::remove_file(self.private.join(LOCK));
            let _ = fs::remove_dir(&self.private);
            if self.is_new {
                let _ = fs::remove_dir(&self.path);
            }
        }
    }
}
