// Whose motion each segment and each run takes. It shares out its tasks as search.cu does.
#include "linking.cuh"

namespace dogm {

// Whether all samples lie at one height. The whole warp must call it.
DOGM_DEVICE bool is_flat(const Sample* samples, uint32_t count) {
    bool is_level = true;
    if (lane_index() < count) {
        const Surface& surface = samples[lane_index()].surface;
        const float z = samples[0].surface.lowest.z;
        is_level = fabsf(surface.lowest.z - z) < ROOF_RELIEF && fabsf(surface.highest.z - z) < ROOF_RELIEF;
    }
    return __ballot_sync(ALL_LANES, !is_level) == 0;
}

// Whether a flat segment or run is a ring on a segment with this velocity and these cells.
DOGM_DEVICE bool is_ring_on(const SweepArgs& args, uint32_t part, const Sample* samples, Vector v, uint32_t leading) {
    if (part >= args.places) return false;
    const Motion own = motion_of(args, part);
    return own.probability > 0.5f &&
           is_ring(args, samples[0].surface.position, own.velocity, v, cells_of(args, part), leading);
}

// The largest segment that a lane's sample is in line with or a ring on, as its cells above its root; 0 if there is
// none. The warps share out the tiles.
DOGM_DEVICE unsigned long long best_leader(const SweepArgs& args, uint32_t part, const Sample* samples, bool flat) {
    const Vector position = samples[lane_index()].surface.position;
    const bool rests = part >= args.places;
    uint64_t best = 0;
    for (uint32_t n = warp_index(); n < tiles_near(rests); n += WARPS) {
        const uint32_t tile = tile_near(args, position, n);
        if (tile == NONE || args.parents[2 * tile] == NONE) continue;
        const uint32_t root = root_of(args, 2 * tile), segment = part_of(args, root);
        const Motion motion = motion_of(args, segment);
        const uint64_t rank = uint64_t(cells_of(args, segment)) << 32 | root;
        if (!leads(motion) || rank <= best) continue;
        if (is_in_line(args, position, tile, motion.velocity) ||
            (flat && is_over(args, position, tile) &&
             is_ring_on(args, part, samples, motion.velocity, uint32_t(rank >> 32))))
            best = rank;
    }
    return best;
}

// Whose motion a segment or a run takes: that of the `best` leader, its own, or none. The whole warp must call it.
DOGM_DEVICE uint32_t followed(const SweepArgs& args, uint32_t part, const Sample* samples, uint32_t count, bool flat,
                              uint64_t best) {
    const uint32_t itself = part >= args.places ? NONE : part;
    if (best == 0) return itself;
    const Motion own = itself == NONE ? Motion{} : motion_of(args, part);
    const uint32_t leader = part_of(args, uint32_t(best)), cells = args.counts[part], leading = uint32_t(best >> 32);
    const Vector v = motion_of(args, leader).velocity;
    const bool ring = flat && is_ring_on(args, part, samples, v, leading);
    if (!ring && !would_follow(own.probability, cells, leading)) return itself;
    int32_t objections = lane_index() < count ? objection(args, samples[lane_index()].surface.position, v) : 0;
    for (uint32_t distance = 1; distance < WARP; distance *= 2)
        objections += __shfl_xor_sync(ALL_LANES, objections, distance);
    return objections < 0 ? leader : ring ? NONE : itself;
}

// One lane a sample. It leaves the counts and the keys at 0.
DOGM_KERNEL(dogm_follow, SweepArgs) {
    __shared__ Sample samples[SAMPLES];
    __shared__ unsigned long long best;
    for_each_task(args.lengths + 1, 1, [&](uint32_t item, uint32_t) {
        const uint32_t part = args.parts[item];
        if (threadIdx.x == 0) best = 0;
        const uint32_t count = load_samples(args, part, samples, [](uint32_t, Sample&) {});
        const bool flat = is_flat(samples, count);
        const auto own = lane_index() < count ? best_leader(args, part, samples, flat) : 0;
        if (own != 0) atomicMax(&best, own);
        __syncthreads();
        if (warp_index() != 0) return;
        const uint32_t leader = followed(args, part, samples, count, flat, best);
        __syncwarp();
        args.keys[part * SAMPLES + lane_index()] = 0;
        if (lane_index() != 0) return;
        args.leaders[part] = leader;
        args.counts[part] = 0;
    });
}

}  // namespace dogm
