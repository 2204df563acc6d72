//! Poses from the measurements themselves.

use super::boundary::{boundary, dogm_status, free};
use super::geometry::dogm_pose;
use super::growable::{growable, write};
use super::mapper::dogm_mapper;
use super::measurement::dogm_measurement;
use super::pointers::{give, required};
use crate::{Odometry, PoseEstimate, Twist};
use bytemuck::Zeroable;
use std::mem::MaybeUninit;

/// Estimates poses by matching lidar sweeps with the static surfaces seen so far, or from Doppler if there is only radar.
pub struct dogm_odometry(Odometry);

/// Where the vehicle is, and how well the data tell that.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_pose_estimate {
    /// Set it to `sizeof(dogm_pose_estimate)`.
    pub struct_size: usize,
    /// The pose to step the mapper with.
    pub world_from_vehicle: dogm_pose,
    /// Velocity along world x since the last estimate, in m/s.
    pub vx: f64,
    /// Velocity along world y since the last estimate, in m/s.
    pub vy: f64,
    /// Turn rate since the last estimate, in rad/s.
    pub yaw_rate: f64,
    /// 1 if the data leave some of the motion open, as in a corridor. That part is the guess's, or goes on as it was.
    pub is_degenerate: u64,
}
growable!(dogm_pose_estimate, is_degenerate);

/// Makes an odometry. Its first estimate will be its guess, or the identity.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_odometry_new(odometry: Option<&mut MaybeUninit<*mut dogm_odometry>>) -> dogm_status {
    boundary(|| give("odometry", odometry, || Ok(dogm_odometry(Odometry::new()))))
}

/// Frees an odometry.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_odometry_free(odometry: Option<Box<dogm_odometry>>) {
    free(odometry);
}

/// Forgets the surfaces and the time, as after `dogm_reset` or `dogm_restore`.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_odometry_reset(odometry: Option<&mut dogm_odometry>) -> dogm_status {
    boundary(|| required("odometry", odometry).map(|odometry| odometry.0.reset()))
}

/// The pose at `time`, for the measurements that `dogm_step` is about to get. They must be in host memory.
///
/// `guess` may be null, and may drift: only its change since the last call counts. The mapper gives the mounts and says
/// what moves. It follows `dogm_relocalize`. This call allocates, and on CUDA waits for the last step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_odometry_estimate(
    odometry: Option<&mut dogm_odometry>,
    mapper: Option<&mut dogm_mapper>,
    time: f64,
    guess: Option<&dogm_pose>,
    measurements: *const dogm_measurement,
    count: usize,
    stride: usize,
    estimate: *mut dogm_pose_estimate,
) -> dogm_status {
    let run = |struct_size| {
        let (odometry, dogm_mapper { core, scratch, .. }) =
            (required("odometry", odometry)?, required("mapper", mapper)?);
        let guess = guess.map(dogm_pose::checked).transpose()?;
        // SAFETY: the caller vouches for the measurements during this call, and they are cleared before it ends.
        let loaded = unsafe { scratch.load(measurements, count, stride) };
        let estimated = loaded.and_then(|()| Ok(odometry.0.estimate(core, time, guess, &scratch.measurements)?));
        scratch.measurements.clear();
        let PoseEstimate { world_from_vehicle, twist: Twist { vx, vy, yaw_rate }, is_degenerate } = estimated?;
        let (world_from_vehicle, is_degenerate) = (world_from_vehicle.into(), is_degenerate.into());
        Ok(dogm_pose_estimate { struct_size, world_from_vehicle, vx, vy, yaw_rate, is_degenerate })
    };
    // SAFETY: the estimate starts with its size.
    boundary(|| unsafe { write("estimate", estimate, run) })
}
