// The measurement grid: each sensor's masses, combined by Dempster's rule. Clouds are prepared in cloud.cu.
#include "field.cuh"
#include "returns.cuh"

namespace dogm {

// One thread a return of a scan, or a cell of a caller's own grid.
DOGM_KERNEL(dogm_gather_returns, ReturnArgs) {
    const uint32_t i = global_index();
    if (i >= args.count) return;
    if (args.returns == nullptr) {
        if (own_masses(args.own_occupied[i], args.own_free[i]).occupied > SURFACE_MASS)
            add_to(args.to, i, CENTRE_0, CENTRE_1);
        return;
    }
    const float2 point = args.returns[i];
    bool on_vehicle;
    if (note_square(args.body, args.to, square_of(args.body, {point.x, point.y, 0.0f}, on_vehicle))) return;
    add_return(args.rays, args.to, {point.x, point.y, 0.0f});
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

DOGM_DEVICE float free_along_rays(const FuseArgs& args, uint32_t cell, bool& has_echo) {
    const RayParams& p = args.rays;
    const Sight seen = sight(p, cell / p.columns, cell % p.columns);
    if (args.reach != nullptr) return free_along_beams(seen, args.reach, has_echo);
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
    bool has_echo = true;
    if (args.own_occupied != nullptr) {
        masses = own_masses(args.own_occupied[cell], args.own_free[cell]);
    } else if (const uint32_t hit = args.hits[cell]; hit != 0) {
        args.hits[cell] = 0;
        masses.occupied = __uint_as_float(hit);
    } else if (args.reach != nullptr || args.clearances != nullptr) {
        masses.free = free_along_rays(args, cell, has_echo);
    }
    if (args.field != nullptr) {
        const uint32_t nearness = args.nearness[cell];
        if (nearness != 0) args.nearness[cell] = 0;
        args.field[cell] = uint8_t(max(nearness, background(masses.free, has_echo)));
    }
    if (args.is_first == 0) {
        if (!(masses.occupied + masses.free > 0.0f)) return;
        masses = Masses{args.occupied[cell], args.free[cell]}.combine(masses);
    }
    args.occupied[cell] = masses.occupied;
    args.free[cell] = masses.free;
}

}  // namespace dogm
