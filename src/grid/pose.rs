//! Rigid transforms and velocities in right-handed frames: x forward, y left, z up.

use crate::error::{Error, Result, check_range};
use nalgebra::{Isometry3, Matrix3, Point3, Quaternion, Rotation3, UnitQuaternion, Vector3};

/// No coordinate may be farther from its origin than this, in m.
const MAX_COORDINATE: f64 = 1e9;

/// A finite rigid transform, named by both frames: `world_from_vehicle` maps vehicle points to world points.
///
/// ```
/// # use dogm::Pose;
/// let world_from_vehicle = Pose::planar(10.0, 0.0, std::f64::consts::FRAC_PI_2)?;
/// let vehicle_from_lidar = Pose::planar(2.0, 0.0, 0.0)?;
/// let [x, y, _] = (world_from_vehicle * vehicle_from_lidar).translation();
/// assert!((x - 10.0).abs() < 1e-12 && (y - 2.0).abs() < 1e-12);
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Pose(Isometry3<f64>);

impl Pose {
    /// The transform that changes nothing.
    pub fn identity() -> Self {
        Self::default()
    }

    /// From a translation in m and a quaternion `[x, y, z, w]`, whose length must be within 10% of 1.
    pub fn new(translation: [f64; 3], quaternion: [f64; 4]) -> Result<Self> {
        let [x, y, z, w] = quaternion;
        let rotation = Quaternion::new(w, x, y, z);
        check_range("the length of the pose's quaternion", rotation.norm(), 0.9, 1.1)?;
        // Normalising again would change the last bits of a pose that was stored and read back.
        let is_unit = (rotation.norm() - 1.0).abs() < 1e-12;
        let unit =
            if is_unit { UnitQuaternion::new_unchecked(rotation) } else { UnitQuaternion::new_normalize(rotation) };
        Self::from_parts(translation, unit)
    }

    /// From a position in m and a heading in rad, counter-clockwise from +x.
    pub fn planar(x: f64, y: f64, yaw: f64) -> Result<Self> {
        Self::from_euler([x, y, 0.0], 0.0, 0.0, yaw)
    }

    /// From a translation in m and the rotation Rz(yaw)·Ry(pitch)·Rx(roll), in rad.
    pub fn from_euler(translation: [f64; 3], roll: f64, pitch: f64, yaw: f64) -> Result<Self> {
        for (name, angle) in [("pose.roll", roll), ("pose.pitch", pitch), ("pose.yaw", yaw)] {
            if !angle.is_finite() {
                return Err(Error::invalid(name, angle, "finite"));
            }
        }
        Self::from_parts(translation, UnitQuaternion::from_euler_angles(roll, pitch, yaw))
    }

    /// From a translation in m and a rotation matrix, row by row, that is orthonormal to within 0.01.
    pub fn from_matrix(translation: [f64; 3], rows: [[f64; 3]; 3]) -> Result<Self> {
        let matrix = Matrix3::from_row_slice(rows.as_flattened());
        if !((matrix * matrix.transpose() - Matrix3::identity()).norm() < 0.01 && matrix.determinant() > 0.0) {
            return Err(Error::invalid("pose.rotation", format_args!("{rows:?}"), "a rotation matrix"));
        }
        let rotation = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(matrix));
        Self::from_parts(translation, UnitQuaternion::new_normalize(rotation.into_inner()))
    }

    fn from_parts(translation: [f64; 3], rotation: UnitQuaternion<f64>) -> Result<Self> {
        for (name, value) in ["pose.x", "pose.y", "pose.z"].into_iter().zip(translation) {
            check_range(name, value, -MAX_COORDINATE, MAX_COORDINATE)?;
        }
        Ok(Self(Isometry3::from_parts(translation.into(), rotation)))
    }

    /// The position of the source frame's origin, in m.
    pub fn translation(&self) -> [f64; 3] {
        self.0.translation.vector.into()
    }

    /// The rotation as a unit quaternion `[x, y, z, w]`.
    pub fn quaternion(&self) -> [f64; 4] {
        self.0.rotation.coords.into()
    }

    /// The heading of the source frame's x axis in rad, counter-clockwise from +x.
    pub fn yaw(&self) -> f64 {
        let [x, y, _] = self.rotate([1.0, 0.0, 0.0]);
        libm::atan2(y, x)
    }

    /// The transform in the other direction.
    pub fn inverse(&self) -> Self {
        Self(self.0.inverse())
    }

    /// Maps a point from the source frame to the target frame.
    pub fn transform(&self, point: [f64; 3]) -> [f64; 3] {
        (self.0 * Point3::from(point)).into()
    }

    /// Maps a direction from the source frame to the target frame.
    pub fn rotate(&self, direction: [f64; 3]) -> [f64; 3] {
        (self.0.rotation * Vector3::from(direction)).into()
    }

    /// The pose at `fraction` of the way to `other`, with the shorter turn. Values outside 0 to 1 extrapolate.
    pub fn interpolate(&self, other: &Self, fraction: f64) -> Result<Self> {
        check_range("the fraction between two poses", fraction, -1e9, 1e9)?;
        let (from, to) = (self.0.translation.vector, other.0.translation.vector);
        let turn = (self.0.rotation.inverse() * other.0.rotation).scaled_axis();
        let rotation = self.0.rotation * UnitQuaternion::from_scaled_axis(turn * fraction);
        Self::from_parts((from + (to - from) * fraction).into(), rotation)
    }
}

