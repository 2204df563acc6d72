//! Checks on a caller's pointers, strings and buffers.

use super::boundary::{Failure, Outcome};
use crate::error::{Error, check_range};
use std::borrow::Cow;
use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

pub(super) fn required<T>(name: &'static str, pointer: Option<T>) -> Outcome<T> {
    pointer.ok_or(Failure::Null(name))
}

/// Makes a handle, if there is a place for it.
pub(super) fn give<T>(
    name: &'static str,
    out: Option<&mut MaybeUninit<*mut T>>,
    make: impl FnOnce() -> Outcome<T>,
) -> Outcome {
    required(name, out)?.write(Box::into_raw(Box::new(make()?)));
    Ok(())
}

/// # Safety
/// `text` is null, or a C string that lives for `'a`.
pub(super) unsafe fn text<'a>(name: &'static str, text: *const c_char) -> Outcome<Cow<'a, str>> {
    if text.is_null() {
        return Err(Failure::Null(name));
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { CStr::from_ptr(text) }.to_string_lossy())
}

/// Refuses what no array of `len` values can be.
pub(super) fn check_array<T>(name: &'static str, first: *const T, len: usize) -> Outcome {
    if first.is_null() {
        return Err(Failure::Null(name));
    }
    if !first.is_aligned() {
        let allowed = format_args!("a multiple of {}", align_of::<T>());
        return Err(Error::invalid(format_args!("the address of {name}"), format_args!("{first:p}"), allowed).into());
    }
    Ok(check_range(format_args!("the length of {name}"), len, 0, isize::MAX as usize / size_of::<T>())?)
}

/// An empty array may be null.
///
/// # Safety
/// `first` is null, or points to `len` values that nothing changes during `'a`.
pub(super) unsafe fn slice<'a, T>(name: &'static str, first: *const T, len: usize) -> Outcome<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_array(name, first, len)?;
    // SAFETY: the address and the length were checked, and the caller vouches for the values.
    Ok(unsafe { std::slice::from_raw_parts(first, len) })
}

/// A caller's output array. Null with no capacity asks for the count alone.
pub(super) struct Buffer<'a, T> {
    pub name: &'static str,
    pub first: *mut T,
    pub capacity: usize,
    pub count: Option<&'a mut MaybeUninit<usize>>,
}

impl<T> Buffer<'_, T> {
    /// Reports the count, and gives the place for that many values if they are wanted.
    pub(super) fn claim(self, needed: usize) -> Outcome<Option<*mut T>> {
        let Self { name, first, capacity, count } = self;
        let is_query = first.is_null() && capacity == 0;
        if !is_query {
            check_array(name, first, 0)?;
        }
        required("count", count)?.write(needed);
        if !is_query && capacity < needed {
            return Err(Failure::ShortBuffer { name, capacity, needed });
        }
        Ok((!is_query).then_some(first))
    }

    /// # Safety
    /// `first` is null, or has room for `capacity` values.
    pub(super) unsafe fn fill(self, values: &[T]) -> Outcome {
        if let Some(first) = self.claim(values.len())? {
            // SAFETY: the capacity is enough, and the library's memory is not the caller's.
            unsafe { first.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
        }
        Ok(())
    }
}

impl Buffer<'_, c_char> {
    /// # Safety
    /// As for `fill`.
    pub(super) unsafe fn fill_text(self, text: &str) -> Outcome {
        // SAFETY: the caller's promise.
        unsafe { self.fill(bytemuck::cast_slice(format!("{text}\0").as_bytes())) }
    }
}
