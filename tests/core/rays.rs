//! The inverse models of scans and clouds, against geometry.

use crate::support::*;
use dogm::{Layer, Mapper, Measurement, Points, Pose, Scan};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

const BEAMS: usize = 1440;

/// The measured masses for occupied and for free at a world point.
fn measured(mapper: &mut Mapper, point: [f64; 2]) -> (f32, f32) {
    (value_at(mapper, Layer::MeasuredOccupied, point), value_at(mapper, Layer::MeasuredFree, point))
}

/// Runs `check` after one step with what `measure` makes, on each back end. The grid is 60 x 40 m.
fn after<'a>(
    mount: Pose,
    pose: Pose,
    measure: impl Fn(dogm::SensorId) -> Measurement<'a>,
    check: impl Fn(&mut Mapper),
) {
    for &backend in BACKENDS {
        let mut config = default_config([240, 160], 100);
        (config.backend, config.vehicle.front, config.vehicle.rear, config.vehicle.width) = (backend, 2.0, 1.0, 2.0);
        let (mut mapper, sensor) = with_sensor(&config, mount);
        mapper.step(0.0, pose, &[measure(sensor)]).unwrap();
        check(&mut mapper);
    }
}

/// The ranges to the wall y = 3.1 from a laser at `world_from_laser`.
fn ranges_to_wall(world_from_laser: Pose, first: f64, increment: f64) -> Vec<f32> {
    let range = |beam| {
        let angle = first + increment * beam as f64;
        let toward = world_from_laser.rotate([angle.cos(), angle.sin(), 0.0])[1];
        let range = (3.1 - world_from_laser.translation()[1]) / toward;
        if range > 0.0 && range < 50.0 { range as f32 } else { f32::INFINITY }
    };
    (0..BEAMS).map(range).collect()
}

#[test]
fn a_wall_is_found_and_never_erased_however_the_laser_is_mounted_or_turns() {
    let pose = Pose::planar(1.0, -0.5, 0.4).unwrap();
    for (roll, yaw, direction) in [(0.0, 0.0, 1.0), (0.0, FRAC_PI_2, -1.0), (PI, 2.0, 1.0), (0.2, -1.0, 1.0)] {
        let (mount, increment) =
            (Pose::from_euler([0.5, 0.2, 0.3], roll, 0.0, yaw).unwrap(), direction * TAU / BEAMS as f64);
        let ranges = ranges_to_wall(pose * mount, -1.0, increment);
        after(
            mount,
            pose,
            |sensor| Measurement::scan(sensor, Scan::new(&ranges, -1.0, increment, 0.1, 50.0)),
            |mapper| {
                for x in (-110..120).map(|cell| 0.25 * f64::from(cell) + 0.125) {
                    assert_eq!((measured(mapper, [x, 3.1]).1, measured(mapper, [x, 3.4])), (0.0, (0.0, 0.0)), "at {x}");
                    assert_eq!(measured(mapper, [x, -4.0]), (0.0, 0.8));
                    if x.abs() < 8.0 {
                        assert_eq!((measured(mapper, [x, 3.1]).0, measured(mapper, [x, 2.4])), (0.9, (0.0, 0.8)));
                    }
                }
            },
        );
    }
}

#[test]
fn only_infinity_clears_without_a_return_and_only_inside_the_field_of_view() {
    let ranges: Vec<f32> = [f32::INFINITY, f32::NAN, 0.0, 25.0, 1.0].iter().flat_map(|&range| [range; 100]).collect();
    let along = |sector: f64, range: f64| [range * (0.5 * sector + 0.25).cos(), range * (0.5 * sector + 0.25).sin()];
    after(
        Pose::identity(),
        Pose::identity(),
        |sensor| Measurement::scan(sensor, Scan::new(&ranges, 0.0, 0.005, 0.1, 15.0)),
        |mapper| {
            assert_eq!(
                (measured(mapper, along(0.0, 14.0)), measured(mapper, along(0.0, 16.0))),
                ((0.0, 0.8), (0.0, 0.0))
            );
            (1..12).for_each(|sector| assert_eq!(measured(mapper, along(sector.into(), 8.0)), (0.0, 0.0)));
            assert_eq!(mapper.layers().unwrap().measured_occupied.sum(), 0.0, "the last returns are on the vehicle");
        },
    );
}

#[test]
fn sparse_beams_claim_less_free_space() {
    let ranges = [f32::INFINITY; 100];
    after(
        Pose::identity(),
        Pose::identity(),
        |sensor| Measurement::scan(sensor, Scan::new(&ranges, 0.0, TAU / 100.0, 0.1, 50.0)),
        |mapper| {
            let gap = 20.125f32.hypot(0.125) * TAU as f32 / 100.0;
            approx::assert_abs_diff_eq!(measured(mapper, [20.1, 0.1]).1, 0.8 * 0.25 / gap, epsilon = 1e-5);
        },
    );
}

