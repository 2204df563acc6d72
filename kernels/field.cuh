// The twin of src/sensor/motion/field.rs.
#pragma once

#include "evidence.cuh"
#include "marks.cuh"

namespace dogm {

DOGM_DEVICE uint32_t background(float free, bool has_echo) {
    return free > FREE_MASS ? (has_echo ? FIELD_FREE : FIELD_SILENT) : FIELD_UNKNOWN;
}

DOGM_DEVICE void stamp(const RayParams& p, float radius, Vector at, Observation observation, uint32_t* nearness,
                       uint4* marks) {
    const uint32_t kind = observation.is_moving() ? FIELD_MOVING : observation.is_settled() ? FIELD_RESTING : 0;
    const auto first = [&](float centre) { return uint32_t(truncate(max(centre - radius + 0.5f, 0.0f))); };
    const auto end = [&](float centre, uint32_t cells) {
        return min(uint32_t(truncate(centre + radius + 0.5f)), cells);
    };
    for (uint32_t row = first(at.y); row < end(at.y, p.rows); ++row) {
        if (first(at.x) < end(at.x, p.columns))
            set_marks(marks, row * p.columns + first(at.x), row * p.columns + end(at.x, p.columns) - 1, TOUCHED);
        for (uint32_t column = first(at.x); column < end(at.x, p.columns); ++column) {
            const float dx = float(column) + 0.5f - at.x, dy = float(row) + 0.5f - at.y;
            const float inside = 1.0f - (dx * dx + dy * dy) / (radius * radius);
            if (!(inside > 0.0f)) continue;
            const uint32_t level = uint32_t(round(inside * inside * float((FIELD_PEAK - FIELD_UNKNOWN) / 4 - 1))) + 1;
            atomicMax(nearness + row * p.columns + column, FIELD_UNKNOWN + 4 * level + kind);
        }
    }
}

DOGM_DEVICE float score_of(float byte) {
    return (byte - float(FIELD_UNKNOWN)) * (1.0f / float(FIELD_PEAK - FIELD_UNKNOWN));
}
DOGM_DEVICE bool was_moving(uint32_t byte) { return (byte & FIELD_MOVING) != 0; }
DOGM_DEVICE bool was_settled(uint32_t byte) { return (byte & FIELD_RESTING) != 0; }

struct Field {
    const uint8_t* bytes;
    uint32_t columns, rows;
    int32_t shift_x, shift_y;

    DOGM_DEVICE uint32_t byte(int32_t column, int32_t row) const {
        const uint32_t x = uint32_t(column) + uint32_t(shift_x), y = uint32_t(row) + uint32_t(shift_y);
        return x < columns && y < rows ? bytes[y * columns + x] : FIELD_UNKNOWN;
    }

    DOGM_DEVICE uint32_t byte_at(Vector at) const { return byte(truncate(floorf(at.x)), truncate(floorf(at.y))); }

    DOGM_DEVICE float score_at(Vector at) const {
        const float left = floorf(at.x - 0.5f), bottom = floorf(at.y - 0.5f);
        const int32_t column = truncate(left), row = truncate(bottom);
        const auto along = [&](int32_t r) {
            const float a = float(byte(column, r)), b = float(byte(column + 1, r));
            return fmaf(b - a, at.x - 0.5f - left, a);
        };
        const float lower = along(row), upper = along(row + 1);
        return score_of(fmaf(upper - lower, at.y - 0.5f - bottom, lower));
    }
};

}  // namespace dogm
