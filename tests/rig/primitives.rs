//! Scan and sort against the standard library.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::standin;
use crate::support::{device_scan, device_sort};

fn assert_sorts(keys: &[u32], bits: u32) {
    let mut expected: Vec<u32> = (0..keys.len() as u32).collect();
    expected.sort_by_key(|&index| keys[index as usize]);
    assert!(device_sort(keys, bits).unwrap() == expected, "{} keys of {bits} bits", keys.len());
}

fn random_keys(length: u32, bits: u32) -> Vec<u32> {
    let mut rng = Pcg64::seed_from_u64(length.into());
    (0..length).map(|_| rng.random_range(0..1u64 << bits) as u32).collect()
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs CUDA: run scripts/test.sh")]
fn scan_equals_the_running_sum() {
    let mut rng = Pcg64::seed_from_u64(1);
    for lengths in [[0, 1, 2, 31, 32, 33, 255, 256], [257, 511, 512, 513, 0, 65_535, 65_536, 65_537]] {
        let arrays = lengths.map(|length| (0..length).map(|_| rng.random()).collect::<Vec<u64>>());
        let (scanned, totals) = device_scan(&arrays).unwrap();
        for (i, values) in arrays.iter().enumerate() {
            let mut sum = 0u64;
            for (value, &before) in values.iter().zip(&scanned[i]) {
                assert_eq!(before, sum, "length {}", values.len());
                sum = sum.wrapping_add(*value);
            }
            assert_eq!(totals[i], sum, "length {}", values.len());
        }
    }
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs CUDA: run scripts/test.sh")]
fn sort_is_stable_around_every_boundary() {
    // A warp, a block, a tile, a run of eight tiles, and the length from which tiles take a second round.
    for boundary in [1, 32, 256, 2048, 8 * 2048] {
        for length in boundary - 1..=boundary + 1 {
            assert_sorts(&random_keys(length, 13), 13);
        }
    }
    for length in [256 * 2048, 256 * 2048 + 1] {
        assert_sorts(&random_keys(length, 7), 7);
    }
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs CUDA: run scripts/test.sh")]
fn sort_takes_every_width_and_order() {
    for bits in [0, 1, 3, 12, 21, 24, 25, 32] {
        assert_sorts(&random_keys(5000, bits), bits);
    }
    assert_sorts(&[(1 << 21) - 1; 5000], 21);
    assert_sorts(&(0..5000).rev().collect::<Vec<_>>(), 13);
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn sort_at_the_papers_size_keeps_to_its_budget() {
    // Sorted particles, 100 to each occupied cell of a 1200 x 1200 grid, have each moved by up to one cell.
    const KEYS: u64 = 2_000_000;
    let mut rng = Pcg64::seed_from_u64(2);
    let mut step = || rng.random_range(0..3);
    let keys: Vec<u32> = (0..KEYS as u32).map(|i| i / 100 * 71 + step() * 1200 + step()).collect();
    assert_sorts(&keys, 21);
    println!("{}", standin::report());
    assert_eq!(standin::counter("launches"), 6);
    assert_eq!(standin::counter("most_atomics_on_address"), 0);
    // Reading each pass's input twice and writing it once takes 2 * 3 * 4 bytes a key.
    assert!((24 * KEYS..45 * KEYS).contains(&standin::counter("sector_bytes")));
}
