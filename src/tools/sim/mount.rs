//! What the simulated sensors have in common.

use super::body::Body;
use super::plane::{plus, rotate};
use crate::error::{Result, check_range};
use rand::Rng;
use rand_distr::StandardNormal;

pub fn check(position: [f64; 3], heading_deg: f64, fov_deg: f64, range: f64) -> Result<()> {
    position[..2].iter().try_for_each(|&value| check_range("position", value, -50.0, 50.0))?;
    check_range("the height in position", position[2], 0.01, 50.0)?;
    check_range("heading_deg", heading_deg, -360.0, 360.0)?;
    check_range("fov_deg", fov_deg, 1.0, 360.0)?;
    check_range("range", range, 1.0, 1000.0)
}

/// World x and y of a mount.
pub fn origin(vehicle: &Body, [x, y, _]: [f64; 3]) -> [f64; 2] {
    plus(vehicle.footprint.centre, rotate([x, y], vehicle.footprint.yaw))
}

/// Gaussian noise.
pub fn noise(sigma: f64, rng: &mut impl Rng) -> f64 {
    sigma * rng.sample::<f64, _>(StandardNormal)
}
