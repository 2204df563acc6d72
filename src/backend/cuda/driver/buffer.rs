//! Typed device memory.

use std::marker::PhantomData;

use bytemuck::Pod;

use super::api::call;
use super::{Device, Gpu};
use crate::{Error, Result};

/// The address of a `T` on the device, as kernels take it. The default is null.
#[repr(transparent)]
pub(crate) struct DevicePtr<T>(u64, PhantomData<T>);

impl<T> DevicePtr<T> {
    pub fn from_address(address: u64) -> Self {
        Self(address, PhantomData)
    }

    pub fn address(self) -> u64 {
        self.0
    }

    /// The address `elements` further on.
    pub fn offset(self, elements: usize) -> Self {
        Self::from_address(self.0 + (elements * size_of::<T>()) as u64)
    }

    pub fn cast<U>(self) -> DevicePtr<U> {
        DevicePtr::from_address(self.0)
    }
}

impl<T> Clone for DevicePtr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for DevicePtr<T> {}

impl<T> Default for DevicePtr<T> {
    fn default() -> Self {
        Self::from_address(0)
    }
}

/// Where a buffer lies.
pub(crate) struct Extent {
    address: u64,
    bytes: usize,
}

impl Extent {
    /// Queues setting every byte.
    pub fn fill(&self, gpu: &Gpu, byte: u8) -> Result<()> {
        // SAFETY: only device memory is written. The driver refuses a range that is not allocated.
        unsafe { call!(gpu.api(), cuMemsetD8Async(self.address, byte, self.bytes, gpu.stream())) }
    }
}

/// An array on the device, aligned to 256 bytes. Offsets and lengths count elements.
pub(crate) struct Buffer<T> {
    device: Device,
    start: DevicePtr<T>,
    len: usize,
}

impl<T: Pod> Buffer<T> {
    /// An array whose content is undefined.
    pub fn new(gpu: &Gpu, len: usize) -> Result<Self> {
        let (bytes, mut address) = (allocation_bytes::<T>(len), 0);
        // SAFETY: the context is current, and the output is valid.
        let status = unsafe { (gpu.api().cuMemAlloc_v2)(&mut address, bytes) };
        gpu.api().check_allocation(status, bytes, "device")?;
        Ok(Self { device: Device::clone(gpu), start: DevicePtr::from_address(address), len })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }

    pub fn ptr(&self) -> DevicePtr<T> {
        self.start
    }

    /// Queues setting every byte.
    pub fn fill_bytes(&self, gpu: &Gpu, byte: u8) -> Result<()> {
        self.extent().fill(gpu, byte)
    }

    pub fn extent(&self) -> Extent {
        Extent { address: self.start.0, bytes: self.bytes() }
    }

    /// Copies `values` to `offset`, and waits. A step uses [`Staging`](super::Staging) instead.
    pub fn write(&self, gpu: &Gpu, offset: usize, values: &[T]) -> Result<()> {
        let (target, host) = (self.address_of(offset, values.len())?, values.as_ptr().cast());
        // SAFETY: the range is checked, and `values` is borrowed until the copy is over.
        copy_and_wait(gpu, size_of_val(values), |bytes| unsafe {
            call!(gpu.api(), cuMemcpyHtoDAsync_v2(target, host, bytes, gpu.stream()))
        })
    }

    /// Copies from `offset` to `values`, and waits. Repeated reads are quicker into a [`Pinned`](super::Pinned).
    pub fn read(&self, gpu: &Gpu, offset: usize, values: &mut [T]) -> Result<()> {
        let (source, bytes) = (self.address_of(offset, values.len())?, size_of_val(values));
        // SAFETY: as in `write`.
        copy_and_wait(gpu, bytes, |bytes| unsafe {
            call!(gpu.api(), cuMemcpyDtoHAsync_v2(values.as_mut_ptr().cast(), source, bytes, gpu.stream()))
        })
    }

    pub(super) fn address_of(&self, offset: usize, len: usize) -> Result<u64> {
        check_fits(offset.saturating_add(len), self.len)?;
        Ok(self.start.offset(offset).0)
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        // SAFETY: the allocation is this buffer's own, and the work that used it is over.
        self.device.release(|api| unsafe { (api.cuMemFree_v2)(self.start.0) });
    }
}

/// For pageable host memory. Pinning some for one copy would hold up every stream of the device.
fn copy_and_wait(gpu: &Gpu, bytes: usize, queue: impl FnOnce(usize) -> Result<()>) -> Result<()> {
    if bytes == 0 {
        return Ok(());
    }
    queue(bytes)?;
    // The copy must not outlive the borrow. An error that persists has ended the context, and the copy with it.
    gpu.synchronize().inspect_err(|_| drop(gpu.synchronize()))
}

/// The size to ask for. The driver refuses 0, and runs out of memory on a size that overflowed.
pub(super) fn allocation_bytes<T>(len: usize) -> usize {
    len.max(1).saturating_mul(size_of::<T>())
}

pub(super) fn check_fits(end: usize, len: usize) -> Result<()> {
    if end <= len { Ok(()) } else { Err(Error::invalid("the end of a copy", end, format_args!("at most {len}"))) }
}
