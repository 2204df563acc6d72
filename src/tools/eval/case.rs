//! Runs one config over one subject, and scores it.

use super::forecast::{ForecastScore, Pending};
use super::map::MapScore;
use super::metrics::Metrics;
use super::objects::{ObjectScore, Record, pooled};
use super::roc::Roc;
use super::sight::{Class, Sight, TIME_TOLERANCE};
use super::subject::Subject;
use super::tracks::{Track, TrackScore, pair};
use crate::tools::replay::Replay;
use crate::tools::sim::{Body, Hit};
use crate::track::ObjectTracker;
use crate::{Config, Layers};
use anyhow::Result;
use ndarray::ArrayView2;
use serde::Serialize;
use std::time::Instant;

/// The share of static cells that may be called moving for `found`.
const FALSE_RATE: f64 = 0.01;
/// The whole map and its forecast are scored this often, in s.
const SAMPLE_PERIOD: f64 = 0.5;
/// How far ahead the forecast looks, in s.
const HORIZON: f64 = 1.0;

/// All that was measured in one run.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Run {
    /// The seed of the filter and of the scene's noise.
    pub seed: u64,
    /// The back end that ran.
    pub backend: String,
    /// The figures.
    pub metrics: Metrics,
    /// The value of `dynamic` above which 1% of the static cells lie.
    pub threshold: Option<f32>,
    /// Points `[false rate, found]`.
    pub roc: Vec<[f64; 2]>,
    /// Each object and piece of wall that was seen or moved on the map.
    pub objects: Vec<ObjectScore>,
}

impl Run {
    /// The first object of that name.
    pub fn object(&self, name: &str) -> Option<&ObjectScore> {
        self.objects.iter().find(|object| object.name == name)
    }
}

/// Maps `subject`, with or without its radars. `config.seed` also seeds a scene's noise.
pub fn run_case(subject: &Subject, config: &Config, radar: bool) -> Result<Run> {
    let mut source = subject.play(config.seed, radar)?;
    let mut replay = Replay::of(config, &*source)?;
    let mut scorer = Scorer::new(subject.names(), subject.is_complete());
    let mut tracker = ObjectTracker::new(&config.tracking)?;
    let (mut step_ms, mut sensor_ms, mut track_ms) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(frame) = source.next_frame()? {
        replay.step(&frame)?;
        let timings = replay.mapper.timings()?;
        step_ms.push(timings.step_ms());
        sensor_ms.push(timings.sensor_ms());
        let layers = replay.mapper.layers()?;
        let start = Instant::now();
        let objects = tracker.update(&layers)?;
        track_ms.push(1e3 * start.elapsed().as_secs_f64());
        let tracks: Vec<_> =
            objects.iter().map(|object| Track { id: object.id, position: [object.x, object.y] }).collect();
        let (bodies, hits) = source.truth();
        if let Some(seconds) = scorer.add(&layers, &tracks, bodies, hits) {
            scorer.set_forecast(replay.mapper.forecast(seconds)?);
        }
    }
    let mut run = scorer.finish();
    (run.seed, run.backend) = (config.seed, replay.mapper.backend_description().into());
    (run.metrics.step_ms, run.metrics.sensor_ms) = (median(step_ms), median(sensor_ms));
    run.metrics.track_ms = median(track_ms);
    run.metrics.memory_mb = Some(replay.mapper.memory_bytes() as f64 / 1e6);
    Ok(run)
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// Compares maps and tracks with the truth, frame by frame.
pub(super) struct Scorer {
    names: Vec<String>,
    is_complete: bool,
    /// The stamps of the first frame and of the last.
    stamps: Option<[f64; 2]>,
    next_sample: f64,
    sight: Sight,
    records: Vec<Record>,
    map: MapScore,
    tracks: TrackScore,
    forecasts: ForecastScore,
}

impl Scorer {
    /// For bodies whose ids index `names`. `is_complete` says that nothing else is in the world.
    pub fn new(names: Vec<String>, is_complete: bool) -> Self {
        Self {
            sight: Sight::new(names.len()),
            records: vec![Record::default(); names.len()],
            names,
            is_complete,
            stamps: None,
            next_sample: 0.0,
            map: MapScore::default(),
            tracks: TrackScore::default(),
            forecasts: ForecastScore::default(),
        }
    }

    /// Scores one frame. If a forecast is wanted, returns how far ahead, in s: pass it to `set_forecast`.
    pub fn add(&mut self, layers: &Layers<'_>, tracks: &[Track], bodies: &[Body], hits: &[Hit]) -> Option<f64> {
        let [first, last] = self.stamps.unwrap_or([layers.time; 2]);
        self.stamps = Some([first, layers.time]);
        let (elapsed, period) = (layers.time - first, layers.time - last);
        let mut sightings = self.sight.observe(elapsed, &layers.window, bodies, hits);
        let paired = pair(&sightings, tracks);
        for (sighting, track) in sightings.iter().zip(&paired) {
            self.records[sighting.body.id].add(elapsed, layers, sighting, track.map(|index| tracks[index].id));
        }
        if !self.sight.is_settled() {
            return None;
        }
        self.tracks.add(&sightings, tracks, &paired, self.is_complete);
        self.forecasts.add(elapsed, period, layers, &sightings);
        if elapsed < self.next_sample {
            return None;
        }
        self.next_sample = elapsed + SAMPLE_PERIOD - TIME_TOLERANCE;
        if self.is_complete {
            self.map.add(layers, bodies);
        }
        sightings.retain(|sighting| sighting.class == Class::Moving);
        if sightings.is_empty() || !(TIME_TOLERANCE..HORIZON + TIME_TOLERANCE).contains(&period) {
            return None;
        }
        // The truth is known at frames only.
        let seconds = (HORIZON / period).round() * period;
        let (window, still) = (layers.window, layers.occupied.to_owned());
        let pending = Pending { due: elapsed + seconds, window, forecast: still.clone(), still, movers: sightings };
        self.forecasts.pending.push(pending);
        Some(seconds)
    }

    pub fn set_forecast(&mut self, forecast: ArrayView2<'_, f32>) {
        if let Some(pending) = self.forecasts.pending.last_mut() {
            pending.forecast.assign(&forecast);
        }
    }

    /// The run, without what only the mapper knows: seed, back end, times and memory.
    pub fn finish(self) -> Run {
        let gather = |scores: fn(&Record) -> &Vec<f32>| self.records.iter().flat_map(scores).copied().collect();
        let roc = Roc::new(gather(|record| &record.moving_scores), gather(|record| &record.resting_scores));
        let threshold = roc.threshold(FALSE_RATE);
        let mut metrics = pooled(&self.records, threshold);
        self.map.report(&mut metrics);
        self.tracks.report(&mut metrics);
        self.forecasts.report(&mut metrics);
        // It needs to know every body, so as not to count the fringe of a wall as a wrong forecast.
        metrics.brier = metrics.brier.filter(|_| self.is_complete);
        let objects = self.records.into_iter().zip(self.names).map(|(record, name)| record.into_score(name, threshold));
        let objects = objects.filter(|object| object.static_cells > 0 || !object.series.is_empty()).collect();
        Run { seed: 0, backend: String::new(), metrics, threshold, roc: roc.curve(), objects }
    }
}
