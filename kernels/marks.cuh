// A bit for each cell, by which kernels skip the arrays that are 0 in most cells.
#pragma once

#include "common.cuh"

namespace dogm {

// The words of a warp of cells, in the order of their vector. A set bit promises nothing.
enum Mark : uint32_t {
    // The step's hits, nearness, observation, height or cue may not be 0.
    TOUCHED,
    // A velocity may have been measured.
    CUED,
    // The measured mass for occupied may not be 0.
    MEASURED,
    // The cell may have particles.
    POPULATED,
};

DOGM_DEVICE uint32_t* mark_word(uint4* marks, uint32_t cell, Mark mark) {
    return static_cast<uint32_t*>(static_cast<void*>(marks + cell / WARP)) + mark;
}

DOGM_DEVICE void set_mark(uint4* marks, uint32_t cell, Mark mark) {
    atomicOr(mark_word(marks, cell, mark), 1u << cell % WARP);
}

// The bits of the cells from `first` to `last` that are in the warp of cells with this number.
DOGM_DEVICE uint32_t bits_between(uint32_t warp, uint32_t first, uint32_t last) {
    return (warp == first / WARP ? ALL_LANES << first % WARP : ALL_LANES) &
           (warp == last / WARP ? ALL_LANES >> (WARP - 1 - last % WARP) : ALL_LANES);
}

DOGM_DEVICE void set_marks(uint4* marks, uint32_t first, uint32_t last, Mark mark) {
    for (uint32_t warp = first / WARP; warp <= last / WARP; ++warp) {
        atomicOr(mark_word(marks, warp * WARP, mark), bits_between(warp, first, last));
    }
}

// Changes a word that the whole warp has read as `old`. The whole warp must call it.
DOGM_DEVICE void replace_marks(uint4* marks, Mark mark, uint32_t old, uint32_t word) {
    __syncwarp();
    if (word != old && lane_index() == 0) *mark_word(marks, global_index(), mark) = word;
}

}  // namespace dogm
