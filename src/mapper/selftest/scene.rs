//! What the back ends are compared on: a vehicle that turns through a round yard, seen by every kind of sensor.

use crate::backend::State;
use crate::config::{Backend, Config, Filter, Preset};
use crate::error::Result;
use crate::grid::{Pose, Twist, Window};
use crate::mapper::Mapper;
use crate::numerics::random::{mix, uniform};
use crate::sensor::{CellDoppler, Detection, Measurement, MeasurementGrid, Points, Scan, Sensor, SensorId};
use ndarray::Array2;
use std::f64::consts::TAU;

/// In s and in m.
const PERIOD: f64 = 0.125;
const RESOLUTION: f64 = 0.25;
const YARD: f64 = 7.0;
/// In a large window the yard's radius is this share of its width, so that far rings and bins count.
const YARD_SHARE: f64 = 0.4;
/// The sensor over the ground, in m.
const MOUNT: f64 = 1.2;
const BEAMS: usize = 360;
/// The rise of each of the cloud's rings over a metre.
const SLOPES: [f64; 9] = [-0.55, -0.4, -0.3, -0.23, -0.17, -0.11, -0.05, 0.0, 0.05];
const SENSOR: SensorId = SensorId(0);

/// For CUDA, on the device that `host` names.
pub(super) fn config(host: &Config, filter: Filter, preset: Preset, [columns, rows, particles]: [u32; 3]) -> Config {
    let mut config = Config::preset(filter, preset);
    config.take_placement_from(host);
    [config.grid.size_x, config.grid.size_y] = [columns, rows].map(|cells| f64::from(cells) * RESOLUTION);
    (config.grid.resolution, config.particles, config.threads) = (RESOLUTION, particles, 1);
    // The small scene's mass then gives a count between the two limits.
    (config.ds_phd.min_particles, config.ds_phd.particles_per_mass) = (particles.div_ceil(2), particles / 64);
    (config.vehicle.front, config.vehicle.rear, config.vehicle.width) = (0.8, 0.6, 1.2);
    Config { backend: Backend::Cuda, ..config }
}

/// One on CUDA, and one on the CPU.
pub(super) fn mappers(config: &Config) -> Result<[Mapper; 2]> {
    let on = |backend| -> Result<_> {
        let mut mapper = Mapper::new(&Config { backend, ..config.clone() })?;
        mapper.add_sensor(Sensor::new(Pose::from_euler([0.0, 0.0, MOUNT], 0.0, 0.0, 0.0)?)).map(|_| mapper)
    };
    Ok([on(Backend::Cuda)?, on(Backend::Cpu)?])
}

/// Layers of noise, in which most cells move.
pub(super) fn crowd(config: &Config) -> Result<State> {
    let mut state = State::new(config)?;
    let values = state.layers.iter_mut().chain([&mut state.carried]).flatten();
    values.zip(0..).for_each(|(value, index)| *value = uniform(mix(index)));
    Ok(state)
}

fn pose_at(time: f64) -> Result<Pose> {
    Pose::planar(1.9 * time - 3.0, 0.3 - 0.5 * time, 0.2 * time)
}

/// An upright cylinder, in the vehicle's frame.
struct Pillar {
    centre: [f64; 3],
    radius: f64,
    height: f64,
}

/// A large mover with a small one in its wake, a post, and a part of the vehicle that sticks out of its outline.
fn pillars(time: f64, vehicle_from_world: Pose) -> [Pillar; 4] {
    let pillar =
        |[x, y]: [f64; 2], radius, height| Pillar { centre: vehicle_from_world.transform([x, y, 0.0]), radius, height };
    [
        pillar([2.0 - 2.5 * time, 3.0], 0.8, 1.6),
        pillar([3.9 - 2.5 * time, 3.0], 0.1, 1.0),
        pillar([-1.0, -3.5], 0.3, 2.0),
        Pillar { centre: [-0.9, 0.2, 0.0], radius: 0.1, height: 1.5 },
    ]
}

/// The level range at which a ray from the sensor meets a pillar, the yard's wall or the ground, which tilts.
fn range_of(pillars: &[Pillar], yard: &Pillar, (sin, cos): (f64, f64), slope: f64) -> f64 {
    let crossing = |[x, y, _]: [f64; 3], radius: f64, side: f64| {
        let along = x * cos + y * sin;
        along + side * (along * along - x * x - y * y + radius * radius).sqrt()
    };
    let hits = pillars.iter().filter_map(|pillar| {
        Some(crossing(pillar.centre, pillar.radius, -1.0)).filter(|range| MOUNT + slope * range < pillar.height)
    });
    hits.chain([MOUNT / (0.04 * cos - slope)])
        .filter(|&range| range > 0.0)
        .fold(crossing(yard.centre, yard.radius, 1.0), f64::min)
}

