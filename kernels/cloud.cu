// A cloud's ground, obstacles and table of free space: the twin of src/sensor/cloud.rs.
#include "rays.cuh"

namespace dogm {

static_assert(SECTORS <= BLOCK, "one block follows the ground in all sectors");

constexpr uint32_t INFINITY_BITS = 0x7f800000u, NAN_BITS = 0x7fc00000u;

struct Return {
    float x, y, height, range;
    uint32_t ray;
};

DOGM_DEVICE float along(const float (&axis)[3], float x, float y, float z) {
    return axis[0] * x + axis[1] * y + axis[2] * z;
}

// The calling thread's point; its ray is RAYS if there is none.
DOGM_DEVICE Return locate(const CloudArgs& args) {
    if (global_index() >= args.count) return {0.0f, 0.0f, 0.0f, 0.0f, RAYS};
    const CloudParams& c = args.cloud;
    const float* const record = args.points + size_t(global_index()) * args.stride;
    const float px = record[args.offsets[0]], py = record[args.offsets[1]], pz = record[args.offsets[2]];
    const float x = along(c.to_x, px, py, pz), y = along(c.to_y, px, py, pz), height = along(c.to_up, px, py, pz);
    const float forward = along(c.to_forward, px, py, pz), left = along(c.to_left, px, py, pz);
    const float range = sqrtf(x * x + y * y);
    const bool on_vehicle =
        forward > c.min_forward && forward < c.max_forward && left > c.min_left && left < c.max_left;
    const bool usable =
        range > USABLE_RANGES_0 && range < USABLE_RANGES_1 && fabsf(height) < USABLE_HEIGHT && !on_vehicle;
    return {x, y, height, range, usable ? ray_at(args.rays, atan2(y, x) * (1.0f / TAU)) : RAYS};
}

DOGM_DEVICE uint32_t patch_of(const CloudParams& c, float range, uint32_t ray) {
    return min(uint32_t(truncate(range * c.rings_per_metre)), c.rings - 1) * SECTORS + ray / RAYS_PER_SECTOR;
}

DOGM_DEVICE uint32_t to_rank(float value) {
    return uint32_t(truncate((clamp(value, 1.0f - RANK_LIMIT, RANK_LIMIT - 1.0f) + RANK_LIMIT) * RANK_STEPS));
}
DOGM_DEVICE float from_rank(uint32_t rank) { return float(rank) * (1.0f / RANK_STEPS) - RANK_LIMIT; }
DOGM_DEVICE bool is_nan(float value) { return value != value; }

DOGM_KERNEL(dogm_cloud_heights, CloudArgs) {
    const Return point = locate(args);
    if (point.ray >= RAYS) return;
    const uint32_t patch = patch_of(args.cloud, point.range, point.ray);
    atomicMax(args.depth + patch, to_rank(-point.height));
    atomicMax(args.top + patch, to_rank(point.height));
}

DOGM_DEVICE float nearest_low(const CloudParams& c, const uint32_t* depth) {
    uint32_t ring = 0;
    while (ring < c.rings && depth[ring * SECTORS] == 0) ++ring;
    if (ring == c.rings) return __uint_as_float(INFINITY_BITS);
    uint32_t deepest = 0;
    for (const uint32_t end = min(ring + 1 + uint32_t(truncate(SEED_LENGTH * c.rings_per_metre)), c.rings); ring < end;
         ++ring) {
        deepest = max(deepest, depth[ring * SECTORS]);
    }
    return -from_rank(deepest);
}

DOGM_DEVICE float levelled(float own, float opposite) {
    return __float_as_uint(opposite) != INFINITY_BITS ? 0.5f * (own + opposite) : own;
}

struct Ground {
    float height, slope, gap, trusted_gap;

    DOGM_DEVICE Ground follow(const CloudParams& c, uint32_t depth, uint32_t top) const {
        const float step = 1.0f / c.rings_per_metre;
        const float expected = fmaf(slope, step, height), wider = gap + step;
        const float low = -from_rank(depth);
        const bool is_flat = from_rank(top) - low < c.min_height;
        const float run = min(wider, fmaf(wider - trusted_gap, REGAINING_SHARE, trusted_gap));
        const float rise = is_flat ? fmaf(c.max_slope, min(run, MAX_RUNS_0), ROUGHNESS_0) : ROUGHNESS_1;
        const float drop = fmaf(c.max_slope, min(wider, MAX_RUNS_1), ROUGHNESS_2);
        const float error = low - expected;
        if (depth != 0 && error < rise && error > -drop) {
            return {low, clamp(slope + error / (wider + SLOPE_LENGTH), -c.max_slope, c.max_slope), 0.0f,
                    TRUSTED_GAPS_1};
        }
        return {expected, slope * SLOPE_RETENTION, wider, trusted_gap};
    }

