//! Marks in the stream.

use std::ptr;

use super::api::call;
use super::sys::{CUevent, EVENT_DISABLE_TIMING, Status};
use super::{Device, Gpu};
use crate::Result;

/// A mark that the device reaches after the work queued before it.
pub(crate) struct Event {
    device: Device,
    handle: CUevent,
}

// SAFETY: the driver API is thread safe, and its handles are not tied to a thread.
unsafe impl Send for Event {}
// SAFETY: as for `Send`.
unsafe impl Sync for Event {}

impl Event {
    /// An event that keeps the time at which it is reached.
    pub fn new(gpu: &Gpu) -> Result<Self> {
        Self::with_flags(gpu, 0)
    }

    pub(super) fn untimed(gpu: &Gpu) -> Result<Self> {
        Self::with_flags(gpu, EVENT_DISABLE_TIMING)
    }

    fn with_flags(gpu: &Gpu, flags: u32) -> Result<Self> {
        let mut handle = ptr::null_mut();
        // SAFETY: the context is current, and the output is valid.
        unsafe { call!(gpu.api(), cuEventCreate(&mut handle, flags | gpu.wait_flags()))? };
        Ok(Self { device: Device::clone(gpu), handle })
    }

    /// Moves the mark to the present end of the stream.
    pub fn record(&self, gpu: &Gpu) -> Result<()> {
        // SAFETY: the event and the stream are alive.
        unsafe { call!(gpu.api(), cuEventRecord(self.handle, gpu.stream())) }
    }

    /// The time from `start` to this event, in ms. It waits for this event; both must have been recorded.
    pub fn ms_since(&self, gpu: &Gpu, start: &Self) -> Result<f64> {
        self.synchronize(gpu)?;
        let mut ms = 0.0;
        // SAFETY: the events are alive, and the output is valid.
        unsafe { call!(gpu.api(), cuEventElapsedTime(&mut ms, start.handle, self.handle))? };
        Ok(ms.into())
    }

    pub(super) fn is_reached(&self, gpu: &Gpu) -> Result<bool> {
        // SAFETY: the event is alive.
        let status = unsafe { (gpu.api().cuEventQuery)(self.handle) };
        if status == Status::NOT_READY {
            return Ok(false);
        }
        gpu.api().check("cuEventQuery", status).map(|()| true)
    }

    pub(super) fn synchronize(&self, gpu: &Gpu) -> Result<()> {
        // SAFETY: the event is alive.
        unsafe { call!(gpu.api(), cuEventSynchronize(self.handle)) }
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: the event is this one's own.
        self.device.release(|api| unsafe { (api.cuEventDestroy_v2)(self.handle) });
    }
}
