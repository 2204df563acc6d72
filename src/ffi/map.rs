//! Reading the map: its window, layers and particles.

use super::boundary::{Failure, Outcome, boundary, dogm_status};
use super::geometry::{dogm_pose, dogm_window};
use super::growable::{growable, write};
use super::mapper::dogm_mapper;
use super::pointers::{Buffer, check_array, required};
use crate::{Error, Layer, Particle};
use bytemuck::Zeroable;
use std::mem::MaybeUninit;

/// Gives the window of the last step.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_get_window(
    mapper: Option<&dogm_mapper>,
    window: Option<&mut MaybeUninit<dogm_window>>,
) -> dogm_status {
    boundary(|| {
        required("window", window)?.write(required("mapper", mapper)?.core.window().into());
        Ok(())
    })
}

/// Gives the window that a step at this pose will have. A `dogm_grid` is laid out on it.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_get_window_at(
    mapper: Option<&dogm_mapper>,
    world_from_vehicle: Option<&dogm_pose>,
    window: Option<&mut MaybeUninit<dogm_window>>,
) -> dogm_status {
    boundary(|| {
        let pose = required("world_from_vehicle", world_from_vehicle)?.checked()?;
        required("window", window)?.write(required("mapper", mapper)?.core.window_at(&pose).into());
        Ok(())
    })
}

/// The map after a step. Each layer has one value a cell of the window, in plain row order, and never holds NaN.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_layers {
    /// Set it to `sizeof(dogm_layers)`.
    pub struct_size: usize,
    /// Where the cells are.
    pub window: dogm_window,
    /// Time of the step, in s.
    pub time: f64,
    /// The vehicle's pose at the step.
    pub world_from_vehicle: dogm_pose,
    /// Mass for occupied, or its probability for a Bayesian filter.
    pub occupied: *const f32,
    /// Mass for free, or its probability for a Bayesian filter.
    pub free: *const f32,
    /// From 0 to 1; above 0.5 the cell is moving.
    pub dynamic: *const f32,
    /// Mean velocity over ground along world x, in m/s.
    pub vx: *const f32,
    /// Mean velocity over ground along world y, in m/s.
    pub vy: *const f32,
    /// Variance of `vx`, in m^2/s^2.
    pub var_vx: *const f32,
    /// Variance of `vy`, in m^2/s^2.
    pub var_vy: *const f32,
    /// Covariance of `vx` and `vy`, in m^2/s^2.
    pub cov_vxy: *const f32,
    /// Mass for occupied in the step's measurement grid.
    pub measured_occupied: *const f32,
    /// Mass for free in the step's measurement grid.
    pub measured_free: *const f32,
    /// Height above the ground of what is in the cell, in m, up to "lidar.max_height"; 0 where no cloud has shown any.
    pub height: *const f32,
}
growable!(dogm_layers, cov_vxy);

/// Lends all layers of the last step; zeros before the first. On CUDA this waits for the step and copies them back.
///
/// They are valid until the next step, relocalisation, reset or restore of this mapper, or until it is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_get_layers(mapper: Option<&mut dogm_mapper>, layers: *mut dogm_layers) -> dogm_status {
    let make = |struct_size| {
        let layers = required("mapper", mapper)?.core.layers()?;
        Ok(dogm_layers {
            struct_size,
            window: layers.window.into(),
            time: layers.time,
            world_from_vehicle: layers.world_from_vehicle.into(),
            occupied: layers.occupied.as_ptr(),
            free: layers.free.as_ptr(),
            dynamic: layers.dynamic.as_ptr(),
            vx: layers.vx.as_ptr(),
            vy: layers.vy.as_ptr(),
            var_vx: layers.var_vx.as_ptr(),
            var_vy: layers.var_vy.as_ptr(),
            cov_vxy: layers.cov_vxy.as_ptr(),
            measured_occupied: layers.measured_occupied.as_ptr(),
            measured_free: layers.measured_free.as_ptr(),
            height: layers.height.as_ptr(),
        })
    };
    // SAFETY: the output is null or starts with its size.
    boundary(|| unsafe { write("layers", layers, make) })
}

/// Names one of the layers of `dogm_layers`.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum dogm_layer {
    DOGM_LAYER_OCCUPIED = 0,
    DOGM_LAYER_FREE = 1,
    DOGM_LAYER_DYNAMIC = 2,
    DOGM_LAYER_VX = 3,
    DOGM_LAYER_VY = 4,
    DOGM_LAYER_VAR_VX = 5,
    DOGM_LAYER_VAR_VY = 6,
    DOGM_LAYER_COV_VXY = 7,
    DOGM_LAYER_MEASURED_OCCUPIED = 8,
    DOGM_LAYER_MEASURED_FREE = 9,
    DOGM_LAYER_HEIGHT = 10,
}

