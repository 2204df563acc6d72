//! Poses and windows. Neither will ever grow.

use crate::{Pose, Result, Window};
use bytemuck::Zeroable;

/// A rigid transform, named by both frames: `world_from_vehicle` maps vehicle points to world points. It has the layout
/// of a ROS `geometry_msgs/Pose`. The length of the quaternion must be within 10% of 1.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_pose {
    /// Translation along x, in m.
    pub x: f64,
    /// Translation along y, in m.
    pub y: f64,
    /// Translation along z, in m.
    pub z: f64,
    /// The quaternion's x.
    pub qx: f64,
    /// The quaternion's y.
    pub qy: f64,
    /// The quaternion's z.
    pub qz: f64,
    /// The quaternion's w; 1 for no rotation.
    pub qw: f64,
}

impl dogm_pose {
    pub(super) fn checked(&self) -> Result<Pose> {
        Pose::new([self.x, self.y, self.z], [self.qx, self.qy, self.qz, self.qw])
    }
}

impl From<Pose> for dogm_pose {
    fn from(pose: Pose) -> Self {
        let ([x, y, z], [qx, qy, qz, qw]) = (pose.translation(), pose.quaternion());
        Self { x, y, z, qx, qy, qz, qw }
    }
}

/// The pose of a position in m and a heading in rad, counter-clockwise from +x.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_pose_planar(x: f64, y: f64, yaw: f64) -> dogm_pose {
    let (qz, qw) = crate::numerics::environment::in_default_environment(|| libm::sincos(0.5 * yaw));
    dogm_pose { x, y, z: 0.0, qx: 0.0, qy: 0.0, qz, qw }
}

/// The part of the world that a map covers: square cells along the world's axes.
///
/// The cell at `row * columns + column` has its centre at `origin_x + (column + 0.5) * resolution` and
/// `origin_y + (row + 0.5) * resolution`.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_window {
    /// The number of cells along x.
    pub columns: usize,
    /// The number of cells along y.
    pub rows: usize,
    /// The edge of a cell, in m.
    pub resolution: f64,
    /// World x of the low corner of the first cell, in m.
    pub origin_x: f64,
    /// World y of the low corner of the first cell, in m.
    pub origin_y: f64,
}

impl From<Window> for dogm_window {
    fn from(window: Window) -> Self {
        let [origin_x, origin_y] = window.origin();
        Self { columns: window.columns(), rows: window.rows(), resolution: window.resolution(), origin_x, origin_y }
    }
}
