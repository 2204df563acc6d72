//! Saving and restoring a mapper.

use super::boundary::{boundary, dogm_status, free};
use super::mapper::dogm_mapper;
use super::pointers::{give, required, slice};
use std::ffi::c_void;
use std::mem::MaybeUninit;

/// Owns the bytes of a saved mapper or tracker.
pub struct dogm_snapshot(pub(super) Vec<u8>);

/// Saves the config, the sensors, the map and the particles, in a versioned format that later releases also read.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_save(
    mapper: Option<&mut dogm_mapper>,
    snapshot: Option<&mut MaybeUninit<*mut dogm_snapshot>>,
) -> dogm_status {
    boundary(|| give("snapshot", snapshot, || Ok(dogm_snapshot(required("mapper", mapper)?.core.save()?))))
}

/// The bytes of a snapshot, valid until it is freed; null for null.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_snapshot_data(snapshot: Option<&dogm_snapshot>) -> *const c_void {
    snapshot.map_or(std::ptr::null(), |snapshot| snapshot.0.as_ptr().cast())
}

/// The number of bytes of a snapshot; 0 for null.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_snapshot_size(snapshot: Option<&dogm_snapshot>) -> usize {
    snapshot.map_or(0, |snapshot| snapshot.0.len())
}

/// Frees a snapshot.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_snapshot_free(snapshot: Option<Box<dogm_snapshot>>) {
    free(snapshot);
}

/// Continues from the bytes of a snapshot, bit for bit as the saved mapper would have. A damaged one is refused.
///
/// Its config and sensors replace the mapper's, apart from the keys "backend", "threads", "simd",
/// "cuda_device", "blocking_waits" and "prefault". Its sensors keep their numbers, so do not add them again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_restore(
    mapper: Option<&mut dogm_mapper>,
    data: *const c_void,
    size: usize,
) -> dogm_status {
    // SAFETY: the data is null or has its size.
    boundary(|| Ok(required("mapper", mapper)?.core.restore(unsafe { slice("data", data.cast(), size) }?)?))
}
