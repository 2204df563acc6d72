// The twin of src/sensor/ground.rs.
#pragma once

#include "numerics.cuh"

namespace dogm {

static_assert(SECTORS <= BLOCK, "one block follows the ground in all sectors");

DOGM_DEVICE uint32_t to_rank(float value) {
    return uint32_t(truncate((clamp(value, 1.0f - RANK_LIMIT, RANK_LIMIT - 1.0f) + RANK_LIMIT) * RANK_STEPS));
}
DOGM_DEVICE float from_rank(uint32_t rank) { return float(rank) * (1.0f / RANK_STEPS) - RANK_LIMIT; }
DOGM_DEVICE bool is_nan(float value) { return value != value; }

DOGM_DEVICE bool shapes_ground(float height, float range) {
    return height < fmaf(STEEPEST_GROUND_RAY, range, LEVEL_SWEEP);
}

DOGM_DEVICE bool is_flat(const CloudParams& c, uint32_t depth, uint32_t top) {
    return from_rank(top) + from_rank(depth) < c.min_height;
}

DOGM_DEVICE float nearest_low(const CloudParams& c, const uint32_t* depth, const uint32_t* top, bool& is_level) {
    uint32_t ring = 0;
    while (ring < c.rings && !(from_rank(depth[ring * SECTORS]) > -LEVEL_SWEEP)) ++ring;
    is_level = ring < c.rings && is_flat(c, depth[ring * SECTORS], top[ring * SECTORS]);
    if (ring == c.rings) return infinity();
    uint32_t deepest = 0;
    for (const uint32_t end = min(ring + 1 + uint32_t(truncate(SEED_LENGTH * c.rings_per_metre)), c.rings); ring < end;
         ++ring) {
        deepest = max(deepest, depth[ring * SECTORS]);
    }
    return -from_rank(deepest);
}

DOGM_DEVICE float levelled(float own, float opposite) { return opposite < infinity() ? 0.5f * (own + opposite) : own; }

DOGM_DEVICE float seed(const CloudParams& c, float low, uint32_t sectors, uint32_t level, float highest) {
    if (c.remove_ground == 0 || (low > -LEVEL_SWEEP && highest < LEVEL_SWEEP)) return __uint_as_float(NAN_BITS);
    if (100 * level > MIN_LEVEL_SECTORS * sectors) return low;
    return min(min(low, c.origin_height), highest - c.max_height - c.min_height);
}

struct Ground {
    float height, slope, gap, trusted_gap, doubt;

    DOGM_DEVICE Ground follow(const CloudParams& c, uint32_t depth, uint32_t top) const {
        const float step = 1.0f / c.rings_per_metre;
        const float expected = fmaf(slope, step, height), wider = gap + step;
        const float low = -from_rank(depth);
        const float run = min(wider, fmaf(wider - trusted_gap, REGAINING_SHARE, trusted_gap));
        const float bank = wider <= BANK_GAP ? c.max_bank * wider : 0.0f;
        const float climb = max(c.max_slope * min(run, MAX_RUNS_0), bank - (expected - height) / step * wider);
        const float rise = is_flat(c, depth, top) ? climb + ROUGHNESS_0 + (bank > 0.0f ? 0.0f : doubt) : ROUGHNESS_1;
        const float drop = max(c.max_slope * min(wider, MAX_RUNS_1), bank) + ROUGHNESS_2;
        const float error = low - expected;
        if (depth != 0 && error < rise && error > -drop - LONG_DROP * max(wider - MAX_RUNS_1, 0.0f)) {
            return {low, clamp(slope + error / (wider + SLOPE_LENGTH), -c.max_slope, c.max_slope), 0.0f, TRUSTED_GAPS_1,
                    max(0.5f * doubt, -error - SAFE_DROP)};
        }
        return {expected, slope * SLOPE_RETENTION, wider, trusted_gap, doubt};
    }

    // What another sector has to say in `reconcile`.
    DOGM_DEVICE float heeded(float other, float other_gap) const {
        return other > height && other_gap > gap + STALE_GAP ? height : other;
    }

    DOGM_DEVICE Ground reconcile(const CloudParams& c, float a, float b, float d, float e) const {
        const float low = max(min(a, b), min(d, e)), high = min(max(a, b), max(d, e));
        const float median = max(min(low, high), min(max(low, high), height));
        return fabsf(height - median) > 0.5f * c.min_height ? Ground{median, slope * 0.5f, gap, trusted_gap, doubt}
                                                            : *this;
    }
};

// A sector's `Ground` and the seed, between launches. Their words lie `SECTORS` apart.
DOGM_DEVICE void store_trend(float* trend, const Ground& ground, float start) {
    const float values[TREND_WORDS] = {ground.height,      ground.slope, ground.gap,
                                       ground.trusted_gap, ground.doubt, start};
#pragma unroll
    for (uint32_t n = 0; n < TREND_WORDS; ++n) trend[n * SECTORS] = values[n];
}

DOGM_DEVICE Ground load_trend(const float* trend, float& start) {
    start = trend[5 * SECTORS];
    return {trend[0], trend[SECTORS], trend[2 * SECTORS], trend[3 * SECTORS], trend[4 * SECTORS]};
}

}  // namespace dogm
