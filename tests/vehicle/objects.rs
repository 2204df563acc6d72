//! What is said of an object, one that stops, and trackers that are saved.

use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::track::{ObjectTracker, PointTracker, TrackingConfig};
use rand::{Rng, SeedableRng};

/// It drives for 2 s, brakes for 2 s, stands from 4 to 9 s, and sets off again.
fn stop_and_go(kind: &str, speed: f64, lidar: &str) -> String {
    format!(
        "duration = 12.0\n{lidar}\n{WALLS}objects = [{{ kind = '{kind}', position = [-8.0, 6.0], speed = {speed:?}, motion = [\n\
         {{ duration = 2.0 }}, {{ duration = 2.0, speed = 0.0 }}, {{ duration = 5.0 }}, {{ duration = 2.0, speed = {speed:?} }}] }}]"
    )
}

#[test]
fn an_object_that_stops_keeps_its_identity() {
    let cloud = "lidar = { position = [0.0, 0.0, 1.8], beams = 32, step_deg = 0.4 }";
    for (kind, speed, lidar, height) in [
        ("car", 5.0, "", 0.0),
        ("pedestrian", 1.4, "", 0.0),
        ("car", 5.0, cloud, 1.5),
        ("pedestrian", 1.4, cloud, 1.75),
    ] {
        let mut drive = Drive::new(&config(50.0), &stop_and_go(kind, speed, lidar));
        let steps = drive.play(120);
        for (step, objects) in steps.iter().enumerate().skip(10) {
            assert!(matches!(objects[..], [only] if only.id == 1), "{kind} {lidar} at step {step}: {objects:.2?}");
        }
        let [driving, standing, again] = [19, 85, 119].map(|step| steps[step][0]);
        assert_eq!(
            [driving, standing, again].map(|it| (it.is_at_rest, it.is_hidden)),
            [(false, false), (true, false), (false, false)]
        );
        assert!(standing.vx == 0.0 && drive.scene.bodies_at(8.5)[0].footprint.distance([standing.x, standing.y]) < 0.3);
        assert_abs_diff_eq!(again.vx, speed, epsilon = 0.3);
        // It has been tracked since step 10, and takes two sweeps to be seen to move.
        assert!((0.9..=1.8).contains(&driving.age));
        assert_abs_diff_eq!(again.age - driving.age, 10.0, epsilon = 1e-9);
        assert_abs_diff_eq!(again.height, height, epsilon = 0.2);
    }
}

#[test]
fn a_hidden_object_says_so_and_grows_less_certain() {
    let text = format!(
        "duration = 4.0\n{WALLS}objects = [{{ kind = 'cyclist', position = [12.0, -12.0], heading_deg = 90, speed = 4.0 }},\n\
         {{ kind = 'van', position = [6.0, 0.0], heading_deg = 90 }}]"
    );
    let steps = Drive::new(&config(50.0), &text).play(32);
    let (seen, hidden) = (steps[12][0], steps[31][0]);
    assert!(!seen.is_hidden && hidden.is_hidden && !hidden.is_at_rest && hidden.id == seen.id);
    assert!((0..4).all(|n| seen.covariance[n][n] > 0.0 && hidden.covariance[n][n] > 3.0 * seen.covariance[n][n]));
}

#[test]
fn a_tracker_goes_on_bit_for_bit_from_its_snapshot_or_from_the_layers() {
    let mut drive = Drive::new(&config(50.0), &stop_and_go("car", 5.0, ""));
    let mut other = ObjectTracker::new(&TrackingConfig::default()).unwrap();
    for step in 0..110 {
        let objects = drive.play(1).remove(0);
        assert_eq!(other.update(&drive.replay.mapper.layers().unwrap()).unwrap(), objects);
        if step % 7 == 0 {
            let (map, tracks) = (drive.replay.mapper.save().unwrap(), drive.tracker.save().unwrap());
            drive.tracker = ObjectTracker::new(&TrackingConfig::default()).unwrap();
            drive.replay.mapper.restore(&map).and_then(|()| drive.tracker.restore(&tracks)).unwrap();
            assert_eq!(drive.tracker.objects(), objects);
        }
    }
}

#[test]
fn a_point_tracker_goes_on_bit_for_bit_from_its_snapshot() {
    let [mut tracker, mut other] = [(); 2].map(|()| PointTracker::new(&TrackingConfig::default()).unwrap());
    let scan = |time: f64| [[3.0 * time, 1.0], [20.0 - 2.0 * time, 1.5]];
    (0..4).for_each(|time| _ = tracker.update(time.into(), &scan(time.into())).unwrap());
    other.restore(&tracker.save().unwrap()).unwrap();
    for time in [4.0, 5.0, 6.0] {
        assert!(tracker.update(time, &scan(time)).unwrap() == other.update(time, &scan(time)).unwrap());
    }
}

/// Each fixture was saved by the release that brought its version. None may be written again.
#[test]
fn trackers_of_version_1_open_whole() {
    let mut objects = ObjectTracker::new(&TrackingConfig::default()).unwrap();
    objects.restore(&std::fs::read("tests/fixtures/v1.objects").unwrap()).unwrap();
    // The car of `stop_and_go` stands at -8 + 5 × 3.
    assert!(matches!(objects.objects(), [car] if car.is_at_rest && (car.x - 7.0).abs() < 0.5 && car.id == 1));
    let mut points = PointTracker::new(&TrackingConfig::default()).unwrap();
    points.restore(&std::fs::read("tests/fixtures/v1.points").unwrap()).unwrap();
    assert_eq!(points.update(4.0, &[[12.0, 1.0], [12.0, 1.5]]).unwrap().len(), 2);
}

#[test]
fn damage_under_a_right_checksum_is_refused_or_harmless() {
    let mut drive = Drive::new(&config(30.0), &stop_and_go("car", 5.0, ""));
    drive.play(12);
    let (bytes, mut rng, mut refused) = (drive.tracker.save().unwrap(), rand_pcg::Pcg64::seed_from_u64(1), 0);
    for _ in 0..400 {
        let mut changed = bytes[..bytes.len() - 4].to_vec();
        let at = rng.random_range(0..changed.len());
        changed[at] = rng.random();
        changed.extend(crc32fast::hash(&changed).to_le_bytes());
        refused += usize::from(drive.tracker.restore(&changed).is_err());
        let objects = drive.tracker.track(&mut drive.replay.mapper).unwrap_or_default();
        assert!(objects.iter().all(|it| (it.x + it.vx + it.length + it.covariance[0][0] + it.existence).is_finite()));
    }
    assert!((50..380).contains(&refused), "{refused}");
}
