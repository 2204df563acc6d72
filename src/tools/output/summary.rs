//! `summary.json`: what ran, on what, and how fast.

use crate::tools::replay::Source;
use crate::{Mapper, Stage, StepReport, Timings};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::Value;
use std::collections::BTreeMap;

/// The facts of a run. Each field is a key of `summary.json`.
#[derive(Debug, Serialize)]
pub struct Summary {
    /// Whether the run got to the end of the recording, or of the frames that were asked for.
    pub complete: bool,
    /// Why it did not.
    pub stopped_by: Option<String>,
    /// Frames that were mapped.
    pub frames: usize,
    /// From the first frame to the last, in s.
    pub duration_s: f64,
    /// How long the run took, reading and writing included, in s.
    pub wall_s: f64,
    /// `cpu` or `cuda`.
    pub backend: &'static str,
    /// The instruction set and threads, or the device.
    pub backend_description: String,
    /// The filter's name.
    pub filter: &'static str,
    /// Points that were dropped because they are not finite.
    pub dropped_points: usize,
    /// Readings that were left out because they are invalid or have no pose.
    pub skipped_readings: usize,
    /// The filter alone.
    pub step_ms: Durations,
    /// Building the measurement grid.
    pub sensor_ms: Durations,
    /// Grouping and tracking.
    pub track_ms: Durations,
    stage_ms: BTreeMap<&'static str, Durations>,
    world_frame: String,
    sensors: Vec<String>,
    version: &'static str,
    config: BTreeMap<String, Value>,
}

impl Summary {
    pub(super) fn new(mapper: &Mapper, source: &dyn Source) -> Self {
        let typed = |(key, text): (String, String)| (key, text.parse().unwrap_or(Value::String(text)));
        Self {
            complete: false,
            stopped_by: None,
            frames: 0,
            duration_s: 0.0,
            wall_s: 0.0,
            backend: mapper.backend().name(),
            backend_description: mapper.backend_description().into(),
            filter: mapper.config().filter.name(),
            dropped_points: 0,
            skipped_readings: 0,
            step_ms: Durations::default(),
            sensor_ms: Durations::default(),
            track_ms: Durations::default(),
            stage_ms: BTreeMap::new(),
            world_frame: source.world_frame().into(),
            sensors: source.sensors().iter().map(|sensor| sensor.name.clone()).collect(),
            version: env!("CARGO_PKG_VERSION"),
            config: mapper.config().entries().into_iter().map(typed).collect(),
        }
    }

    pub(super) fn add_frame(&mut self, elapsed: f64, report: StepReport, timings: &Timings, track_ms: f64) {
        self.frames += 1;
        self.duration_s = elapsed;
        self.dropped_points += report.dropped_points;
        self.step_ms.add(timings.step_ms());
        self.sensor_ms.add(timings.sensor_ms());
        self.track_ms.add(track_ms);
        for &stage in Stage::ALL {
            self.stage_ms.entry(stage.name()).or_default().add(timings.stage_ms(stage));
        }
    }
}

/// Times in ms, counted in bins 0.4% wide or less, so that a longer run takes no more memory.
#[derive(Debug, Default)]
pub struct Durations {
    /// The count and the longest time of each bin, by the leading bits of the time.
    bins: BTreeMap<u64, (usize, f64)>,
    count: usize,
}

impl Durations {
    /// Counts one time.
    pub fn add(&mut self, ms: f64) {
        const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 1 - 8;
        let (count, longest) = self.bins.entry(ms.to_bits() >> DROPPED_BITS).or_default();
        (*count, *longest) = (*count + 1, longest.max(ms));
        self.count += 1;
    }

    /// The median, the 99th percentile and the maximum, each with its name; by nearest rank, and 0 if nothing was added.
    pub fn statistics(&self) -> [(&'static str, f64); 3] {
        [("median", 50), ("p99", 99), ("max", 100)].map(|(name, percent)| {
            let (rank, mut seen) = ((percent * self.count).div_ceil(100), 0);
            let bin = self.bins.values().find(|(count, _)| {
                seen += count;
                seen >= rank
            });
            (name, bin.map_or(0.0, |(_, longest)| *longest))
        })
    }
}

impl Serialize for Durations {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3))?;
        self.statistics().iter().try_for_each(|(name, ms)| map.serialize_entry(name, ms))?;
        map.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_of_many_times_are_close_and_take_few_bins() {
        let mut durations = Durations::default();
        (1..=100_000).for_each(|step| durations.add(10.0 + f64::from(step) * 1e-4));
        let [(_, median), (_, p99), (_, max)] = durations.statistics();
        assert!((15.0..15.06).contains(&median) && (19.9..19.98).contains(&p99), "{median}, {p99}");
        assert_eq!(max, 20.0);
        assert!(durations.bins.len() <= 257);
    }
}
