//! The choice of device, context and stream.

use std::ffi::{CStr, c_void};
use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;

use super::api::{Api, call};
use super::context::{Context, start_driver};
use super::sys::{self, CUevent, CUstream, LEGACY_STREAM, PER_THREAD_STREAM, Status};
use crate::{Error, Result};

/// Which device to use, and how to wait for it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Placement {
    pub ordinal: u32,
    /// Whether a waiting thread sleeps, whatever the context's own policy.
    pub blocks: bool,
}

/// A context and a stream in it. Clones share both.
#[derive(Clone)]
pub(crate) struct Device(Arc<Handles>);

struct Handles {
    context: Context,
    stream: CUstream,
    owns_stream: bool,
    /// For waits that block: the driver offers those only on events, or for a whole context. Null if they need not.
    sleeper: CUevent,
}

// SAFETY: the driver API is thread safe, and its handles are not tied to a thread.
unsafe impl Send for Handles {}
// SAFETY: as for `Send`.
unsafe impl Sync for Handles {}

impl Device {
    /// The device's primary context, with a new stream that does not wait for the default stream.
    pub fn open(placement: Placement) -> Result<Self> {
        Self::new(Context::primary(start_driver()?, placement.ordinal)?, None, placement)
    }

    /// A caller's stream, in its context. The default stream is that of the current context or, as in the CUDA
    /// runtime, of the chosen device's primary context when none is current.
    ///
    /// # Safety
    /// `stream` is a `CUstream` that, with its context, outlives the device and everything made from it.
    pub unsafe fn on_stream(stream: *mut c_void, placement: Placement) -> Result<Self> {
        if stream.addr() == PER_THREAD_STREAM {
            let allowed = "a created stream or the legacy default stream, which are the same in every thread";
            return Err(Error::invalid("the CUDA stream", "the per-thread default stream", allowed));
        }
        let (api, mut handle) = (start_driver()?, ptr::null_mut());
        // SAFETY: the caller vouches for the stream, and the output is valid.
        unsafe {
            match stream.addr() {
                0 | LEGACY_STREAM => call!(api, cuCtxGetCurrent(&mut handle))?,
                _ => call!(api, cuStreamGetCtx(stream, &mut handle))?,
            }
        }
        let context =
            if handle.is_null() { Context::primary(api, placement.ordinal)? } else { Context::borrowed(api, handle) };
        Self::new(context, Some(stream), placement)
    }

    fn new(context: Context, stream: Option<CUstream>, placement: Placement) -> Result<Self> {
        let (api, none) = (context.api, ptr::null_mut());
        let mut handles = Handles { context, stream: stream.unwrap_or(none), owns_stream: false, sleeper: none };
        handles.context.push()?;
        let mut create = || {
            if stream.is_none() {
                // SAFETY: the context is current, and the output is valid.
                unsafe { call!(api, cuStreamCreate(&mut handles.stream, sys::STREAM_NON_BLOCKING))? };
                handles.owns_stream = true;
            }
            if placement.blocks {
                let flags = sys::EVENT_BLOCKING_SYNC | sys::EVENT_DISABLE_TIMING;
                // SAFETY: as above.
                unsafe { call!(api, cuEventCreate(&mut handles.sleeper, flags))? };
            }
            Ok(())
        };
        create().and(handles.context.pop())?;
        Ok(Self(Arc::new(handles)))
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

    /// What makes an event's waits like the device's own.
    pub(super) fn wait_flags(&self) -> u32 {
        if self.0.sleeper.is_null() { 0 } else { sys::EVENT_BLOCKING_SYNC }
    }

    /// Releases a resource, in the context and after all queued work.
    pub(super) fn release<T>(&self, release: impl FnOnce(&Api) -> T) {
        self.0.release(release);
    }
}

impl Handles {
    /// The context must be current.
    fn wait(&self) -> Result<()> {
        let api = self.context.api;
        // SAFETY: the stream and the event are alive.
        unsafe {
            if self.sleeper.is_null() {
                return call!(api, cuStreamSynchronize(self.stream));
            }
            call!(api, cuEventRecord(self.sleeper, self.stream))?;
            call!(api, cuEventSynchronize(self.sleeper))
        }
    }

    fn release<T>(&self, release: impl FnOnce(&Api) -> T) {
        // A destructor cannot report, so what is safe to repeat gets a second try. An error that persists has ended
        // the context, and the queued work with it.
        if self.context.push().or_else(|_| self.context.push()).is_ok() {
            let _ = self.wait().or_else(|_| self.wait());
            release(self.context.api);
            let _ = self.context.pop();
        }
    }
}

impl Drop for Handles {
    fn drop(&mut self) {
        if !self.owns_stream && self.sleeper.is_null() {
            return;
        }
        // SAFETY: what is destroyed was created here, and nothing refers to it any more.
        self.release(|api| unsafe {
            if !self.sleeper.is_null() {
                (api.cuEventDestroy_v2)(self.sleeper);
            }
            if self.owns_stream {
                (api.cuStreamDestroy_v2)(self.stream);
            }
        });
    }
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
        self.device.0.wait()
    }

    /// Refuses a stream whose work is being recorded in a graph.
    pub fn check_not_capturing(&self) -> Result<()> {
        let mut capture = 0;
        // SAFETY: the stream is alive, and the output is valid.
        let status = unsafe { (self.api().cuStreamIsCapturing)(self.stream(), &mut capture) };
        if capture != 0 || status == Status::STREAM_CAPTURE_IMPLICIT {
            let allowed = "outside any capture, because a graph would replay this step's pose and time";
            return Err(Error::invalid("the CUDA stream", "capturing a graph", allowed));
        }
        self.api().check("cuStreamIsCapturing", status)
    }

    /// The device's name and architecture, such as `Orin, sm_87`.
    pub fn description(&self) -> Result<String> {
        let (api, mut device, mut name, mut major, mut minor) = (self.api(), 0, [0u8; 256], 0, 0);
        // SAFETY: the outputs are valid, and the name's length is passed.
        unsafe {
            call!(api, cuCtxGetDevice(&mut device))?;
            call!(api, cuDeviceGetName(name.as_mut_ptr().cast(), name.len() as i32, device))?;
            call!(api, cuDeviceGetAttribute(&mut major, sys::ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device))?;
            call!(api, cuDeviceGetAttribute(&mut minor, sys::ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device))?;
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