impl std::ops::Mul for Pose {
    type Output = Self;

    /// `a_from_b * b_from_c` is `a_from_c`.
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

/// How the vehicle frame's origin moves over ground, along the world's axes.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Twist {
    /// Velocity along world x, in m/s.
    pub vx: f64,
    /// Velocity along world y, in m/s.
    pub vy: f64,
    /// Turn rate, counter-clockwise, in rad/s.
    pub yaw_rate: f64,
}

impl Twist {
    /// From a velocity along the world's axes in m/s and a turn rate in rad/s.
    pub fn new(vx: f64, vy: f64, yaw_rate: f64) -> Self {
        Self { vx, vy, yaw_rate }
    }

    /// The mean motion between two poses that are `dt` seconds apart; at rest unless `dt` is positive.
    pub fn between(earlier: &Pose, later: &Pose, dt: f64) -> Self {
        if dt.is_nan() || dt <= 0.0 {
            return Self::default();
        }
        let (from, to) = (earlier.translation(), later.translation());
        let turn = libm::remainder(later.yaw() - earlier.yaw(), std::f64::consts::TAU);
        Self::new((to[0] - from[0]) / dt, (to[1] - from[1]) / dt, turn / dt)
    }

    /// The velocity of the point of the vehicle at `lever`, an offset along the world's axes.
    pub(crate) fn at(&self, lever: [f64; 2]) -> [f64; 2] {
        [self.vx - self.yaw_rate * lever[1], self.vy + self.yaw_rate * lever[0]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;
    use std::f64::consts::{FRAC_PI_2, PI};

    #[test]
    fn interpolation_takes_the_shorter_turn() {
        let (a, b) = (Pose::planar(0.0, 0.0, PI - 0.1).unwrap(), Pose::planar(4.0, 2.0, 0.3 - PI).unwrap());
        let middle = a.interpolate(&b, 0.5).unwrap();
        assert_abs_diff_eq!(middle.yaw(), 0.1 - PI, epsilon = 1e-12);
        assert_eq!(middle.translation(), [2.0, 1.0, 0.0]);
        assert_abs_diff_eq!(Twist::between(&a, &b, 2.0).yaw_rate, 0.2, epsilon = 1e-12);
    }

    #[test]
    fn a_matrix_is_read_row_by_row() {
        let pose = Pose::from_matrix([0.0; 3], [[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]).unwrap();
        assert_abs_diff_eq!(pose.yaw(), FRAC_PI_2, epsilon = 1e-12);
    }

    #[test]
    fn bad_poses_are_refused_by_name() {
        assert!(Pose::planar(0.0, f64::NAN, 0.0).unwrap_err().to_string().contains("pose.y is NaN"));
        assert!(Pose::planar(0.0, 0.0, f64::INFINITY).unwrap_err().to_string().contains("pose.yaw"));
        assert!(Pose::new([0.0; 3], [0.0; 4]).unwrap_err().to_string().contains("quaternion"));
        assert!(Pose::from_matrix([0.0; 3], [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, -1.0]]).is_err());
    }
}
