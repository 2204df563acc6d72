//! Allocations that report failure instead of aborting.

use crate::error::{Error, Result};
use bytemuck::Zeroable;

fn out_of_memory<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()), place: "host" }
}

/// `len` zeros.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory::<T>(len))
}

/// An empty vector that takes `capacity` items without allocating again.
pub(crate) fn reserved<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| out_of_memory::<T>(capacity))?;
    Ok(items)
}

/// `N` vectors of `len` zeros.
pub(crate) fn zeroed_each<T: Zeroable, const N: usize>(len: usize) -> Result<[Vec<T>; N]> {
    let mut vectors = std::array::from_fn(|_| Vec::new());
    for vector in &mut vectors {
        *vector = zeroed(len)?;
    }
    Ok(vectors)
}
