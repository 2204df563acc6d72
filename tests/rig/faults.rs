//! The stand-in driver catches what it claims to, and counts right.

use std::ffi::CStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::standin::build_module;
use crate::support::{compile_c, device_scan, device_sort, on_device, on_host, open, repository, run};
use crate::{Result, standin};

fn with_module<T>(module: &Path, work: impl FnOnce() -> T) -> T {
    standin::set("module", module.display());
    let result = work();
    standin::set("module", "");
    result
}

fn probes() -> &'static Path {
    static MODULE: OnceLock<PathBuf> = OnceLock::new();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("probes");
    MODULE.get_or_init(|| build_module(&repository("tests/rig/probes.cu"), &folder).unwrap())
}

/// Runs two blocks of a kernel from `probes.cu`.
fn probe(kernel: &'static CStr) -> Result<Vec<u32>> {
    let (gpu, module) = with_module(probes(), open)?;
    let data = on_device(&gpu, &[0u32; 4096])?;
    standin::reset_counters();
    module.kernel(&gpu, kernel)?.launch(&gpu, 2, &data.ptr())?;
    on_host(&gpu, &data)
}

fn assert_fault<T>(result: Result<T>, kernel: &str, fault: &str) {
    let message = result.err().unwrap_or_else(|| panic!("{kernel}: no {fault}")).to_string();
    assert!(message.contains(&format!("{kernel}: ")) && message.contains(fault), "{fault}: {message}");
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn damage_to_the_real_kernels_is_caught() {
    for (file, from, to, kernel, fault) in [
        ("scan.cuh", "__syncthreads();  // The next", "//", "dogm_scan_totals", "race: shared"),
        ("scan.cu", "if (i < length) values", "if (i <= length) values", "dogm_scan_totals", "out-of-bounds write"),
        ("sort.cu", "counts[bin] = 0;", "{}", "dogm_sort_count", "uninitialised shared"),
        ("sort.cu", "if (run == RUNS - 1)", "if (run == RUNS)", "dogm_sort_scatter", "uninitialised global read"),
        ("sort.cu", "__syncwarp();", "", "dogm_sort_scatter", "race: shared"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for name in ["scan.cuh", "scan.cu", "sort.cu"] {
            let source = fs::read_to_string(repository("kernels").join(name)).unwrap();
            assert!(name != file || source.contains(from), "{file} no longer holds `{from}`");
            fs::write(folder.path().join(name), if name == file { source.replace(from, to) } else { source }).unwrap();
        }
        let module = build_module(&folder.path().join(file.replace(".cuh", ".cu")), folder.path()).unwrap();
        let result = with_module(&module, || match file {
            "sort.cu" => device_sort(&Vec::from_iter((0..600).map(|i| i % 7)), 3).map(drop),
            _ => device_scan(&[vec![1; 600]]).map(drop),
        });
        assert_fault(result, kernel, fault);
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn every_kind_of_fault_is_caught_in_any_order() {
    for (kernel, fault) in [
        (c"read_before_start", "out-of-bounds read"),
        (c"shared_overrun", "out-of-bounds write"),
        (c"stale_shared", "uninitialised shared read"),
        (c"misaligned_vector", "misaligned read of 8"),
        (c"misaligned_store", "misaligned write of 16"),
        (c"blocks_write_one_word", "race: global write"),
        (c"blocks_read_an_atomic", "race: global"),
        (c"write_after_shuffle", "race: global write"),
        (c"exit_before_barrier", "divergent barrier"),
        (c"two_barriers", "divergent barrier"),
        (c"mask_without_caller", "bad mask"),
        (c"mask_with_absent_lane", "bad mask"),
        (c"shuffle_from_outside", "bad mask"),
        (c"negative_to_unsigned", "cannot hold it"),
        (c"signed_overflow", "signed product overflows"),
    ] {
        for seed in 0..8 {
            standin::set("seed", seed);
            assert_fault(probe(kernel), kernel.to_str().unwrap(), fault);
        }
    }
    assert_fault(probe(c"wait_for_a_block"), "wait_for_a_block", "endless loop");
    assert_eq!(standin::counter("leaks"), 0);
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn intrinsics_follow_the_programming_guide() {
    let expected = [34, 41, 45, 47, 45, 43, 89, 0xaaaa, 2, 0xf000, 3, 256, 250, 2, 1 << 31, 2622];
    assert_eq!(probe(c"intrinsics").unwrap()[..16], expected);
    assert_eq!(probe(c"nan_bits").unwrap()[0], 0x7fff_ffff);
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn counts_match_hand_calculations() {
    // 512 threads. The tickets take one sector a warp for the counter, and five for 32 words that straddle.
    for (kernel, expected) in [
        (c"neighbouring_bytes", [512, 0, 1]),
        (c"copy_words", [512 * 8, 0, 2]),
        (c"copy_vectors", [512 * 32, 0, 2]),
        (c"strided_words", [512 * 32, 0, 1]),
        (c"take_tickets", [16 * 6 * 32, 512, 2]),
    ] {
        probe(kernel).unwrap();
        let counter = |name| standin::kernel_counter(kernel.to_str().unwrap(), name);
        let counts = ["sector_bytes", "most_atomics_on_address", "most_accesses_by_thread"].map(counter);
        assert_eq!(counts, expected, "{kernel:?}");
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn the_seed_decides_the_order_of_threads() {
    let order = |seed| {
        standin::set("seed", seed);
        probe(c"take_tickets").unwrap()
    };
    assert!(order(1) == order(1) && order(1) != order(2));
    let first_threads: Vec<u32> = (0..16).map(|seed| order(seed)[1]).collect();
    for part in [|t| t / 256, |t| t / 32 % 8, |t| t % 32] as [fn(u32) -> u32; 3] {
        assert!(first_threads.iter().any(|&thread| part(thread) != part(first_threads[0])));
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn a_c_program_meets_the_drivers_rules() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("host");
    let paths = std::env::var_os("LD_LIBRARY_PATH").unwrap();
    let driver = std::env::split_paths(&paths).map(|dir| dir.join("libcuda.so.1")).find(|file| file.exists());
    run(compile_c("host.c", &program).arg(driver.unwrap()));
    let mut command = Command::new("valgrind");
    if Command::new("valgrind").arg("--version").output().is_ok() {
        command.args(["--error-exitcode=1", "--leak-check=full", "--errors-for-leak-kinds=definite"]).arg(program);
    } else {
        command = Command::new(program);
    }
    assert_eq!(run(command.env("DOGM_STANDIN_MODULE", probes())), "done\n");
}
