//! The comparison of the CUDA back end with the CPU's on the device at hand.

use super::Mapper;
use crate::config::{Backend, Config, Filter, Preset};
use crate::error::{Error, Result};
use crate::grid::{Layer, Pose};
use crate::sensor::{Detection, Measurement, Points, Scan, Sensor, SensorId};
use std::f64::consts::TAU;

/// Steps of the comparison that `auto` makes, and of each of those of [`selftest`].
pub(super) const SHORT: u32 = 4;
const LONG: u32 = 30;

/// The radius of the round room in which the comparison plays, in m.
const ROOM: f64 = 7.0;
const BEAMS: usize = 240;

/// Runs each filter that has kernels on the CPU and on CUDA, with every kind of sensor, and requires the same bits.
///
/// Returns the device's description. [`Error::Unavailable`] says why CUDA cannot run, or where the two differ.
///
/// ```
/// match dogm::selftest() {
///     Ok(device) => println!("{device} agrees with the CPU"),
///     Err(error) => println!("{error}"),
/// }
/// ```
pub fn selftest() -> Result<String> {
    let with_kernels = Filter::ALL.iter().filter(|&&filter| filter != Filter::DirectSir);
    with_kernels.into_iter().try_for_each(|&filter| compare(filter, Preset::Paper, SHORT).map(drop))?;
    compare(Filter::DsPhd, Preset::Default, LONG)
}

pub(super) fn compare(filter: Filter, preset: Preset, steps: u32) -> Result<String> {
    let mut config = Config::preset(filter, preset);
    (config.grid.size_x, config.grid.size_y, config.grid.resolution) = (15.0, 13.0, 0.25);
    (config.particles, config.threads) = (5_000, 1);
    let mapper = |backend| -> Result<_> {
        let mut mapper = Mapper::new(&Config { backend, ..config.clone() })?;
        Ok((mapper.add_sensor(Sensor::new(Pose::identity()))?, mapper))
    };
    let ((sensor, mut cuda), (_, mut cpu)) = (mapper(Backend::Cuda)?, mapper(Backend::Cpu)?);
    for step in 0..steps {
        let differs = |what: &dyn std::fmt::Display| {
            Err(Error::Unavailable(format!(
                "the device differs from the CPU at step {step} of {filter} ({preset}), in {what}"
            )))
        };
        drive(&mut cuda, sensor, step)?;
        drive(&mut cpu, sensor, step)?;
        for layer in Layer::ALL {
            let (ours, theirs) = (cuda.layer(layer)?, cpu.layer(layer)?);
            if let Some((cell, value)) = ours.indexed_iter().find(|&(cell, &value)| value != theirs[cell]) {
                return differs(&format_args!("`{}` at {cell:?}: {value} against {}", layer.name(), theirs[cell]));
            }
        }
        if !cuda.particles()?.eq(cpu.particles()?) {
            return differs(&"the particles");
        }
    }
    Ok(cuda.description)
}

/// One step of a vehicle that creeps through a round room, while a round object circles it.
fn drive(mapper: &mut Mapper, sensor: SensorId, step: u32) -> Result<()> {
    let time = 0.1 * f64::from(step);
    let pose = Pose::planar(0.6 * time, -0.3 * time, 0.2 * time)?;
    let (sin, cos) = libm::sincos(0.5 * time);
    let [object, centre] = [[4.0 * cos, 4.0 * sin, 0.0], [0.0; 3]].map(|point| pose.inverse().transform(point));
    let velocity = pose.inverse().rotate([-2.0 * sin, 2.0 * cos, 0.0]);

    let (mut ranges, mut cloud) = (Vec::new(), Vec::new());
    for beam in 0..BEAMS {
        let (sin, cos) = libm::sincos(TAU * beam as f64 / BEAMS as f64);
        let crossing = |[x, y, _]: [f64; 3], radius: f64, side: f64| {
            let along = x * cos + y * sin;
            along + side * (along * along - x * x - y * y + radius * radius).sqrt()
        };
        let (wall, near) = (crossing(centre, ROOM, 1.0), crossing(object, 0.5, -1.0));
        let range = if near > 0.0 { near.min(wall) } else { wall };
        ranges.push(range as f32);
        cloud.extend(
            [(0.6, -1.0), (0.8, -1.0), (1.0, -0.9), (1.0, 0.0)]
                .map(|(share, z)| [share * range * cos, share * range * sin, z].map(|value| value as f32)),
        );
    }
    let doppler = (object[0] * velocity[0] + object[1] * velocity[1]) / libm::hypot(object[0], object[1]);
    let radar = [[object[0], object[1], 0.0, doppler].map(|value| value as f32)];
    let detection = Detection {
        length: 1.0,
        velocity: Some([velocity[0], velocity[1]]),
        ..Detection::new([object[0], object[1]], [0.04, 0.04, 0.01])
    };
    let measurements = [
        Measurement::scan(sensor, Scan::new(&ranges, 0.0, TAU / BEAMS as f64, 0.1, 30.0)),
        Measurement::cloud(sensor, Points::from_xyz(&cloud)),
        Measurement::radar(sensor, Points::from_xyz_doppler(&radar)),
        Measurement::detections(sensor, std::slice::from_ref(&detection)),
    ];
    mapper.step(time, pose, &measurements[..1 + step as usize % measurements.len()]).map(drop)
}