    DOGM_DEVICE Ground reconcile(const CloudParams& c, float a, float b, float d, float e) const {
        const float low = max(min(a, b), min(d, e)), high = min(max(a, b), max(d, e));
        const float median = max(min(low, high), min(max(low, high), height));
        return fabsf(height - median) > 0.5f * c.min_height ? Ground{median, slope * 0.5f, gap, trusted_gap} : *this;
    }
};

// The ground under the vehicle, or NaN if the cloud has none. The whole block must call it.
DOGM_DEVICE float seed_of(const CloudArgs& args) {
    __shared__ float nearest[SECTORS], lows[SECTORS];
    __shared__ uint32_t tops[SECTORS];
    __shared__ float seed;
    const uint32_t sector = threadIdx.x;
    if (sector < SECTORS) {
        nearest[sector] = nearest_low(args.cloud, args.depth + sector);
        uint32_t top = 0;
        for (uint32_t ring = 0; ring < args.cloud.rings; ++ring) top = max(top, args.top[ring * SECTORS + sector]);
        tops[sector] = top;
    }
    __syncthreads();
    if (sector < SECTORS) lows[sector] = levelled(nearest[sector], nearest[(sector + SECTORS / 2) % SECTORS]);
    __syncthreads();
    if (sector < SECTORS) {
        // Each sector finds its place in the sorted order, with ties in the order of the sectors.
        const float own = lows[sector];
        uint32_t rank = 0, with_returns = 0, top = 0;
        for (uint32_t other = 0; other < SECTORS; ++other) {
            rank += lows[other] < own || (lows[other] == own && other < sector);
            with_returns += __float_as_uint(lows[other]) != INFINITY_BITS;
            top = max(top, tops[other]);
        }
        const bool is_level_sweep = own > -LEVEL_SWEEP && from_rank(top) < LEVEL_SWEEP;
        if (rank == with_returns * SEED_PERCENTILE / 100)
            seed = args.cloud.remove_ground == 0 || is_level_sweep ? __uint_as_float(NAN_BITS) : own;
    }
    __syncthreads();
    return seed;
}

// One block, with one thread a sector.
DOGM_KERNEL(dogm_cloud_ground, CloudArgs) {
    __shared__ float heights[SECTORS];
    const uint32_t sector = threadIdx.x;
    const float seed = seed_of(args);
    Ground ground = {seed, 0.0f, 0.0f, TRUSTED_GAPS_0};
    for (uint32_t ring = 0; ring < args.cloud.rings; ++ring) {
        const uint32_t patch = ring * SECTORS + sector;
        if (sector < SECTORS) {
            ground = ground.follow(args.cloud, args.depth[patch], args.top[patch]);
            heights[sector] = ground.height;
        }
        __syncthreads();
        if (sector < SECTORS) {
            const auto beside = [&](uint32_t offset) { return heights[(sector + offset) % SECTORS]; };
            ground = ground.reconcile(args.cloud, beside(SECTORS - 2), beside(SECTORS - 1), beside(1), beside(2));
            args.ground[patch] = is_nan(seed) ? seed : ground.height;
        }
        __syncthreads();
    }
}

DOGM_KERNEL(dogm_cloud_rays, CloudArgs) {
    const RayParams& p = args.rays;
    const CloudParams& c = args.cloud;
    const Return point = locate(args);
    if (point.ray >= RAYS) return;
    const float ground = args.ground[patch_of(c, point.range, point.ray)];
    const float above = point.height - ground;
    const bool is_obstacle = is_nan(ground) || (above >= c.min_height && above <= c.max_height);
    const float end = is_obstacle ? point.range - 1.0f / p.bins_per_metre : point.range + p.margin;
    if (!(above < -MAX_DEPTH))
        atomicMax(args.descent + bin_of(p, end) * RAYS + point.ray, to_rank(-point.height / point.range));
    if (is_obstacle) {
        atomicMax(args.blocked + bin_of(p, point.range) * RAYS + point.ray, 1u);
        splat(p, point.x, point.y, args.hits);
    }
}

DOGM_DEVICE float clearance(const RayParams& p, uint32_t bin, uint32_t descent, float ground) {
    const float above = -from_rank(descent) * ((float(bin) + 0.5f) / p.bins_per_metre) - ground;
    return descent == 0 ? 0.0f : is_nan(ground) ? 1.0f : ramp(above, CLEARING_HEIGHTS_1, CLEARING_HEIGHTS_0);
}

DOGM_DEVICE float shadow(const RayParams& p, float behind) {
    return behind < 0.0f ? 1.0f : behind <= fmaf(SHADOW_0, p.bins_per_metre, 1.0f) ? 0.0f : SHADOW_1;
}

// One thread a ray: inward for the lowest ray over each bin, then outward for the shadows of obstacles.
DOGM_KERNEL(dogm_cloud_sweep, CloudArgs) {
    const RayParams& p = args.rays;
    const uint32_t ray = global_index();
    if (ray >= RAYS) return;
    uint32_t left = 0, own = 0, right = 0;
    for (uint32_t bin = p.bins; bin-- > 0;) {
        const uint32_t* const ending = args.descent + bin * RAYS;
        left = max(left, ending[(ray + RAYS - 1) % RAYS]);
        own = max(own, ending[ray]);
        right = max(right, ending[(ray + 1) % RAYS]);
        const float ground = args.ground[patch_of(args.cloud, (float(bin) + 0.5f) / p.bins_per_metre, ray)];
        args.clearances[bin * RAYS + ray] =
            uint8_t(round(CLEARANCE_STEPS * clearance(p, bin, max(own, min(left, right)), ground)));
    }
    float behind = -__uint_as_float(INFINITY_BITS);
    for (uint32_t i = ray; i < p.bins * RAYS; i += RAYS) {
        behind = args.blocked[i] != 0 ? 0.0f : behind + 1.0f;
        args.clearances[i] = uint8_t(round(float(args.clearances[i]) * shadow(p, behind)));
    }
}

}  // namespace dogm
