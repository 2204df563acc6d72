//! What a caller hands to a step.

use super::geometry::dogm_pose;
use super::growable::growable;
use bytemuck::Zeroable;
use std::ffi::c_void;

/// Where an input is.
#[repr(u32)]
pub enum dogm_memory {
    /// Host memory, which is not needed after the call.
    DOGM_MEMORY_HOST = 0,
    /// Device memory of the mapper's CUDA context. It must stay valid and unchanged until the mapper's stream has
    /// finished the step. Addresses, strides and offsets must be multiples of 4.
    DOGM_MEMORY_DEVICE = 1,
}

/// One sweep of a 2D laser, as in a ROS `LaserScan`. A step takes up to 131,072 beams.
///
/// A range of +inf clears space up to `range_max`. NaN, 0 and other values outside the valid ranges say nothing.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_scan {
    /// Set it to `sizeof(dogm_scan)`.
    pub struct_size: usize,
    /// One range a beam, in m.
    pub ranges: *const f32,
    /// The number of beams.
    pub count: usize,
    /// Angle of the first beam, counter-clockwise from the sensor's x axis, in rad.
    pub angle_min: f64,
    /// Angle from one beam to the next, in rad; negative for a clockwise scan.
    pub angle_increment: f64,
    /// Shortest valid range, in m.
    pub range_min: f64,
    /// The laser's reach, in m.
    pub range_max: f64,
    /// Time from one beam to the next, in s; the first is at the measurement's stamp. Unless it is 0, the scan is
    /// corrected for the vehicle's motion.
    pub time_increment: f64,
}
growable!(dogm_scan, range_max);

/// Points in the sensor's frame, read in place: records that hold x, y and z as `float`, in m. On the host nothing needs
/// to be aligned.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_points {
    /// Set it to `sizeof(dogm_points)`.
    pub struct_size: usize,
    /// The first record.
    pub data: *const c_void,
    /// The bytes at `data`: at least `count * stride`.
    pub data_size: usize,
    /// The number of records, up to 16,777,216.
    pub count: usize,
    /// Bytes from one record to the next, from 12 to 65,536.
    pub stride: usize,
    /// Byte offset of x in a record.
    pub x_offset: usize,
    /// Byte offset of y in a record.
    pub y_offset: usize,
    /// Byte offset of z in a record.
    pub z_offset: usize,
    /// Byte offset of a radar's Doppler speed: a `float` in m/s, relative to the sensor and positive when receding.
    pub doppler_offset: usize,
    /// Not 0 if `doppler_offset` is in use.
    pub has_doppler: u32,
    /// A `dogm_memory`. Radar returns must be on the host.
    pub memory: u32,
    /// Byte offset of a point's time: a `float` in s after the measurement's stamp. A cloud is then corrected for the
    /// vehicle's motion during its sweep.
    pub time_offset: usize,
    /// Not 0 if `time_offset` is in use.
    pub has_times: u64,
}
growable!(dogm_points, z_offset);

/// An object that a camera or another detector found, in the x-y plane of the sensor's frame.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_detection {
    /// The centre's x, in m.
    pub x: f64,
    /// The centre's y, in m.
    pub y: f64,
    /// Variance of `x`, in m^2.
    pub var_x: f64,
    /// Variance of `y`, in m^2.
    pub var_y: f64,
    /// Covariance of `x` and `y`, in m^2.
    pub cov_xy: f64,
    /// From 0 to 1; scales the mass for occupied. Set it to 1 if the detector gives none: 0 leaves no mark.
    pub confidence: f64,
    /// Extent along `yaw`, in m; 0 if unknown.
    pub length: f64,
    /// Extent across `yaw`, in m; 0 if unknown.
    pub width: f64,
    /// Heading of the box, in rad.
    pub yaw: f64,
    /// Velocity over ground along the sensor's x axis, in m/s.
    pub vx: f64,
    /// Velocity over ground along the sensor's y axis, in m/s.
    pub vy: f64,
    /// Standard deviation of `vx` and of `vy`, in m/s; 0 if the velocity is unknown.
    pub velocity_sigma: f64,
}
growable!(dogm_detection, confidence);

