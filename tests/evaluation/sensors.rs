//! Motion and measurements against geometry worked by hand.

use approx::assert_abs_diff_eq;
use dogm::tools::replay::{Data, Frame, Source};
use dogm::tools::sim::{Scene, Simulation};
use std::f64::consts::{FRAC_PI_2, SQRT_2};

const EXACT: &str = "range_sigma = 0, dropout = 0";

fn scene(text: &str) -> Scene {
    Scene::parse("test", &format!("duration = 10\n{text}")).unwrap()
}

fn frames(scene: &Scene, seed: u64, radar: bool) -> Vec<Frame> {
    let mut simulation = Simulation::new(scene, seed, radar);
    std::iter::from_fn(|| simulation.next_frame().unwrap()).collect()
}

fn ranges(frame: &Frame) -> &[f32] {
    let Data::Scan { ranges, .. } = &frame.readings[0].data else { panic!("not a scan") };
    ranges
}

fn returns(frame: &Frame) -> &[[f32; 4]] {
    let Data::Radar(points) = &frame.readings[1].data else { panic!("not a radar") };
    points
}

#[test]
fn paths_brake_turn_and_go_straight_on() {
    // 12 m of braking, a quarter circle of radius 4, then straight on.
    let motion = format!("[{{ duration = 2, speed = 2 }}, {{ duration = {}, turn_deg = 90 }}]", 2.0 * FRAC_PI_2);
    let scene = scene(&format!("vehicle = {{ speed = 10, motion = {motion} }}"));
    for (time, position, velocity, yaw_rate) in [
        (1.0, [8.0, 0.0], [6.0, 0.0], 0.0),
        (2.0 + FRAC_PI_2, [12.0 + 2.0 * SQRT_2, 4.0 - 2.0 * SQRT_2], [SQRT_2, SQRT_2], 0.5),
        (3.0 + 2.0 * FRAC_PI_2, [16.0, 6.0], [0.0, 2.0], 0.0),
    ] {
        let vehicle = scene.vehicle_at(time);
        assert_abs_diff_eq!(vehicle.footprint.centre[..], position[..], epsilon = 1e-9);
        assert_abs_diff_eq!(vehicle.velocity[..], velocity[..], epsilon = 1e-9);
        assert_abs_diff_eq!(vehicle.yaw_rate, yaw_rate, epsilon = 1e-9);
    }
}

#[test]
fn a_scan_sees_the_nearest_body_that_is_tall_enough() {
    let scene = scene(&format!(
        "lidar = {{ step_deg = 45, {EXACT} }}
        walls = [{{ points = [[10.1, -5], [10.1, 20]] }}, {{ points = [[-5, 90], [5, 90]] }}]
        objects = [
            {{ radius = 1, position = [5, 0] }},
            {{ size = [1, 1], height = 0.5, position = [3, 3] }},
            {{ size = [2, 2], heading_deg = 45, position = [-6, 0] }},
        ]"
    ));
    let mut simulation = Simulation::new(&scene, 0, false);
    let frame = simulation.next_frame().unwrap().unwrap();
    let expected = [6.0 - SQRT_2, 1e3, 1e3, 1e3, 4.0, 10.0 * SQRT_2, 1e3, 1e3];
    let measured: Vec<_> = ranges(&frame).iter().map(|&range| f64::from(range).min(1e3)).collect();
    assert_abs_diff_eq!(measured[..], expected[..], epsilon = 1e-5);
    assert_eq!(simulation.hits().iter().map(|hit| hit.body).collect::<Vec<_>>(), [2, 0, 3]);
}

#[test]
fn a_round_room_has_the_stated_noise_and_dropouts() {
    let room = scene("walls = [{ points = [[10.1, 0], [-10.1, 0], [10.1, 0]], bend_deg = 180 }]");
    let all: Vec<_> = frames(&room, 3, false).iter().flat_map(|frame| ranges(frame).to_vec()).collect();
    let errors: Vec<_> = all.iter().filter(|range| range.is_finite()).map(|&range| f64::from(range) - 10.0).collect();
    let count = errors.len() as f64;
    assert_eq!(all.len(), 101 * 1440);
    assert_abs_diff_eq!(count / all.len() as f64, 0.98, epsilon = 0.002);
    assert_abs_diff_eq!(errors.iter().sum::<f64>() / count, 0.0, epsilon = 0.002);
    assert_abs_diff_eq!((errors.iter().map(|error| error * error).sum::<f64>() / count).sqrt(), 0.03, epsilon = 0.001);
}

