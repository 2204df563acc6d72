//! Poses from the data, against those of simulated scenes.
#![cfg(feature = "cli")]

use crate::accuracy::reduced;
use dogm::tools::replay::{Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::{Error, Odometry, Pose, Preset};

const YARD: &str = "objects = [
    { kind = 'car', position = [20, 3.5], heading_deg = 180, speed = 5 },
    { kind = 'van', position = [-9, 0], speed = 7 },
    { kind = 'car', position = [-10, -5], heading_deg = 40, repeat = { count = 8, step = [7, 0] } },
    { size = [6, 6], position = [-15, 16], repeat = { count = 6, step = [13, 0] } },
]
walls = [{ points = [[-30, -12], [55, -12], [55, 25]] }]";
const DRIVE: &str = "duration = 3\nvehicle = { speed = 8, motion = [{ duration = 3, speed = 6, turn_deg = 12 }] }";

/// The last pose's distance from the truth, and whether any was degenerate. `guess` makes a guess of a true pose.
fn follow(text: &str, radar_alone: bool, guess: Option<fn(Pose) -> Pose>) -> (f64, bool) {
    let mut simulation = Simulation::new(&Scene::parse("test", text).unwrap(), 0, radar_alone);
    let mut config = reduced(Preset::Default);
    (config.grid.size_x, config.grid.size_y, config.particles) = (60.0, 60.0, 30_000);
    let (mut replay, mut odometry) = (Replay::of(&config, &simulation).unwrap(), Odometry::new());
    let (mut error, mut is_degenerate) = (0.0, false);
    while let Some(mut frame) = simulation.next_frame().unwrap() {
        let truth = frame.world_from_vehicle;
        frame.world_from_vehicle = guess.map_or(Pose::identity(), |guess| guess(truth));
        frame.readings.retain(|reading| !radar_alone || reading.sensor > 0);
        frame.readings.iter_mut().for_each(|reading| reading.world_from_vehicle = frame.world_from_vehicle);
        is_degenerate |= replay.locate(&mut frame, &mut odometry, guess.is_some()).unwrap().is_degenerate;
        replay.step(&frame).unwrap();
        error = (truth.inverse() * frame.world_from_vehicle)
            .translation()
            .map(|part| part * part)
            .iter()
            .sum::<f64>()
            .sqrt();
    }
    assert!(matches!(odometry.estimate(&mut replay.mapper, -1.0, None, &[]), Err(Error::TimeWentBackwards { .. })));
    (error, is_degenerate)
}

#[test]
fn a_drive_of_21_metres_among_traffic_ends_within_one_per_cent() {
    for lidar in ["", "lidar = { position = [0, 0, 1.8], beams = 32, step_deg = 0.5 }"] {
        let (error, is_degenerate) = follow(&format!("{DRIVE}\n{lidar}\n{YARD}"), false, None);
        assert!(error < 0.21 && !is_degenerate, "{lidar}: {error}");
    }
}

#[test]
fn radar_alone_follows_it_by_doppler() {
    let (error, _) = follow(&format!("{DRIVE}\n{YARD}"), true, None);
    assert!(error < 0.63, "{error}");
}

#[test]
fn odometry_that_is_a_tenth_too_long_is_corrected() {
    let stretched = |pose: Pose| Pose::new(pose.translation().map(|part| 1.1 * part), pose.quaternion()).unwrap();
    assert!(follow(&format!("{DRIVE}\n{YARD}"), false, Some(stretched)).0 < 0.21);
}

#[test]
fn a_sensor_among_walkers_stays_exactly_still() {
    let walkers = "{ kind = 'pedestrian', position = [-6, 3], speed = 1.4, repeat = { count = 8, step = [1.3, 0.4] } }";
    let room = "walls = [{ points = [[-9, -7], [12, -7], [12, 8], [-9, 8], [-9, -7]] }]";
    assert_eq!(follow(&format!("duration = 3\nobjects = [{walkers}]\n{room}"), false, None), (0.0, false));
}

#[test]
fn a_corridor_and_an_open_field_are_named_and_keep_the_guess() {
    let corridor = "walls = [{ points = [[-200, -3], [200, -3]] }, { points = [[-200, 3], [200, 3]] }]";
    for place in [corridor, "lidar = { position = [0, 0, 1.8], beams = 16, step_deg = 1 }"] {
        let text = format!("duration = 1\nvehicle.speed = 2\n{place}");
        let (error, is_degenerate) = follow(&text, false, Some(|pose| pose));
        assert!(error < 0.05 && is_degenerate, "{place}: {error}");
        assert!(follow(&text, false, None).1, "{place}");
    }
}

/// A cloud without noise from `x`, of the ground and of walls and pillars at round numbers.
fn exact_cloud(x: f64) -> Vec<[f32; 3]> {
    let mut blocks = vec![[-30.0, 9.0, 90.0, 10.0], [-30.0, -10.0, 90.0, -9.0]];
    blocks.extend(
        (-2..9).map(f64::from).flat_map(|n| [[7.0 * n, 7.0, 7.0 * n + 1.5, 9.0], [9.0 * n, -9.0, 9.0 * n + 2.0, -6.5]]),
    );
    let ray = |n: u32| {
        let (up, around) =
            ((0.9 * f64::from(n / 600) - 16.0).to_radians(), (0.6 * f64::from(n % 600) + 0.05).to_radians());
        let along = [around.cos(), around.sin(), up.tan()];
        let entry = |&[x0, y0, x1, y1]: &[f64; 4]| {
            let [a, b, c, d] = [(x0 - x) / along[0], (x1 - x) / along[0], y0 / along[1], y1 / along[1]];
            Some(a.min(b).max(c.min(d))).filter(|&near| near > 0.0 && near < a.max(b).min(c.max(d)))
        };
        let range = blocks.iter().filter_map(entry).fold(if up < 0.0 { -1.8 / along[2] } else { 99.0 }, f64::min);
        (range < 60.0).then(|| along.map(|part| (part * range) as f32))
    };
    (0..24 * 600).filter_map(ray).collect()
}

#[test]
fn exact_clouds_are_followed_from_the_start_and_through_a_relocalisation() {
    let mut config = reduced(Preset::Default);
    (config.grid.size_x, config.grid.size_y, config.particles) = (40.0, 40.0, 10_000);
    let (mut mapper, lidar) =
        crate::support::with_sensor(&config, Pose::from_euler([0.0, 0.0, 1.8], 0.0, 0.0, 0.0).unwrap());
    let (mut odometry, mut world_from_street) = (Odometry::new(), Pose::identity());
    for step in (0..10).map(f64::from) {
        if step == 6.0 {
            world_from_street = Pose::planar(100.0, 50.0, 1.0).unwrap();
            mapper.relocalize(world_from_street).unwrap();
        }
        let cloud = exact_cloud(0.5 * step);
        let sweep = [dogm::Measurement::cloud(lidar, dogm::Points::from_xyz(&cloud))];
        let pose = odometry.estimate(&mut mapper, 0.1 * step, None, &sweep).unwrap().world_from_vehicle;
        mapper.step(0.1 * step, pose, &sweep).unwrap();
        let [x, y, _] = (world_from_street.inverse() * pose).translation();
        assert!((x - 0.5 * step).hypot(y) < 0.06, "step {step}: {x}, {y}");
    }
    odometry.reset();
    assert_eq!(odometry.estimate(&mut mapper, 0.0, None, &[]).unwrap().world_from_vehicle, Pose::identity());
}
