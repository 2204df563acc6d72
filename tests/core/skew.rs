//! Sweeps that take time, from a vehicle at 25 m/s that turns at 30°/s inside a round wall.

use crate::support::*;
use dogm::{Layer, Mapper, Measurement, Points, Pose, Scan, Sensor, Twist};
use std::f64::consts::{PI, TAU};

const RADIUS: f64 = 20.0;
const BEAMS: usize = 1440;
const INCREMENT: f64 = 0.1 / BEAMS as f64;

/// The angle, range and time of each beam of a sensor 1 m ahead of the vehicle's origin.
fn beams() -> impl Iterator<Item = [f64; 3]> {
    (0..BEAMS).map(|beam| {
        let (angle, time, rate) = (beam as f64 * TAU / BEAMS as f64 - PI, beam as f64 * INCREMENT, PI / 6.0);
        let (sin, cos) = (rate * time).sin_cos();
        let (x, y) = (25.0 / rate * sin + cos, 25.0 / rate * (1.0 - cos) + sin);
        let along = x * (angle + rate * time).cos() + y * (angle + rate * time).sin();
        [angle, (along * along + RADIUS * RADIUS - x * x - y * y).sqrt() - along, time]
    })
}

fn map(backend: dogm::Backend, is_cloud: bool, is_timed: bool) -> Mapper {
    let mut mapper = on(backend, &default_config([180, 180], 1000));
    let sensor = mapper.add_sensor(Sensor::new(at(1.0, 0.0))).unwrap();
    let point =
        |[angle, range, time]: [f64; 3]| [range * angle.cos(), range * angle.sin(), 0.0, time * f64::from(is_timed)];
    let points: Vec<_> = beams().map(|beam| point(beam).map(|value| value as f32)).collect();
    let ranges: Vec<_> = beams().map(|beam| beam[1] as f32).collect();
    let mut scan = Scan::new(&ranges, -PI, TAU / BEAMS as f64, 0.1, 60.0);
    scan.time_increment = INCREMENT * f64::from(is_timed);
    let sweep = if is_cloud {
        Measurement::cloud(sensor, Points::from_xyz_time(&points))
    } else {
        Measurement::scan(sensor, scan)
    };
    mapper.step(0.0, Pose::identity(), &[sweep.with_twist(Twist::new(25.0, 0.0, PI / 6.0))]).unwrap();
    mapper
}

/// How far from the wall the cells above one half are, outward and inward, and how many there are.
fn extent(mapper: &mut Mapper, layer: Layer) -> (f64, f64, usize) {
    let window = mapper.window();
    let cells = mapper.layer(layer).unwrap().into_iter().enumerate().filter(|(_, mass)| **mass > 0.5);
    let offsets =
        cells.map(|(index, _)| window.centre_of([index / 180, index % 180])).map(|[x, y]| x.hypot(y) - RADIUS);
    offsets
        .fold((f64::MIN, f64::MIN, 0), |(out, inward, count), offset| (out.max(offset), inward.max(-offset), count + 1))
}

#[test]
fn a_wall_is_as_thin_as_at_rest_and_nothing_beyond_it_is_free() {
    for is_cloud in [true, false] {
        let mut mapper = map(dogm::Backend::Cpu, is_cloud, true);
        let (outward, inward, cells) = extent(&mut mapper, Layer::MeasuredOccupied);
        assert!(outward < 0.25 && inward < 0.25 && cells > 400, "{outward}, {inward}, {cells}");
        // The room has 20,106 cells.
        let (outward, _, cells) = extent(&mut mapper, Layer::MeasuredFree);
        assert!(outward < 0.0 && cells > 17_000, "{outward}, {cells}");
        assert!(extent(&mut map(dogm::Backend::Cpu, is_cloud, false), Layer::MeasuredOccupied).0 > 2.0);
        BACKENDS
            .iter()
            .for_each(|&backend| assert_same(&mut mapper, &mut map(backend, is_cloud, true), "a timed sweep"));
    }
}

#[test]
fn times_in_milliseconds_are_refused_and_one_stray_time_is_not() {
    let (mut mapper, sensor) = with_sensor(&default_config([8, 8], 10), Pose::identity());
    let mut step = |time: &dyn Fn(u16) -> f32| {
        let points: Vec<_> = (0..1000).map(|n| [5.0, 0.0, 0.0, time(n)]).collect();
        mapper.step(0.0, Pose::identity(), &[Measurement::cloud(sensor, Points::from_xyz_time(&points))])
    };
    assert!(step(&|n| 0.1 * f32::from(n)).unwrap_err().to_string().contains("a point's time"));
    assert!(step(&|n| if n == 0 { 1e9 } else { 1e-4 * f32::from(n) }).is_ok());
}
