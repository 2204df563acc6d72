//! The stand-in driver's settings and counters, for tests under `cfg(cuda_standin)`. See `docs/internals/testing.md`.
//!
//! Both belong to the calling thread, so tests can run side by side.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::ffi::{CStr, CString, c_char};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// A function of the loaded driver.
///
/// # Safety
/// `F` is its type.
pub unsafe fn symbol<F: Copy>(name: &str) -> F {
    // SAFETY: the caller vouches for the type.
    unsafe { *cudarc::driver::sys::culib().get(name.as_bytes()).expect("the loaded libcuda is the stand-in") }
}

fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string()).unwrap()
}

/// Changes `seed`, `fail_call`, `pretend`, `module` or `planted`.
pub fn set(name: &str, value: impl ToString) {
    // SAFETY: as declared in standin.h.
    let set: extern "C" fn(*const c_char, *const c_char) = unsafe { symbol("standin_set") };
    set(c_string(name).as_ptr(), c_string(value).as_ptr());
}

/// A counter. Those of kernels cover only the work that has run, so synchronise first.
pub fn counter(name: &str) -> u64 {
    // SAFETY: as declared in standin.h.
    let counter: extern "C" fn(*const c_char) -> u64 = unsafe { symbol("standin_counter") };
    counter(c_string(name).as_ptr())
}

/// A counter of one kernel that has run.
pub fn kernel_counter(kernel: &str, name: &str) -> u64 {
    // SAFETY: as declared in standin.h.
    let counter: extern "C" fn(*const c_char, *const c_char) -> u64 = unsafe { symbol("standin_kernel_counter") };
    counter(c_string(kernel).as_ptr(), c_string(name).as_ptr())
}

/// Zeroes the counters, except those of live resources.
pub fn reset_counters() {
    // SAFETY: as declared in standin.h.
    unsafe { symbol::<extern "C" fn()>("standin_reset_counters")() }
}

/// Every counter, with a line for each kernel.
pub fn report() -> String {
    // SAFETY: as declared in standin.h; the text lives until this thread's next call.
    unsafe { CStr::from_ptr(symbol::<extern "C" fn() -> *const c_char>("standin_report")()) }.to_string_lossy().into()
}

/// Compiles kernels, or translates their PTX, for the setting `module`. Gives the compiler's words if it fails.
pub fn build_module(source: &Path, folder: &Path) -> Result<PathBuf, String> {
    let variables = [format!("SOURCE={}", source.display()), format!("OUT={}", folder.display())];
    let mut make = Command::new("make");
    make.args(["-C", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/standin"), "module"]).args(variables);
    let output = make.output().unwrap();
    output.status.success().then(|| folder.join("kernels.so")).ok_or(String::from_utf8_lossy(&output.stderr).into())
}

/// The names of the kernels in the embedded PTX.
pub fn embedded_kernels() -> Vec<String> {
    let ptx = std::fs::read_to_string(concat!(env!("OUT_DIR"), "/kernels.ptx")).unwrap();
    ptx.split(".entry ").skip(1).map(|entry| entry.split_once('(').unwrap().0.into()).collect()
}

/// From here on, this thread's mappers run the PTX that is embedded in the library, unless the environment names
/// other kernels.
pub fn use_embedded_ptx() {
    if std::env::var_os("DOGM_STANDIN_MODULE").is_some() {
        return;
    }
    static MODULE: OnceLock<PathBuf> = OnceLock::new();
    let out = Path::new(env!("OUT_DIR"));
    let build = || build_module(&out.join("kernels.ptx"), &out.join("translated")).unwrap();
    set("module", MODULE.get_or_init(build).display());
}

/// Runs `scenario` with its first driver call failing, then its second and so on, and checks each time that nothing
/// leaks and that no context is left current. Returns the result of each of those runs.
pub fn fail_each_call<T>(mut scenario: impl FnMut() -> T) -> Vec<T> {
    let mut results = Vec::new();
    loop {
        let call = results.len() + 1;
        reset_counters();
        set("fail_call", call);
        let result = scenario();
        set("fail_call", 0);
        assert_eq!((counter("leaks"), counter("context_depth")), (0, 0), "after failing call {call}:\n{}", report());
        if counter("injected_failures") == 0 {
            return results;
        }
        results.push(result);
    }
}
