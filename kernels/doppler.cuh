// The twin of src/filter/doppler.rs.
#pragma once

#include "particle.cuh"

namespace dogm {

// No kernel writes the table, or reads it as another type. It starts its allocation, so each cue is aligned.
DOGM_DEVICE Cue cue_of(const Cue* cues, uint32_t word) {
    static_assert(sizeof(Cue) == 2 * sizeof(float4));
    const auto* const halves = static_cast<const float4*>(static_cast<const void*>(cues + (word & 0xffff)));
    const float4 a = halves[0], b = halves[1];
    return {a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w};
}

DOGM_DEVICE float association_of(uint32_t word) { return unpack_unit(word >> 16); }

DOGM_DEVICE float likelihood(const Cue& cue, Vector v) {
    const float radial = v.x * cue.x + v.y * cue.y - cue.speed;
    const float cross = (v.y * cue.x - v.x * cue.y - cue.cross_speed) * cue.has_cross;
    return exp_neg((radial * radial + cross * cross) * cue.half_precision);
}

DOGM_DEVICE uint32_t weighted_likelihood(const Cue& cue, uint32_t velocity, uint32_t weight) {
    return uint32_t(
        truncate(float(weight) * likelihood(cue, unpack_velocity(velocity)) * (LIKELIHOOD_STEPS / FULL_WEIGHT)));
}

struct Fit {
    float particles, at_rest, moving, matched, gain, floor;

    static DOGM_DEVICE Fit of(const Cue& cue, float association, uint64_t weights, uint64_t likelihoods, bool exact) {
        const float total = float(weights) * (1.0f / FULL_WEIGHT);
        const float matched = float(likelihoods) * (1.0f / LIKELIHOOD_STEPS);
        const float mean = likelihoods > 0 ? matched / total : 0.0f;
        const float unassociated = 1.0f - association, peak = association * cue.peak;
        const float gain = likelihoods == 0 ? 0.0f : exact ? peak : association / mean;
        const float floor = likelihoods == 0 ? 1.0f : unassociated;
        const float scale = 1.0f / (gain * min(matched, 1.0f) + floor);
        const float speed = sqrtf(cue.speed * cue.speed + cue.cross_speed * cue.cross_speed);
        return {
            peak * mean + unassociated,
            peak * likelihood(cue, {0.0f, 0.0f}) + unassociated,
            association * ramp(speed / cue.sigma, SIGNIFICANT_SPEEDS_0, SIGNIFICANT_SPEEDS_1),
            mean,
            gain * scale,
            floor * scale,
        };
    }

    DOGM_DEVICE uint32_t reweigh(const Cue& cue, uint32_t velocity, uint32_t weight) const {
        const float updated = float(weight) * fmaf(likelihood(cue, unpack_velocity(velocity)), gain, floor);
        return uint32_t(round(min(max(updated, min(float(weight), 1.0f)), FULL_WEIGHT)));
    }
};

}  // namespace dogm
