// The twin of src/sensor/motion/surface.rs. The arguments stand for its `Past`.
#pragma once

#include "field.cuh"
#include "image.cuh"
#include "rays.cuh"

namespace dogm {

using Past = SweepArgs;

struct Surface {
    Point lowest, highest;
    Vector position;
};

DOGM_DEVICE Surface surface_of(const Past& past, uint32_t cell) {
    const auto unpack = [&](uint32_t word) {
        const auto place = [](uint32_t whole, uint32_t bits) {
            return fmaf(float(bits & 0xff) + 0.5f, 1.0f / PLACE_STEPS, float(whole));
        };
        return Point{place(cell % past.rays.columns, word), place(cell / past.rays.columns, word >> 8),
                     (float(word >> 16) - Z_MIDDLE) * (1.0f / Z_STEPS)};
    };
    const Point low = unpack(past.returns.extremes[2 * cell] ^ 0xffff0000u),
                high = unpack(past.returns.extremes[2 * cell + 1]);
    return {low, high, {0.5f * (low.x + high.x), 0.5f * (low.y + high.y)}};
}

struct Change {
    float rested, arrived, surely_arrived;
    bool rests, is_porous;

    // An arrival is 0, a half or 1.
    DOGM_DEVICE uint2 packed() const {
        const uint32_t arrivals = uint32_t(2.0f * arrived) << 4 | uint32_t(2.0f * surely_arrived) << 2;
        return make_uint2(__float_as_uint(rested), arrivals | uint32_t(is_porous) << 1 | uint32_t(rests));
    }

