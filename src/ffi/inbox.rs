//! Steps from sensors that report at their own rates.

use super::boundary::{Outcome, boundary, dogm_status, free};
use super::geometry::dogm_pose;
use super::growable::{growable, write};
use super::mapper::dogm_mapper;
use super::measurement::dogm_measurement;
use super::pointers::{give, required};
use super::scratch::Scratch;
use super::step::{dogm_step_report, reported};
use crate::error::check_range;
use crate::{Inbox, InboxDrops, Mapper, SensorId, StepReport};
use bytemuck::Zeroable;
use std::mem::MaybeUninit;
use std::time::Duration;

/// Takes poses and measurements in any order and from any thread, and steps a mapper with them in the order of their stamps.
///
/// A step is made for each round of the lidars, or of the radars while no lidar reports. It is due once the poses have
/// reached it and every sensor has reported up to it, and at the latest once they are `max_wait` past its oldest
/// measurement. What comes after its step joins the next, if it is no more than 0.3 s older than the map. While all
/// sensors are silent, steps without measurements keep the map with the vehicle.
///
/// Every call but `dogm_inbox_free` takes the inbox as const, as any thread may make it at any time.
pub struct dogm_inbox(Inbox);

/// Makes an inbox for the sensors that `mapper` has now. `max_wait` is in s, from 0 to 2; a little more than the delay of
/// the slowest sensor keeps all in order. At most `capacity_bytes` of measurements wait, and then the oldest are dropped.
/// That is at least 1024, and should hold a second of all sensors.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_inbox_new(
    mapper: Option<&dogm_mapper>,
    max_wait: f64,
    capacity_bytes: usize,
    inbox: Option<&mut MaybeUninit<*mut dogm_inbox>>,
) -> dogm_status {
    boundary(|| {
        give("inbox", inbox, || {
            Ok(dogm_inbox(Inbox::new(&required("mapper", mapper)?.core, max_wait, capacity_bytes)?))
        })
    })
}

/// Frees an inbox.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_inbox_free(inbox: Option<Box<dogm_inbox>>) {
    free(inbox);
}

/// Adds the vehicle's pose at a time in s.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_inbox_push_pose(
    inbox: Option<&dogm_inbox>,
    time: f64,
    world_from_vehicle: Option<&dogm_pose>,
) -> dogm_status {
    boundary(|| {
        Ok(required("inbox", inbox)?
            .0
            .push_pose(time, required("world_from_vehicle", world_from_vehicle)?.checked()?)?)
    })
}

/// Copies a measurement, which must have its `time`, be a sensor's, and be in host memory. `size` is its `sizeof`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_inbox_push(
    inbox: Option<&dogm_inbox>,
    measurement: *const dogm_measurement,
    size: usize,
) -> dogm_status {
    boundary(|| {
        let inbox = required("inbox", inbox)?;
        // SAFETY: the caller vouches for the measurement during this call.
        unsafe { Scratch::with_one(measurement, size, |measurement| inbox.0.push(measurement)) }
    })
}

/// Says that the poses pushed from now on are `new_from_old` times what they would have been. The next step passes that on
/// to `dogm_relocalize`.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_inbox_relocalize(inbox: Option<&dogm_inbox>, new_from_old: Option<&dogm_pose>) -> dogm_status {
    boundary(|| Ok(required("inbox", inbox)?.0.relocalize(required("new_from_old", new_from_old)?.checked()?)?))
}

/// Waits up to `timeout` seconds, from 0 to 3600, for a step to be due, and makes it. `stepped` becomes 1 if it did, or
/// else 0. `report` may be null, and holds zeros without a step. A measurement that the mapper refuses is logged, counted
/// and left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_inbox_step(
    inbox: Option<&dogm_inbox>,
    mapper: Option<&mut dogm_mapper>,
    timeout: f64,
    stepped: Option<&mut MaybeUninit<u32>>,
    report: *mut dogm_step_report,
) -> dogm_status {
    let step = || {
        advance(inbox, mapper, stepped, |inbox, mapper| {
            check_range("timeout", timeout, 0.0, 3600.0)?;
            inbox.wait(Duration::from_secs_f64(timeout));
            inbox.step(mapper)
        })
    };
    // SAFETY: the report is null or starts with its size.
    boundary(|| unsafe { reported(report, step) })
}

/// Like `dogm_inbox_step`, without waiting for anything that may still come. At the end of a drive, call it until it makes
/// no more steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_inbox_flush(
    inbox: Option<&dogm_inbox>,
    mapper: Option<&mut dogm_mapper>,
    stepped: Option<&mut MaybeUninit<u32>>,
    report: *mut dogm_step_report,
) -> dogm_status {
    // SAFETY: the report is null or starts with its size.
    boundary(|| unsafe { reported(report, || advance(inbox, mapper, stepped, Inbox::flush)) })
}

fn advance(
    inbox: Option<&dogm_inbox>,
    mapper: Option<&mut dogm_mapper>,
    stepped: Option<&mut MaybeUninit<u32>>,
    step: impl FnOnce(&Inbox, &mut Mapper) -> crate::Result<Option<StepReport>>,
) -> Outcome<StepReport> {
    let (inbox, mapper, stepped) =
        (required("inbox", inbox)?, required("mapper", mapper)?, required("stepped", stepped)?);
    let report = step(&inbox.0, &mut mapper.core)?;
    stepped.write(report.is_some().into());
    Ok(report.unwrap_or_default())
}

/// Forgets all poses and measurements, as when the clock has been set back. Reset the mapper too.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_inbox_clear(inbox: Option<&dogm_inbox>) -> dogm_status {
    boundary(|| required("inbox", inbox).map(|inbox| inbox.0.clear()))
}

/// The measurements of one sensor that an inbox has left out, by cause.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_inbox_drops {
    /// Set it to `sizeof(dogm_inbox_drops)`.
    pub struct_size: usize,
    /// They came when the map was more than 0.3 s past their stamp.
    pub late: u64,
    /// The poses had a gap at their stamp, or had not begun.
    pub no_pose: u64,
    /// They were the oldest when the inbox was full, because steps were not taken or poses did not come.
    pub overflow: u64,
    /// The mapper refused them.
    pub invalid: u64,
}
growable!(dogm_inbox_drops, invalid);

/// Gives what has been dropped of a sensor so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_inbox_get_drops(
    inbox: Option<&dogm_inbox>,
    sensor: u32,
    drops: *mut dogm_inbox_drops,
) -> dogm_status {
    let make = |struct_size| {
        let InboxDrops { late, no_pose, overflow, invalid } = required("inbox", inbox)?.0.drops(SensorId(sensor))?;
        Ok(dogm_inbox_drops { struct_size, late, no_pose, overflow, invalid })
    };
    // SAFETY: the output is null or starts with its size.
    boundary(|| unsafe { write("drops", drops, make) })
}
