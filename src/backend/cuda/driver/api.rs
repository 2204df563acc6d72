//! The driver's entry points, and its status codes as errors.
//!
//! cudarc gives the types, and the search for the library. Its own wrappers panic on a missing symbol, and return the status as
//! an enum, for which a code from a later driver is undefined behaviour. So all symbols are looked up here, at once.

use std::ffi::{CStr, c_char, c_void};
use std::ptr;
use std::sync::OnceLock;

use cudarc::driver::sys::{self, CUcontext, CUdevice, CUdeviceptr, CUevent, CUfunction, CUmodule, CUresult, CUstream};

use crate::{Error, Result};

/// What a driver call returns.
#[derive(Clone, Copy, PartialEq)]
#[repr(transparent)]
pub(super) struct Status(u32);

impl Status {
    pub fn is(self, code: CUresult) -> bool {
        self.0 == code as u32
    }
}

/// The driver, which stays loaded.
///
/// cudarc tries `libcuda.so` first. With a toolkit's `stubs` folder on the search path, that is a file for linking whose
/// every call fails, and which would hide the driver.
fn library() -> Result<&'static libloading::Library> {
    static BY_SONAME: OnceLock<Option<libloading::Library>> = OnceLock::new();
    // SAFETY: loading the driver runs only its initialisers.
    let library = unsafe {
        let by_soname = BY_SONAME.get_or_init(|| libloading::Library::new("libcuda.so.1").ok());
        by_soname.as_ref().or_else(|| sys::is_culib_present().then(|| sys::culib()))
    };
    library.ok_or_else(|| Error::Unavailable("no NVIDIA driver: libcuda could not be loaded".into()))
}

macro_rules! entry_points {
    ($($name:ident($($parameter:ty),*);)*) => {
        #[allow(non_snake_case)]
        pub(super) struct Api {
            $(pub $name: unsafe extern "C" fn($($parameter),*) -> Status,)*
        }

        fn load() -> Result<Api> {
            let library = library()?;
            let lacks = |name| Error::Unavailable(format!("the NVIDIA driver is too old: it lacks {name}"));
            // SAFETY: the signatures are those of cuda.h.
            unsafe {
                Ok(Api {
                    $($name: *library.get(stringify!($name).as_bytes()).map_err(|_| lacks(stringify!($name)))?,)*
                })
            }
        }
    };
}

entry_points! {
    cuInit(u32);
    cuDriverGetVersion(*mut i32);
    cuGetErrorString(Status, *mut *const c_char);
    cuDeviceGet(*mut CUdevice, i32);
    cuDeviceGetName(*mut c_char, i32, CUdevice);
    cuDeviceGetAttribute(*mut i32, sys::CUdevice_attribute, CUdevice);
    cuDevicePrimaryCtxRetain(*mut CUcontext, CUdevice);
    cuDevicePrimaryCtxRelease_v2(CUdevice);
    cuCtxGetCurrent(*mut CUcontext);
    cuCtxGetDevice(*mut CUdevice);
    cuCtxPushCurrent_v2(CUcontext);
    cuCtxPopCurrent_v2(*mut CUcontext);
    cuStreamCreate(*mut CUstream, u32);
    cuStreamGetCtx(CUstream, *mut CUcontext);
    cuStreamSynchronize(CUstream);
    cuStreamDestroy_v2(CUstream);
    cuEventCreate(*mut CUevent, u32);
    cuEventRecord(CUevent, CUstream);
    cuEventQuery(CUevent);
    cuEventSynchronize(CUevent);
    cuEventElapsedTime(*mut f32, CUevent, CUevent);
    cuEventDestroy_v2(CUevent);
    cuMemAlloc_v2(*mut CUdeviceptr, usize);
    cuMemFree_v2(CUdeviceptr);
    cuMemHostAlloc(*mut *mut c_void, usize, u32);
    cuMemFreeHost(*mut c_void);
    cuMemsetD8Async(CUdeviceptr, u8, usize, CUstream);
    cuMemcpyHtoDAsync_v2(CUdeviceptr, *const c_void, usize, CUstream);
    cuMemcpyDtoHAsync_v2(*mut c_void, CUdeviceptr, usize, CUstream);
    cuModuleLoadData(*mut CUmodule, *const c_void);
    cuModuleGetFunction(*mut CUfunction, CUmodule, *const c_char);
    cuModuleUnload(CUmodule);
    cuLaunchKernel(CUfunction, u32, u32, u32, u32, u32, u32, u32, CUstream, *mut *mut c_void, *mut *mut c_void);
}

/// Calls an entry point, and turns a failure into an error that names it.
macro_rules! call {
    ($api:expr, $name:ident($($argument:expr),*)) => {
        $api.check(stringify!($name), ($api.$name)($($argument),*))
    };
}
pub(super) use call;

impl Api {
    pub fn get() -> Result<&'static Self> {
        static API: OnceLock<Result<Api>> = OnceLock::new();
        API.get_or_init(load).as_ref().map_err(Error::clone)
    }

    pub fn check(&self, action: &str, status: Status) -> Result<()> {
        if status.is(CUresult::CUDA_SUCCESS) {
            return Ok(());
        }
        Err(Error::Cuda(format!("{action} failed: {}", self.describe(status))))
    }

    pub fn check_allocation(&self, status: Status, bytes: usize, place: &'static str) -> Result<()> {
        if status.is(CUresult::CUDA_ERROR_OUT_OF_MEMORY) {
            return Err(Error::OutOfMemory { bytes, place });
        }
        self.check("an allocation", status)
    }

    pub fn describe(&self, status: Status) -> String {
        let mut text = ptr::null();
        // SAFETY: the driver sets `text` to a C string of its own, or to null for a code that it does not know.
        let text = unsafe {
            (self.cuGetErrorString)(status, &mut text);
            if text.is_null() { c"unknown error" } else { CStr::from_ptr(text) }
        };
        format!("{} (error {})", text.to_string_lossy(), status.0)
    }
}
