// Occupancy prediction and update, and the moments (Nuss et al., algorithms 3 and 6), with one thread a cell.
#include "doppler.cuh"
#include "filters.cuh"
#include "marks.cuh"
#include "record.cuh"
#include "scan.cuh"

namespace dogm {

DOGM_DEVICE uint32_t mass_steps(float mass) { return uint32_t(truncate(mass * MASS_STEPS)); }

// The sums over a cell's particles. It leaves `ends` at 0, which stands for an empty cell.
DOGM_DEVICE Sums gather(const StepArgs& args, uint32_t cell, Source& source) {
    Sums sums = {};
    source.end = args.ends[cell];
    if (source.end == 0) return sums;
    args.ends[cell] = 0;
    source.start = args.starts[cell];
    load_terms(record_of(args, cell), sums.terms);
    const uint32_t first = source.start / BLOCK, last = (source.end - 1) / BLOCK;
    if (first != last) {
#pragma unroll
        for (uint32_t n = 0; n < SUM_TERMS; ++n) {
            const uint64_t* const before = args.block_sums + n * args.particle_blocks;
            sums.terms[n] += before[last] - before[first];
        }
    }
    source.weights = sums.terms[0];
    return sums;
}

// The predicted mass, and what the cell's cue says.
DOGM_DEVICE Fit predict_mass(const StepArgs& args, uint32_t cell, const Source& source, const Measured& measured,
                             const Cue& cue, CellInput& input) {
    int64_t kept = int64_t(source.weights);
    Fit fit = {1.0f, 1.0f, 0.0f, 0.0f, 0.0f, 1.0f};
    if (measured.has_cue()) {
        const uint4 match = args.matches[cell];
        args.matches[cell] = make_uint4(0, 0, 0, 0);
        kept = int64_t(join(match.x, match.y));
        fit =
            Fit::of(cue, measured.association(), uint64_t(kept), join(match.z, match.w), args.p.exact_likelihood != 0);
    }
    if (source.end != 0) {
        const float weight_mass = *args.particle_mass * args.p.persistence * (1.0f / FULL_WEIGHT);  // eq. 39
        input.kept = float(kept) * weight_mass;
        input.shed = float(int64_t(source.end - source.start) * int64_t(FULL_WEIGHT) - kept) * weight_mass;
    }
    input.fit = fit.particles;
    input.fit_at_rest = fit.at_rest;
    return fit;
}

// Reads what the last step left in the cell. Returns its height.
DOGM_DEVICE float recall(const StepArgs& args, uint32_t cell, CellInput& input) {
    const StepParams& p = args.p;
    const uint32_t row = cell / p.columns + uint32_t(p.shift_y), column = cell % p.columns + uint32_t(p.shift_x);
    const bool was_inside = row < p.rows && column < p.columns;
    const uint32_t old = row * p.columns + column;
    const bool held = was_inside && (args.previous_masks[old / WARP].z >> old % WARP & 1) != 0;
    input.carried = held ? args.previous_carried[old] : was_inside ? 0.0f : UNSEEN;
    input.free = was_inside ? args.previous_free[old] : 0.0f;
    return held ? args.previous_height[old] : 0.0f;
}

DOGM_DEVICE Symmetric calibrated(Symmetric spread, float dynamic) {
    const float added = fmaf(RESTING_VARIANCE, ramp(dynamic, MOVING_DYNAMIC, 0.0f), LEAST_ERROR_VARIANCE);
    return spread.scaled(SPREAD_SHARE).plus_diagonal(added);
}

DOGM_DEVICE void write_motion(const StepArgs& args, uint32_t cell, const CellOutput& output, const Moments& moments,
                              bool is_measured) {
    const float factor = in_motion(particle_share(output));
    const float score = dynamic(args.p, output, moments, is_measured);
    const Symmetric covariance =
        is_measured && args.p.calibrates != 0 ? calibrated(moments.covariance, score) : moments.covariance;
    args.dynamic[cell] = score;
    args.vx[cell] = moments.vx * factor;
    args.vy[cell] = moments.vy * factor;
    args.var_vx[cell] = covariance.xx;
    args.var_vy[cell] = covariance.yy;
    args.cov_vxy[cell] = covariance.xy;
}

// The block's number of sources, and their masses, for the resampling's prefix sums.
DOGM_DEVICE void sum_sources(const StepArgs& args, const Source& source, bool is_source) {
    const uint64_t count = uint64_t(__syncthreads_count(is_source));
    uint64_t all = 0, born = 0;
    if (count != 0) {
        block_exclusive_scan<uint64_t>(uint64_t(source.persistent) + source.born, all);
        block_exclusive_scan<uint64_t>(source.born, born);
    }
    if (threadIdx.x < SOURCE_TERMS) {
        args.source_sums[threadIdx.x * gridDim.x + blockIdx.x] = threadIdx.x == 0   ? count
                                                                 : threadIdx.x == 1 ? all
                                                                                    : born;
    }
}

DOGM_KERNEL(dogm_update, StepArgs) {
    const StepParams& p = args.p;
    const uint32_t cell = global_index();
    const bool is_cell = cell < p.columns * p.rows;
    CellInput input = {};
    // Most layers are 0 in most cells. They are read and written only where they may be, or may have been, anything
    // else.
    const uint4 marks = args.marks[cell / WARP], last = args.previous_masks[cell / WARP];
    const uint32_t touched = marks.x, were_in_motion = last.y, held = last.z | last.w;
    replace_marks(args.marks, POPULATED, marks.w, 0);
    if (is_cell) input.measured = {is_set(marks.z) ? args.measured_occupied[cell] : 0.0f, args.measured_free[cell]};

    Source source = {};
    bool is_source = false, is_in_motion = false, holds = false;
    if (is_cell) {
        const Sums sums = is_set(marks.w) ? gather(args, cell, source) : Sums{};
        Moments moments = source.end != 0 ? sums.moments() : Moments{};
        input.evidence = moments.evidence;
        const Measured measured = is_set(touched) ? Measured::at(args, cell, input.measured.occupied) : Measured{};
        const Cue cue = measured.cue(args);
        const Fit fit = predict_mass(args, cell, source, measured, cue, input);
        const float last_height = recall(args, cell, input);
        measured_masses(p, measured.observation, fit.moving, input);
        const CellOutput output = update_cell(p, input);
        const bool is_measured = input.measured.occupied > 0.0f, has_mass = output.persistent + output.born > 0.0f;
        const float top =
            height(output, last_height, is_measured ? __uint_as_float(args.measured_heights[cell]) : 0.0f);
        args.free[cell] = output.free;
        holds = (__float_as_uint(output.occupied) | __float_as_uint(output.carried) | __float_as_uint(top)) != 0;
        // Two of these take turns with a second buffer, which was last written two steps ago.
        if (holds || is_set(held)) {
            args.occupied[cell] = output.occupied;
            args.carried[cell] = output.carried;
            args.height[cell] = top;
        }
        Renewal renewal = {};
        if (p.model == DS_PHD_PLUS && has_mass) {
            renewal = is_measured ? Renewal::measured(p, measured.observation, cue, fit, input.kept)
                                  : Renewal::hidden(p, output, moments);
            if (is_measured) moments = renewal.moments(output, moments, cue, fit);
        }
        source.persistent = mass_steps(output.persistent);
        source.born = mass_steps(output.born);
        is_source = (source.persistent | source.born) != 0;
        source.has_renewal = is_source && renewal.changes_anything();
        is_in_motion = source.end != 0 || has_mass || (is_measured && p.calibrates != 0);
        if (is_in_motion || is_set(were_in_motion)) write_motion(args, cell, output, moments, is_measured);
        if (is_source) store_source(record_of(args, cell), source);
        if (source.has_renewal) store_renewal(record_of(args, cell), renewal);
    }
    const uint4 masks = make_uint4(__ballot_sync(ALL_LANES, is_source), __ballot_sync(ALL_LANES, is_in_motion),
                                   __ballot_sync(ALL_LANES, holds), last.z);
    if (lane_index() == 0) args.masks[cell / WARP] = masks;
    sum_sources(args, source, is_source);
}

}  // namespace dogm
