//! The upper level of prefix sums (`kernels/scan.cu`).

use super::args::{SCAN_MAX_ARRAYS, ScanArgs};
use super::driver::{DevicePtr, Gpu, Kernel, Module};
use crate::Result;

/// Scans the totals of tiles.
pub(crate) struct Scanner(Kernel<ScanArgs>);

impl Scanner {
    pub fn new(gpu: &Gpu, module: &Module) -> Result<Self> {
        module.kernel(gpu, c"dogm_scan_totals").map(Self)
    }

    /// Queues one launch that replaces each array, given by start and length, with its wrapping exclusive prefix sum,
    /// and writes its sum to the same index of `totals`.
    pub fn scan<const N: usize>(
        &self,
        gpu: &Gpu,
        arrays: [(DevicePtr<u64>, u32); N],
        totals: DevicePtr<u64>,
    ) -> Result<()> {
        const { assert!(N <= SCAN_MAX_ARRAYS as usize) };
        let mut args = ScanArgs { totals, ..Default::default() };
        for (i, array) in arrays.into_iter().enumerate() {
            (args.arrays[i], args.lengths[i]) = array;
        }
        self.0.launch(gpu, N as u32, &args)
    }
}