#[test]
fn an_uncertain_pose_widens_a_return_and_shortens_free_space() {
    let ranges = [10.1; 720];
    let scan = Scan::new(&ranges, 0.0, TAU / 720.0, 0.1, 50.0);
    after(
        Pose::identity(),
        Pose::identity(),
        |sensor| Measurement::scan(sensor, scan).with_pose_sigma(0.3, 0.0),
        |mapper| {
            let [on, near, far] = [10.1, 9.6, 8.6].map(|x| measured(mapper, [x, 0.1]));
            assert!(
                0.9 > on.0 && on.0 > near.0 && near.0 > 0.0 && near.1 == 0.0 && far == (0.0, 0.8),
                "{on:?} {near:?} {far:?}"
            );
        },
    );
}

/// Boxes as their low and high corners, on a road that is level up to x = 8 and then climbs by 10%.
const BOXES: [[[f64; 3]; 2]; 4] = [
    [[18.1, -1.0, 1.0], [20.0, 1.0, 2.6]],   // a car on the slope
    [[-14.0, -9.0, 3.5], [-10.0, 9.0, 4.5]], // a bridge
    [[-3.0, 6.1, 0.0], [3.0, 6.4, 0.9]],     // a low wall
    [[1.2, -0.9, 0.0], [1.9, 0.9, 1.2]],     // the vehicle's own bonnet
];

fn cloud_from(world_from_lidar: Pose) -> Vec<[f32; 3]> {
    let is_solid = |p: [f64; 3]| {
        p[2] < 0.1 * (p[0] - 8.0).max(0.0)
            || BOXES.iter().any(|[low, high]| (0..3).all(|i| (low[i]..high[i]).contains(&p[i])))
    };
    let mut cloud = Vec::new();
    for (azimuth, elevation) in (0..900)
        .flat_map(|a| (0..44).map(move |e| (f64::from(a) * TAU / 900.0, (0.8 * f64::from(e) - 24.0).to_radians())))
    {
        let ray = [azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin()];
        let (origin, direction) = (world_from_lidar.translation(), world_from_lidar.rotate(ray));
        let hit = (1..800)
            .map(|step| 0.05 * f64::from(step))
            .find(|range| is_solid([0, 1, 2].map(|i| origin[i] + range * direction[i])));
        // A wet patch of road mirrors the beams, which puts their returns metres below it.
        let is_mirrored = (4.5..4.7).contains(&azimuth) && (-0.25..-0.15).contains(&elevation);
        cloud.extend(hit.map(|range| ray.map(|value| (value * if is_mirrored { 1.9 * range } else { range }) as f32)));
    }
    cloud
}

#[test]
fn ground_removal_copes_with_slope_pitch_overhangs_reflections_and_the_vehicle() {
    let mount = Pose::from_euler([0.0, 0.0, 1.8], 0.0, 0.05, 0.3).unwrap();
    let pose = Pose::from_euler([0.0; 3], 0.0, -0.03, 0.0).unwrap();
    let cloud = cloud_from(pose * mount);
    after(
        mount,
        pose,
        |sensor| Measurement::cloud(sensor, Points::from_xyz(&cloud)),
        |mapper| {
            let layers = mapper.layers().unwrap();
            for (cell, _) in layers.measured_occupied.indexed_iter().filter(|(_, mass)| **mass > 0.0) {
                let [x, y] = layers.window.centre_of(cell.into());
                let is_on = |[low, high]: [[f64; 3]; 2]| {
                    (low[0] - 0.2..high[0] + 0.2).contains(&x) && (low[1] - 0.2..high[1] + 0.2).contains(&y)
                };
                assert!(is_on(BOXES[0]) || is_on(BOXES[2]), "an obstacle at ({x}, {y})");
            }
            assert_eq!([[18.15, 0.1], [0.1, 6.15]].map(|point| measured(mapper, point)), [(0.9, 0.0); 2]);
            for point in [[14.0, 2.0], [-12.0, 0.0], [0.0, 4.5], [16.0, -12.0]] {
                assert!(measured(mapper, point).1 > 0.6, "{point:?}: {:?}", measured(mapper, point));
            }
            // Inside the car, just behind the wall, and beside the vehicle where rays pass only high up.
            assert_eq!([[19.0, 0.1], [0.1, 6.8], [0.1, -0.6]].map(|point| measured(mapper, point)), [(0.0, 0.0); 3]);
        },
    );
}

#[test]
fn a_level_sweep_in_a_cloud_is_no_ground_and_any_layout_is_read_in_place() {
    let mut bytes = Vec::new();
    for angle in (0..900).map(|beam| f64::from(beam) * TAU / 900.0) {
        bytes.push(0xff);
        bytes
            .extend([0.0, 5.1 * angle.sin(), 5.1 * angle.cos()].iter().flat_map(|&value| (value as f32).to_ne_bytes()));
    }
    let points = Points::from_bytes(&bytes, 900, 13, [9, 5, 1]).unwrap();
    after(
        Pose::identity(),
        Pose::identity(),
        |sensor| Measurement::cloud(sensor, points),
        |mapper| {
            assert_eq!(
                [[5.1, 0.1], [3.0, 0.1], [6.0, 0.1]].map(|point| measured(mapper, point)),
                [(0.9, 0.0), (0.0, 0.8), (0.0, 0.0)]
            );
        },
    );
}
