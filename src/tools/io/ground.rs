//! The ground in a cloud whose axes are not known.

use nalgebra::{Matrix3, Vector3};

/// A cloud shows the ground if it has this many points, and spreads this many times less along one axis than along any other.
const FEWEST_POINTS: usize = 200;
const FLATNESS: f64 = 2.5;
/// About this many points are looked at.
const SAMPLES: usize = 4000;
/// Half the thickness of the layer that the plane is fitted to, in m, in each pass.
const LAYERS: [f64; 4] = [0.8, 0.4, 0.2, 0.15];
/// The ground holds at least this share of the points, and lies this far from a vehicle's sensor, in m.
const LEAST_SHARE: f64 = 0.2;
const SENSOR_HEIGHTS: std::ops::Range<f64> = 0.15..4.0;
/// A plane that reaches this far is no room's ceiling or wall, in m.
const OUTDOORS: f64 = 14.0;
/// A cloud is bounded on the sensor's other side too, as in a hall, if this share of it lies in one thin layer there.
const FLOOR_SHARE: f64 = 0.02;

pub struct Ground {
    /// From the plane toward the sensor, along the sensor's axes.
    pub normal: Vector3<f64>,
    /// Whether it lies as far from the sensor as a vehicle's ground does, and holds much of the cloud.
    pub is_plausible: bool,
    /// Whether it also reaches far, and has no plane opposite. Then it is neither a ceiling nor a wall.
    pub is_sure: bool,
}

impl Ground {
    pub fn of(cloud: &[[f32; 3]]) -> Option<Self> {
        let points = cloud.iter().step_by(cloud.len().div_ceil(SAMPLES) | 1).map(|p| Vector3::from(p.map(f64::from)));
        let points: Vec<_> = points.filter(|point| (0.1..1e3).contains(&point.norm())).collect();
        let mut normal = thinnest(&points).filter(|_| points.len() >= FEWEST_POINTS)?;
        let mut layer = Vec::new();
        for half in LAYERS {
            layer = densest(&points, &normal, half, |height| height < 0.0);
            normal = thinnest(&layer).unwrap_or(normal);
        }
        let share = |layer: &[_]| layer.len() as f64 / points.len() as f64;
        let depth = -layer.iter().map(|point| point.dot(&normal)).sum::<f64>() / layer.len() as f64;
        let is_plausible = share(&layer) >= LEAST_SHARE && SENSOR_HEIGHTS.contains(&depth);
        let reaches = 50 * layer.iter().filter(|point| point.norm() > OUTDOORS).count() > layer.len();
        let top = points.iter().map(|point| point.dot(&normal)).fold(0.0, f64::max);
        let opposite = densest(&points, &normal, 0.05, |height| height > SENSOR_HEIGHTS.start.max(top - 0.3));
        Some(Self { normal, is_plausible, is_sure: is_plausible && reaches && share(&opposite) < FLOOR_SHARE })
    }
}

/// The most points within `half` of one height along `normal`, of those whose height is `allowed`.
fn densest(
    points: &[Vector3<f64>],
    normal: &Vector3<f64>,
    half: f64,
    allowed: impl Fn(f64) -> bool,
) -> Vec<Vector3<f64>> {
    let mut sorted: Vec<_> =
        points.iter().map(|point| (point.dot(normal), *point)).filter(|it| allowed(it.0)).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let from = |first: usize| first..sorted.partition_point(|other| other.0 <= sorted[first].0 + 2.0 * half);
    let best = (0..sorted.len()).map(from).max_by_key(|layer| layer.len()).unwrap_or_default();
    sorted[best].iter().map(|it| it.1).collect()
}

/// The direction in which flat points spread least, from their middle toward the sensor.
fn thinnest(points: &[Vector3<f64>]) -> Option<Vector3<f64>> {
    let mean = points.iter().sum::<Vector3<f64>>() / points.len().max(1) as f64;
    let spread = points.iter().map(|point| (point - mean) * (point - mean).transpose()).sum::<Matrix3<f64>>();
    let eigen = spread.try_symmetric_eigen(1e-9, 100)?;
    let (thinnest, least) = eigen.eigenvalues.argmin();
    let is_wide = |spread: &&f64| **spread > FLATNESS * FLATNESS * least.max(1e-9);
    let normal = eigen.eigenvectors.column(thinnest).into_owned();
    // Walls can draw the middle above the sensor, but most points stay below it.
    let is_below = 2 * points.iter().filter(|point| point.dot(&normal) < 0.0).count() > points.len();
    (eigen.eigenvalues.iter().filter(is_wide).count() == 2).then_some(if is_below { normal } else { -normal })
}
