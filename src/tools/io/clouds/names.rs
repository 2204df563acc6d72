//! The numbers and stamps in the names of cloud files.

use crate::tools::io::{folder, limits};
use std::path::{Path, PathBuf};

/// The digits of a date and a time of day, from the year to the second.
const DATE_DIGITS: [usize; 6] = [4, 2, 2, 2, 2, 2];

/// The number that a file's name ends in, such as `12` in `scan_12.pcd`.
pub fn numeral(path: &Path) -> String {
    let name = folder::file_name(path);
    let stem = name.trim_end_matches(|c: char| !c.is_ascii_digit());
    stem[stem.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len()..].trim_start_matches('.').to_owned()
}

/// If all names are stamps, sorts the clouds by them and returns them.
pub fn sort_by_stamps(clouds: &mut [PathBuf]) -> Option<Vec<f64>> {
    let all = |stamp: &dyn Fn(&Path) -> Option<f64>| {
        let mut pairs = clouds.iter().map(|path| Some((stamp(path)?, path.clone()))).collect::<Option<Vec<_>>>()?;
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(pairs)
    };
    // Names that carry a date and a counter are not stamps.
    let counter = |path: &Path| numeral(path).rsplit('.').next()?.parse::<u64>().ok();
    let counts = |two: &[PathBuf]| counter(&two[0]).zip(counter(&two[1])).is_some_and(|(a, b)| a.abs_diff(b) == 1);
    let is_counted = 2 * clouds.windows(2).filter(|two| counts(two)).count() >= clouds.len();
    let dates = all(&date).filter(|pairs| !is_counted && pairs.windows(2).all(|two| two[1].0 - two[0].0 > 2e-3));
    let mut pairs = dates.or_else(|| all(&number))?;
    // Some writers leave out the leading zeros of a count of nanoseconds or microseconds.
    let digits = clouds.iter().filter_map(|path| Some(numeral(path).split_once('.')?.1.len())).max();
    if let Some(digits @ (6 | 9)) = digits
        && let Some(other) = all(&|path| unpadded(path, digits))
        && unevenness(&other) + 1e-3 < unevenness(&pairs)
    {
        pairs = other;
    }
    let (stamps, sorted): (_, Vec<_>) = pairs.into_iter().unzip();
    clouds.clone_from_slice(&sorted);
    Some(stamps)
}

/// How far the intervals between stamps are from their median, all together, in s.
fn unevenness(pairs: &[(f64, PathBuf)]) -> f64 {
    let mut intervals: Vec<_> = pairs.windows(2).map(|two| two[1].0 - two[0].0).collect();
    intervals.sort_by(f64::total_cmp);
    intervals.iter().map(|interval| (interval - intervals[intervals.len() / 2]).abs()).sum()
}

/// Seconds with a fraction, or Unix time in s, ms, µs or ns.
fn number(path: &Path) -> Option<f64> {
    let numeral = numeral(path);
    if numeral.contains('.') {
        return limits::check_stamp(numeral.parse().ok()?).ok();
    }
    let value: u64 = numeral.parse().ok()?;
    let unit = [1, 1_000, 1_000_000, 1_000_000_000]
        .into_iter()
        .find(|unit| (1_000_000_000..2_000_000_000).contains(&(value / unit)))?;
    Some((value / unit) as f64 + (value % unit) as f64 / unit as f64)
}

fn unpadded(path: &Path, digits: usize) -> Option<f64> {
    let numeral = numeral(path);
    let (seconds, fraction) = numeral.split_once('.')?;
    format!("{seconds}.{fraction:0>digits$}").parse().ok()
}

/// A date and a time of day, taken as UTC, with any marks between its parts and perhaps a fraction of a second.
fn date(path: &Path) -> Option<f64> {
    let name = folder::file_name(path);
    let groups: Vec<_> = name.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty()).collect();
    let start = groups.iter().position(|group| group.len() >= 4 && group.starts_with("20"))?;
    // A name can also hold the date of its recording and then a Unix time, which starts with 1.
    if groups[start..].iter().any(|group| group.len() >= 10 && group.starts_with('1')) {
        return None;
    }
    let digits = groups[start..].concat();
    let (mut rest, mut parts) = (digits.as_str(), [0; 6]);
    for (part, count) in parts.iter_mut().zip(DATE_DIGITS) {
        let (own, after) = rest.split_at_checked(count)?;
        (*part, rest) = (own.parse::<i16>().ok()?, after);
    }
    let [_, month, day, hour, minute, second] = parts.map(|part| part as i8);
    let time = jiff::civil::DateTime::new(parts[0], month, day, hour, minute, second, 0).ok()?;
    let seconds = jiff::tz::Offset::UTC.to_timestamp(time).ok()?.as_second();
    Some(seconds as f64 + format!("0.{rest}0").parse::<f64>().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn every_way_to_write_a_stamp_gives_the_same_times() {
        // 2024-05-01 10:00:00 UTC.
        const START: u64 = 1_714_557_600;
        let mut rng = rand_pcg::Pcg64::seed_from_u64(4);
        for _ in 0..50 {
            let first = rng.random_range(57_000..60_000u64);
            let times: Vec<_> = (0..30).map(|index| first + 100 * index).collect();
            let styles: [fn(u64) -> String; 6] = [
                |ms| format!("2024-05-01-10-{:02}-{:02}.{:03}.pcd", ms / 60_000, ms / 1000 % 60, ms % 1000),
                |ms| format!("lidar2_20240501T10{:02}{:02}_{:03}000.bin", ms / 60_000, ms / 1000 % 60, ms % 1000),
                |ms| format!("{}.{}.pcd", START + ms / 1000, ms % 1000 * 1_000_000),
                |ms| format!("{}.{:09}.pcd", START + ms / 1000, ms % 1000 * 1_000_000),
                |ms| format!("{:?}.pcd", START as f64 + ms as f64 / 1e3),
                |ms| format!("2024-05-01-10-00-00_{}000.pcd", 1000 * START + ms),
            ];
            for style in styles {
                let mut clouds: Vec<PathBuf> = times.iter().rev().map(|&ms| style(ms).into()).collect();
                for (stamp, &ms) in sort_by_stamps(&mut clouds).unwrap().into_iter().zip(&times) {
                    assert!((stamp - START as f64 - ms as f64 / 1e3).abs() < 1e-5, "{}", style(ms));
                }
                assert_eq!(clouds[0], PathBuf::from(style(first)));
            }
        }
    }

    #[test]
    fn a_date_with_a_counter_is_no_stamp() {
        for style in ["2024-05-01-10-00-00_#.pcd", "2024-05-01-10-00-00_00000#.pcd", "2024-05-01_00000#.pcd"] {
            let mut clouds: Vec<PathBuf> = (0..9).map(|n| style.replace('#', &n.to_string()).into()).collect();
            assert_eq!(sort_by_stamps(&mut clouds), None, "{style}");
        }
    }
}
