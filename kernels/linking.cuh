// The twin of src/sensor/motion/linking.rs, and where a segment's numbers are kept.
#pragma once

#include "segment.cuh"

namespace dogm {

// A node with no cells, a tile outside the window, and the leader of what has no motion.
constexpr uint32_t NONE = 0xffffffffu;

DOGM_DEVICE Vector tile_from_sensor(const Past& past, Vector middle) {
    return from_sensor(past.rays, {middle.x * float(past.sweep.tile_size), middle.y * float(past.sweep.tile_size)});
}

DOGM_DEVICE uint32_t link_reach(const Past& past, uint32_t tile) {
    return uint32_t(
        truncate(min(length(tile_from_sensor(past, middle_of(past, tile))) * (1.0f / LINK_RANGE) + 1.0f, MAX_LINK)));
}

DOGM_DEVICE bool are_linked(const Past& past, uint32_t tile, uint32_t earlier) {
    const Vector own = middle_of(past, tile), other = middle_of(past, earlier), ray = tile_from_sensor(past, own);
    const float dx = other.x - own.x, dy = other.y - own.y;
    return max(fabsf(dx), fabsf(dy)) <= 1.0f || fabsf(ray.x * dy - ray.y * dx) < length(ray);
}

DOGM_DEVICE uint32_t tiles_near(bool rests) { return SQUARE_SIDE * SQUARE_SIDE + (rests ? 0 : 3 * RAY_TILES); }

DOGM_DEVICE uint32_t tile_near(const Past& past, Vector position, uint32_t n) {
    const SweepParams& s = past.sweep;
    const float half = float(SQUARE_SIDE / 2);
    Vector offset = {float(n % SQUARE_SIDE) - half, float(n / SQUARE_SIDE) - half};
    if (n >= SQUARE_SIDE * SQUARE_SIDE) {
        n -= SQUARE_SIDE * SQUARE_SIDE;
        const Vector ray = from_sensor(past.rays, position);
        const float scale = 1.0f / max(length(ray), TINY);
        const float back = (float(n / 3 + 1) + half) * scale, aside = (float(n % 3) - 1.0f) * scale;
        offset = {ray.y * aside - ray.x * back, -ray.x * aside - ray.y * back};
    }
    const auto index = [&](float cells, float tiles) {
        return uint32_t(truncate(floorf(cells / float(s.tile_size) + tiles)));
    };
    const uint32_t column = index(position.x, offset.x), row = index(position.y, offset.y);
    return column < s.tile_columns && row < s.tile_rows ? row * s.tile_columns + column : NONE;
}

DOGM_DEVICE bool leads(const Motion& motion) { return motion.probability > LEADING_PROBABILITY; }

DOGM_DEVICE bool is_in_line(const Past& past, Vector position, uint32_t tile, Vector v) {
    const Vector middle = middle_of(past, tile);
    const float size = float(past.sweep.tile_size), x = middle.x - position.x / size, y = middle.y - position.y / size;
    return fabsf(x * v.y - y * v.x) < LINE_WIDTH * length(v);
}

DOGM_DEVICE bool is_over(const Past& past, Vector position, uint32_t tile) {
    const Vector middle = middle_of(past, tile);
    const float size = float(past.sweep.tile_size);
    return length({middle.x * size - position.x, middle.y * size - position.y}) * past.rays.resolution < ROOF_WIDTH;
}

DOGM_DEVICE bool would_follow(float probability, uint32_t cells, uint32_t leading) {
    return cells <= MAX_FOLLOWING * leading && (probability <= 0.5f || (cells <= MAX_FRAGMENT && 2 * cells <= leading));
}

DOGM_DEVICE bool is_ring(const Past& past, Vector position, Vector own, Vector leader, uint32_t cells,
                         uint32_t leading) {
    const Vector ray = from_sensor(past.rays, position);
    const Reference& youngest = past.sweep.past[0];
    const float outward =
        ray.x * (own.x - youngest.offset[0] / youngest.age) + ray.y * (own.y - youngest.offset[1] / youngest.age);
    return past.sweep.has_image != 0 && cells < leading && fabsf(outward) < RING_SPEEDS_0 * length(ray) &&
           length({own.x - leader.x, own.y - leader.y}) > RING_SPEEDS_1;
}

DOGM_DEVICE int32_t objection(const Past& past, Vector position, Vector v) {
    const float fast = ramp(length(v), CONTRADICTION_SPEEDS_0, CONTRADICTION_SPEEDS_1);
    const float allowed = fmaf(fast, MAX_CONTRADICTIONS_1 - MAX_CONTRADICTIONS_0, MAX_CONTRADICTIONS_0);
    return round((contradiction(past, position, v) - allowed) * CONTRADICTION_STEPS);
}

// For parents that no longer change.
DOGM_DEVICE uint32_t root_of(const Past& past, uint32_t node) {
    while (past.parents[node] != node) node = past.parents[node];
    return node;
}

// The number of the segment or run with this root. Tiles that touch are linked, so no two roots share 2 x 2 tiles.
DOGM_DEVICE uint32_t part_of(const Past& past, uint32_t root) {
    const uint32_t tile = root / 2, columns = past.sweep.tile_columns;
    return root % 2 * past.places + tile / columns / 2 * ((columns + 1) / 2) + tile % columns / 2;
}

DOGM_DEVICE void store_motion(const Past& past, uint32_t segment, uint32_t cells, const Motion& m) {
    const float values[MOTION_WORDS - 1] = {m.probability,   m.velocity.x,    m.velocity.y, m.covariance.xx,
                                            m.covariance.yy, m.covariance.xy, m.lane[0],    m.lane[1]};
    uint32_t* const words = past.motions + segment * MOTION_WORDS;
    words[0] = cells;
#pragma unroll
    for (uint32_t n = 1; n < MOTION_WORDS; ++n) words[n] = __float_as_uint(values[n - 1]);
}

DOGM_DEVICE uint32_t cells_of(const Past& past, uint32_t segment) { return past.motions[segment * MOTION_WORDS]; }

DOGM_DEVICE Motion motion_of(const Past& past, uint32_t segment) {
    const auto at = [&](uint32_t n) { return __uint_as_float(past.motions[segment * MOTION_WORDS + n]); };
    return {at(1), {at(2), at(3)}, {at(4), at(5), at(6)}, {at(7), at(8)}};
}

}  // namespace dogm
