//! nvcc's own output, run through the stand-in.

use crate::standin;
use std::fs;

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn the_embedded_ptx_passes_the_selftest_which_runs_every_kernel() {
    standin::use_embedded_ptx();
    dogm::selftest().unwrap();
    for kernel in standin::embedded_kernels() {
        assert!(standin::kernel_counter(&kernel, "instructions") > 0, "{kernel}");
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn what_the_translator_does_not_know_is_an_error() {
    let ptx = fs::read_to_string(concat!(env!("OUT_DIR"), "/kernels.ptx")).unwrap();
    for (from, to, message) in [
        ("sqrt.rn.f32", "sqrt.approx.f32", "the instruction sqrt.approx.f32 is unknown"),
        ("mul.rn.f32", "mul.f32", "the instruction mul.f32 is unknown"),
        ("popc.b32", "dp4a.u32.u32", "the instruction dp4a.u32.u32 is unknown"),
        ("%tid.x", "%tid.y", "the operand %tid.y is unknown"),
        (".shared .align", ".local .align", "`.local .align"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("changed.ptx");
        fs::write(&file, ptx.replacen(from, to, 1)).unwrap();
        let error = standin::build_module(&file, folder.path()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}
