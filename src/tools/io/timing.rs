//! The times of a sweep's points, which drivers give in any unit, from the stamp or from the epoch.

use crate::tools::replay::Timing;

/// The usual names of a point's time.
pub const TIME_NAMES: [&str; 6] = ["t", "time", "timestamp", "offset_time", "time_offset", "time_stamp"];
/// A sweep takes between these, in s. Only one of the units gives that.
const DURATIONS: std::ops::RangeInclusive<f64> = 0.002..=0.5;
const UNITS: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];

/// From the values of a cloud's field. Times on another clock than the `stamp` are taken to start at it.
pub fn of_points(values: impl Iterator<Item = f64> + Clone, stamp: f64) -> Timing {
    // Points with no echo may have a time of 0 among absolute ones.
    let (first, last) = (values.clone().filter(|value| value.is_finite() && *value != 0.0))
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(first, last), value| (first.min(value), last.max(value)));
    let Some(unit) = UNITS.into_iter().find(|unit| DURATIONS.contains(&((last - first) * unit))) else {
        return Timing::Instant;
    };
    let zero =
        [0.0, stamp].into_iter().find(|zero| (first * unit - zero).abs() <= *DURATIONS.end()).unwrap_or(first * unit);
    let after_stamp = |value: f64| Some(value * unit - zero).filter(|time| time.abs() <= 2.0 * DURATIONS.end());
    Timing::Points(values.map(|value| after_stamp(value).unwrap_or(0.0) as f32).collect())
}

/// From a scan's `time_increment`, which some drivers fill in with another quantity.
pub fn of_beams(increment: f64, beams: usize) -> Timing {
    if DURATIONS.contains(&(increment.abs() * beams as f64)) { Timing::Increment(increment) } else { Timing::Instant }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn every_unit_and_origin_gives_the_same_times() {
        let (mut rng, stamp) = (rand_pcg::Pcg64::seed_from_u64(8), 1.7e9);
        for _ in 0..100 {
            let (unit, origin) = (UNITS[rng.random_range(0..4)], [0.0, stamp][rng.random_range(0..2)]);
            let (start, duration) = (rng.random_range(-0.1..0.0), rng.random_range(0.04..0.2));
            let times: Vec<_> = (0..50).map(|n| start + duration * f64::from(n) / 49.0).collect();
            let Timing::Points(read) = of_points(times.iter().map(|time| (origin + time) / unit), stamp) else {
                panic!()
            };
            assert!(
                read.iter().zip(&times).all(|(&read, time)| (f64::from(read) - time).abs() < 1e-5),
                "{unit} {origin}"
            );
        }
        assert_eq!(of_points([5.0; 9].into_iter(), stamp), Timing::Instant);
    }
}
