// The twin of src/filter/doppler.rs.
#pragma once

#include "particle.cuh"

namespace dogm {

DOGM_DEVICE float association_of(uint32_t word) { return unpack_unit(word >> 16); }

DOGM_DEVICE float clutter_ratio(float sigma) { return max(CLUTTER_SPAN / (sigma * sqrtf(TAU)), 1.0f); }

DOGM_DEVICE Vector earlier_velocity(const Packed& particle, float lag) {
    const Vector v = unpack_velocity(particle.velocity), a = unpack_acceleration(particle.traits);
    return {fmaf(a.x, -lag, v.x), fmaf(a.y, -lag, v.y)};
}

DOGM_DEVICE float likelihood(const Cue& cue, Vector v) {
    const float radial = v.x * cue.x + v.y * cue.y - cue.speed;
    const float cross = (v.y * cue.x - v.x * cue.y - cue.cross_speed) * cue.cross_weight;
    return exp_neg((radial * radial + cross * cross) * cue.half_precision);
}

DOGM_DEVICE uint32_t weighted_likelihood(const Cue& cue, const Packed& particle, uint32_t weight) {
    return uint32_t(truncate(float(weight) * likelihood(cue, earlier_velocity(particle, cue.lag)) *
                             (LIKELIHOOD_STEPS / FULL_WEIGHT)));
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

    DOGM_DEVICE uint32_t reweigh(const Cue& cue, const Packed& particle, uint32_t weight) const {
        const float updated = float(weight) * fmaf(likelihood(cue, earlier_velocity(particle, cue.lag)), gain, floor);
        return uint32_t(round(min(max(updated, min(float(weight), 1.0f)), FULL_WEIGHT)));
    }
};

}  // namespace dogm
