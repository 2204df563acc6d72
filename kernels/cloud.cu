// A cloud's ground, obstacles and table of free space: the twin of src/sensor/cloud.rs.
#include "ground.cuh"
#include "image.cuh"
#include "returns.cuh"

namespace dogm {

constexpr uint32_t SWEEP_BLOCKS = (RAYS + BLOCK - 1) / BLOCK;

struct Return {
    Point offset;
    float height, range;
    uint32_t ray, square;
    bool is_usable;
};

DOGM_DEVICE Point cross(const float (&a)[3], Point b) {
    return {a[1] * b.z - a[2] * b.y, a[2] * b.x - a[0] * b.z, a[0] * b.y - a[1] * b.x};
}

// The twin of src/sensor/skew.rs.
DOGM_DEVICE Point deskewed(const SweepMotion& motion, Point point, float after) {
    const Point turned = cross(motion.spin, point);
    const Point v = {motion.velocity[0] + turned.x, motion.velocity[1] + turned.y, motion.velocity[2] + turned.z};
    const Point bend = cross(motion.spin, v);
    const float time = after * float(point.x != 0.0f || point.y != 0.0f || point.z != 0.0f);
    const auto moved = [&](float from, float speed, float turn) {
        return fmaf(fmaf(turn, 0.5f * time, speed), time, from);
    };
    return {moved(point.x, v.x, bend.x), moved(point.y, v.y, bend.y), moved(point.z, v.z, bend.z)};
}

// The calling thread's point; its ray is RAYS if there is none.
DOGM_DEVICE Return locate(const CloudArgs& args) {
    if (global_index() >= args.count) return {{}, 0.0f, 0.0f, RAYS, SQUARES, false};
    const CloudParams& c = args.cloud;
    const float* const record = args.points + size_t(global_index()) * args.stride;
    Point given = {record[args.offsets[0]], record[args.offsets[1]], record[args.offsets[2]]};
    if (args.has_times != 0) given = deskewed(c.motion, given, record[args.time_offset]);
    const Point offset = {along(c.to_x, given), along(c.to_y, given), along(c.to_z, given)};
    const float height = along(c.to_up, given), range = length({offset.x, offset.y});
    bool on_vehicle;
    const uint32_t square = square_of(args.body, offset, on_vehicle);
    const bool is_usable = range > USABLE_RANGES_0 && range < USABLE_RANGES_1 && fabsf(height) < USABLE_HEIGHT;
    const uint32_t ray = is_usable && !on_vehicle ? ray_at(args.rays, atan2(offset.y, offset.x) * (1.0f / TAU)) : RAYS;
    return {offset, height, range, ray, square, is_usable};
}

DOGM_DEVICE uint32_t patch_of(const CloudParams& c, float range, uint32_t ray) {
    return min(uint32_t(truncate(range * c.rings_per_metre)), c.rings - 1) * SECTORS + ray / RAYS_PER_SECTOR;
}

DOGM_KERNEL(dogm_cloud_heights, CloudArgs) {
    const Return point = locate(args);
    if (point.is_usable && args.pixels != nullptr) add_ray(args.pixels, point.offset);
    if (point.ray >= RAYS) return;
    atomicMax(args.highest + point.ray, to_rank(point.height));
    if (!shapes_ground(point.height, point.range)) return;
    const uint32_t patch = patch_of(args.cloud, point.range, point.ray);
    atomicMax(args.depth + patch, to_rank(-point.height));
    atomicMax(args.top + patch, to_rank(point.height));
}

// The ground under the vehicle, or NaN if the cloud has none. The whole block must call it.
DOGM_DEVICE float seed_of(const CloudArgs& args) {
    __shared__ float nearest[SECTORS], lows[SECTORS];
    __shared__ uint32_t tops[SECTORS];
    __shared__ float chosen;
    const uint32_t sector = threadIdx.x;
    bool is_level = false;
    if (sector < SECTORS) {
        nearest[sector] = nearest_low(args.cloud, args.depth + sector, args.top + sector, is_level);
        uint32_t top = 0;
        for (uint32_t n = 0; n < RAYS_PER_SECTOR; ++n) top = max(top, args.highest[sector * RAYS_PER_SECTOR + n]);
        tops[sector] = top;
    }
    const uint32_t level = uint32_t(__syncthreads_count(is_level));
    if (sector < SECTORS) lows[sector] = levelled(nearest[sector], nearest[(sector + SECTORS / 2) % SECTORS]);
    __syncthreads();
    if (sector < SECTORS) {
        // Each sector finds its place in the sorted order, with ties in the order of the sectors.
        const float own = lows[sector];
        uint32_t rank = 0, with_returns = 0, top = 0;
        for (uint32_t other = 0; other < SECTORS; ++other) {
            rank += lows[other] < own || (lows[other] == own && other < sector);
            with_returns += lows[other] < infinity();
            top = max(top, tops[other]);
        }
        if (rank == with_returns * SEED_PERCENTILE / 100)
            chosen = seed(args.cloud, own, with_returns, level, from_rank(top));
    }
    __syncthreads();
    return chosen;
}

// One block, with one thread a sector. The blocks after it make the range image meanwhile.
DOGM_KERNEL(dogm_cloud_ground, CloudArgs) {
    if (blockIdx.x != 0) return spread_strip(args.pixels, blockIdx.x - 1, args.image);
    __shared__ float heights[SECTORS], gaps[SECTORS];
    const uint32_t sector = threadIdx.x;
    const float start = seed_of(args);
    Ground ground = {start, 0.0f, 0.0f, TRUSTED_GAPS_0, 0.0f};
    for (uint32_t ring = 0; ring < args.cloud.rings; ++ring) {
        const uint32_t patch = ring * SECTORS + sector;
        if (sector < SECTORS) {
            ground = ground.follow(args.cloud, args.depth[patch], args.top[patch]);
            heights[sector] = ground.height;
            gaps[sector] = ground.gap;
        }
        __syncthreads();
        if (sector < SECTORS) {
            const auto beside = [&](uint32_t offset) {
                return ground.heeded(heights[(sector + offset) % SECTORS], gaps[(sector + offset) % SECTORS]);
            };
            ground = ground.reconcile(args.cloud, beside(SECTORS - 2), beside(SECTORS - 1), beside(1), beside(2));
            args.ground[patch] = is_nan(start) ? start : ground.height;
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
    if (is_obstacle) {
        if (note_square(args.body, args.returns, point.square)) return;
        atomicMax(args.blocked + bin_of(p, point.range) * RAYS + point.ray, 1u);
        const uint32_t cell = add_return(p, args.returns, point.offset);
        if (cell != OUTSIDE)
            mark(args.heights, cell, is_nan(ground) ? max(point.height - c.origin_height, 0.0f) : above);
    }
    atomicMax(args.has_ray + point.ray, 1u);
    const float end = is_obstacle ? point.range - 1.0f / p.bins_per_metre : point.range + p.margin;
    if (!(above < -MAX_DEPTH))
        atomicMax(args.descent + bin_of(p, end) * RAYS + point.ray, to_rank(-point.height / point.range));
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

// One thread a ray: inward for the lowest ray over each bin, then outward for the shadows of obstacles.
DOGM_DEVICE void sweep_ray(const CloudArgs& args, uint32_t ray) {
    const RayParams& p = args.rays;
    if (ray >= RAYS) return;
    const uint32_t to_left = ray_beside(args, ray, RAYS - 1), to_right = ray_beside(args, ray, 1);
    uint32_t left = 0, own = 0, right = 0;
    for (uint32_t bin = p.bins; bin-- > 0;) {
        const uint32_t* const ending = args.descent + bin * RAYS;
        left = max(left, ending[to_left]);
        own = max(own, ending[ray]);
        right = max(right, ending[to_right]);
        const float ground = args.ground[patch_of(args.cloud, (float(bin) + 0.5f) / p.bins_per_metre, ray)];
        args.clearances[bin * RAYS + ray] =
            uint8_t(round(CLEARANCE_STEPS * clearance(p, bin, max(own, min(left, right)), ground)));
    }
    float behind = -infinity();
    for (uint32_t i = ray; i < p.bins * RAYS; i += RAYS) {
        behind = args.blocked[i] != 0 ? 0.0f : behind + 1.0f;
        args.clearances[i] = uint8_t(round(float(args.clearances[i]) * shadow(p, behind)));
    }
}

// The blocks after those of the rays do the work of `dogm_compare` meanwhile.
DOGM_KERNEL(dogm_cloud_sweep, CloudSweepArgs) {
    if (blockIdx.x < SWEEP_BLOCKS) return sweep_ray(args.cloud, global_index());
    compare(args.sweep, global_index() - SWEEP_BLOCKS * BLOCK);
}

}  // namespace dogm
