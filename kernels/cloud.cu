// A cloud's ground, obstacles and table of free space: the twin of src/sensor/cloud.rs.
#include "clearances.cuh"
#include "image.cuh"
#include "motion.cuh"
#include "returns.cuh"

namespace dogm {

constexpr uint32_t SWEEP_BLOCKS = RAYS / WARPS;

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

// A point's x, y, z and any time.
DOGM_DEVICE float4 record_at(const CloudArgs& args, uint32_t index) {
    if (args.stride == 0) return static_cast<const float4*>(static_cast<const void*>(args.points))[index];
    const float* const record = args.points + size_t(index) * args.stride;
    return make_float4(record[args.offsets[0]], record[args.offsets[1]], record[args.offsets[2]],
                       args.has_times != 0 ? record[args.time_offset] : 0.0f);
}

// The calling thread's point; its ray is RAYS if there is none.
DOGM_DEVICE Return locate(const CloudArgs& args) {
    if (global_index() >= args.count) return {{}, 0.0f, 0.0f, RAYS, SQUARES, false};
    const CloudParams& c = args.cloud;
    const float4 record = record_at(args, global_index());
    Point given = {record.x, record.y, record.z};
    if (args.has_times != 0) given = deskewed(c.motion, given, record.w);
    const Point offset = {along(c.to_x, given), along(c.to_y, given), along(c.to_z, given)};
    const float height = along(c.to_up, given), range = length({offset.x, offset.y});
    bool on_vehicle;
    const uint32_t square = square_of(args.body, offset, on_vehicle);
    const bool is_usable = range > USABLE_RANGES_0 && range < USABLE_RANGES_1 && fabsf(height) < USABLE_HEIGHT;
    const uint32_t ray = is_usable && !on_vehicle ? ray_at(args.rays, atan2(offset.y, offset.x) * (1.0f / TAU)) : RAYS;
    return {offset, height, range, ray, square, is_usable};
}

DOGM_KERNEL(dogm_cloud_heights, CloudArgs) {
    const Return point = locate(args);
    if (point.is_usable && args.pixels != nullptr) add_ray(args.pixels, point.offset);
    if (point.ray >= RAYS) return;
    atomicMax(args.highest + point.ray, to_rank(point.height));
    if (!shapes_ground(point.height, point.range)) return;
    const uint32_t patch = ring_of(args.cloud, point.range) * SECTORS + point.ray / RAYS_PER_SECTOR;
    atomicMax(args.depth + patch, to_rank(-point.height));
    atomicMax(args.top + patch, to_rank(point.height));
}

// One block finds the ground under the vehicle, or NaN if the cloud has none, with one thread a sector.
// The blocks after it make the range image meanwhile.
DOGM_KERNEL(dogm_cloud_seed, CloudArgs) {
    if (blockIdx.x != 0) return spread_tile(args.pixels, blockIdx.x - 1, args.image);
    __shared__ float nearest[SECTORS], lows[SECTORS], start;
    __shared__ uint32_t top;
    const uint32_t sector = threadIdx.x;
    const bool is_sector = sector < SECTORS;
    bool is_level = false;
    if (sector == 0) top = 0;
    if (is_sector) nearest[sector] = nearest_low(args.cloud, args.depth + sector, args.top + sector, is_level);
    const uint32_t level = uint32_t(__syncthreads_count(is_level));
    for (uint32_t ray = threadIdx.x; ray < RAYS; ray += BLOCK) atomicMax(&top, args.highest[ray]);
    const float own = is_sector ? levelled(nearest[sector], nearest[(sector + SECTORS / 2) % SECTORS]) : infinity();
    if (is_sector) lows[sector] = own;
    const uint32_t with_returns = uint32_t(__syncthreads_count(own < infinity()));
    // Each sector finds its place in the sorted order, with ties in the order of the sectors.
    uint32_t rank = 0;
    for (uint32_t other = 0; other < sector && is_sector; ++other) rank += lows[other] <= own;
    for (uint32_t other = sector + 1; other < SECTORS; ++other) rank += lows[other] < own;
    if (is_sector && rank == with_returns * SEED_PERCENTILE / 100)
        start = seed(args.cloud, own, with_returns, level, from_rank(top));
    __syncthreads();
    if (is_sector) store_trend(args.trend + sector, {start, 0.0f, 0.0f, TRUSTED_GAPS_0, 0.0f}, start);
}

// Each ring needs the whole of the last, so one block follows the ground, with one thread a sector. It takes a stretch
// of rings in each launch, and the blocks after it keep the device busy with a share of the particles' prediction.
DOGM_KERNEL(dogm_cloud_ground, GroundArgs) {
    if (blockIdx.x != 0) return predict_key(args.step, args.first_particle + global_index() - BLOCK);
    // Rings take turns with these, so that each needs only one barrier.
    __shared__ float2 neighbours[2][SECTORS];
    const CloudArgs& cloud = args.cloud;
    const uint32_t sector = threadIdx.x;
    float start = 0.0f;
    Ground ground = sector < SECTORS ? load_trend(cloud.trend + sector, start) : Ground{};
    for (uint32_t ring = args.first_ring; ring < min(args.first_ring + GROUND_RINGS, cloud.cloud.rings); ++ring) {
        const uint32_t patch = ring * SECTORS + sector;
        if (sector < SECTORS) {
            ground = ground.follow(cloud.cloud, cloud.depth[patch], cloud.top[patch]);
            neighbours[ring % 2][sector] = make_float2(ground.height, ground.gap);
        }
        __syncthreads();
        if (sector >= SECTORS) continue;
        const auto beside = [&](uint32_t offset) {
            const float2 other = neighbours[ring % 2][(sector + offset) % SECTORS];
            return ground.heeded(other.x, other.y);
        };
        ground = ground.reconcile(cloud.cloud, beside(SECTORS - 2), beside(SECTORS - 1), beside(1), beside(2));
        cloud.ground[sector * MAX_RINGS + ring] = is_nan(start) ? start : ground.height;
    }
    if (sector < SECTORS) store_trend(cloud.trend + sector, ground, start);
}

DOGM_KERNEL(dogm_cloud_rays, CloudArgs) {
    const RayParams& p = args.rays;
    const CloudParams& c = args.cloud;
    const Return point = locate(args);
    if (point.ray >= RAYS) return;
    const float ground = ground_at(args, point.range, point.ray);
    const float above = point.height - ground;
    const bool is_obstacle = is_nan(ground) || (above >= c.min_height && above <= c.max_height);
    if (is_obstacle) {
        if (note_square(args.body, args.returns, point.square)) return;
        const uint32_t bin = bin_of(p, point.range);
        atomicOr(args.blocked + point.ray * BIN_WORDS + bin / WARP, 1u << bin % WARP);
        const uint32_t cell = add_return(p, args.returns, point.offset);
        if (cell != OUTSIDE)
            mark(args.heights, cell, is_nan(ground) ? max(point.height - c.origin_height, 0.0f) : above);
    }
    atomicMax(args.has_ray + point.ray, 1u);
    const float end = is_obstacle ? point.range - 1.0f / p.bins_per_metre : point.range + p.margin;
    if (!(above < -MAX_DEPTH))
        atomicMax(args.descent + point.ray * MAX_BINS + bin_of(p, end), to_rank(-point.height / point.range));
}

// The blocks after those of the rays do the work of `dogm_compare` meanwhile.
DOGM_KERNEL(dogm_cloud_sweep, CloudSweepArgs) {
    if (blockIdx.x < SWEEP_BLOCKS) return sweep_ray(args.cloud, global_index() / WARP);
    compare(args.sweep, global_index() - SWEEP_BLOCKS * BLOCK);
}

}  // namespace dogm
