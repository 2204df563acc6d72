//! Allocations that report failure instead of aborting.

use crate::error::{Error, Result};
use bytemuck::Zeroable;
use std::cell::Cell;

/// No system has smaller pages, in bytes.
const PAGE: usize = 4096;

thread_local! {
    /// Within `counted`: the bytes so far, and whether their pages are touched.
    static LEDGER: Cell<(usize, bool)> = const { Cell::new((0, false)) };
}

/// Runs `make`, and also returns the bytes that it allocated through this module. With `touch`, all become resident.
pub(crate) fn counted<T>(touch: bool, make: impl FnOnce() -> Result<T>) -> Result<(T, usize)> {
    let outer = LEDGER.replace((0, touch));
    let made = make();
    let (bytes, _) = LEDGER.replace(outer);
    Ok((made?, bytes))
}

/// Counts a new vector, whose bytes are all zero or not yet in use.
fn entered<T>(mut items: Vec<T>) -> Vec<T> {
    let (bytes, (before, touch)) = (items.capacity() * size_of::<T>(), LEDGER.get());
    LEDGER.set((before.wrapping_add(bytes), touch));
    if touch {
        for offset in (0..bytes).step_by(PAGE).chain(bytes.checked_sub(1)) {
            // SAFETY: the byte is within the allocation, and is either 0 already or part of no item.
            unsafe { items.as_mut_ptr().cast::<u8>().add(offset).write_volatile(0) };
        }
    }
    items
}

fn out_of_memory<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()), place: "host" }
}

/// `len` zeros.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len)
        .map_err(|()| out_of_memory::<T>(len))
        .inspect(|items| prefer_huge_pages(items))
        .map(entered)
}

/// A step strides through a dozen large arrays at once, which with small pages is bound by address translation.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(items: &[T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = items.as_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let bytes = size_of_val(items).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies inside `items`, and this advice changes none of its bytes. If it is refused, nothing happens.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast_mut().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &[T]) {}

/// An empty vector that takes `capacity` items without allocating again.
pub(crate) fn reserved<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| out_of_memory::<T>(capacity))?;
    Ok(entered(items))
}

/// `N` vectors of `len` zeros.
pub(crate) fn zeroed_each<T: Zeroable, const N: usize>(len: usize) -> Result<[Vec<T>; N]> {
    let mut vectors = std::array::from_fn(|_| Vec::new());
    for vector in &mut vectors {
        *vector = zeroed(len)?;
    }
    Ok(vectors)
}
