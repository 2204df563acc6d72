//! The embedded kernels, and their launch.

use std::ffi::{CStr, c_void};
use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;

use super::super::args::BLOCK;
use super::context::TOOLKIT;
use super::sys::{CUfunction, CUmodule, Status};
use super::{Device, Gpu};
use crate::{Error, Result};

/// The driver reads the image's headers in place.
#[repr(C, align(16))]
struct Aligned<T: ?Sized>(T);

static FATBIN: &Aligned<[u8]> = &Aligned(*include_bytes!(concat!(env!("OUT_DIR"), "/kernels.fatbin")));

/// `CU_LAUNCH_PARAM_BUFFER_POINTER` and `CU_LAUNCH_PARAM_BUFFER_SIZE`.
const PARAMETER_BUFFER: *mut c_void = ptr::without_provenance_mut(1);
const PARAMETER_SIZE: *mut c_void = ptr::without_provenance_mut(2);
/// The limit on a kernel's parameters before CUDA 12.1.
const MAX_PARAMETER_BYTES: usize = 4096;

/// Everything in `kernels/all.cu`, loaded on a device. Its kernels keep it loaded.
pub(crate) struct Module(Arc<Loaded>);

struct Loaded {
    device: Device,
    handle: CUmodule,
}

// SAFETY: the driver API is thread safe, and its handles are not tied to a thread.
unsafe impl Send for Loaded {}
// SAFETY: as for `Send`.
unsafe impl Sync for Loaded {}

impl Module {
    pub fn load(gpu: &Gpu) -> Result<Self> {
        let mut handle = ptr::null_mut();
        // SAFETY: the context is current, and there is no device without a fatbin from nvcc.
        let status = unsafe { (gpu.api().cuModuleLoadData)(&mut handle, FATBIN.0.as_ptr().cast()) };
        let remedy = if status == Status::NO_BINARY_FOR_GPU {
            "build with an nvcc that supports it (sm_70 or later), and with DOGM_CUDA_ARCHS unset"
        } else if status == Status::UNSUPPORTED_PTX_VERSION {
            "the driver is too old to compile their PTX, so update it"
        } else if status == Status::JIT_COMPILER_NOT_FOUND || status == Status::JIT_COMPILATION_DISABLED {
            "the driver's PTX compiler is missing or disabled, so build with the device in DOGM_CUDA_ARCHS"
        } else {
            gpu.api().check("loading the kernels", status)?;
            return Ok(Self(Arc::new(Loaded { device: Device::clone(gpu), handle })));
        };
        let device = gpu.description()?;
        Err(Error::Unavailable(format!("the kernels from CUDA {TOOLKIT} hold no image for {device}: {remedy}")))
    }

    /// The kernel that `DOGM_KERNEL(name, A)` defines.
    pub fn kernel<A: Copy>(&self, gpu: &Gpu, name: &'static CStr) -> Result<Kernel<A>> {
        let mut handle = ptr::null_mut();
        // SAFETY: the module is alive, and the output is valid.
        let status = unsafe { (gpu.api().cuModuleGetFunction)(&mut handle, self.0.handle, name.as_ptr()) };
        let name = name.to_str().unwrap_or_default();
        gpu.api().check(&format!("looking up {name}"), status)?;
        Ok(Kernel { _module: self.0.clone(), handle, name, args: PhantomData })
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        // SAFETY: no kernel of the module is left, and their launches are over.
        self.device.release(|api| unsafe { (api.cuModuleUnload)(self.handle) });
    }
}

/// A kernel that takes an `A`.
pub(crate) struct Kernel<A> {
    _module: Arc<Loaded>,
    handle: CUfunction,
    name: &'static str,
    args: PhantomData<fn(A)>,
}

// SAFETY: the driver API is thread safe, and its handles are not tied to a thread.
unsafe impl<A> Send for Kernel<A> {}
// SAFETY: as for `Send`.
unsafe impl<A> Sync for Kernel<A> {}

impl<A: Copy> Kernel<A> {
    /// Queues `blocks` blocks of [`BLOCK`] threads, or nothing for 0.
    pub fn launch(&self, gpu: &Gpu, blocks: u32, args: &A) -> Result<()> {
        const { assert!(size_of::<A>() <= MAX_PARAMETER_BYTES) };
        if blocks == 0 {
            return Ok(());
        }
        let (mut args, mut size, none) = (*args, size_of::<A>(), ptr::null_mut());
        let mut extra = [PARAMETER_BUFFER, (&raw mut args).cast(), PARAMETER_SIZE, (&raw mut size).cast(), none];
        let (launch, extra) = (gpu.api().cuLaunchKernel, extra.as_mut_ptr());
        // SAFETY: the driver copies `size` bytes of `args` before it returns. Kernels are given device memory only,
        // so a wrong address is a fault on the device, which a later call reports.
        let status = unsafe { launch(self.handle, blocks, 1, 1, BLOCK, 1, 1, 0, gpu.stream(), none.cast(), extra) };
        gpu.api().check(self.name, status)
    }

    /// Queues enough blocks for `threads` threads.
    pub fn launch_threads(&self, gpu: &Gpu, threads: u32, args: &A) -> Result<()> {
        self.launch(gpu, threads.div_ceil(BLOCK), args)
    }
}
