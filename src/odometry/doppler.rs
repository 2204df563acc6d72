//! The vehicle's motion from the Doppler speeds of what is at rest, which is what most returns are of.

use crate::grid::Pose;
use crate::numerics::random::mix;
use nalgebra::{Matrix3, Vector3};

/// A return is at rest if its speed is within this of what the motion gives it, in m/s.
const TOLERANCE: f64 = 0.25;
/// So many triples of returns are tried, and a motion must explain so many returns.
const TRIALS: u32 = 100;
const FEWEST_AT_REST: usize = 5;
/// The weights, against one return's, of a vehicle's not sliding sideways, and of its turning as expected.
const NO_SLIP: f64 = 20.0;
const STEADY_TURN: f64 = 0.05;
/// The turn is measured if the returns give it this much weight.
const MEASURED_TURN: f64 = 1.0;

/// A return's Doppler speed, and what that would be for 1 m/s along x, along y, and 1 rad/s.
pub struct Echo {
    row: Vector3<f64>,
    speed: f64,
}

impl Echo {
    pub fn new(vehicle_from_sensor: &Pose, point: [f32; 3], speed: f32) -> Option<Self> {
        let direction = Vector3::from(vehicle_from_sensor.rotate(point.map(f64::from))).try_normalize(1e-3)?;
        let [x, y, _] = vehicle_from_sensor.translation();
        let row = -Vector3::new(direction.x, direction.y, x * direction.y - y * direction.x);
        (row.sum().is_finite() && speed.abs() < 1e3).then_some(Self { row, speed: speed.into() })
    }
}

/// The least-squares motion for some returns, and the weight of its turn once the rest is fitted.
fn fit<'a>(echoes: impl Iterator<Item = &'a Echo>, yaw_rate: f64) -> Option<(Vector3<f64>, f64)> {
    let mut information = Matrix3::from_diagonal(&Vector3::new(1e-6, NO_SLIP, STEADY_TURN));
    let mut sum = Vector3::z() * STEADY_TURN * yaw_rate;
    for Echo { row, speed } in echoes {
        (information, sum) = (information + row * row.transpose(), sum + row * *speed);
    }
    information.try_inverse().map(|covariance| (covariance * sum, covariance.m33.recip()))
}

/// The change of pose in `dt` seconds, and whether its turn is only that of `expected`, as for one radar at the origin.
pub fn motion(echoes: &[Echo], dt: f64, expected: &Pose) -> Option<(Pose, bool)> {
    if echoes.len() < FEWEST_AT_REST {
        return None;
    }
    let yaw_rate = if dt > 0.0 { expected.yaw() / dt } else { 0.0 };
    let at_rest =
        |motion: Vector3<f64>| echoes.iter().filter(move |echo| (echo.row.dot(&motion) - echo.speed).abs() < TOLERANCE);
    let trial = |number: u32| fit((1..4).map(|n| &echoes[mix(3 * number + n) as usize % echoes.len()]), yaw_rate);
    let (best, _) = (0..TRIALS).filter_map(trial).max_by_key(|(motion, _)| at_rest(*motion).count())?;
    let (better, _) = fit(at_rest(best), yaw_rate)?;
    let (motion, turn_weight) = fit(at_rest(better), yaw_rate).filter(|_| at_rest(better).count() >= FEWEST_AT_REST)?;
    // Noise must not make a vehicle that stands creep.
    let step = if motion.xy().norm() < 0.2 * TOLERANCE && motion.z.abs() < 0.1 * TOLERANCE {
        Vector3::zeros()
    } else {
        motion * dt
    };
    let (sin, cos) = libm::sincos(0.5 * step.z);
    let pose = Pose::planar(cos * step.x - sin * step.y, sin * step.x + cos * step.y, step.z).ok()?;
    Some((pose, turn_weight < MEASURED_TURN))
}
