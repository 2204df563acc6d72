//! Occupancy ahead of time, and along a path.

use super::boundary::{Outcome, boundary, dogm_status};
use super::geometry::dogm_pose;
use super::growable::{growable, read, read_array, write};
use super::mapper::dogm_mapper;
use super::pointers::{Buffer, required};
use crate::error::check_range;
use crate::{Footprint, PathRisk, Pose};
use bytemuck::Zeroable;
use std::mem::MaybeUninit;

/// Lends the occupancy `seconds` after the last step, from 0 to 3, on the same window. The filter is not changed.
///
/// It is valid as long as the layers are, and until the next `dogm_forecast` of this mapper.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_forecast(
    mapper: Option<&mut dogm_mapper>,
    seconds: f64,
    cells: Option<&mut MaybeUninit<*const f32>>,
) -> dogm_status {
    boundary(|| {
        required("cells", cells)?.write(required("mapper", mapper)?.core.forecast(seconds)?.as_ptr());
        Ok(())
    })
}

/// A rectangle around the origin of the vehicle's frame.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_footprint {
    /// Set it to `sizeof(dogm_footprint)`.
    pub struct_size: usize,
    /// From the origin to the front, in m.
    pub front: f64,
    /// From the origin to the rear, in m.
    pub rear: f64,
    /// Whole width, in m.
    pub width: f64,
}
growable!(dogm_footprint, width);

/// One pose of a path.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_waypoint {
    /// Time after the last step, in s: from 0 to 3, and not before the waypoint before it.
    pub seconds: f64,
    /// The vehicle's pose then.
    pub world_from_vehicle: dogm_pose,
}
growable!(dogm_waypoint, world_from_vehicle.qw);

/// What a path meets. It is safe only if both `collision` and `unknown` are low.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_path_risk {
    /// Set it to `sizeof(dogm_path_risk)`.
    pub struct_size: usize,
    /// The highest forecast occupancy of one cell under the footprint. It is no probability of a collision.
    pub occupancy: f32,
    /// 1 if the footprint leaves the window, where nothing is known, or else 0.
    pub leaves_window: u32,
    /// When `occupancy` is first met, in s after the last step; the path's start if it is 0.
    pub seconds: f64,
    /// World x of the cell in which it is met, in m; the path's start if it is 0.
    pub x: f64,
    /// World y of that cell, in m.
    pub y: f64,
    /// The probability that the footprint meets anything that the map knows of, along the whole path.
    pub collision: f32,
    /// The share of the swept area of which nothing is known, outside the window included.
    pub unknown: f32,
}
growable!(dogm_path_risk, y);

fn to_c(struct_size: usize, risk: PathRisk) -> dogm_path_risk {
    let PathRisk { collision, unknown, occupancy, seconds, position: [x, y], leaves_window } = risk;
    dogm_path_risk { struct_size, occupancy, leaves_window: leaves_window.into(), seconds, x, y, collision, unknown }
}

/// # Safety
/// `first` is null or has `count` waypoints.
unsafe fn read_path(first: *const dogm_waypoint, count: usize, stride: usize) -> Outcome<Vec<(f64, Pose)>> {
    let timed = |waypoint: dogm_waypoint| Ok((waypoint.seconds, waypoint.world_from_vehicle.checked()?));
    // SAFETY: the caller's promise.
    unsafe { read_array("path", first, count, stride) }?.map(|waypoint| timed(waypoint?)).collect()
}

/// Finds what `footprint` meets along a path of 1 to 4096 waypoints. Poses between them are interpolated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_check_path(
    mapper: Option<&mut dogm_mapper>,
    footprint: *const dogm_footprint,
    path: *const dogm_waypoint,
    count: usize,
    stride: usize,
    risk: *mut dogm_path_risk,
) -> dogm_status {
    let make = |struct_size| {
        // SAFETY: the footprint is null or starts with its size, and the path is as long as the caller says.
        let (footprint, path) = unsafe { (read("footprint", footprint)?, read_path(path, count, stride)?) };
        let footprint = Footprint::new(footprint.front, footprint.rear, footprint.width);
        Ok(to_c(struct_size, required("mapper", mapper)?.core.check_path(footprint, &path)?))
    };
    // SAFETY: the output is null or starts with its size.
    boundary(|| unsafe { write("risk", risk, make) })
}

/// `dogm_check_path` for up to 1,048,576 paths of equally many waypoints, which lie one after the other. A shorter
/// path repeats its last waypoint. `risks` has room for one result a path, and `risk_stride` is `sizeof(dogm_path_risk)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_check_paths(
    mapper: Option<&mut dogm_mapper>,
    footprint: *const dogm_footprint,
    waypoints: *const dogm_waypoint,
    path_count: usize,
    waypoints_per_path: usize,
    stride: usize,
    risks: *mut dogm_path_risk,
    risk_stride: usize,
) -> dogm_status {
    boundary(|| {
        check_range("the number of paths", path_count, 0, 1 << 20)?;
        let start =
            |path: usize| waypoints.wrapping_byte_add(path.wrapping_mul(waypoints_per_path).wrapping_mul(stride));
        // SAFETY: the footprint is null or starts with its size, and the paths are as many and as long as the caller says.
        let (footprint, all) = unsafe {
            let all = (0..path_count)
                .map(|path| read_path(start(path), waypoints_per_path, stride))
                .collect::<Outcome<Vec<_>>>();
            (read("footprint", footprint)?, all?)
        };
        let footprint = Footprint::new(footprint.front, footprint.rear, footprint.width);
        let found = required("mapper", mapper)?.core.check_paths(footprint, &all)?;
        let buffer =
            Buffer { name: "risks", first: risks, capacity: path_count, count: Some(&mut MaybeUninit::uninit()) };
        // SAFETY: there is room for one result a path.
        unsafe { buffer.fill_array(risk_stride, found.into_iter().map(|risk| to_c(risk_stride, risk))) }
    })
}
