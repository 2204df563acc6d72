//! Named ranges for Nsight Systems and other profilers.
//!
//! NVTX 3 has no library of its own. A profiler names its library in `NVTX_INJECTION64_PATH`, and that library fills
//! in a table of functions which the program hands it. Without a profiler, a range costs one load and one branch.

use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};

/// A range on this thread, from its creation until it is dropped.
#[must_use]
pub(crate) struct Range(Option<Pop>, PhantomData<*const ()>);

impl Range {
    pub fn new(name: &CStr) -> Self {
        static PROFILER: OnceLock<Option<(Push, Pop)>> = OnceLock::new();
        let pop = PROFILER.get_or_init(attach).map(|(push, pop)| {
            // SAFETY: this is the profiler's `nvtxRangePushA`, which copies the name.
            unsafe { push(name.as_ptr()) };
            pop
        });
        Self(pop, PhantomData)
    }
}

impl Drop for Range {
    fn drop(&mut self) {
        if let Some(pop) = self.0 {
            // SAFETY: this is the profiler's `nvtxRangePop`, on the thread that pushed.
            unsafe { pop() };
        }
    }
}

type Push = unsafe extern "C" fn(*const c_char) -> i32;
type Pop = unsafe extern "C" fn() -> i32;
type Initialize = unsafe extern "C" fn(extern "C" fn(u32) -> *const c_void) -> i32;
type Slot = AtomicPtr<c_void>;

// The numbers and layouts below are those of nvtxTypes.h.
const CALLBACKS_TABLE: u32 = 1;
const VERSION_TABLE: u32 = 3;
const CORE_MODULE: usize = 1;
const RANGE_PUSH_A: usize = 9;
const RANGE_POP: usize = 11;
/// The functions of each module, with the unused number 0. Profilers expect every module to be there.
const MODULE_SIZES: [usize; 7] = [0, 16, 9, 15, 7, 16, 7];

/// Where the profiler puts its functions.
static SLOTS: [[Slot; 16]; 7] = [const { [const { Slot::new(ptr::null_mut()) }; 16] }; 7];
/// For each module, the addresses of its slots between two nulls.
static TABLES: [[AtomicPtr<Slot>; 17]; 7] = [const { [const { AtomicPtr::new(ptr::null_mut()) }; 17] }; 7];

#[repr(C)]
struct Callbacks {
    size: usize,
    module_table: extern "C" fn(u32, Option<&mut *const AtomicPtr<Slot>>, Option<&mut u32>) -> i32,
}

#[repr(C)]
struct Version {
    size: usize,
    version: u32,
    reserved: u32,
    set_profiler_version: extern "C" fn(u32),
}

fn attach() -> Option<(Push, Pop)> {
    let path = std::env::var_os("NVTX_INJECTION64_PATH")?;
    // SAFETY: the variable names an NVTX injection library, whose functions have these signatures. It stays loaded.
    unsafe {
        let library = std::mem::ManuallyDrop::new(libloading::Library::new(&path).ok()?);
        if library.get::<Initialize>(b"InitializeInjectionNvtx2").ok()?(export_table) == 0 {
            return None;
        }
        let function = |id: usize| SLOTS[CORE_MODULE][id].load(Ordering::Acquire);
        let push = std::mem::transmute::<*mut c_void, Option<Push>>(function(RANGE_PUSH_A));
        push.zip(std::mem::transmute::<*mut c_void, Option<Pop>>(function(RANGE_POP)))
    }
}

extern "C" fn export_table(id: u32) -> *const c_void {
    extern "C" fn ignore(_: u32) {}
    static CALLBACKS: Callbacks = Callbacks { size: size_of::<Callbacks>(), module_table };
    static VERSION: Version =
        Version { size: size_of::<Version>(), version: 3, reserved: 0, set_profiler_version: ignore };
    match id {
        CALLBACKS_TABLE => (&raw const CALLBACKS).cast(),
        VERSION_TABLE => (&raw const VERSION).cast(),
        _ => ptr::null(),
    }
}

extern "C" fn module_table(module: u32, table: Option<&mut *const AtomicPtr<Slot>>, size: Option<&mut u32>) -> i32 {
    let module = module as usize;
    let Some(&functions @ 1..) = MODULE_SIZES.get(module) else { return 0 };
    for (entry, slot) in TABLES[module].iter().zip(&SLOTS[module]).take(functions).skip(1) {
        entry.store(ptr::from_ref(slot).cast_mut(), Ordering::Release);
    }
    if let Some(table) = table {
        *table = TABLES[module].as_ptr();
    }
    if let Some(size) = size {
        *size = functions as u32;
    }
    1
}
