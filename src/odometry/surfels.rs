//! The static surfaces around the vehicle, as a plane in each voxel that is flat, at three sizes of voxel.

use super::input::REACH;
use nalgebra::{Matrix3, Vector3};
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// Each size of voxel has twice the edge of the one before.
const LEVELS: usize = 3;
/// A voxel takes no more than this many points, so that its plane does not drift with the estimate.
const MAX_POINTS: f64 = 400.0;
/// A plane needs this many points, spread over this share of the edge in both its directions, and this many times less
/// across it. One ring of a lidar on the ground is no plane: it travels with the sensor.
const FEWEST_POINTS: f64 = 5.0;
const LEAST_SPREAD: f64 = 0.1;
const FLATNESS: f64 = 3.0;

/// For clouds, voxels begin this share of an edge before the origin. The ground and the walls of a simulation lie at round
/// numbers, and a surface on the border of two voxels is found from one side only. For 2D scans they stay symmetric about
/// the first pose, so that their errors do not turn a laser that stands in a round room.
const OFFSET: f64 = 0.382;

/// The same on every run, and quick for three integers.
#[derive(Default)]
pub struct VoxelHasher(u64);

impl Hasher for VoxelHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_i64(byte.into()));
    }

    fn write_i64(&mut self, value: i64) {
        self.0 = (self.0 ^ value as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub type Voxels<T> = HashMap<(i64, i64, i64), T, BuildHasherDefault<VoxelHasher>>;

pub fn voxel_of(point: &Vector3<f64>, edge: f64, is_planar: bool) -> (i64, i64, i64) {
    let index = |metres: f64| (metres / edge + if is_planar { 0.0 } else { OFFSET }).floor() as i64;
    (index(point.x), index(point.y), index(point.z))
}

#[derive(Debug, Clone, Default)]
struct Surfel {
    count: f64,
    mean: Vector3<f64>,
    /// The sum of the outer products of the points' offsets from their mean.
    scatter: Matrix3<f64>,
    normal: Option<Vector3<f64>>,
    is_stale: bool,
}

impl Surfel {
    fn add(&mut self, point: Vector3<f64>) {
        let offset = point - self.mean;
        self.count += 1.0;
        self.mean += offset / self.count;
        self.scatter += offset * offset.transpose() * (1.0 - 1.0 / self.count);
        self.is_stale = true;
    }

    /// The returns of a 2D scan stand for upright walls.
    fn fit(&self, edge: f64, is_planar: bool) -> Option<Vector3<f64>> {
        let mut covariance = self.scatter / self.count;
        covariance.m33 += if is_planar { edge * edge } else { 0.0 };
        let eigen = (self.count >= FEWEST_POINTS).then(|| covariance.try_symmetric_eigen(1e-9, 50))??;
        let (thinnest, least) = eigen.eigenvalues.argmin();
        let needed = (FLATNESS * FLATNESS * least).max((LEAST_SPREAD * edge).powi(2));
        let is_flat = eigen.eigenvalues.iter().filter(|&&variance| variance > needed).count() == 2;
        is_flat.then(|| eigen.eigenvectors.column(thinnest).into_owned())
    }
}

#[derive(Debug, Clone, Default)]
pub struct Surfels {
    /// Of the finest voxels, in m.
    pub edge: f64,
    /// Whether the first points were those of 2D scans.
    began_planar: bool,
    levels: [Voxels<Surfel>; LEVELS],
}

impl Surfels {
    pub fn is_empty(&self) -> bool {
        self.levels[0].is_empty()
    }

    /// Adds points in the world, and forgets what is out of reach from `centre`.
    pub fn add(&mut self, points: &[Vector3<f64>], edge: f64, is_planar: bool, centre: Vector3<f64>) {
        if edge != self.edge || self.is_empty() {
            *self = Self { edge, began_planar: is_planar, ..Self::default() };
        }
        for (level, surfels) in self.levels.iter_mut().enumerate() {
            let own_edge = edge * f64::from(1 << level);
            for point in points {
                let surfel = surfels.entry(voxel_of(point, own_edge, self.began_planar)).or_default();
                if surfel.count < MAX_POINTS {
                    surfel.add(*point);
                }
            }
            surfels.retain(|_, surfel| {
                if std::mem::take(&mut surfel.is_stale) {
                    surfel.normal = surfel.fit(own_edge, is_planar);
                }
                (surfel.mean - centre).norm() < REACH * edge
            });
        }
    }

    /// The normal of the finest plane around a point, and the point's distance from it along that.
    pub fn plane_at(&self, point: &Vector3<f64>) -> Option<(Vector3<f64>, f64)> {
        (0..LEVELS).find_map(|level| {
            let surfel =
                self.levels[level].get(&voxel_of(point, self.edge * f64::from(1 << level), self.began_planar))?;
            surfel.normal.map(|normal| (normal, normal.dot(&(point - surfel.mean))))
        })
    }
}
