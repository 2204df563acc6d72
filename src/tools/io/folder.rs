//! Lists folders in the order that people expect.

use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

/// A folder's entries without the hidden ones, with `2` before `10`.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let list = || std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>();
    let mut paths = list().with_context(|| folder.display().to_string())?;
    paths.retain(|path| !file_name(path).starts_with('.'));
    paths.sort_by_cached_key(|path| (natural(&file_name(path)), path.clone()));
    Ok(paths)
}

/// A folder's files whose names have one of the endings, in any case.
pub fn files(folder: &Path, endings: &[&str]) -> Result<Vec<PathBuf>> {
    Ok(entries(folder)?.into_iter().filter(|path| ends_with(path, endings) && !path.is_dir()).collect())
}

/// Whether a path's name has one of the lower-case endings, in any case.
pub fn ends_with(path: &Path, endings: &[&str]) -> bool {
    let name = file_name(path).to_lowercase();
    endings.iter().any(|ending| name.ends_with(ending))
}

/// The last part of a path.
pub fn file_name(path: &Path) -> String {
    super::bytes::name(path.file_name().unwrap_or_default().as_encoded_bytes())
}

/// A name with each run of digits padded to one width.
fn natural(name: &str) -> Vec<u8> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padding = |run: &[u8]| if run[0].is_ascii_digit() { 24usize.saturating_sub(run.len()) } else { 0 };
    runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.iter().copied())).collect()
}