/// A ragged hedge that drifts, whose branches are linked from many sides at once, and specks all over the window.
fn own_masses(window: Window, step: u32) -> [Array2<f32>; 2] {
    let cells = Array2::from_shape_fn((window.rows, window.columns), |(row, column)| {
        let [x, y] = window.centre_of([row, column]).map(|metres| (metres / RESOLUTION).floor() as i32);
        let noise = |x: i32, y: i32| mix((x * 4099 + y) as u32) % 100;
        let along = x - 2 * step as i32;
        match ((-30..14).contains(&along) && (-24..-4).contains(&y), noise(along, y), noise(x, y)) {
            (true, ..12, _) => (0.9, 0.0),
            (true, ..) => (0.0, 0.6),
            (false, _, ..2) => (0.3, 0.1),
            (false, ..) => (0.0, 0.0),
        }
    });
    [cells.map(|masses| masses.0), cells.map(|masses| masses.1)]
}

/// Gives both mappers the same step.
pub(super) fn step(mappers: [&mut Mapper; 2], step: u32) -> Result<()> {
    let time = PERIOD * f64::from(step);
    let (pose, twist) = (pose_at(time)?, Twist::new(1.9, -0.5, 0.2));
    // Every other sweep is late.
    let stamp = time - 0.06 * f64::from(step % 2);
    let seen_from = pose_at(stamp)?.inverse();
    let (pillars, radius) = (pillars(stamp, seen_from), YARD.max(YARD_SHARE * mappers[0].config.grid.size_x));
    let yard = Pillar { centre: seen_from.transform([0.0; 3]), radius, height: f64::INFINITY };

    let (mut ranges, mut cloud) = (Vec::new(), Vec::new());
    for beam in 0..BEAMS {
        let turns = beam as f64 / BEAMS as f64;
        let (sin, cos) = libm::sincos(TAU * turns);
        let range = |slope| range_of(&pillars, &yard, (sin, cos), slope);
        ranges.push(if beam % 90 < 4 { f32::INFINITY } else { range(0.0) as f32 });
        cloud.extend(SLOPES.map(|slope| {
            let range = range(slope);
            [range * cos, range * sin, range * slope, 0.01 * turns].map(|value| value as f32)
        }));
    }
    let ([x, y, _], [vx, vy, _]) = (pillars[0].centre, seen_from.rotate([-2.5, 0.0, 0.0]));
    let radar = [[x, y, 0.0, (x * (vx - 1.9) + y * (vy + 0.5)) / libm::hypot(x, y)].map(|value| value as f32)];
    let detection =
        Detection { length: 5.0, width: 3.0, velocity: Some([vx, vy]), ..Detection::new([x, y], [0.04, 0.04, 0.01]) };
    let [occupied, free] = own_masses(mappers[0].window_at(&pose), step);
    let doppler = [CellDoppler::new([7, 9], 0.0, 4.0, 0.3, 0.8)];

    let timed = Points::from_xyz_time(&cloud);
    let points = if step.is_multiple_of(3) { Points { time: None, ..timed } } else { timed };
    let scan = Scan::new(&ranges, 0.0, TAU / BEAMS as f64, 0.1, 30.0);
    let all = [
        Measurement::scan(SENSOR, scan).at(stamp).with_pose_sigma(0.1, 0.01),
        Measurement::cloud(SENSOR, points).at(stamp).with_twist(twist),
        Measurement::grid(MeasurementGrid::new(occupied.view(), free.view())?.with_doppler(&doppler)),
        Measurement::radar(SENSOR, Points::from_xyz_doppler(&radar)).with_twist(twist),
        Measurement::detections(SENSOR, std::slice::from_ref(&detection)),
    ];
    // Some steps lack a kind, and some have nothing.
    let measurements = &all[[0..3, 0..4, 0..3, 0..5, 1..2, 0..0, 0..1, 1..4][step as usize % 8].clone()];
    mappers.into_iter().try_for_each(|mapper| mapper.step(time, pose, measurements).map(drop))
}
