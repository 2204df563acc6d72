//! The driver's entry points, and its status codes as errors.
//!
//! All symbols are looked up at once, so that a driver that lacks one gives an error and no panic. cudarc is not used for
//! this, because it would tie every program that links this crate to one choice of cudarc's features.

use std::ffi::{CStr, c_char, c_void};
use std::ptr;
use std::sync::OnceLock;

use super::sys::{CUcontext, CUdevice, CUdeviceptr, CUevent, CUfunction, CUmodule, CUstream, Status};
use crate::{Error, Result};

/// `libcuda.so` comes last: in a toolkit's `stubs` folder it is a file for linking, whose every call fails.
const NAMES: &[&str] = if cfg!(windows) { &["nvcuda.dll"] } else { &["libcuda.so.1", "libcuda.so"] };

/// The driver, which stays loaded.
fn library() -> Result<&'static libloading::Library> {
    static LIBRARY: OnceLock<Option<libloading::Library>> = OnceLock::new();
    // SAFETY: loading the driver runs only its initialisers.
    let load = || NAMES.iter().find_map(|&name| unsafe { libloading::Library::new(name) }.ok());
    let library = LIBRARY.get_or_init(load).as_ref();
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
    cuDeviceGetCount(*mut i32);
    cuDeviceGet(*mut CUdevice, i32);
    cuDeviceGetName(*mut c_char, i32, CUdevice);
    cuDeviceGetAttribute(*mut i32, u32, CUdevice);
    cuDevicePrimaryCtxRetain(*mut CUcontext, CUdevice);
    cuDevicePrimaryCtxRelease_v2(CUdevice);
    cuCtxGetCurrent(*mut CUcontext);
    cuCtxGetDevice(*mut CUdevice);
    cuCtxPushCurrent_v2(CUcontext);
    cuCtxPopCurrent_v2(*mut CUcontext);
    cuStreamCreate(*mut CUstream, u32);
    cuStreamGetCtx(CUstream, *mut CUcontext);
    cuStreamIsCapturing(CUstream, *mut u32);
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
        if status == Status::SUCCESS {
            return Ok(());
        }
        Err(Error::Cuda(format!("{action} failed: {}", self.describe(status))))
    }

    pub fn check_allocation(&self, status: Status, bytes: usize, place: &'static str) -> Result<()> {
        if status == Status::OUT_OF_MEMORY {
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
