// The twin of src/filter/birth.rs.
#pragma once

#include "doppler.cuh"

namespace dogm {

struct BirthDistribution {
    Cue cue;
    float association, evidence;
};

DOGM_DEVICE Packed new_particle(const StepParams& p, uint32_t cell, uint32_t slot, const BirthDistribution& known) {
    const uint32_t base = mix(mix(cell ^ p.birth_key) + slot);
    const uint32_t choice = draw(base, 1), noise = draw(base, 2), flat = draw(base, 3), cue_noise = draw(base, 4);
    const Vector n = {normal(noise), normal(noise >> 16)};
    const Vector u = {signed_uniform(flat) * p.birth_max_speed, signed_uniform(flat >> 16) * p.birth_max_speed};

    Vector v = {n.x * p.birth_sigma, n.y * p.birth_sigma};
    const float kind = uniform(choice);
    if (kind < p.birth_uniform_share) {
        v = u;
    } else if (kind < p.birth_uniform_share + p.birth_traffic_share) {
        const float along = 2.0f * u.x;
        const float across = n.y * fmaf(fabsf(along), TRAFFIC_SIGMA_1, TRAFFIC_SIGMA_0);
        v = {along * p.heading_x - across * p.heading_y, along * p.heading_y + across * p.heading_x};
    }

    if (uniform(draw(base, 5)) < known.association && p.blind_births == 0) {
        const Cue& cue = known.cue;
        const float radial = fmaf(normal(cue_noise), cue.sigma, cue.speed);
        const float cross = cue.cross_weight > 0.0f ? fmaf(normal(cue_noise >> 16),
                                                           cue.sigma / max(cue.cross_weight, TINY), cue.cross_speed)
                                                    : v.y * cue.x - v.x * cue.y;
        v = {radial * cue.x - cross * cue.y, radial * cue.y + cross * cue.x};
    }
    return {cell, base, pack_velocity(v.x, v.y), with_evidence(0, known.evidence)};
}

}  // namespace dogm
