//! DLPack capsules of 2D `float32` arrays, in the unversioned form that every producer and consumer knows.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::ffi::{CStr, c_void};
use std::ptr::{self, NonNull};

/// A consumer that takes over the tensor renames the capsule.
const NAME: &CStr = c"dltensor";
/// `kDLFloat`, the bits, and the lanes.
const FLOAT32: DataType = DataType(2, 32, 1);

#[repr(C)]
#[derive(PartialEq)]
struct DataType(u8, u8, u16);

/// `DLManagedTensor`, with the fields of its `DLTensor` in line.
#[repr(C)]
struct Tensor {
    data: *mut c_void,
    device: [i32; 2],
    dimensions: i32,
    data_type: DataType,
    shape: *const i64,
    /// In elements; null for plain row order.
    strides: *const i64,
    byte_offset: u64,
    context: *mut c_void,
    deleter: Option<unsafe extern "C" fn(*mut Tensor)>,
}

#[repr(C)]
struct Exported {
    tensor: Tensor,
    shape: [i64; 2],
    strides: [i64; 2],
    owner: Py<PyAny>,
}

/// A consumer calls this on any thread, with or without the GIL.
unsafe extern "C" fn delete(tensor: *mut Tensor) {
    // SAFETY: the tensor is the first field of a box that `to_capsule` leaked, and it is deleted once.
    let exported = unsafe { Box::from_raw(tensor.cast::<Exported>()) };
    Python::try_attach(|_| drop(exported));
}

unsafe extern "C" fn delete_if_unused(capsule: *mut ffi::PyObject) {
    // SAFETY: Python passes the capsule. While it has its first name, the tensor is still its own.
    unsafe {
        if ffi::PyCapsule_IsValid(capsule, NAME.as_ptr()) == 1 {
            delete(ffi::PyCapsule_GetPointer(capsule, NAME.as_ptr()).cast());
        }
    }
}

/// A capsule of the array at `address`, in plain row order, which lives as long as `owner`.
#[pyfunction]
pub fn to_capsule(
    owner: Bound<'_, PyAny>,
    address: usize,
    shape: [i64; 2],
    device: [i32; 2],
) -> PyResult<Py<PyCapsule>> {
    let py = owner.py();
    let tensor = Tensor {
        data: ptr::with_exposed_provenance_mut(address),
        device,
        dimensions: 2,
        data_type: FLOAT32,
        shape: ptr::null(),
        strides: ptr::null(),
        byte_offset: 0,
        context: ptr::null_mut(),
        deleter: Some(delete),
    };
    let exported = Box::leak(Box::new(Exported { tensor, shape, strides: [shape[1], 1], owner: owner.unbind() }));
    (exported.tensor.shape, exported.tensor.strides) = (exported.shape.as_ptr(), exported.strides.as_ptr());
    let pointer = NonNull::from(exported).cast();
    // SAFETY: the box stays until the destructor or the consumer deletes it.
    Ok(unsafe { PyCapsule::new_with_pointer_and_destructor(py, pointer, NAME, Some(delete_if_unused)) }?.unbind())
}

/// The address, the shape, and the strides in bytes. The capsule keeps the tensor, and deletes it when it is dropped.
#[pyfunction]
pub fn from_capsule(capsule: &Bound<'_, PyCapsule>) -> PyResult<(u64, [i64; 2], [i64; 2])> {
    // SAFETY: a capsule of this name holds a `DLManagedTensor`.
    let tensor = unsafe { capsule.pointer_checked(Some(NAME))?.cast::<Tensor>().as_ref() };
    if tensor.data_type != FLOAT32 {
        return Err(PyTypeError::new_err("a device array must be of float32"));
    } else if tensor.dimensions != 2 {
        return Err(PyValueError::new_err(format!("a device array must have 2 dimensions, not {}", tensor.dimensions)));
    }
    // SAFETY: the shape, and the strides unless they are null, have a value for each dimension.
    let (shape, strides) = unsafe { (*tensor.shape.cast::<[i64; 2]>(), tensor.strides.cast::<[i64; 2]>().as_ref()) };
    let strides = strides.copied().unwrap_or([shape[1], 1]).map(|stride| stride.saturating_mul(4));
    Ok((tensor.data.expose_provenance() as u64 + tensor.byte_offset, shape, strides))
}
