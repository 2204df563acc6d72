// Prefix sums over a warp and over a block, for uint32_t and uint64_t. Sums wrap.
#pragma once

#include "common.cuh"

// The sum of `value` over this lane and the earlier ones. The whole warp must call it.
template <class T>
DOGM_DEVICE T warp_inclusive_scan(T value) {
#pragma unroll
    for (uint32_t distance = 1; distance < WARP; distance *= 2) {
        const T earlier = __shfl_up_sync(ALL_LANES, value, distance);
        if (lane_index() >= distance) value += earlier;
    }
    return value;
}

// The sum of `value` over the earlier threads; `total` becomes the sum over all of them.
// The whole block must call it. It ends with a barrier, so calls can follow each other directly.
template <class T>
DOGM_DEVICE T block_exclusive_scan(T value, T& total) {
    __shared__ T warp_totals[WARPS];
    const T inclusive = warp_inclusive_scan(value);
    if (lane_index() == WARP - 1) warp_totals[warp_index()] = inclusive;
    __syncthreads();

    T before = inclusive - value;
    T sum = 0;
#pragma unroll
    for (uint32_t warp = 0; warp < WARPS; ++warp) {
        const T warp_total = warp_totals[warp];
        if (warp < warp_index()) before += warp_total;
        sum += warp_total;
    }
    total = sum;
    __syncthreads();  // The next call overwrites warp_totals.
    return before;
}
