//! Pose files: TUM (`time x y z qx qy qz qw`) and KITTI (a 3 x 4 matrix, row by row).

use super::limits;
use super::text::{number, numbers, parse_lines};
use super::trajectory::Trajectory;
use crate::Pose;
use anyhow::{Result, bail, ensure};
use std::path::Path;

/// The rows of a pose file.
pub struct PoseFile {
    pub poses: Vec<Pose>,
    /// One a pose, in s; `None` for KITTI.
    pub stamps: Option<Vec<f64>>,
}

impl PoseFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut width = None;
        let rows = parse_lines(path, |line| {
            // Lines before the first pose can be a title and the columns' names.
            let first_word = line.split([' ', '\t', ',', ';']).next().unwrap_or_default();
            if width.is_none() && number(first_word).is_err() && first_word.parse::<f64>().is_err() {
                check_order(line)?;
                return Ok(None);
            }
            let values = numbers(line)?;
            let width = *width.get_or_insert(values.len());
            ensure!(values.len() == width, "it has {} values, but the first pose has {width}", values.len());
            row(&values).map(Some)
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

fn check_order(heading: &str) -> Result<()> {
    let heading = heading.to_lowercase();
    let is_w_first = heading.find("qw").zip(heading.find("qx")).is_some_and(|(w, x)| w < x);
    ensure!(!is_w_first, "the columns must be in TUM's order: time x y z qx qy qz qw");
    Ok(())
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
