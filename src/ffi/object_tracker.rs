//! Tracked boxes from the moving cells of a map.

use super::boundary::{boundary, dogm_status, free};
use super::config::dogm_config;
use super::growable::growable;
use super::mapper::dogm_mapper;
use super::pointers::{Buffer, give, required, slice};
use super::snapshot::dogm_snapshot;
use crate::track::{Object, ObjectTracker};
use bytemuck::Zeroable;
use std::ffi::c_void;
use std::mem::MaybeUninit;

/// Groups the moving cells of a map into oriented boxes, and tracks them.
pub struct dogm_object_tracker {
    core: ObjectTracker,
}

/// A moving object in the world frame.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_object {
    /// Counts up from 1, and stays with the object.
    pub id: u64,
    /// World x of the box's centre, in m.
    pub x: f64,
    /// World y of the box's centre, in m.
    pub y: f64,
    /// Velocity over ground along world x, in m/s.
    pub vx: f64,
    /// Velocity over ground along world y, in m/s.
    pub vy: f64,
    /// Extent along `yaw`, in m: what has been seen so far, or a small car's if a vehicle has shown only one face.
    pub length: f64,
    /// Extent across `yaw`, likewise, in m.
    pub width: f64,
    /// Heading of the box, counter-clockwise from world x, in rad.
    pub yaw: f64,
    /// Probability that the object exists.
    pub existence: f64,
    /// Covariance of x, y, vx and vy.
    pub covariance: [[f64; 4]; 4],
    /// Time since it was first seen to move, in s.
    pub age: f64,
    /// The greatest height above the ground that was seen, in m; 0 if no cloud has shown it.
    pub height: f64,
    /// 1 if no sensor has seen it for 0.15 s, so that its place is predicted, or else 0.
    pub is_hidden: u32,
    /// 1 if it has stopped, or else 0. It keeps its identity while it is seen there.
    pub is_at_rest: u32,
}
growable!(dogm_object, existence);

/// Makes a tracker from the "tracking" keys of a config.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_new(
    config: Option<&dogm_config>,
    tracker: Option<&mut MaybeUninit<*mut dogm_object_tracker>>,
) -> dogm_status {
    boundary(|| {
        let core = ObjectTracker::new(&required("config", config)?.0.tracking)?;
        give("tracker", tracker, || Ok(dogm_object_tracker { core }))
    })
}

/// Frees a tracker.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_free(tracker: Option<Box<dogm_object_tracker>>) {
    free(tracker);
}

/// Takes the map of the mapper's last step, which must not be older than the one before. On CUDA this waits for it.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_update(
    tracker: Option<&mut dogm_object_tracker>,
    mapper: Option<&mut dogm_mapper>,
) -> dogm_status {
    boundary(|| {
        required("tracker", tracker)?.core.track(&mut required("mapper", mapper)?.core)?;
        Ok(())
    })
}

/// Copies the objects of the last update, by identity and hidden ones included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_object_tracker_get_objects(
    tracker: Option<&dogm_object_tracker>,
    objects: *mut dogm_object,
    capacity: usize,
    stride: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "objects", first: objects, capacity, count };
    let convert = |object: &Object| {
        let Object { id, x, y, vx, vy, length, width, yaw, existence, covariance, age, height, .. } = *object;
        let (is_hidden, is_at_rest) = (object.is_hidden.into(), object.is_at_rest.into());
        dogm_object { id, x, y, vx, vy, length, width, yaw, existence, covariance, age, height, is_hidden, is_at_rest }
    };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_array(stride, required("tracker", tracker)?.core.objects().iter().map(convert)) })
}

/// Forgets all objects and the time, and starts identities from 1 again.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_reset(tracker: Option<&mut dogm_object_tracker>) -> dogm_status {
    boundary(|| required("tracker", tracker).map(|tracker| tracker.core.reset()))
}

/// Replaces the "tracking" keys from the next update on, and keeps the objects.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_set_config(
    tracker: Option<&mut dogm_object_tracker>,
    config: Option<&dogm_config>,
) -> dogm_status {
    boundary(|| Ok(required("tracker", tracker)?.core.set_config(&required("config", config)?.0.tracking)?))
}

/// Saves the config and the tracks, in a versioned format that later releases also read.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_save(
    tracker: Option<&dogm_object_tracker>,
    snapshot: Option<&mut MaybeUninit<*mut dogm_snapshot>>,
) -> dogm_status {
    boundary(|| give("snapshot", snapshot, || Ok(dogm_snapshot(required("tracker", tracker)?.core.save()?))))
}

/// Continues from the bytes of such a snapshot, bit for bit as the saved tracker would have. A damaged one is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_object_tracker_restore(
    tracker: Option<&mut dogm_object_tracker>,
    data: *const c_void,
    size: usize,
) -> dogm_status {
    // SAFETY: the data is null or has its size.
    boundary(|| Ok(required("tracker", tracker)?.core.restore(unsafe { slice("data", data.cast(), size) }?)?))
}
