//! What ptxas says that each kernel needs.

/// Threads and KiB of shared memory of one multiprocessor, for the poorest device that runs code for `arch`
/// (CUDA C++ Programming Guide, technical specifications per compute capability).
fn multiprocessors(arch: u32) -> &'static [(u32, u32)] {
    match arch {
        70 => &[(2048, 96), (1024, 64)],
        72 => &[(2048, 96)],
        75 => &[(1024, 64)],
        80 => &[(2048, 164), (1536, 100)],
        86..=89 | 120.. => &[(1536, 100)],
        90 | 100 | 103 => &[(2048, 228)],
        101 | 110 => &[(1536, 228)],
        _ => panic!("add the limits of sm_{arch}"),
    }
}

fn occupancy(arch: u32, registers: u32, shared_bytes: u32) -> f64 {
    const BLOCK: u32 = crate::args::BLOCK;
    // A warp gets registers in units of 256, from one of four banks.
    let by_registers = 4 * (16_384 / (registers * 32).next_multiple_of(256)) / (BLOCK / 32);
    let shared_bytes = (shared_bytes + if arch >= 80 { 1024 } else { 0 }).max(1).next_multiple_of(256);
    let share = |&(threads, kib): &(u32, u32)| {
        f64::from((by_registers.min(kib * 1024 / shared_bytes) * BLOCK).min(threads)) / f64::from(threads)
    };
    multiprocessors(arch).iter().map(share).fold(1.0, f64::min)
}

/// The number before `unit`.
fn amount(text: &str, unit: &str) -> Option<u32> {
    text.split_once(unit)?.0.split_whitespace().last()?.parse().ok()
}

#[test]
fn occupancy_matches_hand_calculations() {
    assert_eq!(occupancy(80, 64, 0), 0.5);
    assert_eq!(occupancy(80, 65, 0), 0.375);
    assert_eq!(occupancy(75, 32, 32 * 1024), 0.5);
    assert_eq!(occupancy(75, 32, 32 * 1024 + 4), 0.25);
}

#[test]
#[cfg_attr(not(kernels), ignore = "needs nvcc: run scripts/test.sh")]
fn no_kernel_spills_or_falls_below_half_occupancy() {
    let log = std::fs::read_to_string(concat!(env!("OUT_DIR"), "/ptxas.log")).unwrap();
    let entries: Vec<&str> = log.split("Compiling entry function ").skip(1).collect();
    assert!(entries.iter().any(|entry| entry.starts_with("'dogm_sort_scatter'")), "{log}");
    for entry in entries {
        let arch = entry.split('\'').nth(3).and_then(|code| code.strip_prefix("sm_")?.parse().ok()).unwrap();
        for unit in [" bytes stack frame", " bytes spill stores", " bytes spill loads"] {
            assert_eq!(amount(entry, unit), Some(0), "{entry}");
        }
        let (registers, shared) = (amount(entry, " registers").unwrap(), amount(entry, " bytes smem").unwrap_or(0));
        assert!(occupancy(arch, registers, shared) >= 0.5, "{entry}");
    }
}
