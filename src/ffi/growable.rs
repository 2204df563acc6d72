//! Structs that later releases may lengthen, read and written at the size that the caller was compiled with.
//!
//! A new field goes at the end, leaves no padding, and means "as before" when it is zero.

use super::boundary::{Failure, Outcome};
use super::pointers::{Buffer, check_array};
use crate::error::{Error, check_range};
use bytemuck::Zeroable;

/// No struct will grow beyond this, so a larger size is garbage.
const MAX_SIZE: usize = 4096;
/// The most elements of an input array.
pub(super) const MAX_ELEMENTS: usize = 65_535;

/// # Safety
/// Any bytes are a value of the type. Unless it is only used in arrays, it starts with `struct_size: usize`.
pub(super) unsafe trait Growable: Zeroable + Copy {
    /// Where the last field that every caller has begins.
    const LAST_REQUIRED: usize;
}

/// `growable!(type, last field that every caller has)`. That field never changes.
macro_rules! growable {
    ($type:ty, $($field:ident).+) => {
        // SAFETY: the structs of this ABI hold only numbers and raw pointers, and start with their size.
        unsafe impl $crate::ffi::growable::Growable for $type {
            const LAST_REQUIRED: usize = std::mem::offset_of!($type, $($field).+);
        }
    };
}
pub(super) use growable;

fn check_size<T: Growable>(what: &str, name: &str, size: usize) -> Outcome {
    if size > T::LAST_REQUIRED && size <= MAX_SIZE && size.is_multiple_of(align_of::<T>()) {
        return Ok(());
    }
    let allowed = format_args!("the struct's sizeof, which is {} in this release", size_of::<T>());
    Err(Error::invalid(format_args!("the {what} of {name}"), size, allowed).into())
}

/// # Safety
/// `pointer` is null, or points to a struct that starts with its size.
unsafe fn size_at<T: Growable>(name: &'static str, pointer: *const T) -> Outcome<usize> {
    check_array(name, pointer, 1)?;
    // SAFETY: the address was checked, and the caller vouches for the rest.
    let size = unsafe { pointer.cast::<usize>().read() };
    check_size::<T>("struct_size", name, size).map(|()| size)
}

/// Fields that the caller lacks are zero. Fields that this release lacks must be.
///
/// # Safety
/// `pointer` points to `size` bytes.
unsafe fn read_bytes<T: Growable>(name: &str, pointer: *const T, size: usize) -> Outcome<T> {
    let (mut value, shared) = (T::zeroed(), size.min(size_of::<T>()));
    // SAFETY: both sides have `shared` bytes, any bytes are a `T`, and the caller vouches for the others.
    let unknown = unsafe {
        (&raw mut value).cast::<u8>().copy_from_nonoverlapping(pointer.cast(), shared);
        std::slice::from_raw_parts(pointer.cast::<u8>().add(shared), size - shared)
    };
    if unknown.iter().any(|&byte| byte != 0) {
        let value = format_args!("{size} bytes long and not zero after byte {shared}");
        return Err(Error::invalid(name, value, "without fields of a later release").into());
    }
    Ok(value)
}

/// Fields that the caller lacks are left out, and those that this release lacks are zeroed.
///
/// # Safety
/// `pointer` has room for `size` bytes.
unsafe fn write_bytes<T: Growable>(pointer: *mut T, size: usize, value: T) {
    let shared = size.min(size_of::<T>());
    // SAFETY: both sides have `shared` bytes, and the caller vouches for the others.
    unsafe {
        pointer.cast::<u8>().copy_from_nonoverlapping((&raw const value).cast(), shared);
        pointer.cast::<u8>().add(shared).write_bytes(0, size - shared);
    }
}

/// # Safety
/// `pointer` is null, or points to a struct that starts with its size.
pub(super) unsafe fn read<T: Growable>(name: &'static str, pointer: *const T) -> Outcome<T> {
    // SAFETY: the caller's promise.
    unsafe { read_bytes(name, pointer, size_at(name, pointer)?) }
}

/// Checks an output first, and only then calls `make` with its `struct_size`.
///
/// # Safety
/// As for `read`.
pub(super) unsafe fn write<T: Growable>(
    name: &'static str,
    pointer: *mut T,
    make: impl FnOnce(usize) -> Outcome<T>,
) -> Outcome {
    // SAFETY: the caller's promise.
    let size = unsafe { size_at(name, pointer) }?;
    let value = make(size)?;
    // SAFETY: the struct has that size.
    unsafe { write_bytes(pointer, size, value) };
    Ok(())
}

/// # Safety
/// `first` is null, or points to `count` elements of `stride` bytes that outlive the iterator.
pub(super) unsafe fn read_array<T: Growable>(
    name: &'static str,
    first: *const T,
    count: usize,
    stride: usize,
) -> Outcome<impl ExactSizeIterator<Item = Result<T, Failure>>> {
    if count > 0 {
        check_range(format_args!("the length of {name}"), count, 0, MAX_ELEMENTS)?;
        check_array(name, first, count)?;
        check_size::<T>("stride", name, stride)?;
    }
    // SAFETY: the element is one of those that the caller vouches for.
    Ok((0..count).map(move |index| unsafe { read_bytes(name, first.byte_add(index * stride), stride) }))
}

impl<T: Growable> Buffer<'_, T> {
    /// # Safety
    /// `first` is null, or has room for `capacity` elements of `stride` bytes.
    pub(super) unsafe fn fill_array(self, stride: usize, values: impl ExactSizeIterator<Item = T>) -> Outcome {
        if !self.first.is_null() {
            check_size::<T>("stride", self.name, stride)?;
        }
        if let Some(first) = self.claim(values.len())? {
            for (index, value) in values.enumerate() {
                // SAFETY: the capacity is enough.
                unsafe { write_bytes(first.byte_add(index * stride), stride, value) };
            }
        }
        Ok(())
    }
}
