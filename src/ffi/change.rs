//! Changes to a mapper between its steps.

use super::boundary::{boundary, dogm_status};
use super::config::dogm_config;
use super::geometry::dogm_pose;
use super::mapper::{dogm_mapper, to_sensor};
use super::pointers::required;
use crate::SensorId;
use std::ffi::c_void;

/// Replaces the mapper's config from the next step on, and keeps the map. Start from `dogm_get_config`.
///
/// A change is refused for the keys that say where the mapper runs, and for "prefault", "filter", "particles", the
/// grid's size and resolution, and "static_mass", "evidence", "consensus" and "consensus_reach" of "ds_phd".
#[unsafe(no_mangle)]
pub extern "C" fn dogm_set_config(mapper: Option<&mut dogm_mapper>, config: Option<&dogm_config>) -> dogm_status {
    boundary(|| Ok(required("mapper", mapper)?.core.set_config(&required("config", config)?.0)?))
}

/// Replaces a sensor's mount and model from the next step on. The arguments are those of `dogm_add_sensor`.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_set_sensor(
    mapper: Option<&mut dogm_mapper>,
    sensor: u32,
    vehicle_from_sensor: Option<&dogm_pose>,
    model: Option<&dogm_config>,
) -> dogm_status {
    boundary(|| {
        Ok(required("mapper", mapper)?.core.set_sensor(SensorId(sensor), to_sensor(vehicle_from_sensor, model)?)?)
    })
}

/// Says that the localisation has jumped: from now on, poses are `new_from_old` times what they would have been.
///
/// The map is carried into the new frame, and object trackers follow at their next update, so that nothing seems to move.
/// Layers that were lent are no longer valid. This call allocates a second copy of the map, and on CUDA it waits.
/// A correction may tilt the world by at most 0.3 rad.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_relocalize(mapper: Option<&mut dogm_mapper>, new_from_old: Option<&dogm_pose>) -> dogm_status {
    boundary(|| Ok(required("mapper", mapper)?.core.relocalize(required("new_from_old", new_from_old)?.checked()?)?))
}

/// Takes a worker's number, from 0. It runs on several threads at once, must return normally, and must not call the library.
pub type dogm_worker_callback = Option<unsafe extern "C" fn(worker: u32, user_data: *mut c_void)>;

/// Calls `callback` once on each of the CPU back end's worker threads, and waits. There a host can name the thread, pin
/// it and set its priority. The thread that calls `dogm_step` works too, and is not among them.
///
/// The workers stay the same for the mapper's life. On CUDA there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_on_workers(
    mapper: Option<&mut dogm_mapper>,
    callback: dogm_worker_callback,
    user_data: *mut c_void,
) -> dogm_status {
    boundary(|| {
        let (callback, address) = (required("callback", callback)?, user_data.expose_provenance());
        // SAFETY: the host vouches for the callback and its data on any thread, during this call.
        let work = |worker: usize| unsafe { callback(worker as u32, std::ptr::with_exposed_provenance_mut(address)) };
        required("mapper", mapper)?.core.on_workers(work);
        Ok(())
    })
}
