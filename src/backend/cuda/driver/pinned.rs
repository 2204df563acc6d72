//! Page-locked host memory, which the device copies to and from while the host goes on.

use std::ops::Range;
use std::ptr;

use bytemuck::Pod;

use super::api::call;
use super::buffer::{allocation_bytes, check_fits};
use super::{Buffer, Device, Event, Gpu};
use crate::Result;

/// A host array that can be reached only while no copy uses it. It starts as zeros.
pub(crate) struct Pinned<T> {
    device: Device,
    start: *mut T,
    len: usize,
    copied: Event,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    /// In use until `copied`.
    Copying,
    /// A call failed between a copy and its event, so only the end of the stream is known to be after the copy.
    Unmarked,
}

// SAFETY: the memory is owned, as by a `Vec`.
unsafe impl<T: Send> Send for Pinned<T> {}
// SAFETY: a shared reference only reads, and only while no copy is under way.
unsafe impl<T: Sync> Sync for Pinned<T> {}

impl<T: Pod> Pinned<T> {
    pub fn new(gpu: &Gpu, len: usize) -> Result<Self> {
        let (copied, bytes, mut start) = (Event::untimed(gpu)?, allocation_bytes::<T>(len), ptr::null_mut());
        // SAFETY: the context is current, the output is valid, and only a successful allocation is written to.
        unsafe {
            gpu.api().check_allocation((gpu.api().cuMemHostAlloc)(&mut start, bytes, 0), bytes, "host")?;
            start.cast::<u8>().write_bytes(0, bytes);
        }
        Ok(Self { device: Device::clone(gpu), start: start.cast(), len, copied, state: State::Idle })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The content, once the queued copies are over. It blocks only if they are not.
    pub fn wait(&mut self, gpu: &Gpu) -> Result<&mut [T]> {
        match self.state {
            State::Copying if !self.copied.is_reached(gpu)? => self.copied.synchronize(gpu)?,
            State::Unmarked => gpu.synchronize()?,
            State::Copying | State::Idle => {}
        }
        self.state = State::Idle;
        // SAFETY: the memory is initialised and aligned, and no copy can be queued while it is borrowed.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.start, self.len) })
    }

    /// The content, unless a copy has been queued since the last [`wait`](Self::wait).
    pub fn get(&self) -> Option<&[T]> {
        // SAFETY: as in `wait`.
        (self.state == State::Idle).then(|| unsafe { std::slice::from_raw_parts(self.start, self.len) })
    }

    /// Queues a copy of `range` to `target`, from its element `offset` on.
    pub fn upload(&mut self, gpu: &Gpu, range: Range<usize>, target: &Buffer<T>, offset: usize) -> Result<()> {
        let target = target.address_of(offset, range.len())?;
        // SAFETY: both ranges are checked, and `copy` keeps the host away until the device is done.
        self.copy(gpu, range, |host, bytes| unsafe {
            call!(gpu.api(), cuMemcpyHtoDAsync_v2(target, host.cast(), bytes, gpu.stream()))
        })
    }

    /// Queues a copy to `range` from `source`, from its element `offset` on.
    pub fn download(&mut self, gpu: &Gpu, range: Range<usize>, source: &Buffer<T>, offset: usize) -> Result<()> {
        let source = source.address_of(offset, range.len())?;
        // SAFETY: as in `upload`.
        self.copy(gpu, range, |host, bytes| unsafe {
            call!(gpu.api(), cuMemcpyDtoHAsync_v2(host.cast(), source, bytes, gpu.stream()))
        })
    }

    fn copy(&mut self, gpu: &Gpu, range: Range<usize>, queue: impl FnOnce(*mut T, usize) -> Result<()>) -> Result<()> {
        check_fits(range.end, self.len)?;
        if !range.is_empty() {
            self.state = State::Unmarked;
            queue(self.start.wrapping_add(range.start), range.len() * size_of::<T>())?;
            self.copied.record(gpu)?;
            self.state = State::Copying;
        }
        Ok(())
    }
}

impl<T> Drop for Pinned<T> {
    fn drop(&mut self) {
        // SAFETY: the allocation is this array's own, and the copies that used it are over.
        self.device.release(|api| unsafe { (api.cuMemFreeHost)(self.start.cast()) });
    }
}

/// A ring of pinned arrays for uploads. The host blocks only when it is a whole ring ahead of the device.
pub(crate) struct Staging<T> {
    slots: [Pinned<T>; 3],
}

impl<T: Pod> Staging<T> {
    /// A ring for uploads of up to `capacity` elements.
    pub fn new(gpu: &Gpu, capacity: usize) -> Result<Self> {
        let slot = || Pinned::new(gpu, capacity);
        Ok(Self { slots: [slot()?, slot()?, slot()?] })
    }

    pub fn capacity(&self) -> usize {
        self.slots[0].len()
    }

    pub fn bytes(&self) -> usize {
        self.slots.len() * self.capacity() * size_of::<T>()
    }

    /// Has `fill` write `len` elements, and queues their copy to `target`, from its element `offset` on.
    pub fn upload(
        &mut self,
        gpu: &Gpu,
        target: &Buffer<T>,
        offset: usize,
        len: usize,
        fill: impl FnOnce(&mut [T]),
    ) -> Result<()> {
        check_fits(len, self.capacity())?;
        self.slots.rotate_left(1);
        let oldest = &mut self.slots[0];
        fill(&mut oldest.wait(gpu)?[..len]);
        oldest.upload(gpu, 0..len, target, offset)
    }
}
