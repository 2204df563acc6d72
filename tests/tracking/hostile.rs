//! The point tracker at its limits.

use crate::setup::mean_and_variance;
use dogm::track::{Birth, PointTracker, Track, TrackingConfig, Update};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// A tracker that has followed one target at 2 m/s from `start` until 4 s after `time`.
fn following(config: &TrackingConfig, time: f64, [x, y]: [f64; 2]) -> (PointTracker, Track) {
    let mut tracker = PointTracker::new(config).unwrap();
    let mut step = |second: f64| tracker.update(time + second, &[[x + 2.0 * second, y]]).unwrap().to_vec();
    let [.., last] = [0.0, 1.0, 2.0, 3.0, 4.0].map(&mut step);
    (tracker, last[0])
}

#[test]
fn refused_input_is_named_and_changes_nothing() {
    let (mut tracker, _) = following(&TrackingConfig::default(), 0.0, [0.0, 0.0]);
    let mut untouched = tracker.clone();
    let errors = [
        (tracker.update(5.0, &[[0.0, 0.0], [1.0, f64::NAN]]).unwrap_err(), "detections[1].y is NaN"),
        (tracker.update(5.0, &[[f64::INFINITY, 0.0]]).unwrap_err(), "detections[0].x is inf"),
        (tracker.update(f64::NAN, &[]).unwrap_err(), "time is NaN"),
        (tracker.update(3.0, &[]).unwrap_err(), "time went backwards"),
        (tracker.update(5.0, &vec![[0.0; 2]; 100_001]).unwrap_err(), "100001"),
        (tracker.update_with_covariances(5.0, &[[0.0; 2]], &[[1.0; 3]]).unwrap_err(), "positive definite"),
        (tracker.update_with_covariances(5.0, &[[0.0; 2]], &[]).unwrap_err(), "number of covariances"),
        (Birth::new(0.1, [0.0; 4], [[1.0; 4]; 4]).unwrap_err(), "positive definite"),
        (Birth::new(1.5, [0.0; 4], [[1.0; 4]; 4]).unwrap_err(), "birth.probability"),
    ];
    for (error, expected) in errors {
        assert!(error.to_string().contains(expected), "{error}");
    }
    assert_eq!(tracker.update(5.0, &[[10.0, 0.0]]), untouched.update(5.0, &[[10.0, 0.0]]));

    let mut config = TrackingConfig::default();
    config.position_sigma = 0.0;
    assert!(PointTracker::new(&config).unwrap_err().to_string().contains("tracking.position_sigma"));
}

#[test]
fn utm_coordinates_and_unix_times_change_nothing() {
    let (_, near) = following(&TrackingConfig::default(), 0.0, [0.0, 0.0]);
    let (_, far) = following(&TrackingConfig::default(), 1.8e9, [500_000.0, 5_400_000.0]);
    assert!((far.x - 500_000.0 - near.x).abs() < 1e-6 && (far.vx - near.vx).abs() < 1e-6);
}

#[test]
fn a_vague_detection_moves_a_track_less() {
    let (tracker, _) = following(&TrackingConfig::default(), 0.0, [0.0, 0.0]);
    let y = |var_y| tracker.clone().update_with_covariances(5.0, &[[10.0, 2.0]], &[[1.0, var_y, 0.0]]).unwrap()[0].y;
    assert!(y(0.01) > 1.9 && y(100.0) < 0.3);
}

#[test]
fn a_track_outlives_a_repeated_time_but_not_a_long_gap() {
    let mut config = TrackingConfig::default();
    config.survival_probability = 1.0;
    let (mut tracker, track) = following(&config, 0.0, [0.0, 0.0]);
    assert_eq!(tracker.update(4.0, &[[8.0, 0.0]]).unwrap()[0].id, track.id);
    assert_eq!(tracker.update(1e11, &[[8.0, 0.0]]).unwrap(), []);
    tracker.reset();
    assert_eq!(tracker.update(0.0, &[]).unwrap(), []);
}

#[test]
fn ten_thousand_clutter_points_give_a_bounded_and_repeatable_answer() {
    for (&update, side) in Update::ALL.iter().zip([1.0, 3000.0, 100.0]).chain([(&Update::Mop, 1000.0)]) {
        let mut config = TrackingConfig::default();
        config.update = update;
        let run = || {
            let (mut tracker, mut random) = (PointTracker::new(&config).unwrap(), Pcg64::seed_from_u64(1));
            let mut scan = |time| {
                let points: Vec<_> = (0..10_000).map(|_| [0; 2].map(|_| random.random_range(0.0..side))).collect();
                tracker.update(time, &points).unwrap().to_vec()
            };
            let [.., tracks] = [0.0, 1.0, 2.0].map(&mut scan);
            (tracks, tracker.posterior_cardinality())
        };
        let (tracks, cardinality) = run();
        assert!(tracks.len() <= 1000 && tracks.iter().all(|it| (it.x + it.vy + it.covariance[0][0]).is_finite()));
        assert!(update == Update::GmPhd || tracks.iter().all(|it| it.existence <= 1.0));
        assert!((cardinality.iter().sum::<f64>() - 1.0).abs() < 1e-6 && mean_and_variance(&cardinality).0 > 0.0);
        assert_eq!(run(), (tracks, cardinality));
    }
}
