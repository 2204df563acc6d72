// The search for each segment's velocity, with one block a segment, and for the leader of each segment and run.
#include "linking.cuh"

namespace dogm {

static_assert(FINE_SIDE * FINE_SIDE <= BLOCK, "the fine search has one thread a candidate");

// The cell of the calling lane's sample of a segment or a run, or OUTSIDE.
DOGM_DEVICE uint32_t lanes_cell(const SweepArgs& args, uint32_t part, uint32_t cells) {
    return sampled_cell(args.rays.columns, cells, lane_index(), args.keys[part * SAMPLES + lane_index()]);
}

DOGM_DEVICE void load_sample(const SweepArgs& args, uint32_t cell, Sample& sample) {
    sample.surface = surface_of(args, cell);
    sample.change = Change::of(args.changes[cell]);
    uint32_t run = 0;
    for_tiles_around(args, tile_of(args, cell), 1, [&](uint32_t tile) {
        if (args.parents[2 * tile + 1] != NONE) run = max(run, args.counts[part_of(args, root_of(args, 2 * tile + 1))]);
    });
    sample.run = run;
    const uint32_t word = args.cue_words != nullptr ? args.cue_words[cell] : 0;
    sample.association = association_of(word);
    if (word != 0) sample.cue = args.cues[word & 0xffff];
}

// The greatest rank of the calling thread's candidates that match enough, or 0.
DOGM_DEVICE uint32_t search_coarsely(const SweepArgs& args, const Sample* samples, uint32_t count) {
    const SweepParams& s = args.sweep;
    const Field field = field_of(args, s.past[0]);
    const uint32_t side = 2 * s.search_steps + 1;
    uint32_t best = 0;
    for (uint32_t candidate = threadIdx.x; candidate < side * side; candidate += BLOCK) {
        const int32_t x = int32_t((candidate % side - s.search_steps) * s.search_stride);
        const int32_t y = int32_t((candidate / side - s.search_steps) * s.search_stride);
        uint32_t bytes = 0;
        for (uint32_t i = 0; i < count; ++i) {
            bytes += field.byte(int32_t(samples[i].surface.position.x) + x, int32_t(samples[i].surface.position.y) + y);
        }
        if (bytes > least_match(count)) best = max(best, coarse_rank(args, samples, count, candidate));
    }
    return best;
}

// The first warp must call it.
DOGM_DEVICE Support support_of(const SweepArgs& args, const Sample* samples, uint32_t count, Vector v) {
    Support support = lane_index() < count ? Support::of(args, samples[lane_index()], v) : Support::none();
    support.pool();
    return support;
}

// The whole block must call it, with a barrier between calls.
DOGM_DEVICE void search(const SweepArgs& args, uint32_t segment) {
    __shared__ Sample samples[SAMPLES];
    __shared__ float scores[FINE_SIDE * FINE_SIDE];
    __shared__ int32_t sums[FINE_TERMS];
    __shared__ uint32_t best;
    const uint32_t cells = args.counts[segment];
    const uint32_t cell = warp_index() == 0 ? lanes_cell(args, segment, cells) : OUTSIDE;
    const uint32_t earlier = __ballot_sync(ALL_LANES, cell != OUTSIDE) & earlier_lanes();
    if (cell != OUTSIDE) load_sample(args, cell, samples[__popc(earlier)]);
    if (threadIdx.x < FINE_TERMS) sums[threadIdx.x] = 0;
    if (threadIdx.x == 0) {
        best = 0;
        store_motion(args, segment, cells, {});
    }
    const uint32_t count = uint32_t(__syncthreads_count(cell != OUTSIDE));

    if (const uint32_t own = search_coarsely(args, samples, min(count, COARSE_SAMPLES)); own != 0)
        atomicMax(&best, own);
    __syncthreads();
    if (best == 0) return;
    const Vector centre = coarse_velocity(args, best & 0xffff);
    if (!__syncthreads_or(warp_index() == 0 && support_of(args, samples, count, centre).is_promising(args))) return;

    const bool has_candidate = threadIdx.x < FINE_SIDE * FINE_SIDE;
    if (has_candidate) scores[threadIdx.x] = fine_score(args, samples, count, centre, threadIdx.x);
    __syncthreads();
    if (has_candidate) {
        float most = -infinity();
        for (uint32_t other = 0; other < FINE_SIDE * FINE_SIDE; ++other) most = max(most, scores[other]);
        add_fine_terms(threadIdx.x, scores[threadIdx.x], most, sums);
    }
    __syncthreads();
    if (warp_index() != 0) return;
    Symmetric covariance;
    const Vector v = fine_moments(args, centre, sums, covariance);
    const Support support = support_of(args, samples, count, v);
    if (threadIdx.x == 0) store_motion(args, segment, cells, support.motion(args, count, cells, v, covariance));
}

// A block takes a warp's worth of places, far apart so that the segments of one object go to several blocks.
DOGM_KERNEL(dogm_search, SweepArgs) {
    const uint32_t place = lane_index() * gridDim.x + blockIdx.x;
    for (uint32_t left = __ballot_sync(ALL_LANES, place < args.places && args.counts[place] != 0); left != 0;
         left &= left - 1) {
        search(args, lowest_bit(left) * gridDim.x + blockIdx.x);
        __syncthreads();
    }
}

// The largest segment that a position is in line with, as its cells above its root; 0 if there is none.
DOGM_DEVICE uint64_t best_leader(const SweepArgs& args, Vector position, bool rests) {
    uint64_t best = 0;
    for (uint32_t n = 0; n < tiles_near(rests); ++n) {
        const uint32_t tile = tile_near(args, position, n);
        if (tile == NONE || args.parents[2 * tile] == NONE) continue;
        const uint32_t root = root_of(args, 2 * tile), segment = part_of(args, root);
        const Motion motion = motion_of(args, segment);
        const uint64_t rank = uint64_t(cells_of(args, segment)) << 32 | root;
        if (leads(motion) && rank > best && is_in_line(args, position, tile, motion.velocity)) best = rank;
    }
    return best;
}

// The segment whose motion a segment or a run takes. The whole warp must call it.
DOGM_DEVICE uint32_t leader_of(const SweepArgs& args, uint32_t part, uint32_t cells) {
    const bool rests = part >= args.places;
    const uint32_t cell = lanes_cell(args, part, cells), own = rests ? NONE : part;
    const Vector position = cell != OUTSIDE ? surface_of(args, cell).position : Vector{};
    uint64_t best = cell != OUTSIDE ? best_leader(args, position, rests) : 0;
    for (uint32_t distance = 1; distance < WARP; distance *= 2) {
        const uint64_t other = __shfl_xor_sync(ALL_LANES, best, distance);
        best = other > best ? other : best;
    }
    if (best == 0 || !would_follow(rests ? 0.0f : motion_of(args, part).probability, cells, uint32_t(best >> 32)))
        return own;
    const uint32_t leader = part_of(args, uint32_t(best));
    int32_t objections = cell != OUTSIDE ? objection(args, position, motion_of(args, leader).velocity) : 0;
    for (uint32_t distance = 1; distance < WARP; distance *= 2)
        objections += __shfl_xor_sync(ALL_LANES, objections, distance);
    return objections < 0 ? leader : own;
}

// A warp takes a warp's worth of segments and runs, and leaves their counts and keys at 0.
DOGM_KERNEL(dogm_follow, SweepArgs) {
    const uint32_t warps = gridDim.x * WARPS, first = global_index() / WARP, own = lane_index() * warps + first;
    const uint32_t cells = own < 2 * args.places ? args.counts[own] : 0;
    if (cells != 0) args.counts[own] = 0;
    for (uint32_t left = __ballot_sync(ALL_LANES, cells != 0); left != 0; left &= left - 1) {
        const uint32_t part = lowest_bit(left) * warps + first;
        const uint32_t leader = leader_of(args, part, __shfl_sync(ALL_LANES, cells, int(lowest_bit(left))));
        if (lane_index() == 0) args.leaders[part] = leader;
        args.keys[part * SAMPLES + lane_index()] = 0;
    }
}

}  // namespace dogm
