// The search for each segment's velocity: coarse, a screening, fine, and the verdict.
//
// Only the device knows how many segments there are. So the blocks of each kernel share out a list of tasks, each of
// which is one segment, or a part of its candidates.
#include "linking.cuh"

namespace dogm {

constexpr uint32_t FINE_SQUARE = FINE_SIDE * FINE_SIDE;
static_assert(FINE_SQUARE <= FINE_PARTS * WARP && FINE_PARTS <= WARPS, "a lane takes a candidate");
static_assert(MAX_REFERENCES <= WARPS, "a warp takes a reference");

// Calls `run` with the numbers of the block's tasks, of which each item of a list has `parts`.
// The whole block must call it.
template <class Run>
DOGM_DEVICE void for_each_task(const uint32_t* length, uint32_t parts, Run run) {
    __shared__ uint32_t items;
    if (threadIdx.x == 0) items = *length;
    __syncthreads();
    for (uint32_t task = blockIdx.x; task < items * parts; task += gridDim.x) {
        run(task / parts, task % parts);
        __syncthreads();
    }
}

// The greatest value of all lanes. The whole warp must call it.
template <class T>
DOGM_DEVICE T warp_max(T value) {
    for (uint32_t distance = 1; distance < WARP; distance *= 2)
        value = max(value, __shfl_xor_sync(ALL_LANES, value, distance));
    return value;
}

// The cell of the calling lane's sample of a segment or a run, or OUTSIDE.
DOGM_DEVICE uint32_t lanes_cell(const SweepArgs& args, uint32_t part, uint32_t cells) {
    return sampled_cell(args.rays.columns, cells, lane_index(), args.keys[part * SAMPLES + lane_index()]);
}

// Has `load` fill each sample of a segment or a run from its cell, and returns their number.
// The whole block must call it. It ends with a barrier.
template <class Load>
DOGM_DEVICE uint32_t load_samples(const SweepArgs& args, uint32_t part, Sample* samples, Load load) {
    const uint32_t cell = warp_index() == 0 ? lanes_cell(args, part, args.counts[part]) : OUTSIDE;
    const uint32_t earlier = __ballot_sync(ALL_LANES, cell != OUTSIDE) & earlier_lanes();
    if (cell != OUTSIDE) {
        samples[__popc(earlier)].surface = surface_of(args, cell);
        load(cell, samples[__popc(earlier)]);
    }
    return uint32_t(__syncthreads_count(cell != OUTSIDE));
}

// The cells of the longest run beside a cell.
DOGM_DEVICE uint32_t run_beside(const SweepArgs& args, uint32_t cell) {
    uint32_t run = 0;
    for_tiles_around(args, tile_of(args, cell), 1, [&](uint32_t tile) {
        if (args.parents[2 * tile + 1] != NONE) run = max(run, args.counts[part_of(args, root_of(args, 2 * tile + 1))]);
    });
    return run;
}

// Each warp looks into one earlier sweep. The whole block must call it, and the first warp gets the result.
DOGM_DEVICE Support support_of(const SweepArgs& args, const Sample* samples, uint32_t count, Vector v) {
    __shared__ uint32_t departures[WARPS][SAMPLES];
    const bool has_sample = lane_index() < count;
    departures[warp_index()][lane_index()] = has_sample && warp_index() < args.sweep.references
                                                 ? departure(args, samples[lane_index()], v, warp_index())
                                                 : 0;
    __syncthreads();
    Support support = Support::none();
    if (warp_index() != 0) return support;
    uint32_t surest = 0;
    for (uint32_t warp = 0; warp < WARPS; ++warp) surest = max(surest, departures[warp][lane_index()]);
    if (has_sample) support = Support::of(args, samples[lane_index()], v, surest);
    support.pool();
    return support;
}

// 0 for a candidate that does not match enough.
DOGM_DEVICE uint32_t rank_of(const SweepArgs& args, const Sample* samples, uint32_t count, uint32_t candidate) {
    const SweepParams& s = args.sweep;
    const Field field = field_of(args, s.past[0]);
    const uint32_t side = 2 * s.search_steps + 1;
    const int32_t x = int32_t((candidate % side - s.search_steps) * s.search_stride);
    const int32_t y = int32_t((candidate / side - s.search_steps) * s.search_stride);
    uint32_t bytes = 0;
    for (uint32_t i = 0; i < count; ++i) {
        bytes += field.byte(int32_t(samples[i].surface.position.x) + x, int32_t(samples[i].surface.position.y) + y);
    }
    return bytes > least_match(count) ? coarse_rank(args, samples, count, candidate) : 0;
}

// One thread a candidate. Leaves the greatest rank in `bests`.
DOGM_KERNEL(dogm_search_coarse, SweepArgs) {
    __shared__ Sample samples[SAMPLES];
    const uint32_t side = 2 * args.sweep.search_steps + 1;
    for_each_task(args.lengths, (side * side + BLOCK - 1) / BLOCK, [&](uint32_t item, uint32_t part) {
        const uint32_t count =
            min(load_samples(args, args.segments[item], samples, [](uint32_t, Sample&) {}), COARSE_SAMPLES);
        const uint32_t candidate = part * BLOCK + threadIdx.x;
        const uint32_t best = warp_max(candidate < side * side ? rank_of(args, samples, count, candidate) : 0u);
        if (best != 0 && lane_index() == 0) atomicMax(args.bests + item, best);
    });
}

// Lists the segments whose best candidate is worth refining. The others have no motion.
DOGM_KERNEL(dogm_search_screen, SweepArgs) {
    __shared__ Sample samples[SAMPLES];
    for_each_task(args.lengths, 1, [&](uint32_t item, uint32_t) {
        const uint32_t segment = args.segments[item], best = args.bests[item];
        if (threadIdx.x == 0) store_motion(args, segment, args.counts[segment], {});
        if (best == 0) return;
        const uint32_t count = load_samples(args, segment, samples, [&](uint32_t cell, Sample& sample) {
            sample.change = Change::of(args.changes[cell]);
            sample.run = 0;
        });
        const Support support = support_of(args, samples, count, coarse_velocity(args, best & 0xffff));
        if (threadIdx.x == 0 && support.is_promising(args))
            args.promising[atomicAdd(args.lengths + 2, 1u)] = make_uint2(segment, best & 0xffff);
    });
}

// One lane a candidate. The warps share out the samples, whose terms are then added in the CPU's order.
DOGM_KERNEL(dogm_search_fine, SweepArgs) {
    __shared__ Sample samples[SAMPLES];
    __shared__ float matches[SAMPLES][WARP], dopplers[SAMPLES][WARP];
    for_each_task(args.lengths + 2, FINE_PARTS, [&](uint32_t item, uint32_t part) {
        const uint2 found = args.promising[item];
        const uint32_t count = load_samples(args, found.x, samples, [&](uint32_t cell, Sample& sample) {
            const uint32_t word = args.cue_words != nullptr ? args.cue_words[cell] : 0;
            sample.association = association_of(word);
            if (word != 0) sample.cue = args.cues[word & 0xffff];
        });
        const uint32_t lane = lane_index(), candidate = part * WARP + lane;
        const Vector centre = coarse_velocity(args, found.y), v = fine_velocity(args, centre, candidate);
        const uint32_t references = baseline(args, centre);
        for (uint32_t i = warp_index(); i < count && candidate < FINE_SQUARE; i += WARPS) {
            matches[i][lane] = matched(args, references, samples[i].surface.position, v);
            if (samples[i].association > 0.0f)
                dopplers[i][lane] = DOPPLER_SHARE * samples[i].association * likelihood(samples[i].cue, v);
        }
        __syncthreads();
        if (warp_index() != 0 || candidate >= FINE_SQUARE) return;
        float sum = 0.0f;
        for (uint32_t i = 0; i < count; ++i) {
            sum += matches[i][lane];
            if (samples[i].association > 0.0f) sum += dopplers[i][lane];
        }
        args.scores[item * FINE_PARTS * WARP + candidate] = SHARPNESS * sum / sqrtf(float(count));
    });
}

// From the fine scores to a velocity, and to the probability that the segment moves.
DOGM_KERNEL(dogm_search_verdict, SweepArgs) {
    __shared__ Sample samples[SAMPLES];
    __shared__ float warp_bests[WARPS];
    __shared__ int32_t sums[FINE_TERMS];
    for_each_task(args.lengths + 2, 1, [&](uint32_t item, uint32_t) {
        const uint2 found = args.promising[item];
        const bool has_candidate = threadIdx.x < FINE_SQUARE;
        const float score = has_candidate ? args.scores[item * FINE_PARTS * WARP + threadIdx.x] : -infinity();
        float best = warp_max(score);
        if (lane_index() == 0) warp_bests[warp_index()] = best;
        if (threadIdx.x < FINE_TERMS) sums[threadIdx.x] = 0;
        const uint32_t count = load_samples(args, found.x, samples, [&](uint32_t cell, Sample& sample) {
            sample.change = Change::of(args.changes[cell]);
            sample.run = run_beside(args, cell);
        });
        for (uint32_t warp = 0; warp < FINE_PARTS; ++warp) best = max(best, warp_bests[warp]);
        if (has_candidate) add_fine_terms(threadIdx.x, score, best, sums);
        __syncthreads();
        Symmetric covariance;
        const Vector v = fine_moments(args, coarse_velocity(args, found.y), sums, covariance);
        const Support support = support_of(args, samples, count, v);
        if (threadIdx.x != 0) return;
        const uint32_t cells = args.counts[found.x];
        store_motion(args, found.x, cells, support.motion(args, count, cells, v, covariance));
    });
}

}  // namespace dogm
