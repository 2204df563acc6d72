//! Reference values from Stone Soup 1.9.1, for three overlapping targets and four detections.
//!
//! JPDA: `JPDA` over `PDAHypothesiser`, then `gm_reduce_single` and `KalmanPredictor`.
//! GM-PHD: `PHDUpdater` over `GaussianMixtureHypothesiser`, with no gate and no reduction.

use crate::setup::{paper_config, update_once};
use approx::assert_abs_diff_eq;
use dogm::track::{Birth, Track, TrackingConfig, Update};

const MEANS: [[f64; 4]; 3] = [[0.0, 0.0, 1.0, 0.0], [3.0, 1.0, 0.0, 1.0], [1.0, 4.0, -1.0, 0.0]];
const COVARIANCE: [[f64; 4]; 4] =
    [[4.0, 1.0, 1.0, 0.0], [1.0, 3.0, 0.0, 0.5], [1.0, 0.0, 2.0, 0.0], [0.0, 0.5, 0.0, 1.0]];
const SCAN: [[f64; 2]; 4] = [[1.0, 0.5], [2.5, 2.0], [0.0, 3.0], [8.0, 1.0]];

fn config(update: Update) -> TrackingConfig {
    let mut config = paper_config(update);
    (config.position_sigma, config.acceleration_sigma) = (1.0, 0.5);
    (config.clutter_density, config.merge_distance) = (0.01, 0.0);
    config
}

fn predicted(weights: [f64; 3]) -> Vec<Birth> {
    weights.into_iter().zip(MEANS).map(|(weight, mean)| Birth::new(weight, mean, COVARIANCE).unwrap()).collect()
}

fn assert_match(tracks: &[Track], values: impl Fn(&Track) -> [f64; 6], expected: &[[f64; 6]]) {
    let actual: Vec<_> = tracks.iter().map(values).collect();
    assert_abs_diff_eq!(actual.as_flattened(), expected.as_flattened(), epsilon = 1e-6);
}

#[test]
fn targets_that_surely_exist_get_the_jpda_update_and_the_kalman_prediction() {
    let (mut tracks, mut tracker) = update_once(&config(Update::Mop), &predicted([1.0; 3]), &SCAN);
    tracks.sort_by(|a, b| a.y.total_cmp(&b.y));
    let updated = [
        [0.8878336, 0.825275, 1.1671114, 0.1096939, 1.6194938, 0.3308915],
        [2.6190377, 1.3351673, -0.1343686, 1.078256, 3.3075228, 0.260052],
        [0.5864495, 3.0975241, -1.0307432, -0.1452888, 1.6440446, 0.0389797],
    ];
    assert_match(&tracks, |t| [t.x, t.y, t.vx, t.vy, t.covariance[0][0], t.covariance[0][1]], &updated);

    let mut tracks = tracker.update(2.0, &[]).unwrap().to_vec();
    tracks.sort_by(|a, b| b.x.total_cmp(&a.x));
    let later = [
        [3.2220565, 1.0446629, 11.6420238, 7.4275285, 2.8440334, 5.0996659],
        [2.3503006, 3.4916793, 15.7053211, 6.9948689, 2.971039, 5.8204886],
        [-1.475037, 2.8069465, 11.8574674, 7.092644, 2.8585235, 5.1618792],
    ];
    let values = |&Track { x, y, covariance: p, .. }: &Track| [x, y, p[0][0], p[1][1], p[2][2], p[0][2]];
    assert_match(&tracks, values, &later);
}

#[test]
fn the_standard_update_gives_the_same_components() {
    let mut config = config(Update::GmPhd);
    config.gate_probability = 0.999_999;
    let (tracks, _) = update_once(&config, &predicted([0.9, 0.6, 0.3]), &SCAN);
    let expected = [
        [0.4932813, 0.8157895, 0.4210526, 1.1842105, 0.0394737, 0.7894737],
        [0.37189, 2.6578947, 1.7105263, -0.1578947, 1.1447368, 0.7894737],
        [0.2780818, 0.1578947, 2.2105263, 0.8421053, 0.3947368, 0.7894737],
        [0.2669926, 2.0789474, 1.6052632, 1.4210526, 0.1973684, 0.7894737],
        [0.2519682, 0.1578947, 3.2105263, -1.1578947, -0.1052632, 0.7894737],
        [0.2461992, 1.3947368, 0.5263158, -0.3947368, 0.9868421, 0.7894737],
        [0.225, 0.0, 0.0, 1.0, 0.0, 4.0],
        [0.15, 3.0, 1.0, 0.0, 1.0, 4.0],
        [0.105327, 6.9473684, 1.2631579, 1.0526316, 0.8684211, 0.7894737],
        [0.1012089, 0.7368421, 2.3157895, -0.7368421, 1.3421053, 0.7894737],
        [0.0889975, 2.0789474, 2.6052632, -0.5789474, -0.3026316, 0.7894737],
        [0.075, 1.0, 4.0, -1.0, 0.0, 4.0],
        [0.0366886, 0.8157895, 1.4210526, -0.8157895, -0.4605263, 0.7894737],
        [0.003479, 6.3684211, 1.1578947, 2.6315789, -0.0789474, 0.7894737],
        [0.0004266, 6.3684211, 2.1578947, 0.6315789, -0.5789474, 0.7894737],
    ];
    assert_match(&tracks, |t| [t.existence, t.x, t.y, t.vx, t.vy, t.covariance[0][0]], &expected);
}
