//! The types and numbers of `cuda.h` that are used here.

use std::ffi::c_void;

pub(super) type CUcontext = *mut c_void;
pub(super) type CUevent = *mut c_void;
pub(super) type CUfunction = *mut c_void;
pub(super) type CUmodule = *mut c_void;
pub(super) type CUstream = *mut c_void;
pub(super) type CUdevice = i32;
pub(super) type CUdeviceptr = u64;

/// What a driver call returns. It is no enum, because a later driver may have more codes.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(super) struct Status(pub u32);

impl Status {
    pub const SUCCESS: Self = Self(0);
    pub const OUT_OF_MEMORY: Self = Self(2);
    pub const NO_DEVICE: Self = Self(100);
    pub const NO_BINARY_FOR_GPU: Self = Self(209);
    pub const JIT_COMPILER_NOT_FOUND: Self = Self(221);
    pub const UNSUPPORTED_PTX_VERSION: Self = Self(222);
    pub const JIT_COMPILATION_DISABLED: Self = Self(223);
    pub const NOT_READY: Self = Self(600);
    pub const STREAM_CAPTURE_IMPLICIT: Self = Self(906);
}

pub(super) const ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: u32 = 75;
pub(super) const ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: u32 = 76;
pub(super) const STREAM_NON_BLOCKING: u32 = 1;
pub(super) const EVENT_BLOCKING_SYNC: u32 = 1;
pub(super) const EVENT_DISABLE_TIMING: u32 = 2;
/// `CU_STREAM_LEGACY`. Null means the same.
pub(super) const LEGACY_STREAM: usize = 1;
pub(super) const PER_THREAD_STREAM: usize = 2;
