// The twin of src/filter/evidence.rs.
#pragma once

#include "moments.cuh"

namespace dogm {

DOGM_DEVICE float clear(float clearance) { return ramp(clearance, CLEAR_MASSES_0, CLEAR_MASSES_1); }
DOGM_DEVICE float solid(float measured_occupied) { return ramp(measured_occupied, SOLID_MASSES_0, SOLID_MASSES_1); }

DOGM_DEVICE uint32_t remember(const StepParams& p, uint32_t memory, float measured_occupied, float clearance) {
    const auto decayed = [&](uint32_t bits) { return uint32_t(truncate(float(bits & 0xffff) * p.memory_retention)); };
    return max(decayed(memory >> 16), pack_unit(clear(clearance))) << 16 |
           max(decayed(memory), pack_unit(solid(measured_occupied)));
}

DOGM_DEVICE float arrival(uint32_t memory, float measured_occupied) {
    return unpack_unit(memory >> 16) * solid(measured_occupied);
}

DOGM_DEVICE float clearance_at(const StepParams& p, uint32_t row, uint32_t column, const float* measured_free) {
    float least = 1.0f;
    for (uint32_t r = max(row, 1u) - 1; r < min(p.rows, row + 2); ++r) {
        for (uint32_t c = max(column, 1u) - 1; c < min(p.columns, column + 2); ++c) {
            least = min(least, measured_free[r * p.columns + c]);
        }
    }
    return least;
}

DOGM_DEVICE float left_behind(const StepParams& p, uint32_t row, uint32_t column, const Moments& moments,
                              const uint32_t* memory, const float* measured_free) {
    const float per_step = sqrtf(moments.vx * moments.vx + moments.vy * moments.vy) * p.dt * p.cells_per_metre;
    const int32_t steps = truncate(min(LOOK_BACK_CELLS / max(per_step, MIN_PACE), MAX_LOOK_BACK)) + 1;
    float surest = 0.0f;
    for (int32_t back = steps; back < steps + LOOKS; ++back) {
        const float cells = float(back) * p.dt * p.cells_per_metre;
        const float x = float(column) + 0.5f - moments.vx * cells, y = float(row) + 0.5f - moments.vy * cells;
        if (!(x >= 0.0f && y >= 0.0f && x < float(p.columns) && y < float(p.rows))) continue;
        const uint32_t r = uint32_t(truncate(y)), c = uint32_t(truncate(x)), lately = memory[r * p.columns + c];
        if ((lately & 0xffff) != 0)
            surest = max(surest, unpack_unit(lately) * clear(clearance_at(p, r, c, measured_free)));
    }
    return surest;
}

DOGM_DEVICE float observed(const StepParams& p, uint32_t memory, float measured_occupied, float moving,
                           float matched_mass, const Moments& moments) {
    const float confirmed_speed = moving * ramp(matched_mass, CONFIRMING_MASSES_0, CONFIRMING_MASSES_1);
    const float coherence = p.coherence *
                            ramp(moments.mahalanobis_score(COHERENT_DISTANCE), COHERENT_SCORES_0, COHERENT_SCORES_1) *
                            (1.0f - unpack_unit(memory));
    return max(max(arrival(memory, measured_occupied), confirmed_speed), coherence);
}

}  // namespace dogm
