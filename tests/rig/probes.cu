// Kernels that test the stand-in driver. `data` holds 4096 zeros.
#include "common.cuh"

struct Probe {
    uint32_t* data;
};

#define T threadIdx.x

// Each probe touches its memory as one type only.
#pragma GCC diagnostic ignored "-Wstrict-aliasing"

// Faulty.

DOGM_KERNEL(read_before_start, Probe) { args.data[2048 + global_index()] = args.data[int(T) - 1]; }
DOGM_KERNEL(shared_overrun, Probe) {
    __shared__ uint32_t values[BLOCK];
    uint32_t* shifted = values + 1;
    shifted[T + args.data[0]] = 1;
}
DOGM_KERNEL(stale_shared, Probe) {
    __shared__ uint32_t value;
    if (T == 0 && atomicAdd(args.data, 1u) == 0) value = 1;
    __syncthreads();
    args.data[1 + global_index()] = value;
}
DOGM_KERNEL(misaligned_vector, Probe) {
    const uint2 pair = reinterpret_cast<uint2*>(args.data + 1)[T];
    args.data[2048 + global_index()] = pair.x + pair.y;
}
DOGM_KERNEL(misaligned_store, Probe) {
    reinterpret_cast<float4*>(args.data + 2)[global_index()] = make_float4(1, 2, 3, 4);
}
DOGM_KERNEL(blocks_write_one_word, Probe) {
    if (T == 0) args.data[0] = 1;
}
DOGM_KERNEL(blocks_read_an_atomic, Probe) {
    if (blockIdx.x == 0) atomicAdd(args.data, 1u);
    if (blockIdx.x == 1) args.data[1 + T] = args.data[0];
}
DOGM_KERNEL(write_after_shuffle, Probe) {
    uint32_t* word = args.data + global_index() / WARP;
    const uint32_t value = __shfl_xor_sync(ALL_LANES, *word, 1);
    if (lane_index() == 0) *word = value + 1;
}
DOGM_KERNEL(exit_before_barrier, Probe) {
    if (T == 77) return;
    __syncthreads();
}
DOGM_KERNEL(two_barriers, Probe) {
    if (T < WARP) __syncthreads();
    if (T >= WARP) __syncthreads();
}
DOGM_KERNEL(mask_without_caller, Probe) { __ballot_sync(0xffff, true); }
DOGM_KERNEL(mask_with_absent_lane, Probe) {
    if (lane_index() != 3) __syncwarp();
    __syncthreads();
}
DOGM_KERNEL(shuffle_from_outside, Probe) {
    if (lane_index() < 16) __shfl_down_sync(0xffff, T, 1);
}
DOGM_KERNEL(negative_to_unsigned, Probe) { args.data[global_index()] = uint32_t(-2.0f * T); }
DOGM_KERNEL(signed_overflow, Probe) { args.data[global_index()] = int(T) * 0x10000001; }
DOGM_KERNEL(wait_for_a_block, Probe) {
    while (T == 0 && atomicAdd(args.data, 0u) == 0) continue;
}

// Sound.

DOGM_KERNEL(neighbouring_bytes, Probe) { reinterpret_cast<uint8_t*>(args.data)[global_index()] = T; }
DOGM_KERNEL(copy_words, Probe) { args.data[2048 + global_index()] = args.data[global_index()]; }
DOGM_KERNEL(copy_vectors, Probe) {
    uint4* vectors = reinterpret_cast<uint4*>(args.data);
    const uint4 v = __ldg(vectors + global_index());
    vectors[512 + global_index()] = make_uint4(v.w, v.z, v.y, v.x);
}
DOGM_KERNEL(strided_words, Probe) { args.data[global_index() * 8] = 1; }
DOGM_KERNEL(nan_bits, Probe) { args.data[global_index()] = __float_as_uint(0.0f / float(args.data[2048])); }
DOGM_KERNEL(take_tickets, Probe) { args.data[1 + atomicAdd(args.data, 1u)] = global_index(); }

// Lane 13 of the second warp reports.
DOGM_KERNEL(intrinsics, Probe) {
    __shared__ unsigned long long sum;
    __shared__ int lowest;
    if (T == 0) sum = lowest = 0;
    __syncthreads();
    atomicAdd(&sum, 1ull << 32);
    atomicMin(&lowest, 5 - int(T));
    const uint32_t multiples = __syncthreads_count(T % 100 == 0);
    const uint32_t half = lane_index() < 16 ? 0xffff : 0xffff0000;
    const uint32_t results[] = {
        __shfl_sync(ALL_LANES, T, 34),
        __shfl_sync(ALL_LANES, T, 1, 8),
        __shfl_up_sync(ALL_LANES, T, 6, 8),
        __shfl_down_sync(ALL_LANES, T, 2, 8),
        __shfl_down_sync(ALL_LANES, T, 19),
        uint32_t(__shfl_xor_sync(ALL_LANES, uint64_t(T) << 32, 6) >> 32),
        uint32_t(__shfl_up_sync(ALL_LANES, T + 0.5f, 1) * 2),
        __ballot_sync(half, T % 2),
        uint32_t(__any_sync(half, T == 63) + 2 * __all_sync(half, T < 48)),
        __match_any_sync(ALL_LANES, T / 4),
        multiples,
        uint32_t(sum >> 32),
        uint32_t(-lowest),
        __float2uint_rz(-1.0f * T) + __float2int_rn(T - 42.5f),
        __float_as_uint(fminf(0.0f, -0.0f * T)),
        uint32_t(__umul64hi(1ull << 63, T) + 100 * __clz(T)),
    };
    if (global_index() != 45) return;
    for (uint32_t i = 0; i < sizeof results / sizeof *results; ++i) args.data[i] = results[i];
}
