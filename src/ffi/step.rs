//! A step.

use super::boundary::{Outcome, boundary, dogm_status};
use super::geometry::dogm_pose;
use super::growable::{growable, write};
use super::mapper::dogm_mapper;
use super::measurement::dogm_measurement;
use super::pointers::{Buffer, required};
use crate::StepReport;
use bytemuck::Zeroable;
use std::mem::MaybeUninit;

/// What a step has to say about its input.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_step_report {
    /// Set it to `sizeof(dogm_step_report)`.
    pub struct_size: usize,
    /// Points, beams, returns and detections that were dropped because they are not finite. Those of a cloud in device
    /// memory are dropped but not counted.
    pub dropped_points: usize,
    /// How many sensors are silent; `dogm_get_silent_sensors` names them.
    pub silent_sensor_count: usize,
}
growable!(dogm_step_report, dropped_points);

/// Moves the map to `time`, in s, and to the vehicle's pose, and updates it with up to 1024 measurements, or none.
///
/// `stride` is `sizeof(dogm_measurement)`, and `report` may be null. Everything is checked first, so a refused step
/// leaves the mapper as it was. On the CPU a step allocates nothing. On CUDA it returns before the device has finished.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_step(
    mapper: Option<&mut dogm_mapper>,
    time: f64,
    world_from_vehicle: Option<&dogm_pose>,
    measurements: *const dogm_measurement,
    count: usize,
    stride: usize,
    report: *mut dogm_step_report,
) -> dogm_status {
    let step = || {
        let dogm_mapper { core, scratch, .. } = required("mapper", mapper)?;
        let pose = required("world_from_vehicle", world_from_vehicle)?.checked()?;
        // SAFETY: the caller vouches for the measurements during this call, and they are cleared before it ends.
        let loaded = unsafe { scratch.load(measurements, count, stride) };
        let stepped = loaded.and_then(|()| Ok(core.step(time, pose, &scratch.measurements)?));
        scratch.measurements.clear();
        let stepped = stepped?;
        if stepped.dropped_points > 0 {
            log::debug!("the step at {time} s dropped {} points that are not finite", stepped.dropped_points);
        }
        Ok(stepped)
    };
    // SAFETY: the report is null or starts with its size.
    boundary(|| unsafe { reported(report, step) })
}

/// Checks an optional report, and only then steps.
///
/// # Safety
/// `report` is null, or points to a struct that starts with its size.
pub(super) unsafe fn reported(report: *mut dogm_step_report, step: impl FnOnce() -> Outcome<StepReport>) -> Outcome {
    if report.is_null() {
        return step().map(drop);
    }
    let make = |struct_size| {
        let StepReport { dropped_points, silent_sensor_count } = step()?;
        Ok(dogm_step_report { struct_size, dropped_points, silent_sensor_count })
    };
    // SAFETY: the caller's promise.
    unsafe { write("report", report, make) }
}

/// Copies the numbers of the sensors that no step has had a measurement of for longer than the key "sensor_timeout".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_get_silent_sensors(
    mapper: Option<&dogm_mapper>,
    sensors: *mut u32,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "sensors", first: sensors, capacity, count };
    let silent =
        || required("mapper", mapper).map(|mapper| mapper.core.silent_sensors().map(|id| id.0).collect::<Vec<_>>());
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill(&silent()?) })
}
