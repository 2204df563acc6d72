//! The choice of device, context and stream.

use std::ffi::{CStr, c_void};
use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;

use cudarc::driver::sys::{CUcontext, CUdevice, CUdevice_attribute, CUresult, CUstream, CUstream_flags};

use super::api::{Api, call};
use crate::{Error, Result};

/// The release of the nvcc that compiled the kernels, such as `13.0`.
pub(super) const TOOLKIT: &str = env!("DOGM_CUDA_TOOLKIT");
/// `CU_STREAM_LEGACY`. Null means the same.
const LEGACY_STREAM: usize = 1;
/// `CU_STREAM_PER_THREAD`.
const PER_THREAD_STREAM: usize = 2;

/// A context and a stream in it. Clones share both.
#[derive(Clone)]
pub(crate) struct Device(Arc<Handles>);

struct Handles {
    context: Context,
    stream: CUstream,
    owns_stream: bool,
}

// SAFETY: the driver API is thread safe, and its handles are not tied to a thread.
unsafe impl Send for Handles {}
// SAFETY: as for `Send`.
unsafe impl Sync for Handles {}

struct Context {
    api: &'static Api,
    handle: CUcontext,
    /// The device, if this is its primary context and was retained here.
    retained: Option<CUdevice>,
}

impl Device {
    /// The primary context of the first device, with a new stream that does not wait for the default stream.
    pub fn open() -> Result<Self> {
        let context = Context::primary(start_driver()?)?;
        let mut handles = Handles { context, stream: ptr::null_mut(), owns_stream: false };
        let (api, flags) = (handles.context.api, CUstream_flags::CU_STREAM_NON_BLOCKING as u32);
        handles.context.push()?;
        // SAFETY: the context is current, and the output is valid.
        let created = unsafe { call!(api, cuStreamCreate(&mut handles.stream, flags)) };
        handles.owns_stream = created.is_ok();
        created.and(handles.context.pop())?;
        Ok(Self(Arc::new(handles)))
    }

    /// A caller's stream, in its context. The default stream is that of the current context or, as in the CUDA
    /// runtime, of the first device's primary context when none is current.
    ///
    /// # Safety
    /// `stream` is a `CUstream` that, with its context, outlives the device and everything made from it.
    pub unsafe fn on_stream(stream: *mut c_void) -> Result<Self> {
        if stream.addr() == PER_THREAD_STREAM {
            let allowed = "a created stream or the legacy default stream, which are the same in every thread";
            return Err(Error::invalid("the CUDA stream", "the per-thread default stream", allowed));
        }
        let (api, stream, mut handle) = (start_driver()?, stream.cast(), ptr::null_mut());
        // SAFETY: the caller vouches for the stream, and the output is valid.
        unsafe {
            match CUstream::addr(stream) {
                0 | LEGACY_STREAM => call!(api, cuCtxGetCurrent(&mut handle))?,
                _ => call!(api, cuStreamGetCtx(stream, &mut handle))?,
            }
        }
        let context = if handle.is_null() { Context::primary(api)? } else { Context { api, handle, retained: None } };
        Ok(Self(Arc::new(Handles { context, stream, owns_stream: false })))
    }

    /// Makes the context current on this thread for as long as the guard lives. Guards nest.
    pub fn enter(&self) -> Result<Gpu> {
        self.0.context.push()?;
        Ok(Gpu { device: self.clone(), entered: true, on_this_thread: PhantomData })
    }

    /// The `CUstream` on which all work is queued.
    pub fn stream(&self) -> CUstream {
        self.0.stream
    }

    pub(super) fn api(&self) -> &'static Api {
        self.0.context.api
    }

    /// Releases a resource, in the context and after all queued work.
    pub(super) fn release<T>(&self, release: impl FnOnce(&Api) -> T) {
        self.0.release(release);
    }
}

impl Handles {
    fn release<T>(&self, release: impl FnOnce(&Api) -> T) {
        let api = self.context.api;
        // SAFETY: the stream is alive.
        let wait = || unsafe { call!(api, cuStreamSynchronize(self.stream)) };
        // A destructor cannot report, so what is safe to repeat gets a second try. An error that persists has ended
        // the context, and the queued work with it.
        if self.context.push().or_else(|_| self.context.push()).is_ok() {
            let _ = wait().or_else(|_| wait());
            release(api);
            let _ = self.context.pop();
        }
    }
}

impl Drop for Handles {
    fn drop(&mut self) {
        if self.owns_stream {
            // SAFETY: the stream was created here, and nothing refers to it any more.
            self.release(|api| unsafe { (api.cuStreamDestroy_v2)(self.stream) });
        }
    }
}

impl Context {
    fn primary(api: &'static Api) -> Result<Self> {
        let (mut device, mut handle) = (0, ptr::null_mut());
        // SAFETY: the outputs are valid.
        unsafe {
            call!(api, cuDeviceGet(&mut device, 0))?;
            call!(api, cuDevicePrimaryCtxRetain(&mut handle, device))?;
        }
        Ok(Self { api, handle, retained: Some(device) })
    }

    fn push(&self) -> Result<()> {
        // SAFETY: the context is alive.
        unsafe { call!(self.api, cuCtxPushCurrent_v2(self.handle)) }
    }

    fn pop(&self) -> Result<()> {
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
fn start_driver() -> Result<&'static Api> {
    let Some(toolkit_major) = TOOLKIT.split('.').next().and_then(|major| major.parse::<i32>().ok()) else {
        return Err(Error::Unavailable("this build has no CUDA kernels, because it was built without nvcc".into()));
    };
    let api = Api::get()?;
    // SAFETY: the flags must be 0.
    let status = unsafe { (api.cuInit)(0) };
    if status.is(CUresult::CUDA_ERROR_NO_DEVICE) {
        return Err(Error::Unavailable("the NVIDIA driver finds no CUDA device".into()));
    } else if !status.is(CUresult::CUDA_SUCCESS) {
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

/// A device whose context is current on this thread. Dropping it brings back the context that was current before.
pub(crate) struct Gpu {
    device: Device,
    entered: bool,
    on_this_thread: PhantomData<*const ()>,
}

impl Gpu {
    /// As dropping the guard, but reports a failure.
    pub fn leave(mut self) -> Result<()> {
        self.entered = false;
        self.device.0.context.pop()
    }

    /// Waits for all queued work, and reports its errors.
    pub fn synchronize(&self) -> Result<()> {
        // SAFETY: the stream is alive.
        unsafe { call!(self.api(), cuStreamSynchronize(self.stream())) }
    }

    /// The device's name and architecture, such as `Orin, sm_87`.
    pub fn description(&self) -> Result<String> {
        use CUdevice_attribute::*;
        let (api, mut device, mut name, mut major, mut minor) = (self.api(), 0, [0u8; 256], 0, 0);
        // SAFETY: the outputs are valid, and the name's length is passed.
        unsafe {
            call!(api, cuCtxGetDevice(&mut device))?;
            call!(api, cuDeviceGetName(name.as_mut_ptr().cast(), name.len() as i32, device))?;
            call!(api, cuDeviceGetAttribute(&mut major, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device))?;
            call!(api, cuDeviceGetAttribute(&mut minor, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device))?;
        }
        Ok(format!("{}, sm_{major}{minor}", CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy()))
    }
}

impl std::ops::Deref for Gpu {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        if self.entered {
            let _ = self.device.0.context.pop();
        }
    }
}
