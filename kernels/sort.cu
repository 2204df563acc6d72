// One pass of a stable radix sort, lowest digit first: count, find the offsets, scatter.
//
// A key goes after all keys with a lower digit, after those with its digit in earlier tiles, and after the earlier
// ones with its digit in its own tile.
#include "scan.cuh"

namespace sort {

constexpr uint32_t MAX_BINS = 1u << SORT_MAX_DIGIT_BITS;
constexpr uint32_t KEYS_PER_THREAD = SORT_ROUND / BLOCK;
// The digit of a place beyond the last key.
constexpr uint32_t NO_DIGIT = MAX_BINS;

// The bits of a key that are still to be sorted by, and its index.
DOGM_DEVICE uint2 load(const SortArgs& args, uint32_t i) {
    if (i >= args.length) return make_uint2(0, 0);
    if (!args.words) return make_uint2(args.keys[i], i);
    const uint32_t word = args.words[i];
    return make_uint2(args.key_mask != 0 ? word >> args.key_shift : args.keys[word], word & ~args.key_mask);
}

DOGM_DEVICE uint32_t digit_of(const SortArgs& args, uint32_t i, uint32_t key) {
    return i < args.length ? (key >> args.shift) & (args.bins - 1) : NO_DIGIT;
}

DOGM_DEVICE uint32_t tile_end(const SortArgs& args) { return min((blockIdx.x + 1) * args.tile_length, args.length); }

// Whether this lane acts for `peers`, the lanes that hold its digit.
DOGM_DEVICE bool leads(uint32_t peers, uint32_t digit) { return (peers & earlier_lanes()) == 0 && digit != NO_DIGIT; }

// Sets `next` to the place of this tile's first key with each digit.
DOGM_DEVICE void find_first_places(const SortArgs& args, uint32_t* next) {
    uint32_t lower_digits = 0;
    for (uint32_t start = 0; start < args.bins; start += BLOCK) {
        const uint32_t bin = start + threadIdx.x;
        uint32_t total;
        const uint32_t before = block_exclusive_scan(bin < args.bins ? args.totals[bin] : 0, total);
        if (bin < args.bins) next[bin] = lower_digits + before + args.counts[blockIdx.x * args.bins + bin];
        lower_digits += total;
    }
    __syncthreads();
}

}  // namespace sort

// One block a tile.
DOGM_KERNEL(dogm_sort_count, SortArgs) {
    using namespace sort;
    __shared__ uint32_t counts[MAX_BINS];
    for (uint32_t bin = threadIdx.x; bin < args.bins; bin += BLOCK) counts[bin] = 0;
    __syncthreads();

    for (uint32_t start = blockIdx.x * args.tile_length; start < tile_end(args); start += BLOCK) {
        const uint32_t i = start + threadIdx.x;
        const uint32_t digit = digit_of(args, i, load(args, i).x);
        // Neighbours mostly share a digit, and would otherwise queue at its counter.
        const uint32_t peers = __match_any_sync(ALL_LANES, digit);
        if (leads(peers, digit)) atomicAdd(&counts[digit], uint32_t(__popc(peers)));
    }
    __syncthreads();

    for (uint32_t bin = threadIdx.x; bin < args.bins; bin += BLOCK) {
        args.counts[blockIdx.x * args.bins + bin] = counts[bin];
    }
}

// One block for SORT_BINS_PER_BLOCK bins. A thread holds one bin's counts for a run of tiles.
DOGM_KERNEL(dogm_sort_offsets, SortArgs) {
    constexpr uint32_t RUNS = BLOCK / SORT_BINS_PER_BLOCK;
    constexpr uint32_t RUN_LENGTH = SORT_MAX_TILES / RUNS;
    __shared__ uint32_t run_totals[RUNS][SORT_BINS_PER_BLOCK];
    const uint32_t column = threadIdx.x % SORT_BINS_PER_BLOCK;
    const uint32_t run = threadIdx.x / SORT_BINS_PER_BLOCK;
    const uint32_t bin = blockIdx.x * SORT_BINS_PER_BLOCK + column;

    uint32_t within_run[RUN_LENGTH];
    uint32_t run_total = 0;
#pragma unroll
    for (uint32_t k = 0; k < RUN_LENGTH; ++k) {
        const uint32_t tile = run * RUN_LENGTH + k;
        within_run[k] = run_total;
        if (tile < args.tiles) run_total += args.counts[tile * args.bins + bin];
    }
    run_totals[run][column] = run_total;
    __syncthreads();

    uint32_t before_run = 0;
    for (uint32_t earlier = 0; earlier < run; ++earlier) before_run += run_totals[earlier][column];
#pragma unroll
    for (uint32_t k = 0; k < RUN_LENGTH; ++k) {
        const uint32_t tile = run * RUN_LENGTH + k;
        if (tile < args.tiles) args.counts[tile * args.bins + bin] = before_run + within_run[k];
    }
    if (run == RUNS - 1) args.totals[bin] = before_run + run_total;
}

// One block a tile. The warps load, match and store side by side, and take turns only to claim places, which keeps
// the sort stable with one set of counters for the block instead of one for each warp.
DOGM_KERNEL(dogm_sort_scatter, SortArgs) {
    using namespace sort;
    __shared__ uint32_t next[MAX_BINS];
    find_first_places(args, next);

    for (uint32_t start = blockIdx.x * args.tile_length; start < tile_end(args); start += SORT_ROUND) {
        const uint32_t first = start + warp_index() * WARP * KEYS_PER_THREAD + lane_index();
        uint2 pairs[KEYS_PER_THREAD];
        uint32_t peers[KEYS_PER_THREAD];
        uint32_t claimed[KEYS_PER_THREAD] = {};
#pragma unroll
        for (uint32_t k = 0; k < KEYS_PER_THREAD; ++k) pairs[k] = load(args, first + k * WARP);
#pragma unroll
        for (uint32_t k = 0; k < KEYS_PER_THREAD; ++k) {
            peers[k] = __match_any_sync(ALL_LANES, digit_of(args, first + k * WARP, pairs[k].x));
        }

#pragma unroll 1
        for (uint32_t turn = 0; turn < WARPS; ++turn) {
            if (turn == warp_index()) {
#pragma unroll
                for (uint32_t k = 0; k < KEYS_PER_THREAD; ++k) {
                    const uint32_t digit = digit_of(args, first + k * WARP, pairs[k].x);
                    if (leads(peers[k], digit)) {
                        claimed[k] = next[digit];
                        next[digit] = claimed[k] + __popc(peers[k]);
                    }
                    __syncwarp();
                }
            }
            __syncthreads();
        }

#pragma unroll
        for (uint32_t k = 0; k < KEYS_PER_THREAD; ++k) {
            const uint32_t place = __shfl_sync(ALL_LANES, claimed[k], __ffs(peers[k]) - 1);
            const uint32_t word = (pairs[k].x << args.key_shift & args.sorted_key_mask) | pairs[k].y;
            if (first + k * WARP < args.length) args.sorted[place + __popc(peers[k] & earlier_lanes())] = word;
        }
    }
}
