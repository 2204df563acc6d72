// The persistent particles' weights, and their sums over each cell (Nuss et al., algorithms 2, 4 and 6).
//
// The sums are an integral image in two levels. Within a block, a prefix sum restarts at each cell. What the last cell
// of each block has so far is scanned over the blocks, and a cell that spans several adds a difference of two of those.
#include "doppler.cuh"
#include "filters.cuh"
#include "marks.cuh"
#include "motion.cuh"
#include "record.cuh"

namespace dogm {

// A thread's particle, in sorted order.
struct Entry {
    Packed particle;
    // The number of cells for a particle that left the grid, and beyond the last.
    uint32_t cell;
    bool is_inside, is_first, is_last;
};

DOGM_DEVICE uint32_t sorted_key(const StepArgs& args, uint32_t i) {
    return i < args.p.particles ? args.keys[args.sorted[i]] : args.p.columns * args.p.rows;
}

// The whole block must call it, once.
DOGM_DEVICE Entry entry_of(const StepArgs& args) {
    __shared__ uint32_t keys[BLOCK + 2];
    const uint32_t i = global_index();
    const Packed particle = i < args.p.particles ? predicted(args, args.sorted[i]) : Packed{OUTSIDE, 0, 0, 0};
    const uint32_t cell = key_of(args.p, particle);
    keys[threadIdx.x + 1] = cell;
    if (threadIdx.x == 0) keys[0] = sorted_key(args, i - 1);
    if (threadIdx.x == BLOCK - 1) keys[BLOCK + 1] = sorted_key(args, i + 1);
    __syncthreads();
    return {particle, cell, particle.cell != OUTSIDE, cell != keys[threadIdx.x], cell != keys[threadIdx.x + 2]};
}

// Whether a cell may have a cue, from that of the block's first particle to that of its last.
// The whole block must call it, once.
DOGM_DEVICE bool spans_a_cue(const StepArgs& args) {
    __shared__ uint32_t ends[2];
    if (threadIdx.x < 2) {
        const uint32_t key = sorted_key(args, blockIdx.x * BLOCK + threadIdx.x * (BLOCK - 1));
        ends[threadIdx.x] = min(key, args.p.columns * args.p.rows - threadIdx.x);
    }
    __syncthreads();
    uint32_t cued = 0;
    for (uint32_t warp = ends[0] / WARP + threadIdx.x; warp <= ends[1] / WARP; warp += BLOCK) {
        cued |= *mark_word(args.marks, warp * WARP, CUED) & bits_between(warp, ends[0], ends[1]);
    }
    return __syncthreads_or(cued != 0) != 0;
}

// Each value becomes its sum over the threads from the last that `restarts`, or from the block's first, to this one.
// The whole block must call it, once.
template <uint32_t N>
DOGM_DEVICE void segmented_scan(uint64_t (&values)[N], bool restarts) {
    __shared__ uint64_t tails[WARPS][N];
    __shared__ uint32_t warp_restarts[WARPS];
    const uint32_t all_restarts = __ballot_sync(ALL_LANES, restarts);
    const uint32_t earlier_restarts = all_restarts & (earlier_lanes() | 1u << lane_index());
    const uint32_t reach = lane_index() - (earlier_restarts != 0 ? highest_bit(earlier_restarts) : 0);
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
    if (!spans_a_cue(args)) return;
    const Entry entry = entry_of(args);
    const Measured measured = entry.is_inside ? Measured::at(args, entry.cell) : Measured{};
    uint64_t sums[2] = {0, 0};
    if (measured.has_cue()) {
        const Packed particle = entry.particle;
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
        const Packed particle = entry.particle;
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
    const uint32_t i = global_index();
    static_cast<uint16_t*>(static_cast<void*>(args.weights))[i] = uint16_t(sums.terms[0]);
    segmented_scan(sums.terms, entry.is_first);

    if (i % WEIGHT_GROUP == WEIGHT_GROUP - 1) args.cumulative[i / WEIGHT_GROUP] = uint32_t(sums.terms[0]);
    if (threadIdx.x == BLOCK - 1) {
#pragma unroll
        for (uint32_t n = 0; n < SUM_TERMS; ++n) args.block_sums[n * gridDim.x + blockIdx.x] = sums.terms[n];
    }
    if (!entry.is_inside) return;
    if (entry.is_first) args.starts[entry.cell] = i;
    if (entry.is_last) {
        args.ends[entry.cell] = i + 1;
        set_mark(args.marks, entry.cell, POPULATED);
        store_terms(record_of(args, entry.cell), sums.terms);
    }
}

}  // namespace dogm
