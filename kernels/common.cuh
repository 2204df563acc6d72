// What every kernel shares.
#pragma once

#include "args.h"

// Starts a kernel that runs in blocks of BLOCK threads and finds its one parameter in `args`.
// Room for four blocks is half of the largest multiprocessors, and allows 64 registers a thread.
// The stand-in driver brings its own definition.
#ifndef DOGM_KERNEL
#define DOGM_KERNEL(name, Args) \
    extern "C" __global__ void __launch_bounds__(BLOCK, 4) name(DOGM_IN_PLACE const Args args)
#endif

// From CUDA 11.7 on, an array in `args` can take a run-time index without being copied to local memory.
#ifdef __grid_constant__
#define DOGM_IN_PLACE __grid_constant__
#else
#define DOGM_IN_PLACE
#endif

#define DOGM_DEVICE __device__ __forceinline__

constexpr uint32_t WARP = 32;
constexpr uint32_t WARPS = BLOCK / WARP;
constexpr uint32_t ALL_LANES = 0xffffffffu;

DOGM_DEVICE uint32_t lane_index() { return threadIdx.x % WARP; }
DOGM_DEVICE uint32_t warp_index() { return threadIdx.x / WARP; }
DOGM_DEVICE uint32_t global_index() { return blockIdx.x * BLOCK + threadIdx.x; }

// The mask of the lanes before this one.
DOGM_DEVICE uint32_t earlier_lanes() { return (1u << lane_index()) - 1; }

// Whether the calling thread's cell is set in a mask that has one word a warp.
DOGM_DEVICE bool is_set(uint32_t mask) { return (mask >> lane_index() & 1) != 0; }

// The numbers of the highest and of the lowest bit that is set.
DOGM_DEVICE uint32_t highest_bit(uint32_t mask) { return 31 - uint32_t(__clz(int(mask))); }
DOGM_DEVICE uint32_t lowest_bit(uint32_t mask) { return highest_bit(mask & (0 - mask)); }
