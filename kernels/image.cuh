// The twin of src/sensor/motion/image.rs.
#pragma once

#include "numerics.cuh"

namespace dogm {

static_assert(IMAGE_COLUMNS % IMAGE_TILE_COLUMNS == 0 && IMAGE_ROWS % IMAGE_TILE_ROWS == 0, "tiles cover the image");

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

// The first word that is not 0, going up to `REACH` times by `stride` from `middle`.
template <uint32_t REACH>
DOGM_DEVICE uint32_t nearest_word(const uint32_t* middle, int32_t stride) {
    uint32_t word = 0;
#pragma unroll
    for (int32_t distance = REACH; distance > 0; --distance) {
        const uint32_t nearer = middle[distance * stride];
        word = nearer != 0 ? nearer : word;
    }
    return word;
}

// Lets each ray speak for the pixels around it, in one tile. The whole block must call it.
DOGM_DEVICE void spread_tile(const uint32_t* pixels, uint32_t tile, uint32_t* image) {
    constexpr uint32_t WIDTH = IMAGE_TILE_COLUMNS, PADDED = WIDTH + 2 * REACH_COLUMNS;
    constexpr uint32_t ROWS = IMAGE_TILE_ROWS + 2 * REACH_ROWS, ACROSS = IMAGE_COLUMNS / WIDTH;
    __shared__ uint32_t words[ROWS * PADDED], along_rows[ROWS * WIDTH];
    const uint32_t first_row = tile / ACROSS * IMAGE_TILE_ROWS, first_column = tile % ACROSS * WIDTH;
    const uint2* const halves = static_cast<const uint2*>(static_cast<const void*>(pixels));
    for (uint32_t i = threadIdx.x; i < ROWS * PADDED; i += BLOCK) {
        const uint32_t row = first_row + i / PADDED - REACH_ROWS;
        const uint32_t column = (first_column + i % PADDED - REACH_COLUMNS) % IMAGE_COLUMNS;
        const uint2 pixel = row < IMAGE_ROWS ? halves[row * IMAGE_COLUMNS + column] : make_uint2(0, 0);
        words[i] = pixel.x | pixel.y;
    }
    __syncthreads();
    for (uint32_t i = threadIdx.x; i < ROWS * WIDTH; i += BLOCK) {
        const uint32_t* const own = words + i / WIDTH * PADDED + i % WIDTH + REACH_COLUMNS;
        along_rows[i] = along_row(*own, nearest_word<REACH_COLUMNS>(own, -1), nearest_word<REACH_COLUMNS>(own, 1),
                                  (own[-1] | own[1]) != 0);
    }
    __syncthreads();
    for (uint32_t i = threadIdx.x; i < IMAGE_TILE_ROWS * WIDTH; i += BLOCK) {
        const uint32_t* const own = along_rows + REACH_ROWS * WIDTH + i;
        image[(first_row + i / WIDTH) * IMAGE_COLUMNS + first_column + i % WIDTH] =
            along_column(*own, nearest_word<REACH_ROWS>(own, -int32_t(WIDTH)), nearest_word<REACH_ROWS>(own, WIDTH));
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
