//! Radar, detections, and several sensors together.

use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::{Detection, Layer, Mapper, Measurement, Points, Pose, Scan, Sensor, Twist};
use std::f64::consts::{FRAC_PI_2, TAU};

/// Cells of 0.25 m, where every birth takes the measured velocity.
fn trusting(mount: Pose) -> (Mapper, dogm::SensorId) {
    let mut config = default_config([200, 200], 20_000);
    (config.radar.association, config.detections.association) = (1.0, 1.0);
    (config.particles, config.birth.share) = (100_000, 1.0);
    with_sensor(&config, mount)
}

/// The median velocity of the particles in the cell at a world point.
fn born_at(mapper: &mut Mapper, point: [f64; 2]) -> [f32; 2] {
    let window = mapper.window();
    let born: Vec<_> =
        mapper.particles().unwrap().filter(|p| window.cell_at([p.x, p.y]) == window.cell_at(point)).collect();
    [|p: &dogm::Particle| p.vx, |p: &dogm::Particle| p.vy].map(|component| {
        let mut values: Vec<f32> = born.iter().map(component).collect();
        values.sort_by(f32::total_cmp);
        values[values.len() / 2]
    })
}

#[test]
fn doppler_is_compensated_with_the_velocity_of_the_mount() {
    // The radar sits 4 m ahead and looks left. Turning at 0.5 rad/s carries it left at 2 m/s, so a reading of +1 is 3 m/s.
    let radar = Pose::planar(4.0, 0.0, FRAC_PI_2).unwrap();
    let returns = Points::from_xyz_doppler(&[[10.125, -0.125, 0.0, 1.0]]);
    let (mut given, sensor) = trusting(radar);
    given
        .step(0.0, Pose::identity(), &[Measurement::radar(sensor, returns).with_twist(Twist::new(0.0, 0.0, 0.5))])
        .unwrap();
    assert_abs_diff_eq!(born_at(&mut given, [4.1, 10.1])[1], 3.0, epsilon = 0.15);

    let (mut derived, sensor) = trusting(radar);
    derived.step(0.0, Pose::planar(0.0, -0.5, -0.05).unwrap(), &[]).unwrap();
    derived.step(0.1, Pose::identity(), &[Measurement::radar(sensor, returns)]).unwrap();
    assert_abs_diff_eq!(born_at(&mut derived, [4.1, 10.1])[1], 3.0 + 5.0, epsilon = 0.15);
}

#[test]
fn a_return_spreads_with_its_range_and_angle_uncertainty() {
    let (mut mapper, sensor) = trusting(at(0.0, 0.125));
    mapper.step(0.0, Pose::identity(), &[Measurement::radar(sensor, Points::from_xyz(&[[20.125, 0.0, 0.0]]))]).unwrap();
    let radar = mapper.config().radar.clone();
    // Half a cell is added to each deviation.
    let mass =
        |offset: f64, sigma: f64| radar.occupied * (-0.5 * offset * offset / (sigma * sigma + 0.125 * 0.125)).exp();
    for (point, expected) in [
        ([20.1, 0.1], radar.occupied),
        ([20.4, 0.1], mass(0.25, radar.range_sigma)),
        ([20.1, 0.6], mass(0.5, 20.125 * radar.azimuth_sigma)),
    ] {
        assert_abs_diff_eq!(f64::from(value_at(&mut mapper, Layer::MeasuredOccupied, point)), expected, epsilon = 1e-5);
    }
    assert_eq!(mapper.layers().unwrap().measured_free.sum(), 0.0);
}

#[test]
fn a_detection_fills_its_box_and_gives_its_velocity() {
    let (mut mapper, sensor) = trusting(Pose::planar(0.0, 0.0, FRAC_PI_2).unwrap());
    let mut car = Detection::new([10.0, 0.0], [0.01, 0.01, 0.0]);
    (car.length, car.width, car.velocity, car.velocity_sigma, car.confidence) = (4.0, 2.0, Some([6.0, 1.0]), 0.2, 0.5);
    // Half a second old, so it has moved on by (-0.5, 3).
    mapper.step(0.5, Pose::identity(), &[Measurement::detections(sensor, &[car]).at(0.0)]).unwrap();
    let masses = [[-0.5, 14.8], [0.3, 11.2], [-0.5, 15.8], [1.3, 13.0]]
        .map(|point| value_at(&mut mapper, Layer::MeasuredOccupied, point));
    assert_eq!(masses, [0.4, 0.4, 0.0, 0.0]);
    assert_abs_diff_eq!(&born_at(&mut mapper, [-0.5, 13.0])[..], &[-1.0, 6.0][..], epsilon = 0.1);
}

#[test]
fn each_stamp_gets_its_own_pose_and_each_sensor_its_own_model() {
    let (mut mapper, first) = trusting(Pose::identity());
    let mut weak = Sensor::new(at(0.0, 5.0));
    weak.lidar = Some(mapper.config().lidar.clone());
    weak.lidar.as_mut().unwrap().occupied = 0.25;
    let second = mapper.add_sensor(weak).unwrap();
    let scan = Scan::new(&[10.1], 0.0, 0.01, 0.1, 50.0);
    mapper.step(1.0, at(0.0, 0.1), &[]).unwrap();
    mapper
        .step(2.0, at(4.0, 0.1), &[Measurement::scan(first, scan).at(1.25), Measurement::scan(second, scan).at(1.75)])
        .unwrap();
    assert_eq!(
        [[11.1, 0.1], [13.1, 5.1]].map(|point| value_at(&mut mapper, Layer::MeasuredOccupied, point)),
        [0.9, 0.25]
    );
}

#[test]
fn a_sparse_radar_adds_to_the_lidar_and_erases_nothing() {
    let ranges = [10.1; 1000];
    let run = |returns: &[[f32; 4]]| {
        let (mut mapper, sensor) = trusting(Pose::identity());
        let scan = Measurement::scan(sensor, Scan::new(&ranges, 0.0, TAU / 1000.0, 0.1, 50.0));
        mapper
            .step(0.0, Pose::identity(), &[Measurement::radar(sensor, Points::from_xyz_doppler(returns)), scan])
            .unwrap();
        mapper.layers().unwrap().measured_occupied.to_owned()
    };
    let (alone, fused) = (run(&[]), run(&[[10.125, 0.125, 0.0, 0.0], [20.0, 0.0, 0.0, 0.0]]));
    assert!(alone.iter().zip(&fused).all(|(alone, fused)| *fused >= alone - 1e-6));
    let radar = dogm::Config::default().radar.occupied as f32;
    assert_abs_diff_eq!(fused[[100, 140]], 1.0 - 0.1 * (1.0 - radar), epsilon = 1e-5);
}