#[test]
fn a_cloud_meets_sloped_ground_sides_and_roofs() {
    let scene = scene(&format!(
        "slope = [0.25, 0]
        lidar = {{ position = [0, 0, 2.5], step_deg = 90, beams = 2, elevation_deg = [-45, 0], {EXACT} }}
        objects = [{{ size = [2, 2], height = 1, position = [0, 2] }}, {{ size = [2, 2], position = [0, -5] }}]"
    ));
    let mut simulation = Simulation::new(&scene, 0, false);
    let Data::Cloud(points) = simulation.next_frame().unwrap().unwrap().readings.remove(0).data else { panic!() };
    let (downhill, uphill) = ([-10.0 / 3.0, 0.0, -10.0 / 3.0], [[2.0, 0.0, -2.0], [10.0, 0.0, 0.0]]);
    let (ground, side, roof) = ([0.0, -2.5, -2.5], [0.0, -4.0, 0.0], [0.0, 1.5, -1.5]);
    let expected = [downhill, ground, side, uphill[0], uphill[1], roof];
    assert_abs_diff_eq!(points.as_flattened(), expected.as_flattened(), epsilon = 1e-5);
    assert_eq!(simulation.hits().iter().map(|hit| hit.body).collect::<Vec<_>>(), [1, 0]);
}

#[test]
fn doppler_is_relative_to_the_turning_mount() {
    // At 10 m/s and 0.5 rad/s, the mount at (2, 1) moves at (9.5, 1). It looks left, at a car that moves at (0, 4).
    let scene = scene(
        "vehicle = { speed = 10, motion = [{ duration = 2, turn_deg = 57.29577951308232 }] }
        objects = [{ kind = 'car', position = [2, 13.25], heading_deg = 90, speed = 4 }, { kind = 'car', position = [2, 30], heading_deg = 90 }]
        [[radars]]
        position = [2, 1, 0.5]
        heading_deg = 90
        range_sigma = 0
        azimuth_sigma_deg = 0
        doppler_sigma = 0
        clutter = 0",
    );
    let frame = Simulation::new(&scene, 0, true).next_frame().unwrap().unwrap();
    assert!((3..=6).contains(&returns(&frame).len()), "the car's back spans six sectors");
    for &[x, y, _, doppler] in returns(&frame) {
        assert_abs_diff_eq!(x, 10.0, epsilon = 1e-4);
        assert_abs_diff_eq!(doppler, (3.0 * x + 9.5 * y) / x.hypot(y), epsilon = 1e-4);
    }
}

#[test]
fn radar_misses_and_clutter_have_the_stated_rates() {
    let mean = |text: &str| {
        let frames = frames(&scene(&format!("rate = 100\nlidar.step_deg = 90\n{text}")), 1, true);
        frames.iter().map(|frame| returns(frame).len()).sum::<usize>() as f64 / frames.len() as f64
    };
    assert_abs_diff_eq!(mean("radars = [{ clutter = 4 }]"), 4.0, epsilon = 0.2);
    let post = "radars = [{ clutter = 0, range = 20 }]\nobjects = [{ kind = 'pole', position = [12.5, 0] }]";
    assert_abs_diff_eq!(mean(post), 0.85 * (1.0 - 0.5 * 0.25), epsilon = 0.04);
}

#[test]
fn the_seed_alone_decides_the_noise_and_outages_are_silent() {
    let scene = Scene::builtin("measurement-loss").unwrap();
    let (lidar, both) = (frames(&scene, 7, false), frames(&scene, 7, true));
    assert_eq!(both, frames(&scene, 7, true));
    assert_ne!(lidar[0], frames(&scene, 8, false)[0]);
    for (index, (lidar, both)) in lidar.iter().zip(&both).enumerate() {
        assert_eq!(lidar.readings.first(), both.readings.first());
        assert_eq!(both.readings.len(), if (30..45).contains(&index) { 0 } else { 3 });
    }
}