    static DOGM_DEVICE Change of(uint2 words) {
        return {__uint_as_float(words.x), 0.5f * float(words.y >> 4), 0.5f * float(words.y >> 2 & 3),
                (words.y & 1) != 0, (words.y & 2) != 0};
    }
};

DOGM_DEVICE uint32_t younger_than(const Past& past, float age) {
    uint32_t count = 0;
    for (uint32_t n = 0; n < past.sweep.references; ++n) count += past.sweep.past[n].age < age;
    return min(max(count, 2u), past.sweep.references);
}

DOGM_DEVICE Reference present(const Past& past, float slack) {
    return {past.sweep.slot, 0.0f, 0, 0, {0.0f, 0.0f, 0.0f}, slack};
}

DOGM_DEVICE Field field_of(const Past& past, const Reference& reference) {
    const RayParams& p = past.rays;
    return {past.fields + size_t(reference.slot) * p.columns * p.rows, p.columns, p.rows, reference.shift_x,
            reference.shift_y};
}

DOGM_DEVICE uint32_t tile_of(const Past& past, uint32_t cell) {
    const uint32_t columns = past.rays.columns, size = past.sweep.tile_size;
    return cell / columns / size * past.sweep.tile_columns + cell % columns / size;
}

DOGM_DEVICE Vector middle_of(const Past& past, uint32_t tile) {
    return {float(tile % past.sweep.tile_columns) + 0.5f, float(tile / past.sweep.tile_columns) + 0.5f};
}

template <class Visit>
DOGM_DEVICE void for_tiles_around(const Past& past, uint32_t tile, uint32_t reach, Visit visit) {
    const uint32_t columns = past.sweep.tile_columns, row = tile / columns, column = tile % columns;
    for (uint32_t r = max(row, reach) - reach; r < min(row + reach + 1, past.sweep.tile_rows); ++r) {
        for (uint32_t c = max(column, reach) - reach; c < min(column + reach + 1, columns); ++c) visit(r * columns + c);
    }
}

DOGM_DEVICE Visibility visibility(const Past& past, const Reference& reference, Point point, Vector shift) {
    const auto [x, y] = from_sensor(past.rays, {point.x + shift.x, point.y + shift.y});
    const Point moved = {x + reference.offset[0], y + reference.offset[1], point.z + reference.offset[2]};
    return visibility(past.images + reference.slot * PIXELS, moved, reference.slack);
}

// Infinite where the map had nothing move.
DOGM_DEVICE float deviation(const Past& past, Vector position, Vector v) {
    const RayParams& p = past.rays;
    const float cells = -past.sweep.last_age * p.cells_per_metre;
    const uint32_t column = uint32_t(truncate(floorf(fmaf(v.x, cells, position.x)))) + uint32_t(past.sweep.shift_x);
    const uint32_t row = uint32_t(truncate(floorf(fmaf(v.y, cells, position.y)))) + uint32_t(past.sweep.shift_y);
    const uint32_t cell = row * p.columns + column;
    if (column >= p.columns || row >= p.rows || !(past.dynamic[cell] > TRACKED_DYNAMIC)) return infinity();
    return length({past.vx[cell] - v.x, past.vy[cell] - v.y});
}

DOGM_DEVICE float keeps_pace(const Past& past, Vector v) {
    const Reference& youngest = past.sweep.past[0];
    const float difference = length({youngest.offset[0] / youngest.age - v.x, youngest.offset[1] / youngest.age - v.y});
    return ramp(difference / max(length(v), TINY), PACE_SHARES_0, PACE_SHARES_1);
}

DOGM_DEVICE bool is_porous(const Past& past, const Surface& surface, float height) {
    const float x = surface.lowest.x, y = surface.lowest.y, lowest = surface.lowest.z;
    const float ground = surface.highest.z - height, under = max(0.5f * (ground + lowest), ground + CLEARANCE);
    const auto passes = [&](float z) { return visibility(past, present(past, 0.0f), {x, y, z}, {}) == SEEN_THROUGH; };
    return (under < lowest && passes(under)) || passes(0.5f * (ground + surface.highest.z));
}

DOGM_DEVICE float probed_top(float lowest, float highest, float age) {
    return max(fmaf(age, -HEIGHT_DRIFT, highest), lowest);
}

DOGM_DEVICE Change change_of(const Past& past, const Surface& surface, float height) {
    const SweepParams& s = past.sweep;
    const bool porous = s.has_image != 0 && is_porous(past, surface, height);
    uint32_t hits = 0, passes = 0, first_passes = 0, weak_passes = 0;
    float rested = 0.0f;
    bool moves = false;
    for (uint32_t n = s.references; n-- > 0;) {
        const uint32_t byte = field_of(past, s.past[n]).byte_at(surface.position);
        const auto seen = [&](Point point) {
            return s.has_image != 0 ? visibility(past, s.past[n], point, {}) : NOT_SEEN;
        };
        const float top = probed_top(surface.lowest.z, surface.highest.z, s.past[n].age);
        const Visibility low = seen(surface.lowest), high = seen({surface.highest.x, surface.highest.y, top});
        const bool is_hit = score_of(float(byte)) > SAME_RETURN;
        const bool is_passed =
            s.has_image != 0 ? !porous && (low == SEEN_THROUGH || high == SEEN_THROUGH) : byte == FIELD_FREE;
        moves = is_hit && was_moving(byte);
        if (!is_hit) {
            passes += is_passed;
            first_passes += is_passed && hits == 0;
            weak_passes += byte == FIELD_SILENT && hits == 0;
        } else if (is_passed) {
            ++weak_passes;
        } else if (!moves && !(low == HIDDEN && high == HIDDEN)) {
            if (hits++ == 0) rested = s.past[n].age;
        }
    }
    if (moves || first_passes != 0 || weak_passes >= 2 || 2 * hits <= passes) rested = 0.0f;
    const auto share = [&](uint32_t sweeps) { return min(float(sweeps) / float(min(s.references, 2u)), 1.0f); };
    const bool rests = rested >= min(RESTING_TIME, s.past[s.references - 1].age);
    return {rested, share(first_passes + weak_passes), share(first_passes), rests, porous};
}

}  // namespace dogm
