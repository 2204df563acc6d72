// A sweep's obstacle returns, gathered by cell, and those from the vehicle itself: the twin of src/sensor/body.rs.
#pragma once

#include "rays.cuh"

namespace dogm {

DOGM_DEVICE float along(const float (&axis)[3], Point p) { return axis[0] * p.x + axis[1] * p.y + axis[2] * p.z; }

DOGM_DEVICE uint32_t square_of(const BodyParams& b, Point point, bool& on_vehicle) {
    const float forward = along(b.to_forward, point) - b.forward, left = along(b.to_left, point) - b.left;
    const auto within = [&](float margin) {
        return fabsf(forward) < b.half_length + margin && fabsf(left) < b.half_width + margin;
    };
    const auto index = [&](float metres) {
        return min(uint32_t(truncate(fmaf(metres, b.squares_per_metre, 0.5f * float(RECORD_SIDE)))), RECORD_SIDE - 1);
    };
    on_vehicle = within(0.0f);
    return within(SURROUNDINGS * b.half_width) && b.record < RECORDS ? index(left) * RECORD_SIDE + index(forward)
                                                                     : SQUARES;
}

// Notes a return in its square about the vehicle, and says whether that is the vehicle's own.
DOGM_DEVICE bool note_square(const BodyParams& b, const ReturnBuffers& to, uint32_t square) {
    if (square >= SQUARES) return false;
    atomicMax(to.squares + square, 1u);
    return (to.records[b.record * SQUARES + square] & OWN_BIT) != 0;
}

DOGM_DEVICE void add_to(const ReturnBuffers& to, uint32_t cell, uint32_t lowest, uint32_t highest) {
    atomicMax(to.extremes + 2 * cell, lowest);
    if (atomicMax(to.extremes + 2 * cell + 1, highest) == 0) atomicOr(to.has_returns + cell / WARP, 1u << cell % WARP);
}

// Returns its cell, or OUTSIDE.
DOGM_DEVICE uint32_t add_return(const RayParams& p, const ReturnBuffers& to, Point offset) {
    const float x = (offset.x + p.sensor_x) * p.cells_per_metre, y = (offset.y + p.sensor_y) * p.cells_per_metre;
    const uint32_t column = uint32_t(truncate(floorf(x))), row = uint32_t(truncate(floorf(y)));
    if (column >= p.columns || row >= p.rows) return OUTSIDE;
    const auto place = [](float value) {
        return uint32_t(truncate(min((value - floorf(value)) * PLACE_STEPS, PLACE_STEPS - 1.0f)));
    };
    const uint32_t z = uint32_t(truncate(clamp(fmaf(offset.z, Z_STEPS, Z_MIDDLE), 1.0f, 2.0f * Z_MIDDLE - 2.0f)));
    const uint32_t highest = z << 16 | place(y) << 8 | place(x);
    add_to(to, row * p.columns + column, highest ^ 0xffff0000u, highest);
    return row * p.columns + column;
}

// Whether `holds` is true of any square within these reaches of one.
template <class Predicate>
DOGM_DEVICE bool any_around(uint32_t square, uint32_t columns, uint32_t rows, Predicate holds) {
    const uint32_t row = square / RECORD_SIDE, column = square % RECORD_SIDE;
    for (uint32_t r = max(row, rows) - rows; r < min(row + rows + 1, RECORD_SIDE); ++r) {
        for (uint32_t c = max(column, columns) - columns; c < min(column + columns + 1, RECORD_SIDE); ++c) {
            if (holds(r * RECORD_SIDE + c)) return true;
        }
    }
    return false;
}

DOGM_DEVICE uint32_t renewed_share(const BodyParams& b, uint32_t word, uint32_t square, const uint32_t* hits) {
    const float share = min(float(word & ~OWN_BIT), SHARE_STEPS);
    const bool is_hit = any_around(square, 1, 1, [&](uint32_t other) { return hits[other] != 0; });
    return uint32_t(round(fmaf(float(is_hit) * SHARE_STEPS - share, b.gain, share)));
}

DOGM_DEVICE bool is_own(const BodyParams& b, uint32_t square, const uint32_t* shares) {
    const auto travels = [&](uint32_t other) { return float(shares[other]) > OWN_SHARE * SHARE_STEPS; };
    const float left = (float(square / RECORD_SIDE) + 0.5f - 0.5f * float(RECORD_SIDE)) / b.squares_per_metre;
    const auto is_long = [&](uint32_t other) {
        const int32_t apart = int32_t(other % RECORD_SIDE) - int32_t(square % RECORD_SIDE);
        return (apart >= LONGEST_PART || apart <= -LONGEST_PART) && travels(other);
    };
    return travels(square) &&
           (fabsf(left) < TRACK_WIDTH * b.half_width || !any_around(square, LONGEST_PART + 1, 1, is_long));
}

// Enters the sweep into its lidar's record, and clears its squares. One whole block must call it.
DOGM_DEVICE void renew_record(const BodyParams& b, const ReturnBuffers& from) {
    __shared__ uint32_t shares[SQUARES];
    uint32_t* const record = from.records + b.record * SQUARES;
    for (uint32_t square = threadIdx.x; square < SQUARES && b.gain > 0.0f; square += BLOCK) {
        shares[square] = renewed_share(b, record[square], square, from.squares);
    }
    __syncthreads();
    for (uint32_t square = threadIdx.x; square < SQUARES; square += BLOCK) {
        if (b.gain > 0.0f) record[square] = shares[square] | (is_own(b, square, shares) ? OWN_BIT : 0);
        from.squares[square] = 0;
    }
}

}  // namespace dogm
