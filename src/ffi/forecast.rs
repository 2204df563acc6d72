//! Occupancy ahead of time, and along a path.

use super::boundary::{Outcome, boundary, dogm_status};
use super::geometry::dogm_pose;
use super::growable::{growable, read, read_array, write};
use super::mapper::dogm_mapper;
use super::pointers::required;
use crate::{Footprint, PathRisk};
use bytemuck::Zeroable;
use std::mem::MaybeUninit;

/// Lends the occupancy `seconds` after the last step, from 0 to 3, on the same window. The filter is not changed.
///
/// It is valid as long as the layers are, and until the next `dogm_forecast` or `dogm_check_path` of this mapper.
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

/// The worst that a path meets.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_path_risk {
    /// Set it to `sizeof(dogm_path_risk)`.
    pub struct_size: usize,
    /// The highest forecast occupancy under the footprint.
    pub occupancy: f32,
    /// 1 if the footprint leaves the window, where nothing is known, or else 0.
    pub leaves_window: u32,
    /// When `occupancy` is first met, in s after the last step; the path's start if it is 0.
    pub seconds: f64,
    /// World x of the cell in which it is met, in m; the path's start if it is 0.
    pub x: f64,
    /// World y of that cell, in m.
    pub y: f64,
}
growable!(dogm_path_risk, y);

/// Finds the highest forecast occupancy that `footprint` meets along a path of 1 to 4096 waypoints, and when.
///
/// Poses between waypoints are interpolated. The call makes one forecast for each 0.05 s of the path.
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
        let (footprint, path) = unsafe { (read("footprint", footprint)?, read_array("path", path, count, stride)?) };
        let timed = |waypoint: dogm_waypoint| Ok((waypoint.seconds, waypoint.world_from_vehicle.checked()?));
        let path = path.map(|waypoint| timed(waypoint?)).collect::<Outcome<Vec<_>>>()?;
        let footprint = Footprint::new(footprint.front, footprint.rear, footprint.width);
        let PathRisk { occupancy, seconds, position: [x, y], leaves_window } =
            required("mapper", mapper)?.core.check_path(footprint, &path)?;
        Ok(dogm_path_risk { struct_size, occupancy, leaves_window: leaves_window.into(), seconds, x, y })
    };
    // SAFETY: the output is null or starts with its size.
    boundary(|| unsafe { write("risk", risk, make) })
}
