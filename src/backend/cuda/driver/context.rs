//! Starting the driver, and contexts.

use std::ptr;

use super::api::{Api, call};
use super::sys::{CUcontext, CUdevice, Status};
use crate::{Error, Result};

/// The release of the nvcc that compiled the kernels, such as `13.0`.
pub(super) const TOOLKIT: &str = env!("DOGM_CUDA_TOOLKIT");

pub(super) struct Context {
    pub api: &'static Api,
    handle: CUcontext,
    /// The device, if this is its primary context and was retained here.
    retained: Option<CUdevice>,
}

impl Context {
    /// One that the caller keeps alive.
    pub fn borrowed(api: &'static Api, handle: CUcontext) -> Self {
        Self { api, handle, retained: None }
    }

    pub fn primary(api: &'static Api, ordinal: u32) -> Result<Self> {
        let (mut count, mut device, mut handle) = (0, 0, ptr::null_mut());
        // SAFETY: the output is valid.
        unsafe { call!(api, cuDeviceGetCount(&mut count))? };
        if i64::from(ordinal) >= i64::from(count) {
            return Err(Error::Unavailable(format!(
                "cuda_device is {ordinal}, but the NVIDIA driver finds {count} devices, which count from 0"
            )));
        }
        // SAFETY: the outputs are valid.
        unsafe {
            call!(api, cuDeviceGet(&mut device, ordinal as i32))?;
            call!(api, cuDevicePrimaryCtxRetain(&mut handle, device))?;
        }
        Ok(Self { api, handle, retained: Some(device) })
    }

    pub fn push(&self) -> Result<()> {
        // SAFETY: the context is alive.
        unsafe { call!(self.api, cuCtxPushCurrent_v2(self.handle)) }
    }

    pub fn pop(&self) -> Result<()> {
        // SAFETY: the output is valid.
        unsafe { call!(self.api, cuCtxPopCurrent_v2(&mut ptr::null_mut())) }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if let Some(device) = self.retained {
            // SAFETY: this balances the retain in `primary`.
            unsafe { (self.api.cuDevicePrimaryCtxRelease_v2)(device) };
        }
    }
}

/// Loads and initialises the driver, or says why the kernels cannot run.
pub(super) fn start_driver() -> Result<&'static Api> {
    let Some(toolkit_major) = TOOLKIT.split('.').next().and_then(|major| major.parse::<i32>().ok()) else {
        return Err(Error::Unavailable("this build has no CUDA kernels, because it was built without nvcc".into()));
    };
    let api = Api::get()?;
    // SAFETY: the flags must be 0.
    let status = unsafe { (api.cuInit)(0) };
    if status == Status::NO_DEVICE {
        return Err(Error::Unavailable("the NVIDIA driver finds no CUDA device".into()));
    } else if status != Status::SUCCESS {
        return Err(Error::Unavailable(format!("the NVIDIA driver did not start: {}", api.describe(status))));
    }
    let mut version = 0;
    // SAFETY: the output is valid.
    unsafe { call!(api, cuDriverGetVersion(&mut version))? };
    // Machine code runs on any driver of the toolkit's major release.
    let (major, minor) = (version / 1000, version % 1000 / 10);
    if major < toolkit_major {
        return Err(Error::Unavailable(format!(
            "the NVIDIA driver supports CUDA {major}.{minor}, but the kernels were compiled with CUDA {TOOLKIT}: \
             update the driver, or build with an older nvcc"
        )));
    }
    Ok(api)
}
