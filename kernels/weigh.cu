// The persistent particles' weights, and their sums over each cell (Nuss et al., algorithms 2, 4 and 6).
//
// The sums are an integral image in two levels. Within a block, a prefix sum restarts at each cell. What the last cell
// of each block has so far is scanned over the blocks, and a cell that spans several adds a difference of two of those.
#include "doppler.cuh"
#include "filters.cuh"
#include "motion.cuh"
#include "record.cuh"

namespace dogm {

// A thread's particle, in sorted order.
struct Entry {
    // The number of cells for a particle that left the grid, and beyond the last.
    uint32_t cell;
    uint32_t original;
    bool is_inside, is_first, is_last;
};

// The whole warp must call it.
DOGM_DEVICE Entry entry_of(const StepArgs& args) {
    const uint32_t i = global_index(), count = args.p.particles, cells = args.p.columns * args.p.rows;
    uint2 pair = make_uint2(cells, 0);
    if (i < count) pair = args.sorted[i];
    uint32_t before = __shfl_up_sync(ALL_LANES, pair.x, 1), after = __shfl_down_sync(ALL_LANES, pair.x, 1);
    if (lane_index() == 0) before = i > 0 && i <= count ? args.sorted[i - 1].x : OUTSIDE;
    if (lane_index() == WARP - 1) after = i + 1 < count ? args.sorted[i + 1].x : cells;
    return {pair.x, pair.y, pair.x < cells, pair.x != before, pair.x != after};
}

// Each value becomes its sum over the threads from the last that `restarts`, or from the block's first, to this one.
// The whole block must call it, once.
template <uint32_t N>
DOGM_DEVICE void segmented_scan(uint64_t (&values)[N], bool restarts) {
    __shared__ uint64_t tails[WARPS][N];
    __shared__ uint32_t warp_restarts[WARPS];
    const uint32_t all_restarts = __ballot_sync(ALL_LANES, restarts);
    const uint32_t earlier_restarts = all_restarts & (earlier_lanes() | 1u << lane_index());
    const uint32_t reach = lane_index() - (earlier_restarts != 0 ? 31 - uint32_t(__clz(int(earlier_restarts))) : 0);
#pragma unroll
    for (uint32_t distance = 1; distance < WARP; distance *= 2) {
#pragma unroll
        for (uint32_t n = 0; n < N; ++n) {
            const uint64_t earlier = __shfl_up_sync(ALL_LANES, values[n], distance);
            if (distance <= reach) values[n] += earlier;
        }
    }
    if (lane_index() == WARP - 1) {
        warp_restarts[warp_index()] = all_restarts;
#pragma unroll
        for (uint32_t n = 0; n < N; ++n) tails[warp_index()][n] = values[n];
    }
    __syncthreads();
    if (earlier_restarts != 0) return;
    for (uint32_t warp = warp_index(); warp-- > 0;) {
#pragma unroll
        for (uint32_t n = 0; n < N; ++n) values[n] += tails[warp][n];
        if (warp_restarts[warp] != 0) break;
    }
}

// The relative weight that a predicted particle keeps.
DOGM_DEVICE uint32_t kept_weight(const StepParams& p, const Packed& particle) {
    return uint32_t(round(keep(p, unpack_velocity(particle.velocity), evidence(particle.traits)) * FULL_WEIGHT));
}

// The normalisers of the cells that have a cue (eqs. 72 and 73): one atomic for each cell and block.
DOGM_KERNEL(dogm_match_cues, StepArgs) {
    const Entry entry = entry_of(args);
    const Measured measured = entry.is_inside ? Measured::at(args, entry.cell) : Measured{};
    uint64_t sums[2] = {0, 0};
    if (measured.has_cue()) {
        const Packed particle = predicted(args, entry.original);
        const uint32_t weight = kept_weight(args.p, particle);
        sums[0] = weight;
        sums[1] = weighted_likelihood(measured.cue(args), particle, weight);
    }
    segmented_scan(sums, entry.is_first);
    if (measured.has_cue() && (entry.is_last || threadIdx.x == BLOCK - 1)) {
        auto* const matches = atomic_halves(args.matches + entry.cell);
        atomicAdd(matches, static_cast<unsigned long long>(sums[0]));
        atomicAdd(matches + 1, static_cast<unsigned long long>(sums[1]));
    }
}

DOGM_KERNEL(dogm_weigh, StepArgs) {
    const StepParams& p = args.p;
    const Entry entry = entry_of(args);
    Sums sums = {};
    if (entry.is_inside) {
        const Packed particle = predicted(args, entry.original);
        uint32_t weight = kept_weight(p, particle);
        const Measured measured = Measured::at(args, entry.cell);
        if (measured.has_cue()) {
            const Cue cue = measured.cue(args);
            const uint4 match = args.matches[entry.cell];
            const Fit fit = Fit::of(cue, measured.association(), join(match.x, match.y), join(match.z, match.w),
                                    p.exact_likelihood != 0);
            weight = fit.reweigh(cue, particle, weight);
        }
        sums = Sums::of(weight, particle.velocity, particle.traits);
    }
    segmented_scan(sums.terms, entry.is_first);

    const uint32_t i = global_index();
    if (threadIdx.x == BLOCK - 1) {
#pragma unroll
        for (uint32_t n = 0; n < SUM_TERMS; ++n) args.block_sums[n * gridDim.x + blockIdx.x] = sums.terms[n];
    }
    if (!entry.is_inside) return;
    args.cumulative[i] = uint32_t(sums.terms[0]);
    if (entry.is_first) args.starts[entry.cell] = i;
    if (entry.is_last) {
        args.ends[entry.cell] = i + 1;
        store_terms(record_of(args, entry.cell), sums.terms);
    }
}

}  // namespace dogm
