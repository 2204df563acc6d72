//! The scores and time series of each object.

use super::metrics::{Mean, Metrics};
use super::roc::share_above;
use super::sight::{Class, MOVING_SPEED, Sighting, cells_under};
use super::velocity::{Mixture, NEES_BOUND};
use crate::Layers;
use crate::tools::sim::plane::{minus, norm};
use serde::Serialize;

/// Above this value of `dynamic` a map calls a cell moving.
const FIXED_THRESHOLD: f32 = 0.5;

/// An object in one frame. The estimates are over the cells that hold its lidar returns, and `None` without any.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Sample {
    /// Since the first frame, in s.
    pub time: f64,
    /// The number of cells that hold its returns.
    pub cells: usize,
    /// Whether it counts as moving: it is visible, has been seen for 1 s and is faster than 1 m/s.
    pub counts: bool,
    /// Along the world's axes, in m/s.
    pub true_velocity: [f64; 2],
    /// The mean of the cells' velocities, in m/s.
    pub velocity: Option<[f64; 2]>,
    /// Standard deviations of the cells' mixture, in m/s.
    pub sigma: Option<[f64; 2]>,
    /// The velocity's normalised estimation error squared, with two degrees of freedom.
    pub nees: Option<f64>,
    /// The share of the cells with `dynamic` above 0.5.
    pub moving: Option<f64>,
    /// The highest value of `occupied` under its true footprint, seen or not.
    pub peak_occupied: f64,
    /// The sum of `occupied` under its true footprint, seen or not.
    pub total_occupied: f64,
    /// The identity of its track.
    pub track: Option<u64>,
}

/// One object or wall over a run.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ObjectScore {
    /// Its name in the scene, or its kind and number in a drive.
    pub name: String,
    /// Its cells that counted as moving, summed over frames.
    pub moving_cells: usize,
    /// Its cells that counted as static, summed over frames.
    pub static_cells: usize,
    /// Those figures that one object has. `found` uses the threshold of the whole run.
    pub metrics: Metrics,
    /// A sample for each frame in which it is on the map, from when it first moves.
    pub series: Vec<Sample>,
}

/// What has been gathered on one object.
#[derive(Debug, Clone, Default)]
pub struct Record {
    pub moving_scores: Vec<f32>,
    pub resting_scores: Vec<f32>,
    pub series: Vec<Sample>,
}

impl Record {
    pub fn add(&mut self, time: f64, layers: &Layers<'_>, sighting: &Sighting, track: Option<u64>) {
        let Sighting { body, cells, class, has_moved } = sighting;
        let scores = cells.iter().map(|&cell| &layers.dynamic[cell]);
        match class {
            Class::Moving => self.moving_scores.extend(scores.clone()),
            Class::Resting => self.resting_scores.extend(scores.clone()),
            Class::Neither => {}
        }
        if !has_moved {
            return;
        }
        let occupied: Vec<_> =
            cells_under(layers.window, body.footprint).map(|cell| f64::from(layers.occupied[cell])).collect();
        if occupied.is_empty() && cells.is_empty() {
            return;
        }
        let mixture = Mixture::of(layers, cells);
        self.series.push(Sample {
            time,
            cells: cells.len(),
            counts: *class == Class::Moving,
            true_velocity: body.velocity,
            velocity: mixture.as_ref().map(Mixture::velocity),
            sigma: mixture.as_ref().map(Mixture::sigma),
            nees: mixture.map(|mixture| mixture.nees(body.velocity)),
            moving: share_above(scores, FIXED_THRESHOLD),
            peak_occupied: occupied.iter().copied().fold(0.0, f64::max),
            total_occupied: occupied.iter().sum(),
            track,
        });
    }

    pub fn into_score(self, name: String, threshold: Option<f32>) -> ObjectScore {
        ObjectScore {
            name,
            moving_cells: self.moving_scores.len(),
            static_cells: self.resting_scores.len(),
            metrics: pooled(std::slice::from_ref(&self), threshold),
            series: self.series,
        }
    }

    /// For how long it was in view and fast before most of its cells moved: all that time if they never did. `None` if
    /// it never counted as moving.
    fn delay(&self) -> Option<f64> {
        let is_due = |pair: &&[Sample]| pair[0].cells > 0 && norm(pair[0].true_velocity) > MOVING_SPEED;
        let missed = self.series.windows(2).filter(is_due).take_while(|pair| pair[0].moving <= Some(0.5));
        (!self.moving_scores.is_empty()).then(|| missed.fold(0.0, |sum, pair| sum + pair[1].time - pair[0].time))
    }

    /// How often its track's identity differs from the last that it had; `None` if it never counted as moving.
    fn id_changes(&self) -> Option<f64> {
        let ids: Vec<_> = self.series.iter().filter_map(|sample| sample.track).collect();
        let changes = ids.windows(2).filter(|pair| pair[0] != pair[1]).count();
        (!self.moving_scores.is_empty()).then_some(changes as f64)
    }
}

/// The figures over all cells and frames of `records`, where `threshold` is that for `found`.
pub fn pooled(records: &[Record], threshold: Option<f32>) -> Metrics {
    let moving = || records.iter().flat_map(|record| &record.moving_scores);
    let samples = || records.iter().flat_map(|record| &record.series).filter(|sample| sample.counts);
    let error = |sample: &Sample| Some(norm(minus(sample.velocity?, sample.true_velocity)));
    Metrics {
        found: threshold.and_then(|threshold| share_above(moving(), threshold)),
        found_half: share_above(moving(), FIXED_THRESHOLD),
        false_half: share_above(records.iter().flat_map(|record| &record.resting_scores), FIXED_THRESHOLD),
        delay: records.iter().filter_map(Record::delay).collect::<Mean>().get(),
        v_error: samples().filter_map(error).collect::<Mean>().get(),
        v_sigma: samples().filter_map(|sample| sample.sigma.map(norm)).collect::<Mean>().get(),
        nees: samples().filter_map(|sample| sample.nees).collect::<Mean>().get(),
        nees_ok: samples().filter_map(|sample| Some(sample.nees? < NEES_BOUND)).collect::<Mean>().get(),
        tracked: samples().map(|sample| sample.track.is_some()).collect::<Mean>().get(),
        id_changes: records.iter().filter_map(Record::id_changes).collect::<Mean>().get(),
        ..Metrics::default()
    }
}
