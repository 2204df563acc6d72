// The twin of src/sensor/motion/register.rs.
#pragma once

#include "surface.cuh"

namespace dogm {

static_assert(SAMPLES == WARP, "a warp takes a segment with one lane a sample");

constexpr uint32_t FINE_SIDE = 2 * FINE_STEPS + 1, FINE_TERMS = 6;

struct Sample {
    Surface surface;
    Change change;
    uint32_t run;
    Cue cue;
    float association;
};

DOGM_DEVICE uint32_t swap_halves(uint32_t word) { return word << 16 | word >> 16; }

// OUTSIDE if there is none.
DOGM_DEVICE uint32_t sampled_cell(uint32_t columns, uint32_t cells, uint32_t number, uint32_t key) {
    if (key == 0 || (number < END_SAMPLES && cells <= SAMPLES)) return OUTSIDE;
    const uint32_t plain = number >= END_SAMPLES ? key * SHUFFLE_1 : number == 1 || number == 3 ? ~key : key;
    return cell_index((number == 2 || number == 3 ? swap_halves(plain) : plain) - pack_cell(1, 1), columns);
}

DOGM_DEVICE Vector displacement(const Past& past, const Reference& reference, Vector v) {
    const float cells = -reference.age * past.rays.cells_per_metre;
    return {v.x * cells, v.y * cells};
}

DOGM_DEVICE Vector plus(Vector a, Vector b) { return {a.x + b.x, a.y + b.y}; }

DOGM_DEVICE float coarse_step(const Past& past) {
    return float(past.sweep.search_stride) * past.rays.resolution / past.sweep.past[0].age;
}

DOGM_DEVICE uint32_t least_match(uint32_t samples) {
    return samples * (FIELD_UNKNOWN + uint32_t(truncate(MIN_MATCH * float(FIELD_PEAK - FIELD_UNKNOWN))));
}

DOGM_DEVICE Vector coarse_velocity(const Past& past, uint32_t candidate) {
    const uint32_t steps = past.sweep.search_steps, side = 2 * steps + 1;
    return {float(int32_t(steps - candidate % side)) * coarse_step(past),
            float(int32_t(steps - candidate / side)) * coarse_step(past)};
}

DOGM_DEVICE bool can_match(uint32_t byte, float speed) { return speed < STARTING_SPEED || !was_settled(byte); }

DOGM_DEVICE uint32_t coarse_rank(const Past& past, const Sample* samples, uint32_t count, uint32_t candidate) {
    const Vector v = coarse_velocity(past, candidate);
    const float speed = length(v);
    const uint32_t references = min(past.sweep.references, 2u);
    uint32_t bytes = 0, second = 0;
    for (uint32_t n = 0; n < past.sweep.references; ++n) second += past.sweep.past[n].age < SECOND_AGE;
    for (uint32_t n = 0; n < references; ++n) {
        const Reference& reference = past.sweep.past[n * min(max(second, 1u), past.sweep.references - 1)];
        const Field field = field_of(past, reference);
        const Vector shift = displacement(past, reference, v);
        for (uint32_t i = 0; i < count; ++i) {
            const uint32_t byte = field.byte_at(plus(samples[i].surface.position, shift));
            bytes += can_match(byte, speed) ? byte : FIELD_UNKNOWN;
        }
    }
    const float unseen = min(fmaf(speed, NEW_DEVIATION_1, NEW_DEVIATION_0), MAX_DEVIATION);
    const float fresh = fmaf(keeps_pace(past, v), SUSPECT_DEVIATION, unseen);
    float least = infinity();
    for (uint32_t i = 0; i < min(count, DEVIATION_SAMPLES); ++i)
        least = min(deviation(past, samples[i].surface.position, v), least);
    least = least < infinity() ? min(least, fresh + SUSPECT_DEVIATION) : fresh;
    const float score = float(bytes) / float(references * count * (FIELD_PEAK - FIELD_UNKNOWN));
    return (uint32_t(truncate(max(score - DEVIATION_COST * least, 0.0f) * (0.5f * WEIGHT_STEPS))) + 1) << 16 |
           candidate;
}

DOGM_DEVICE uint32_t baseline(const Past& past, Vector v) { return younger_than(past, baseline_time(length(v))); }

DOGM_DEVICE float matched(const Past& past, uint32_t references, Vector position, Vector v) {
    float sum = 0.0f;
    for (uint32_t n = 0; n < references; ++n) {
        sum += field_of(past, past.sweep.past[n]).score_at(plus(position, displacement(past, past.sweep.past[n], v)));
    }
    return sum / float(references);
}

DOGM_DEVICE int32_t fine_x(uint32_t candidate) { return int32_t(candidate % FINE_SIDE) - FINE_STEPS; }
DOGM_DEVICE int32_t fine_y(uint32_t candidate) { return int32_t(candidate / FINE_SIDE) - FINE_STEPS; }

DOGM_DEVICE Vector fine_velocity(const Past& past, Vector centre, uint32_t candidate) {
    const float step = FINE_STEP * coarse_step(past);
    return {fmaf(float(fine_x(candidate)), step, centre.x), fmaf(float(fine_y(candidate)), step, centre.y)};
}

DOGM_DEVICE void add_fine_terms(uint32_t candidate, float score, float best, int32_t* sums) {
    const int32_t weight = round(exp_neg(best - score) * WEIGHT_STEPS), x = fine_x(candidate), y = fine_y(candidate);
    const int32_t terms[FINE_TERMS] = {1, x, y, x * x, y * y, x * y};
#pragma unroll
    for (uint32_t n = 0; n < FINE_TERMS; ++n) atomicAdd(sums + n, terms[n] * weight);
}

DOGM_DEVICE Vector fine_moments(const Past& past, Vector centre, const int32_t* sums, Symmetric& covariance) {
    const auto mean = [&](uint32_t n) { return float(sums[n]) / float(sums[0]); };
    const float x = mean(1), y = mean(2), step = FINE_STEP * coarse_step(past);
    const Symmetric spread = {max(mean(3) - x * x, 0.0f), max(mean(4) - y * y, 0.0f), mean(5) - x * y};
    const float uniform = float(FINE_STEPS * (FINE_STEPS + 1) / 3);
    const Symmetric cut = spread.scaled(1.0f / uniform);
    covariance = spread.plus(cut.squared().squared().scaled(UNMEASURED_SPREAD * uniform)).scaled(step * step);
    return {fmaf(x, step, centre.x), fmaf(y, step, centre.y)};
}

}  // namespace dogm
