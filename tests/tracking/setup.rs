//! Point trackers in a known state.

use dogm::track::{Birth, PointTracker, Track, TrackingConfig, Update};

/// The settings of section IV-A of Granström et al., on a square of 2 km. Targets come from given births alone.
pub fn paper_config(update: Update) -> TrackingConfig {
    let mut config = TrackingConfig::default();
    config.update = update;
    config.detection_probability = 0.75;
    config.survival_probability = 0.98;
    config.gate_probability = 0.99;
    config.position_sigma = 10.0;
    config.acceleration_sigma = 2.0;
    config.clutter_density = 100.0 / (2000.0 * 2000.0);
    config.birth_probability = 0.0;
    config
}

/// A birth with independent axes.
pub fn birth(probability: f64, mean: [f64; 4], position_sigma: f64, speed_sigma: f64) -> Birth {
    let sigmas = [position_sigma, position_sigma, speed_sigma, speed_sigma];
    let row = |row: usize| std::array::from_fn(|column| if row == column { sigmas[row].powi(2) } else { 0.0 });
    Birth::new(probability, mean, std::array::from_fn(row)).unwrap()
}

/// One update of a predicted intensity, at time 0. Returns every component, and the tracker without further births.
pub fn update_once(config: &TrackingConfig, predicted: &[Birth], scan: &[[f64; 2]]) -> (Vec<Track>, PointTracker) {
    let mut config = config.clone();
    config.min_existence = 0.0;
    let mut tracker = PointTracker::new(&config).unwrap();
    tracker.set_births(predicted);
    let tracks = tracker.update(0.0, scan).unwrap().to_vec();
    tracker.set_births(&[]);
    (tracks, tracker)
}

pub fn mean_and_variance(distribution: &[f64]) -> (f64, f64) {
    let moment = |power| -> f64 { (0..).zip(distribution).map(|(count, p)| f64::from(count).powi(power) * p).sum() };
    (moment(1), moment(2) - moment(1).powi(2))
}

pub fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
