//! Tracks from point detections.

use super::boundary::{Outcome, boundary, dogm_status, free};
use super::config::dogm_config;
use super::growable::{growable, read_array};
use super::pointers::{Buffer, give, required, slice};
use super::snapshot::dogm_snapshot;
use crate::track::{Birth, PointTracker, Track};
use bytemuck::Zeroable;
use std::ffi::c_void;
use std::mem::MaybeUninit;

/// Tracks an unknown number of targets through scans of points with misses and clutter. It needs no mapper.
pub struct dogm_point_tracker {
    core: PointTracker,
    tracks: Vec<Track>,
}

/// A place where targets appear: one Gaussian of the birth intensity.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_birth {
    /// Mean x, y, vx and vy, in m and m/s.
    pub mean: [f64; 4],
    /// Their covariance: symmetric and positive definite.
    pub covariance: [[f64; 4]; 4],
    /// Probability that a target appears in a scan.
    pub probability: f64,
}
growable!(dogm_birth, probability);

/// One target of a point tracker.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_track {
    /// Counts up from 1, and stays with the target.
    pub id: u64,
    /// Position along x, in m.
    pub x: f64,
    /// Position along y, in m.
    pub y: f64,
    /// Velocity along x, in m/s.
    pub vx: f64,
    /// Velocity along y, in m/s.
    pub vy: f64,
    /// Covariance of x, y, vx and vy.
    pub covariance: [[f64; 4]; 4],
    /// Probability that the target exists. With the "gm-phd" update it is a weight, and can be above 1.
    pub existence: f64,
}
growable!(dogm_track, existence);

/// Makes a tracker from the "tracking" keys of a config. Targets are born from the detections that no track explains.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_point_tracker_new(
    config: Option<&dogm_config>,
    tracker: Option<&mut MaybeUninit<*mut dogm_point_tracker>>,
) -> dogm_status {
    boundary(|| {
        let core = PointTracker::new(&required("config", config)?.0.tracking)?;
        give("tracker", tracker, || Ok(dogm_point_tracker { core, tracks: Vec::new() }))
    })
}

/// Frees a tracker.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_point_tracker_free(tracker: Option<Box<dogm_point_tracker>>) {
    free(tracker);
}

/// Sets the places where targets appear in every later scan. Set "tracking.birth_probability" to 0 to use these alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_point_tracker_set_births(
    tracker: Option<&mut dogm_point_tracker>,
    births: *const dogm_birth,
    count: usize,
    stride: usize,
) -> dogm_status {
    boundary(|| {
        // SAFETY: the array is as long as the caller says.
        let births = unsafe { read_array("births", births, count, stride) }?;
        let checked = |birth: dogm_birth| Ok(Birth::new(birth.probability, birth.mean, birth.covariance)?);
        let births = births.map(|birth| checked(birth?)).collect::<Outcome<Vec<_>>>()?;
        required("tracker", tracker)?.core.set_births(&births);
        Ok(())
    })
}

/// Takes the scan at `time`, in s: up to 100,000 `points`, each as x and y in m.
///
/// `covariances` has var_x, var_y and cov_xy in m^2 for each point, or is null for "tracking.position_sigma".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_point_tracker_update(
    tracker: Option<&mut dogm_point_tracker>,
    time: f64,
    points: *const f64,
    covariances: *const f64,
    count: usize,
) -> dogm_status {
    boundary(|| {
        let dogm_point_tracker { core, tracks } = required("tracker", tracker)?;
        // SAFETY: there are two values for each point.
        let points = unsafe { slice("points", points.cast(), count) }?;
        let updated = if covariances.is_null() {
            core.update(time, points)
        } else {
            // SAFETY: there are three values for each point.
            core.update_with_covariances(time, points, unsafe { slice("covariances", covariances.cast(), count) }?)
        };
        updated?.clone_into(tracks);
        Ok(())
    })
}

/// Copies the tracks of the last update, by identity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_point_tracker_get_tracks(
    tracker: Option<&dogm_point_tracker>,
    tracks: *mut dogm_track,
    capacity: usize,
    stride: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "tracks", first: tracks, capacity, count };
    let convert = |track: &Track| {
        let Track { id, x, y, vx, vy, covariance, existence } = *track;
        dogm_track { id, x, y, vx, vy, covariance, existence }
    };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_array(stride, required("tracker", tracker)?.tracks.iter().map(convert)) })
}

/// Copies the probability of 0, 1, 2, ... targets before the last scan was taken into account.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_point_tracker_get_predicted_cardinality(
    tracker: Option<&dogm_point_tracker>,
    probabilities: *mut f64,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "probabilities", first: probabilities, capacity, count };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill(&required("tracker", tracker)?.core.predicted_cardinality()) })
}

/// Copies the probability of 0, 1, 2, ... targets after the last scan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_point_tracker_get_posterior_cardinality(
    tracker: Option<&dogm_point_tracker>,
    probabilities: *mut f64,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "probabilities", first: probabilities, capacity, count };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill(&required("tracker", tracker)?.core.posterior_cardinality()) })
}

/// Forgets all targets and the time, and starts identities from 1 again. The births stay.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_point_tracker_reset(tracker: Option<&mut dogm_point_tracker>) -> dogm_status {
    boundary(|| {
        let tracker = required("tracker", tracker)?;
        tracker.core.reset();
        tracker.tracks.clear();
        Ok(())
    })
}

/// Saves the config and the tracks, in a versioned format that later releases also read.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_point_tracker_save(
    tracker: Option<&dogm_point_tracker>,
    snapshot: Option<&mut MaybeUninit<*mut dogm_snapshot>>,
) -> dogm_status {
    boundary(|| give("snapshot", snapshot, || Ok(dogm_snapshot(required("tracker", tracker)?.core.save()?))))
}

/// Continues from the bytes of such a snapshot, bit for bit as the saved tracker would have. A damaged one is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_point_tracker_restore(
    tracker: Option<&mut dogm_point_tracker>,
    data: *const c_void,
    size: usize,
) -> dogm_status {
    boundary(|| {
        let tracker = required("tracker", tracker)?;
        // SAFETY: the data is null or has its size.
        tracker.core.restore(unsafe { slice("data", data.cast(), size) }?)?;
        tracker.tracks.clear();
        Ok(())
    })
}