fn to_layer(number: u32) -> Outcome<Layer> {
    use dogm_layer::*;
    let layers: [_; Layer::COUNT] = [
        (DOGM_LAYER_OCCUPIED, Layer::Occupied),
        (DOGM_LAYER_FREE, Layer::Free),
        (DOGM_LAYER_DYNAMIC, Layer::Dynamic),
        (DOGM_LAYER_VX, Layer::Vx),
        (DOGM_LAYER_VY, Layer::Vy),
        (DOGM_LAYER_VAR_VX, Layer::VarVx),
        (DOGM_LAYER_VAR_VY, Layer::VarVy),
        (DOGM_LAYER_COV_VXY, Layer::CovVxy),
        (DOGM_LAYER_MEASURED_OCCUPIED, Layer::MeasuredOccupied),
        (DOGM_LAYER_MEASURED_FREE, Layer::MeasuredFree),
        (DOGM_LAYER_HEIGHT, Layer::Height),
    ];
    let found = layers.into_iter().find_map(|(name, layer)| (name as u32 == number).then_some(layer));
    Ok(found.ok_or_else(|| Error::invalid("layer", number, format_args!("from 0 to {}", Layer::COUNT - 1)))?)
}

/// Lends one `dogm_layer`, for as long as `dogm_get_layers` would. On CUDA only this layer is copied back.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_get_layer(
    mapper: Option<&mut dogm_mapper>,
    layer: u32,
    cells: Option<&mut MaybeUninit<*const f32>>,
) -> dogm_status {
    boundary(|| {
        required("cells", cells)?.write(required("mapper", mapper)?.core.layer(to_layer(layer)?)?.as_ptr());
        Ok(())
    })
}

/// Lends one `dogm_layer` in CUDA device memory, for as long as `dogm_get_layers` would, without waiting for the step.
/// Work that is queued on the mapper's stream sees the last step's values. `DOGM_ERROR_UNAVAILABLE` on the CPU.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_get_device_layer(
    mapper: Option<&dogm_mapper>,
    layer: u32,
    cells: Option<&mut MaybeUninit<*const f32>>,
) -> dogm_status {
    boundary(|| {
        let address = required("mapper", mapper)?.core.device_layer(to_layer(layer)?)?;
        required("cells", cells)?.write(std::ptr::without_provenance(address as usize));
        Ok(())
    })
}

/// Fills the `data` of a ROS `nav_msgs/OccupancyGrid`, one value a cell of the window: the probability of occupancy in
/// per cent, or -1 where it rounds to 50.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_fill_occupancy_grid(
    mapper: Option<&mut dogm_mapper>,
    data: *mut i8,
    capacity: usize,
) -> dogm_status {
    boundary(|| {
        let core = &mut required("mapper", mapper)?.core;
        let needed = core.window().cells();
        check_array("data", data, needed)?;
        if capacity < needed {
            return Err(Failure::ShortBuffer { name: "data", capacity, needed });
        }
        // SAFETY: the capacity is enough, and the bytes are initialised before they become a slice.
        let data = unsafe {
            data.write_bytes(0, needed);
            std::slice::from_raw_parts_mut(data, needed)
        };
        Ok(core.fill_occupancy_grid(data)?)
    })
}

/// One sample of what occupies the map.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_particle {
    /// World x, in m.
    pub x: f64,
    /// World y, in m.
    pub y: f64,
    /// Velocity over ground along world x, in m/s.
    pub vx: f32,
    /// Velocity over ground along world y, in m/s.
    pub vy: f32,
    /// The occupied mass that it stands for.
    pub weight: f32,
    /// From 0 to 1: how much has been seen that says it moves. It is 0 unless "ds_phd.evidence" is in use.
    pub evidence: f32,
}
growable!(dogm_particle, vy);

/// Copies the particles after the last step, in cell order: at most as many as the key "particles" says.
/// On CUDA this waits for the step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_get_particles(
    mapper: Option<&mut dogm_mapper>,
    particles: *mut dogm_particle,
    capacity: usize,
    stride: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "particles", first: particles, capacity, count };
    let convert = |Particle { x, y, vx, vy, weight, evidence }| dogm_particle { x, y, vx, vy, weight, evidence };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_array(stride, required("mapper", mapper)?.core.particles()?.map(convert)) })
}
