//! Recognises the format of a file or folder.

use super::steps::Opened;
use super::{Options, bag, clouds, detections, folder, kitti, ros};
use anyhow::{Result, bail, ensure};
use std::path::{Path, PathBuf};

const EXPECTED: &str = "a ROS bag (.mcap, .db3, .bag), a KITTI drive, PCD, PLY or .bin clouds, or a CSV of detections";

type Reader = fn(&Path, &Options) -> Result<Opened>;

pub fn open(path: &Path, options: &Options) -> Result<Opened> {
    let metadata = std::fs::metadata(path)?;
    ensure!(metadata.is_dir() || metadata.is_file(), "it is neither a file nor a folder");
    let (reader, path) = if metadata.is_dir() { of_folder(path)? } else { of_file(path)? };
    reader(&path, options)
}

fn of_file(path: &Path) -> Result<(Reader, PathBuf)> {
    ensure!(path.metadata()?.len() > 0, "the file is empty");
    let reader: Reader = match () {
        () if folder::file_name(path) == "metadata.yaml" => return Ok((ros::open, path.with_file_name("."))),
        () if bag::is_container(path)? || folder::ends_with(path, &bag::ENDINGS) => ros::open,
        () if folder::ends_with(path, &clouds::ENDINGS) => clouds::open,
        () if folder::ends_with(path, &[".csv", ".tsv", ".txt"]) => detections::open,
        () => bail!("its format is not known; expected {EXPECTED}"),
    };
    Ok((reader, path.to_owned()))
}

/// The reader of a folder that is a recording itself.
fn direct(path: &Path) -> Result<Option<Reader>> {
    Ok(match () {
        () if kitti::is_drive(path) => Some(kitti::open),
        () if !bag::files(path)?.is_empty() => Some(ros::open),
        () if has_clouds(path)? => Some(clouds::open),
        () if path.join("metadata.yaml").is_file() => Some(ros::open),
        () => None,
    })
}

/// One PLY file alone is a map or a mesh, and the clouds are elsewhere.
fn has_clouds(path: &Path) -> Result<bool> {
    let clouds = folder::files(path, &clouds::ENDINGS)?;
    Ok(clouds.len() > 1 || clouds.first().is_some_and(|only| !folder::ends_with(only, &[".ply"])))
}

fn of_folder(path: &Path) -> Result<(Reader, PathBuf)> {
    if let Some(reader) = direct(path)? {
        return Ok((reader, path.to_owned()));
    }
    let entries = folder::entries(path)?;
    let inner =
        entries.iter().filter(|entry| entry.is_dir()).filter_map(|entry| Some((direct(entry).ok()??, entry.clone())));
    let mut inner: Vec<_> = inner.collect();
    if inner.len() == 1 {
        return Ok(inner.remove(0));
    }
    let names = |paths: Vec<&PathBuf>| {
        let more = if paths.len() > 12 { format!(", and {} more", paths.len() - 12) } else { String::new() };
        paths.iter().take(12).map(|path| folder::file_name(path)).collect::<Vec<_>>().join(", ") + &more
    };
    ensure!(
        inner.is_empty(),
        "it holds several recordings; choose one: {}",
        names(inner.iter().map(|i| &i.1).collect())
    );
    ensure!(!entries.is_empty(), "the folder is empty; expected {EXPECTED}");
    bail!("it holds no recording; expected {EXPECTED}, but it has: {}", names(entries.iter().collect()))
}
