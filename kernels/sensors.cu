// The measurement grid: each sensor's masses, combined by Dempster's rule. Clouds are prepared in cloud.cu.
#include "filters.cuh"
#include "rays.cuh"

namespace dogm {

DOGM_KERNEL(dogm_mark_returns, ReturnArgs) {
    if (global_index() >= args.count) return;
    const float2 point = args.returns[global_index()];
    splat(args.rays, point.x, point.y, args.hits);
}

DOGM_DEVICE float outside(float offset, float half) { return copysignf(max(fabsf(offset) - half, 0.0f), offset); }

// One block a blob; the twin of `blob_at` in src/sensor/blobs.rs.
DOGM_KERNEL(dogm_paint_blobs, BlobArgs) {
    const Blob& blob = args.blobs[blockIdx.x];
    for (uint32_t i = threadIdx.x; i < blob.columns * blob.rows; i += BLOCK) {
        const uint32_t row = blob.first_row + i / blob.columns, column = blob.first_column + i % blob.columns;
        const float dx = float(column) + 0.5f - blob.x, dy = float(row) + 0.5f - blob.y;
        const float along = outside(dx * blob.axis_x + dy * blob.axis_y, blob.half_length);
        const float across = outside(dy * blob.axis_x - dx * blob.axis_y, blob.half_width);
        const float exponent = Symmetric{blob.xx, blob.yy, blob.xy}.quadratic(along, across);
        if (exponent > BLOB_CUTOFF) continue;
        const float falloff = exp_neg(max(exponent, 0.0f));
        const uint32_t cell = row * args.columns + column;
        mark(args.hits, cell, blob.occupied * falloff);
        if (blob.cue != 0)
            atomicMax(args.cue_words + cell, pack_unit(blob.association * sqrtf(falloff)) << 16 | blob.cue);
    }
}

// A caller's own masses. Those that the host could not check count as unmeasured if they are invalid.
DOGM_DEVICE Masses own_masses(float occupied, float free) {
    if (!(occupied >= 0.0f && free >= 0.0f && occupied + free <= MASS_LIMIT)) return {0.0f, 0.0f};
    return {min(occupied, 1.0f), min(free, 1.0f - min(occupied, 1.0f))};
}

DOGM_DEVICE float free_along_rays(const FuseArgs& args, uint32_t cell) {
    const RayParams& p = args.rays;
    const Sight seen = sight(p, cell / p.columns, cell % p.columns);
    if (args.reach != nullptr) {
        const float a = args.reach[seen.rays[0]], b = args.reach[seen.rays[1]], c = args.reach[seen.rays[2]];
        return clears(a, b, c, seen.range) ? seen.free : 0.0f;
    }
    const uint8_t* const bin = args.clearances + bin_of(p, seen.range) * RAYS;
    const uint32_t least =
        min(min(uint32_t(bin[seen.rays[0]]), uint32_t(bin[seen.rays[1]])), uint32_t(bin[seen.rays[2]]));
    return seen.free * (float(least) * (1.0f / CLEARANCE_STEPS));
}

// Combines one pass into the measurement grid, which the first overwrites, and clears the hits.
DOGM_KERNEL(dogm_fuse, FuseArgs) {
    const uint32_t cell = global_index();
    if (cell >= args.cells) return;
    Masses masses = {0.0f, 0.0f};
    if (args.own_occupied != nullptr) {
        masses = own_masses(args.own_occupied[cell], args.own_free[cell]);
    } else if (const uint32_t hit = args.hits[cell]; hit != 0) {
        args.hits[cell] = 0;
        masses.occupied = __uint_as_float(hit);
    } else if (args.reach != nullptr || args.clearances != nullptr) {
        masses.free = free_along_rays(args, cell);
    }
    if (args.is_first == 0) {
        if (!(masses.occupied + masses.free > 0.0f)) return;
        masses = Masses{args.occupied[cell], args.free[cell]}.combine(masses);
    }
    args.occupied[cell] = masses.occupied;
    args.free[cell] = masses.free;
}

}  // namespace dogm
