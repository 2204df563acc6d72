//! Which way is up. The mapper needs a world and a vehicle whose z axes point that way, and recordings may lack either.

use crate::Pose;
use crate::tools::replay::{Data, Reading};
use nalgebra::{Matrix3, Vector3};

/// A vehicle frame is tilted beyond the first angle, which no road explains. Beyond the second the world may be, in rad.
const TILTS: [f64; 2] = [0.3, 1.0];
/// A cloud shows the ground if it has this many points, and spreads this many times less along one axis than along any other.
const FEWEST_POINTS: usize = 200;
const FLATNESS: f64 = 3.0;

/// The turns that make a recording's frames upright.
#[derive(Debug, Clone, Copy, Default)]
pub struct Upright {
    pub upright_from_world: Option<Pose>,
    pub level_from_vehicle: Option<Pose>,
}

impl Upright {
    /// Judges by the first cloud.
    pub fn of(reading: &Reading, vehicle_from_sensor: &Pose) -> Self {
        let Data::Cloud(points) = &reading.data else { return Self::default() };
        let world_from_vehicle = reading.world_from_vehicle;
        let axis = |pose: &Pose, axis: Vector3<f64>| Vector3::from(pose.rotate(axis.into()));
        let tilt = |pose: &Pose| axis(pose, Vector3::z()).z.clamp(-1.0, 1.0).acos();
        if tilt(&world_from_vehicle) < TILTS[0] || points.len() < FEWEST_POINTS {
            return Self::default();
        }
        let up = ground_normal(points).map(|normal| axis(&(world_from_vehicle * *vehicle_from_sensor), normal));
        let up = up.filter(|_| tilt(&world_from_vehicle) > TILTS[1]).map(nearest_axis).filter(|up| up.z < 1.0);
        let upright_from_world = up.and_then(|up| levelling(up, nearest_axis(axis(&world_from_vehicle, Vector3::x()))));
        let upright_from_vehicle = upright_from_world.unwrap_or_default() * world_from_vehicle;
        let up = axis(&upright_from_vehicle.inverse(), Vector3::z());
        // An optical frame has y down and looks along z.
        let forward = if up.y < -0.8 || up.x.abs() > 0.95 { Vector3::z() } else { Vector3::x() };
        let level_from_vehicle = levelling(up, forward).filter(|_| tilt(&upright_from_vehicle) > TILTS[0]);
        Self { upright_from_world, level_from_vehicle }
    }

    /// A `world_from_vehicle` between the upright frames.
    pub fn pose(&self, pose: Pose) -> Pose {
        let pose = self.upright_from_world.map_or(pose, |turn| turn * pose);
        self.level_from_vehicle.map_or(pose, |turn| pose * turn.inverse())
    }
}

fn nearest_axis(direction: Vector3<f64>) -> Vector3<f64> {
    Vector3::ith(direction.iamax(), direction[direction.iamax()].signum())
}

/// The turn into a frame with z along `up`, and x as near to `forward` as that allows.
fn levelling(up: Vector3<f64>, forward: Vector3<f64>) -> Option<Pose> {
    let left = [forward, Vector3::x(), Vector3::y()].iter().find_map(|forward| up.cross(forward).try_normalize(0.1))?;
    Pose::from_matrix([0.0; 3], [left.cross(&up).into(), left.into(), up.into()]).ok()
}

/// The direction in which a flat cloud is thinnest, from its middle toward the sensor.
fn ground_normal(points: &[[f32; 3]]) -> Option<Vector3<f64>> {
    let points = points.iter().map(|point| Vector3::from(point.map(f64::from))).filter(|point| point.norm() < 1e3);
    let count = points.clone().count().max(1) as f64;
    let mean = points.clone().sum::<Vector3<f64>>() / count;
    let spread = points.map(|point| (point - mean) * (point - mean).transpose()).sum::<Matrix3<f64>>();
    let eigen = spread.try_symmetric_eigen(1e-9, 100)?;
    let (thinnest, least) = eigen.eigenvalues.argmin();
    let is_flat = eigen.eigenvalues.iter().filter(|&&other| other > FLATNESS * FLATNESS * least).count() == 2;
    let normal = eigen.eigenvectors.column(thinnest).into_owned();
    is_flat.then(|| if normal.dot(&mean) > 0.0 { -normal } else { normal })
}
