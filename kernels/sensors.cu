// The measurement grid: each sensor's masses, combined by Dempster's rule. Clouds are prepared in cloud.cu.
#include "clearances.cuh"
#include "field.cuh"
#include "returns.cuh"

namespace dogm {

// Clears what the last step measured of motion and height. A lane reads the marks of a warp of cells, and the whole
// warp then clears those of each lane in turn.
DOGM_KERNEL(dogm_forget, ForgetArgs) {
    const uint4 marks = global_index() * WARP < args.cells ? args.marks[global_index()] : make_uint4(0, 0, 0, 0);
    if (marks.x != 0) args.marks[global_index()] = make_uint4(0, 0, marks.z, marks.w);
    for (uint32_t left = __ballot_sync(ALL_LANES, marks.x != 0); left != 0; left &= left - 1) {
        const uint32_t cell = (global_index() - lane_index() + lowest_bit(left)) * WARP + lane_index();
        if (is_set(__shfl_sync(ALL_LANES, marks.x, int(lowest_bit(left)))) && cell < args.cells)
            args.observations[cell] = args.heights[cell] = args.cue_words[cell] = 0;
    }
}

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
        set_mark(args.marks, cell, TOUCHED);
        if (blob.cue == 0) continue;
        atomicMax(args.cue_words + cell, pack_unit(blob.association * sqrtf(falloff)) << 16 | blob.cue);
        set_mark(args.marks, cell, CUED);
    }
}

DOGM_DEVICE float free_along_rays(const FuseArgs& args, uint32_t cell, bool& has_echo) {
    const RayParams& p = args.rays;
    const Sight seen = sight(p, cell / p.columns, cell % p.columns);
    if (args.reach != nullptr) return free_along_beams(seen, args.reach, has_echo);
    const uint32_t least = least_clearance(args.clearances, seen.rays, bin_of(p, seen.range));
    return seen.free * (float(least) * (1.0f / CLEARANCE_STEPS));
}

// One pass's masses in a cell. It keeps the pass's likelihood field, and clears the hits and the nearness.
DOGM_DEVICE Masses take_masses(const FuseArgs& args, uint32_t cell, bool is_touched) {
    Masses masses = {0.0f, 0.0f};
    bool has_echo = true;
    if (args.own_occupied != nullptr) {
        masses = own_masses(args.own_occupied[cell], args.own_free[cell]);
    } else if (const uint32_t hit = is_touched ? args.hits[cell] : 0; hit != 0) {
        args.hits[cell] = 0;
        masses.occupied = __uint_as_float(hit);
    } else if (args.reach != nullptr || args.clearances != nullptr) {
        masses.free = free_along_rays(args, cell, has_echo);
    }
    if (args.field != nullptr) {
        const uint32_t nearness = is_touched ? args.nearness[cell] : 0;
        if (nearness != 0) args.nearness[cell] = 0;
        args.field[cell] = uint8_t(max(nearness, background(masses.free, has_echo)));
    }
    return masses;
}

// Combines one pass into the measurement grid, which the first overwrites.
DOGM_KERNEL(dogm_fuse, FuseArgs) {
    const uint32_t cell = global_index();
    const uint4 marks = args.marks[cell / WARP];
    const bool was_measured = is_set(marks.z);
    bool is_measured = was_measured;
    Masses masses = cell < args.cells ? take_masses(args, cell, is_set(marks.x)) : Masses{};
    if (cell < args.cells && (args.is_first != 0 || masses.occupied + masses.free > 0.0f)) {
        if (args.is_first == 0)
            masses = Masses{was_measured ? args.occupied[cell] : 0.0f, args.free[cell]}.combine(masses);
        is_measured = __float_as_uint(masses.occupied) != 0;
        if (is_measured || was_measured) args.occupied[cell] = masses.occupied;
        args.free[cell] = masses.free;
    }
    replace_marks(args.marks, MEASURED, marks.z, __ballot_sync(ALL_LANES, is_measured));
}

}  // namespace dogm
