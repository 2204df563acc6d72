// The twin of src/sensor/motion/image.rs.
#pragma once

#include "numerics.cuh"

namespace dogm {

static_assert(IMAGE_ROWS == BLOCK, "a block takes a strip of the image with one thread a row");

DOGM_DEVICE uint32_t project(Point point, uint32_t& steps) {
    const auto [x, y, z] = point;
    const float level = x * x + y * y;
    const uint32_t column =
        uint32_t(truncate(fmaf(atan2(y, x), 1.0f / TAU, 1.0f) * float(IMAGE_COLUMNS))) % IMAGE_COLUMNS;
    const float rise = z / max(fmaf(sqrtf(level), 0.5f, fabsf(z)), TINY);
    const uint32_t row = min(uint32_t(truncate((rise + 1.0f) * (0.5f * float(IMAGE_ROWS)))), IMAGE_ROWS - 1);
    steps = uint32_t(truncate(min(sqrtf(level + z * z) * RANGE_STEPS, MAX_RANGE_STEPS))) + 1;
    return row * IMAGE_COLUMNS + column;
}

// The halves of a pixel's word are kept apart, so that each can take an atomic maximum.
DOGM_DEVICE void add_ray(uint32_t* pixels, Point point) {
    uint32_t steps;
    const uint32_t pixel = project(point, steps);
    atomicMax(pixels + 2 * pixel, steps << 16);
    atomicMax(pixels + 2 * pixel + 1, 0xffff - steps);
}

DOGM_DEVICE uint32_t join_spans(uint32_t a, uint32_t b) {
    return max(a & 0xffff0000u, b & 0xffff0000u) | max(a & 0xffff, b & 0xffff);
}

DOGM_DEVICE uint32_t along_row(uint32_t own, uint32_t left, uint32_t right, bool touches) {
    return own != 0 || touches || (left != 0 && right != 0) ? join_spans(own, join_spans(left, right)) : 0;
}

DOGM_DEVICE uint32_t along_column(uint32_t own, uint32_t below, uint32_t above) {
    return own != 0 || (below != 0 && above != 0) ? join_spans(own, join_spans(below, above)) : 0;
}

// Lets each ray speak for the pixels around it, in one strip of columns. The whole block must call it.
DOGM_DEVICE void spread_strip(const uint32_t* pixels, uint32_t strip, uint32_t* image) {
    __shared__ uint32_t along_rows[IMAGE_STRIP][IMAGE_ROWS];
    const uint32_t row = threadIdx.x;
    uint32_t words[IMAGE_STRIP + 2 * REACH_COLUMNS];
#pragma unroll
    for (uint32_t n = 0; n < IMAGE_STRIP + 2 * REACH_COLUMNS; ++n) {
        const uint32_t pixel = row * IMAGE_COLUMNS + (strip * IMAGE_STRIP + n - REACH_COLUMNS) % IMAGE_COLUMNS;
        words[n] = pixels[2 * pixel] | pixels[2 * pixel + 1];
    }
#pragma unroll
    for (uint32_t n = 0; n < IMAGE_STRIP; ++n) {
        const uint32_t middle = n + REACH_COLUMNS;
        uint32_t left = 0, right = 0;
#pragma unroll
        for (uint32_t distance = 1; distance <= REACH_COLUMNS; ++distance) {
            left = left != 0 ? left : words[middle - distance];
            right = right != 0 ? right : words[middle + distance];
        }
        along_rows[n][row] = along_row(words[middle], left, right, (words[middle - 1] | words[middle + 1]) != 0);
    }
    __syncthreads();
    for (uint32_t n = 0; n < IMAGE_STRIP; ++n) {
        uint32_t below = 0, above = 0;
        for (uint32_t distance = 1; distance <= REACH_ROWS; ++distance) {
            if (below == 0 && distance <= row) below = along_rows[n][row - distance];
            if (above == 0 && row + distance < IMAGE_ROWS) above = along_rows[n][row + distance];
        }
        image[row * IMAGE_COLUMNS + strip * IMAGE_STRIP + n] = along_column(along_rows[n][row], below, above);
    }
}

enum Visibility : uint32_t { NOT_SEEN, SEEN_THROUGH, ON_SURFACE, HIDDEN };

DOGM_DEVICE Visibility visibility(const uint32_t* image, Point point, float slack) {
    uint32_t steps;
    const uint32_t word = image[project(point, steps)];
    const float range = float(steps),
                tolerance = fmaf(range, RANGE_TOLERANCE_1, (RANGE_TOLERANCE_0 + slack) * RANGE_STEPS);
    if (word == 0) return NOT_SEEN;
    if (range + tolerance < float(0xffff - (word & 0xffff))) return SEEN_THROUGH;
    return range - tolerance > float(word >> 16) ? HIDDEN : ON_SURFACE;
}

}  // namespace dogm