#[test]
fn utm_coordinates_and_unix_times_change_no_measurement() {
    let near = Scene::builtin("curve").unwrap();
    let mut far = near.clone();
    (far.origin, far.start_time) = ([500_000.0, 5_400_000.0], 1.7e9);
    for (near, far) in frames(&near, 0, false).iter().zip(&frames(&far, 0, false)) {
        assert_abs_diff_eq!(far.time - near.time, 1.7e9, epsilon = 1e-6);
        let shift = far.world_from_vehicle.translation()[1] - near.world_from_vehicle.translation()[1];
        assert_abs_diff_eq!(shift, 5_400_000.0, epsilon = 1e-6);
        assert!(ranges(near).iter().zip(ranges(far)).all(|(a, b)| a == b || (a - b).abs() < 1e-4));
    }
}

fn cloud(scene: &Scene) -> Vec<[f32; 3]> {
    let Data::Cloud(points) = frames(scene, 0, false).remove(0).readings.remove(0).data else { panic!("not a cloud") };
    points
}

#[test]
fn rays_meet_a_bank_and_pass_under_a_roof() {
    // To the left the ground is z = y - 1 up to z = 1. Ahead, a roof starts at z = 3.
    let scene = scene(&format!(
        "lidar = {{ position = [0, 0, 2], step_deg = 90, beams = 2, elevation_deg = [-45, 45], {EXACT} }}
        banks = [{{ points = [[0, 1], [5, 1]], width = 1, rise = 1 }}]
        objects = [{{ size = [4, 0.5], height = 4, clearance = 3, position = [2.5, 0] }}]"
    ));
    let level = [[-2.0, 0.0, -2.0], [0.0, -2.0, -2.0], [2.0, 0.0, -2.0]];
    let expected = [&level[..], &[[1.0, 0.0, 1.0], [0.0, 1.5, -1.5]]].concat();
    assert_abs_diff_eq!(cloud(&scene).as_flattened(), expected.as_flattened(), epsilon = 1e-5);
}

#[test]
fn foliage_and_railings_stop_the_stated_share_of_rays() {
    let stopped = |wall: &str| {
        let text = format!(
            "lidar = {{ fov_deg = 10, step_deg = 0.01, {EXACT} }}\nwalls = [{{ points = [[20, -5], [20, 5]], {wall} }}]"
        );
        let frames = frames(&scene(&text), 0, false);
        frames.iter().flat_map(ranges).filter(|range| range.is_finite()).count() as f64 / (1000 * frames.len()) as f64
    };
    assert_abs_diff_eq!(stopped("thickness = 0.5, density = 2"), 1.0 - (-1f64).exp(), epsilon = 0.01);
    assert_abs_diff_eq!(stopped("thickness = 0.05, spacing = 0.2"), 0.25, epsilon = 0.02);
}

#[test]
fn a_sweep_that_takes_time_sees_from_where_the_vehicle_then_is() {
    // The four beams leave 3/8 and 1/8 of the sweep's time before its stamp, and as long after it.
    let scene = scene(&format!(
        "vehicle.speed = 8\nlidar = {{ step_deg = 90, sweep_time = 0.1, {EXACT} }}
        walls = [{{ points = [[-10.1, -5], [-10.1, 5]] }}, {{ points = [[20.1, -5], [20.1, 5]] }}]"
    ));
    let frames = frames(&scene, 0, false);
    assert_abs_diff_eq!(ranges(&frames[10])[0], 18.0 - 0.3, epsilon = 1e-4);
    assert_abs_diff_eq!(ranges(&frames[10])[2], 12.0 - 0.1, epsilon = 1e-4);
}

#[test]
fn poses_have_the_stated_noise() {
    let text = "rate = 100\nlidar.step_deg = 90\nvehicle = { position_sigma = 0.05, angle_sigma_deg = 0.5 }";
    let frames = frames(&scene(text), 0, false);
    let rms = |of: fn(&Frame) -> f64| (frames.iter().map(|frame| of(frame).powi(2)).sum::<f64>() / 1001.0).sqrt();
    assert_abs_diff_eq!(rms(|frame| frame.world_from_vehicle.translation()[1]), 0.05, epsilon = 0.004);
    assert_abs_diff_eq!(rms(|frame| frame.world_from_vehicle.yaw().to_degrees()), 0.5, epsilon = 0.04);
}
