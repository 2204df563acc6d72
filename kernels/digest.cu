// A step in few bytes, for the host: the twins of src/filter/digest.rs and of the occupancy grid's `percent`.
#include "numerics.cuh"
#include "scan.cuh"

namespace dogm {

DOGM_DEVICE bool is_listed(float dynamic) { return dynamic > LISTED_DYNAMIC; }

DOGM_DEVICE uint32_t seen_bits(float measured_occupied, float measured_free) {
    return measured_occupied > SEEN_MASS ? BYTE_OCCUPIED : measured_free > SEEN_MASS ? BYTE_FREE : 0;
}

DOGM_DEVICE uint32_t cell_byte(uint32_t seen, float occupied, float free, float carried, float dynamic) {
    const uint32_t unknown = fabsf(occupied - free) < KNOWN_MASS ? BYTE_UNKNOWN : 0;
    const float staying = is_listed(dynamic) ? max(carried, 0.0f) : occupied;
    return uint32_t(round(free < occupied + KNOWN_MASS ? staying * LEVEL_STEPS : 0.0f)) << LEVEL_SHIFT | unknown | seen;
}

DOGM_DEVICE uint32_t thinning_rank(uint32_t cell) { return uint32_t(__clz(int(cell * 0x9e3779b9u))); }

DOGM_DEVICE bool is_kept(const DigestArgs& args, uint32_t thinning) {
    const uint32_t cell = global_index();
    return is_set(args.listed[cell / WARP]) && thinning_rank(cell) >= thinning;
}

// Writes each cell's byte, and counts the listed cells by rank and the measured ones by kind.
DOGM_KERNEL(dogm_digest_cells, DigestArgs) {
    __shared__ uint32_t tallies[DIGEST_TALLIES];
    if (threadIdx.x < DIGEST_TALLIES) tallies[threadIdx.x] = 0;
    __syncthreads();
    const uint32_t cell = global_index();
    const float dynamic = cell < args.cells ? args.dynamic[cell] : 0.0f;
    if (cell < args.cells) {
        const uint32_t seen = seen_bits(args.measured_occupied[cell], args.measured_free[cell]);
        const float carried = is_listed(dynamic) ? args.carried[cell] : 0.0f;
        args.bytes[cell] = uint8_t(cell_byte(seen, args.occupied[cell], args.free[cell], carried, dynamic));
        if (is_listed(dynamic)) atomicAdd(tallies + 2 + thinning_rank(cell), 1u);
        if (seen == BYTE_OCCUPIED) {
            const bool is_moving = dynamic > MOVING_DYNAMIC;
            const float vx = args.vx[cell], vy = args.vy[cell];
            if (is_moving || vx * vx + vy * vy > CLUTTER_SPEED * CLUTTER_SPEED) atomicAdd(tallies + is_moving, 1u);
        }
    }
    const uint32_t listed = __ballot_sync(ALL_LANES, is_listed(dynamic));
    if (lane_index() == 0) args.listed[cell / WARP] = listed;
    __syncthreads();
    if (threadIdx.x < DIGEST_TALLIES && tallies[threadIdx.x] != 0)
        atomicAdd(args.tallies + threadIdx.x, tallies[threadIdx.x]);
}

// Chooses the thinning, and counts the cells that each block keeps.
DOGM_KERNEL(dogm_digest_count, DigestArgs) {
    __shared__ uint32_t thinning;
    if (warp_index() == 0) {
        // Lane n finds how many have a rank of 31 - n or more. Only cell 0 has a rank of 32.
        const uint32_t* const by_rank = args.tallies + 2;
        const uint32_t kept = warp_inclusive_scan(by_rank[WARP - 1 - lane_index()]) + by_rank[WARP];
        const uint32_t too_many = __ballot_sync(ALL_LANES, kept > MAX_MOVERS);
        if (lane_index() == 0) thinning = uint32_t(__popc(too_many));
    }
    __syncthreads();
    const uint32_t count = uint32_t(__syncthreads_count(is_kept(args, thinning)));
    if (threadIdx.x == 0) args.block_counts[blockIdx.x] = count;
    if (global_index() == 0) *args.thinning = thinning;
}

DOGM_KERNEL(dogm_digest_movers, DigestArgs) {
    const uint32_t cell = global_index();
    const bool is_mover = is_kept(args, *args.thinning);
    if (!__syncthreads_or(is_mover)) return;
    uint32_t count;
    const uint32_t before = block_exclusive_scan<uint32_t>(is_mover, count);
    if (!is_mover) return;
    const float values[MOVER_WORDS - 1] = {max(args.occupied[cell] - args.carried[cell], 0.0f),
                                           args.dynamic[cell],
                                           args.measured_occupied[cell],
                                           args.vx[cell],
                                           args.vy[cell],
                                           args.var_vx[cell],
                                           args.var_vy[cell],
                                           args.cov_vxy[cell],
                                           args.height[cell]};
    uint32_t* const words = args.movers + (args.block_counts[blockIdx.x] + before) * MOVER_WORDS;
    words[0] = cell;
#pragma unroll
    for (uint32_t n = 1; n < MOVER_WORDS; ++n) words[n] = __float_as_uint(values[n - 1]);
}

DOGM_KERNEL(dogm_percent, DigestArgs) {
    constexpr uint32_t WHOLE = 100;
    const uint32_t cell = global_index();
    if (cell >= args.cells) return;
    const int32_t percent = truncate(float(WHOLE) * (0.5f * (1.0f + args.occupied[cell] - args.free[cell])) + 0.5f);
    args.bytes[cell] = uint8_t(percent == WHOLE / 2 ? -1 : percent);
}

}  // namespace dogm