/// The detections of one frame. A step takes up to 65,535.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_detections {
    /// Set it to `sizeof(dogm_detections)`.
    pub struct_size: usize,
    /// The first detection.
    pub items: *const dogm_detection,
    /// The number of detections.
    pub count: usize,
    /// Set it to `sizeof(dogm_detection)`.
    pub stride: usize,
}
growable!(dogm_detections, stride);

/// A radial speed measured in one cell of a `dogm_grid`.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_cell_doppler {
    /// The cell's row.
    pub row: usize,
    /// The cell's column.
    pub column: usize,
    /// Direction of the measured component, counter-clockwise from world x, in rad.
    pub direction: f64,
    /// Speed over ground along `direction`, in m/s.
    pub speed: f64,
    /// Standard deviation of `speed`, in m/s.
    pub sigma: f64,
    /// Probability that the speed belongs to what is in the cell.
    pub association: f64,
}
growable!(dogm_cell_doppler, association);

/// Masses from a caller's own sensor model, on the cells of `dogm_get_window_at`, in plain row order.
///
/// In each cell both are at least 0 and sum to at most 1. A cell that breaks this is an error on the host, and counts as
/// unmeasured on the device.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_grid {
    /// Set it to `sizeof(dogm_grid)`.
    pub struct_size: usize,
    /// Mass for occupied in each cell.
    pub occupied: *const f32,
    /// Mass for free in each cell.
    pub free: *const f32,
    /// The window's number of columns.
    pub columns: usize,
    /// The window's number of rows.
    pub rows: usize,
    /// Radial speeds, always on the host.
    pub doppler: *const dogm_cell_doppler,
    /// Their number, up to 65,535 in a step.
    pub doppler_count: usize,
    /// Set it to `sizeof(dogm_cell_doppler)` if there are any.
    pub doppler_stride: usize,
    /// A `dogm_memory`, for `occupied` and `free`.
    pub memory: u32,
    /// Must be 0.
    pub reserved: u32,
}
growable!(dogm_grid, rows);

/// How the vehicle frame's origin moves over ground, along the world's axes.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_twist {
    /// Set it to `sizeof(dogm_twist)`.
    pub struct_size: usize,
    /// Velocity along world x, in m/s.
    pub vx: f64,
    /// Velocity along world y, in m/s.
    pub vy: f64,
    /// Turn rate, counter-clockwise, in rad/s.
    pub yaw_rate: f64,
}
growable!(dogm_twist, yaw_rate);

/// One sensor's data for a step. Exactly one of `scan`, `cloud`, `radar`, `detections` and `grid` is not null, and all
/// that follows them may stay zero.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_measurement {
    /// A number from `dogm_add_sensor`. A grid needs none.
    pub sensor: u32,
    /// Not 0 if `time` is in use.
    pub has_time: u32,
    /// A 2D laser scan.
    pub scan: *const dogm_scan,
    /// A 3D lidar cloud, ground included.
    pub cloud: *const dogm_points,
    /// Radar returns. Without Doppler they give occupancy alone.
    pub radar: *const dogm_points,
    /// Bird's-eye detections.
    pub detections: *const dogm_detections,
    /// A caller's own measurement grid.
    pub grid: *const dogm_grid,
    /// The measurement's own stamp, in s, within 10 s of the step's. The vehicle's pose is interpolated to it.
    pub time: f64,
    /// The vehicle's pose at the stamp, in place of the interpolated one.
    pub world_from_vehicle: *const dogm_pose,
    /// The vehicle's motion at the stamp, for Doppler, in place of that between this step and the last.
    pub twist: *const dogm_twist,
    /// Standard deviation of the vehicle's position, in m. It widens the evidence.
    pub position_sigma: f64,
    /// Standard deviation of the vehicle's heading, in rad. It widens the evidence.
    pub yaw_sigma: f64,
}
growable!(dogm_measurement, grid);
