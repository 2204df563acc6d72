//! Pose files: TUM (`time x y z qx qy qz qw`) and KITTI (a 3 x 4 matrix, row by row).

use super::limits;
use super::text::{number, parse_lines, read_text};
use crate::Pose;
use crate::frontend::trajectory::Trajectory;
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

/// The rows of a pose file.
pub struct PoseFile {
    pub poses: Vec<Pose>,
    /// One a pose, in s; `None` for KITTI.
    pub stamps: Option<Vec<f64>>,
}

impl PoseFile {
    pub fn read(path: &Path) -> Result<Self> {
        let (mut width, mut order) = (None, commented_order(&read_text(path)?));
        let rows = parse_lines(path, |line| {
            let cells = cells(line);
            // Lines before the first pose can be a title and the columns' names.
            if cells.first().is_none_or(|first| width.is_none() && first.parse::<f64>().is_err()) {
                order = tum_order(&cells).or(order);
                return Ok(None);
            }
            let width = *width.get_or_insert(cells.len());
            ensure!(cells.len() == width, "it has {} values, but the first pose has {width}", cells.len());
            let used = order.map_or((0..width).collect(), Vec::from);
            let value = |index: usize| number(cells.get(index).context("it has fewer values than the header")?);
            row(&used.into_iter().map(value).collect::<Result<Vec<_>>>()?).map(Some)
        })?;
        let (stamps, poses): (Vec<_>, Vec<_>) = rows.into_iter().flatten().unzip();
        ensure!(!poses.is_empty(), "{} holds no pose", path.display());
        Ok(Self { poses, stamps: stamps.into_iter().collect() })
    }

    /// The poses over time, if they have stamps.
    pub fn trajectory(&self) -> Option<Trajectory> {
        Some(self.stamps.as_ref()?.iter().copied().zip(self.poses.iter().copied()).collect())
    }
}

/// The order that a comment before the first pose gives.
fn commented_order(text: &str) -> Option<[usize; 8]> {
    let is_no_pose = |line: &&str| cells(line).first().is_none_or(|first| first.parse::<f64>().is_err());
    let comments = text.lines().map(str::trim).take_while(is_no_pose).filter_map(|line| line.strip_prefix('#'));
    // Words can lead up to the names, as in `# format: time x y z ...`.
    comments
        .filter_map(|comment| tum_order(&cells(comment.rsplit(':').next()?)))
        .filter(|order| order.contains(&0))
        .last()
}

/// The words of a line. Between semicolons, a comma is a decimal mark.
fn cells(line: &str) -> Vec<String> {
    let line = if line.contains(';') { line.replace(',', ".") } else { line.to_owned() };
    let words = line.split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"'));
    words.filter(|word| !word.is_empty()).map(|word| word.to_lowercase().replace('−', "-")).collect()
}

/// Where each of TUM's values is, if the line is a header that names them all.
fn tum_order(cells: &[String]) -> Option<[usize; 8]> {
    let names: [&[&str]; 8] = [
        &["time", "timestamp", "stamp", "t"],
        &["x", "tx"],
        &["y", "ty"],
        &["z", "tz"],
        &["qx"],
        &["qy"],
        &["qz"],
        &["qw"],
    ];
    // A unit, as in `x (m)`, is no column.
    let position = |names: &[&str]| {
        cells.iter().filter(|cell| !cell.starts_with(['(', '['])).position(|cell| names.contains(&cell.as_str()))
    };
    names.into_iter().map(position).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn row(values: &[f64]) -> Result<(Option<f64>, Pose)> {
    match *values {
        [time, x, y, z, qx, qy, qz, qw] => {
            Ok((Some(limits::check_stamp(time)?), Pose::new([x, y, z], [qx, qy, qz, qw])?))
        }
        _ => Ok((None, matrix(values)?)),
    }
}

/// A pose from the rows of a 3 x 4 or 4 x 4 matrix.
pub fn matrix(values: &[f64]) -> Result<Pose> {
    match *values {
        [a, b, c, x, d, e, f, y, g, h, i, z] | [a, b, c, x, d, e, f, y, g, h, i, z, 0.0, 0.0, 0.0, 1.0] => {
            Ok(Pose::from_matrix([x, y, z], [[a, b, c], [d, e, f], [g, h, i]])?)
        }
        _ => bail!("it has {} values, but a pose has 8 (TUM) or 12 (KITTI), with decimal points", values.len()),
    }
}
