// The twin of src/sensor/rays.rs.
#pragma once

#include "filters.cuh"

namespace dogm {

DOGM_DEVICE uint32_t ray_at(const RayParams& p, float turns) {
    const float from_first = p.rays_per_turn < 0.0f ? p.first_turn - turns : turns - p.first_turn;
    const float wrapped = min(from_first - floorf(from_first), ALMOST_A_TURN);
    return min(uint32_t(truncate(wrapped * fabsf(p.rays_per_turn))), p.rays);
}

struct Sight {
    float range;
    uint32_t rays[3];
    float free;
};

DOGM_DEVICE Sight sight(const RayParams& p, uint32_t row, uint32_t column) {
    const float dx = (float(column) + 0.5f) * p.resolution - p.sensor_x;
    const float dy = (float(row) + 0.5f) * p.resolution - p.sensor_y;
    const float x = p.plane[0] * dx + p.plane[1] * dy, y = p.plane[2] * dx + p.plane[3] * dy;
    const float range = sqrtf(x * x + y * y);
    const float inverse = 1.0f / max(range, TINY);
    const float turns = atan2(y, x) * (1.0f / TAU);
    const float half = min(fmaf(p.half_width, inverse, p.half_angle), 0.25f) * (1.0f / TAU);
    const float coverage = p.resolution * inverse * (fabsf(p.rays_per_turn) * (1.0f / TAU));
    return {range + p.margin,
            {ray_at(p, turns - half), ray_at(p, turns), ray_at(p, turns + half)},
            p.free * min(coverage, 1.0f)};
}

DOGM_DEVICE bool clears(float a, float b, float c, float range) {
    const bool is_silent = a == 0.0f || b == 0.0f || c == 0.0f;
    return int(fabsf(a) > range) + int(fabsf(b) > range) + int(fabsf(c) > range) + int(is_silent) == 3;
}

// The bits of masses, which are not negative, are in the same order as the masses.
DOGM_DEVICE void mark(uint32_t* hits, uint32_t cell, float mass) { atomicMax(hits + cell, __float_as_uint(mass)); }

DOGM_DEVICE Vector from_sensor(const RayParams& p, Vector position) {
    return {fmaf(position.x, p.resolution, -p.sensor_x), fmaf(position.y, p.resolution, -p.sensor_y)};
}

template <class Mark>
DOGM_DEVICE void splat(const RayParams& p, Vector position, Mark mark) {
    const auto [x, y] = position;
    const auto [dx, dy] = from_sensor(p, position);
    const int32_t column = truncate(floorf(x)), row = truncate(floorf(y));
    const float variance =
        fmaf(dx * dx + dy * dy, p.yaw_variance, p.position_variance) * (p.cells_per_metre * p.cells_per_metre);
    const int32_t spread = truncate(min(2.0f * sqrtf(variance) + 0.5f, MAX_SPREAD));
    const float peak = p.occupied / sqrtf(sqrtf(1.0f + variance));
    for (int32_t down = -spread; down <= spread; ++down) {
        for (int32_t right = -spread; right <= spread; ++right) {
            const uint32_t r = uint32_t(row + down), c = uint32_t(column + right);
            if (r >= p.rows || c >= p.columns) continue;
            const float distance = float(down * down + right * right);
            mark(r * p.columns + c, spread == 0 ? p.occupied : peak * exp_neg(distance * (0.5f / variance)));
        }
    }
}

// A caller's own masses. Those that the host could not check count as unmeasured if they are invalid.
DOGM_DEVICE Masses own_masses(float occupied, float free) {
    if (!(occupied >= 0.0f && free >= 0.0f && occupied + free <= MASS_LIMIT)) return {0.0f, 0.0f};
    return {min(occupied, 1.0f), min(free, 1.0f - min(occupied, 1.0f))};
}

// A scan's mass for free in a cell, and whether the beam through it had an echo.
DOGM_DEVICE float free_along_beams(const Sight& seen, const float* reach, bool& has_echo) {
    const float a = reach[seen.rays[0]], b = reach[seen.rays[1]], c = reach[seen.rays[2]];
    has_echo = b >= 0.0f;
    return clears(a, b, c, seen.range) ? seen.free : 0.0f;
}

DOGM_DEVICE uint32_t bin_of(const RayParams& p, float range) {
    return min(uint32_t(truncate(max(range, 0.0f) * p.bins_per_metre)), p.bins - 1);
}

}  // namespace dogm
