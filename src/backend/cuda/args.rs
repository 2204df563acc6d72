//! The kernels' arguments. Generated from `kernels/args.h` by `scripts/generate.sh`: do not edit.
#![allow(dead_code, non_camel_case_types)]

use super::driver::DevicePtr;

type uint2 = [u32; 2];
type uint4 = [u32; 4];
type float2 = [f32; 2];
type float4 = [f32; 4];

/// Threads in every block.
pub const BLOCK: u32 = 256;
/// The most arrays that one launch of `dogm_scan_totals` takes.
pub const SCAN_MAX_ARRAYS: u32 = 8;
/// For `dogm_scan_totals`, with one block an array.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ScanArgs {
    /// Each becomes its exclusive prefix sum.
    pub arrays: [DevicePtr<u64>; 8usize],
    pub lengths: [u32; 8usize],
    /// Receives the sum of each array.
    pub totals: DevicePtr<u64>,
}
/// The widest digit of a sort pass, in bits.
pub const SORT_MAX_DIGIT_BITS: u32 = 12;
/// The most tiles into which a sort pass cuts the keys.
pub const SORT_MAX_TILES: u32 = 256;
/// Keys that a block ranks at a time. A tile is a multiple of this.
pub const SORT_ROUND: u32 = 2048;
/// Digit values that one block of `dogm_sort_offsets` takes: one 32-byte sector of each tile's counts.
pub const SORT_BINS_PER_BLOCK: u32 = 8;
/// For the three kernels of one radix sort pass.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct SortArgs {
    /// The input of the first pass; null in later ones.
    pub keys: DevicePtr<u32>,
    /// The input of later passes: key and original index.
    pub pairs: DevicePtr<uint2>,
    pub sorted: DevicePtr<uint2>,
    /// `[tile][bin]`: first the keys with that digit in the tile, then those in all earlier tiles.
    pub counts: DevicePtr<u32>,
    /// `[bin]`: the keys with that digit.
    pub totals: DevicePtr<u32>,
    pub length: u32,
    pub tile_length: u32,
    pub tiles: u32,
    /// The position of the digit's lowest bit.
    pub shift: u32,
    /// The number of digit values: a power of two, at least `SORT_BINS_PER_BLOCK`.
    pub bins: u32,
}
