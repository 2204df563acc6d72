// The arguments of every kernel. scripts/generate.sh turns this file into src/backend/cuda/args.rs.
#pragma once

#include <stdint.h>

#ifdef DOGM_BINDGEN
template <class T>
struct DevicePtr {
    T* address;
};
// Vectors are arrays in Rust, with less alignment. Left incomplete, they can only be used behind a pointer.
struct uint2;
struct uint4;
struct float2;
struct float4;
#else
template <class T>
using DevicePtr = T*;
#endif

/// Threads in every block.
constexpr uint32_t BLOCK = 256;

/// The most arrays that one launch of `dogm_scan_totals` takes.
constexpr uint32_t SCAN_MAX_ARRAYS = 8;

/// For `dogm_scan_totals`, with one block an array.
struct ScanArgs {
    /// Each becomes its exclusive prefix sum.
    DevicePtr<uint64_t> arrays[SCAN_MAX_ARRAYS];
    uint32_t lengths[SCAN_MAX_ARRAYS];
    /// Receives the sum of each array.
    DevicePtr<uint64_t> totals;
};

/// The widest digit of a sort pass, in bits.
constexpr uint32_t SORT_MAX_DIGIT_BITS = 12;
/// The most tiles into which a sort pass cuts the keys.
constexpr uint32_t SORT_MAX_TILES = 256;
/// Keys that a block ranks at a time. A tile is a multiple of this.
constexpr uint32_t SORT_ROUND = 2048;
/// Digit values that one block of `dogm_sort_offsets` takes: one 32-byte sector of each tile's counts.
constexpr uint32_t SORT_BINS_PER_BLOCK = 8;

/// For the three kernels of one radix sort pass.
struct SortArgs {
    /// The input of the first pass; null in later ones.
    DevicePtr<const uint32_t> keys;
    /// The input of later passes: key and original index.
    DevicePtr<const uint2> pairs;
    DevicePtr<uint2> sorted;
    /// `[tile][bin]`: first the keys with that digit in the tile, then those in all earlier tiles.
    DevicePtr<uint32_t> counts;
    /// `[bin]`: the keys with that digit.
    DevicePtr<uint32_t> totals;
    uint32_t length;
    uint32_t tile_length;
    uint32_t tiles;
    /// The position of the digit's lowest bit.
    uint32_t shift;
    /// The number of digit values: a power of two, at least `SORT_BINS_PER_BLOCK`.
    uint32_t bins;
};
