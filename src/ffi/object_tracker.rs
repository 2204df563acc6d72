//! Tracked boxes from the moving cells of a map.

use super::boundary::{boundary, dogm_status, free};
use super::config::dogm_config;
use super::growable::growable;
use super::mapper::dogm_mapper;
use super::pointers::{Buffer, give, required};
use crate::track::{Object, ObjectTracker};
use bytemuck::Zeroable;
use std::mem::MaybeUninit;

/// Groups the moving cells of a map into oriented boxes, and tracks them.
pub struct dogm_object_tracker {
    core: ObjectTracker,
    objects: Vec<Object>,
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
        give("tracker", tracker, || Ok(dogm_object_tracker { core, objects: Vec::new() }))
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
        let dogm_object_tracker { core, objects } = required("tracker", tracker)?;
        core.update(&required("mapper", mapper)?.core.layers()?)?.clone_into(objects);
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
        let Object { id, x, y, vx, vy, length, width, yaw, existence } = *object;
        dogm_object { id, x, y, vx, vy, length, width, yaw, existence }
    };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_array(stride, required("tracker", tracker)?.objects.iter().map(convert)) })
}

/// Forgets all objects and the time, and starts identities from 1 again.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_object_tracker_reset(tracker: Option<&mut dogm_object_tracker>) -> dogm_status {
    boundary(|| {
        let tracker = required("tracker", tracker)?;
        tracker.core.reset();
        tracker.objects.clear();
        Ok(())
    })
}
