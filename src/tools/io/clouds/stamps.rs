//! When each cloud of a folder was taken, and which row of a table belongs to it.

use super::names::{self, numeral};
use crate::tools::io::pose_file::PoseFile;
use crate::tools::io::text::{date, number, parse_lines};
use crate::tools::io::{Decision, limits};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

/// The rate of a folder that has no stamps, in Hz.
const USUAL_RATE: f64 = 10.0;
/// Poses that come faster than this are not one a cloud, in Hz.
const MAX_CLOUD_RATE: f64 = 25.0;

/// Each cloud's row in a table of `rows` rows. If the counts differ, numbered names show which clouds are missing.
pub fn rows(clouds: &[PathBuf], rows: usize, table: &Path) -> Vec<Option<usize>> {
    let mut indices: Vec<_> = (0..clouds.len()).collect();
    if clouds.len() != rows {
        log::warn!("there are {} clouds, but {rows} rows in {}; using those that match", clouds.len(), table.display());
        let numbers: Option<Vec<usize>> = clouds.iter().map(|path| numeral(path).parse().ok()).collect();
        if let Some(numbers) = numbers.filter(|numbers| numbers[0] < rows && numbers.is_sorted()) {
            // Numbers count from 1 if they start there, unless the last is that of the last row from 0.
            let base = usize::from(numbers[0] == 1 && numbers[numbers.len() - 1] != rows - 1);
            indices = numbers.iter().map(|number| number - base).collect();
        }
    }
    indices.into_iter().map(|index| (index < rows).then_some(index)).collect()
}

/// One stamp a cloud, or `None` for a cloud that its table lacks. Sorts the clouds if their names are stamps.
/// The decision says where they come from.
pub fn stamps(
    clouds: &mut [PathBuf],
    times_file: Option<&Path>,
    poses: Option<(&Path, &PoseFile)>,
    rate: Option<f64>,
) -> Result<(Vec<Option<f64>>, Decision)> {
    let named = names::sort_by_stamps(clouds);
    let pose_stamps = poses.and_then(|(path, file)| Some((path, file.stamps.as_deref()?)));
    let look_up =
        |table: &[f64], path| rows(clouds, table.len(), path).into_iter().map(|row| Some(table[row?])).collect();
    let evenly = |rate: f64| {
        let start = pose_stamps.map_or(0.0, |(_, stamps)| stamps[0]);
        (0..clouds.len()).map(|index| Some(start + index as f64 / rate)).collect()
    };
    let from = |source: &dyn std::fmt::Display| Decision::note("stamps", format_args!("from {source}"), "--rate HZ");
    if let Some(rate) = rate {
        ensure!((1e-3..=1e4).contains(&rate), "--rate is {rate}, but must be from 0.001 to 10000");
        Ok((evenly(rate), from(&"--rate")))
    } else if let Some(path) = times_file {
        let stamp = |line: &str| if line.contains(':') { date(line) } else { limits::check_stamp(number(line)?) };
        Ok((look_up(&parse_lines(path, stamp)?, path), from(&path.display())))
    } else if let Some(stamps) = named {
        Ok((stamps.into_iter().map(Some).collect(), from(&"the names of the files")))
    } else if let Some((path, stamps)) = pose_stamps {
        let pose_rate = (stamps.len() - 1) as f64 / (stamps[stamps.len() - 1] - stamps[0]);
        ensure!(
            stamps.len() <= clouds.len() || pose_rate <= MAX_CLOUD_RATE,
            "it is ambiguous which of the {} poses in {} belong to the {} clouds; add times.txt, or give --rate",
            stamps.len(),
            path.display(),
            clouds.len()
        );
        Ok((look_up(stamps, path), from(&path.display())))
    } else {
        let finding = format!("the clouds have no stamps, so {USUAL_RATE} Hz is assumed");
        let decision = Decision::note("stamps", finding, "--rate HZ, or add times.txt");
        Ok((evenly(USUAL_RATE), Decision { is_warning: clouds.len() > 1, ..decision }))
    }
}
