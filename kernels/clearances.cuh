// A cloud's table of free space, by ray and range bin: the twin of the end of src/sensor/cloud.rs.
#pragma once

#include "ground.cuh"
#include "rays.cuh"

namespace dogm {

// A bit for each bin of a ray takes this many words.
constexpr uint32_t BIN_WORDS = MAX_BINS / WARP;
static_assert(BIN_WORDS <= WARP && RAYS % WARPS == 0, "a warp takes a ray, with one lane a word of its bins");

// Four neighbouring rays share a word, and eight bins of those a sector, so that neighbouring cells need few sectors.
DOGM_DEVICE uint32_t clearance_word(uint32_t ray, uint32_t bin) { return ray / 4 * MAX_BINS + bin; }

// The least clearance of three rays, in steps.
DOGM_DEVICE uint32_t least_clearance(const uint32_t* clearances, const uint32_t (&rays)[3], uint32_t bin) {
    uint32_t least = 0xff, word = 0;
#pragma unroll
    for (uint32_t n = 0; n < 3; ++n) {
        if (n == 0 || rays[n] / 4 != rays[n == 0 ? 0 : n - 1] / 4) word = clearances[clearance_word(rays[n], bin)];
        least = min(least, word >> 8 * (rays[n] % 4) & 0xff);
    }
    return least;
}

DOGM_DEVICE uint32_t ring_of(const CloudParams& c, float range) {
    return min(uint32_t(truncate(range * c.rings_per_metre)), c.rings - 1);
}

DOGM_DEVICE float ground_at(const CloudArgs& args, float range, uint32_t ray) {
    return args.ground[ray / RAYS_PER_SECTOR * MAX_RINGS + ring_of(args.cloud, range)];
}

// The nearest direction to one side that has a ray, or this one.
DOGM_DEVICE uint32_t ray_beside(const CloudArgs& args, uint32_t ray, uint32_t step) {
    for (uint32_t n = 1; n <= RAY_REACH; ++n) {
        if (args.has_ray[(ray + n * step) % RAYS] != 0) return (ray + n * step) % RAYS;
    }
    return ray;
}

DOGM_DEVICE float clearance(const RayParams& p, uint32_t bin, uint32_t descent, float ground) {
    const float above = -from_rank(descent) * ((float(bin) + 0.5f) / p.bins_per_metre) - ground;
    return descent == 0 ? 0.0f : is_nan(ground) ? 1.0f : ramp(above, CLEARING_HEIGHTS_1, CLEARING_HEIGHTS_0);
}

DOGM_DEVICE float shadow(const RayParams& p, float behind) {
    return behind < 0.0f ? 1.0f : behind <= fmaf(SHADOW_0, p.bins_per_metre, 1.0f) ? 0.0f : SHADOW_1;
}

// The steepest descent of the rays that end in the calling lane's bin or beyond. `farther` is that of the later words
// of bins, and becomes that of this one too. The whole warp must call it.
DOGM_DEVICE uint32_t steepest_from(const uint32_t* descents, uint32_t bin, uint32_t& farther) {
    uint32_t steepest = max(descents[bin], farther);
#pragma unroll
    for (uint32_t distance = 1; distance < WARP; distance *= 2) {
        steepest = max(steepest, __shfl_down_sync(ALL_LANES, steepest, distance));
    }
    farther = __shfl_sync(ALL_LANES, steepest, 0);
    return steepest;
}

// How many bins the calling lane's is behind the last obstacle; negative if there is none. Each lane holds one word of
// the ray's `blocked`. The whole warp must call it.
DOGM_DEVICE float bins_behind(uint32_t blocked, uint32_t word) {
    const uint32_t earlier_words = __ballot_sync(ALL_LANES, blocked != 0) & ((1u << word) - 1);
    const uint32_t own = __shfl_sync(ALL_LANES, blocked, int(word)) & (earlier_lanes() | 1u << lane_index());
    const uint32_t last_word = highest_bit(earlier_words | 1), last = __shfl_sync(ALL_LANES, blocked, int(last_word));
    if (own != 0) return float(lane_index() - highest_bit(own));
    return earlier_words != 0 ? float((word - last_word) * WARP + lane_index() - highest_bit(last)) : -1.0f;
}

// Goes inward along a ray, with one lane a bin. The whole warp must call it.
DOGM_DEVICE void sweep_ray(const CloudArgs& args, uint32_t ray) {
    const RayParams& p = args.rays;
    const uint32_t to_left = ray_beside(args, ray, RAYS - 1), to_right = ray_beside(args, ray, 1);
    const uint32_t blocked = lane_index() < BIN_WORDS ? args.blocked[ray * BIN_WORDS + lane_index()] : 0;
    uint8_t* const bytes = static_cast<uint8_t*>(static_cast<void*>(args.clearances));
    uint32_t farther[3] = {0, 0, 0};
    for (uint32_t word = (p.bins + WARP - 1) / WARP; word-- > 0;) {
        const uint32_t bin = word * WARP + lane_index();
        const uint32_t left = steepest_from(args.descent + to_left * MAX_BINS, bin, farther[0]);
        const uint32_t own = steepest_from(args.descent + ray * MAX_BINS, bin, farther[1]);
        const uint32_t right = steepest_from(args.descent + to_right * MAX_BINS, bin, farther[2]);
        const float ground = ground_at(args, (float(bin) + 0.5f) / p.bins_per_metre, ray);
        const int32_t steps = round(CLEARANCE_STEPS * clearance(p, bin, max(own, min(left, right)), ground));
        bytes[4 * clearance_word(ray, bin) + ray % 4] =
            uint8_t(round(float(steps) * shadow(p, bins_behind(blocked, word))));
    }
}

}  // namespace dogm
