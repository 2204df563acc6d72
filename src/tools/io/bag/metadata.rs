//! The files of a bag folder, and what its `metadata.yaml` says of them.

use super::part::ENDINGS;
use crate::tools::io::{folder, limits, read_text};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use yaml_rust2::scanner::{Scanner, TokenType};
use yaml_rust2::{Yaml, YamlLoader};

pub struct Listing {
    pub paths: Vec<PathBuf>,
    /// Messages by topic; empty unless the metadata describes exactly these files.
    pub counts: BTreeMap<String, u64>,
}

impl Listing {
    pub fn of(paths: Vec<PathBuf>) -> Self {
        Self { paths, counts: BTreeMap::new() }
    }
}

/// The bag files of a folder, in the order of their numbers.
pub fn files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = folder::files(folder, &ENDINGS)?;
    // Playing a packed bag leaves an unpacked copy beside it.
    paths.retain(|path| !(folder::ends_with(path, &[".zstd"]) && path.with_extension("").is_file()));
    Ok(paths)
}

/// Lists a bag folder. A recorder that is killed writes no metadata, so the files alone are enough.
pub fn read(folder: &Path) -> Result<Listing> {
    let (present, path) = (files(folder)?, folder.join("metadata.yaml"));
    if !path.is_file() {
        return unlisted(present);
    }
    let (names, counts) = match parse(&path) {
        Ok(parsed) => parsed,
        Err(error) => {
            log::warn!("ignoring {}: {error:#}", path.display());
            return unlisted(present);
        }
    };
    let key = |path: &Path| folder::file_name(path).trim_end_matches(".zstd").to_owned();
    // The file that is listed goes before its unpacked copy, which may be unfinished.
    let find = |name: &String| {
        let listed = Some(folder.join(folder::file_name(Path::new(name)))).filter(|path| path.is_file());
        listed.or_else(|| present.iter().find(|path| key(path) == key(Path::new(name))).cloned())
    };
    let paths: Vec<_> = names.iter().filter_map(find).collect();
    let missing = names.iter().filter(|name| find(name).is_none()).map(|name| folder::file_name(Path::new(name)));
    let missing = missing.collect::<Vec<_>>().join(", ");
    ensure!(!present.is_empty(), "metadata.yaml lists files that are missing: {missing}");
    if missing.is_empty() {
        return Ok(Listing { paths, counts });
    }
    log::warn!("{} lists files that are missing: {missing}; using those that are there", path.display());
    Ok(Listing::of(present))
}

/// The parts of a split bag have names that differ in their numbers alone.
fn unlisted(paths: Vec<PathBuf>) -> Result<Listing> {
    let names: Vec<_> = paths.iter().map(|path| folder::file_name(path)).collect();
    let letters = |name: &String| name.trim_end_matches(".active").replace(|c: char| !c.is_alphabetic(), "");
    let is_split = names.iter().all(|name| letters(name) == letters(&names[0]));
    ensure!(is_split, "it holds several recordings; choose one: {}", names.join(", "));
    Ok(Listing::of(paths))
}

fn parse(path: &Path) -> Result<(Vec<String>, BTreeMap<String, u64>)> {
    let text = read_text(path)?;
    // The loader copies what an alias names, so nested aliases would grow without bound.
    let aliases = Scanner::new(text.chars()).filter(|token| matches!(token.1, TokenType::Alias(_))).count();
    limits::check("the number of YAML aliases", aliases as u64, 8)?;
    let documents = YamlLoader::load_from_str(&text)?;
    let bag = &documents.first().context("it is empty")?["rosbag2_bagfile_information"];
    let items = |key: &str| bag[key].as_vec().into_iter().flatten();
    let names: Vec<_> = items("relative_file_paths").filter_map(Yaml::as_str).map(str::to_owned).collect();
    ensure!(!names.is_empty(), "it lists no files");
    let count = |topic: &Yaml| {
        Some((topic["topic_metadata"]["name"].as_str()?.to_owned(), topic["message_count"].as_i64()?.try_into().ok()?))
    };
    Ok((names, items("topics_with_message_count").filter_map(count).collect()))
}
