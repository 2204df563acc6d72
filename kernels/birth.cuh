// The twin of src/filter/birth.rs.
#pragma once

#include "consensus.cuh"
#include "doppler.cuh"

namespace dogm {

struct Nursery {
    Cue cue;
    float association;
    Vector neighbour;
    float neighbour_share, evidence;

    static DOGM_DEVICE Nursery of(const StepParams& p, const Cue& cue, float association, const Advice& advice) {
        const float evidence = fmaf(1.0f - advice.boost, NEIGHBOUR_EVIDENCE * advice.trust, advice.boost);
        return {cue, association, advice.neighbour, p.birth_neighbour_share * advice.trust, evidence};
    }
};

DOGM_DEVICE Packed new_particle(const StepParams& p, uint32_t cell, uint32_t slot, const Nursery& nursery) {
    const uint32_t base = mix(mix(cell ^ p.birth_key) + slot);
    const uint32_t choice = draw(base, 1), noise = draw(base, 2), flat = draw(base, 3), cue_noise = draw(base, 4);
    const Vector n = {normal(noise), normal(noise >> 16)};
    const Vector u = {signed_uniform(flat) * p.birth_max_speed, signed_uniform(flat >> 16) * p.birth_max_speed};

    Vector v = {n.x * p.birth_sigma, n.y * p.birth_sigma};
    const float kind = uniform(choice);
    if (uniform(choice >> 16) < nursery.neighbour_share) {
        v = {fmaf(n.x, NEIGHBOUR_SIGMA, nursery.neighbour.x), fmaf(n.y, NEIGHBOUR_SIGMA, nursery.neighbour.y)};
    } else if (kind < p.birth_uniform_share) {
        v = u;
    } else if (kind < p.birth_uniform_share + p.birth_traffic_share) {
        const float along = 2.0f * u.x;
        const float across = n.y * fmaf(fabsf(along), TRAFFIC_SIGMA_1, TRAFFIC_SIGMA_0);
        v = {along * p.heading_x - across * p.heading_y, along * p.heading_y + across * p.heading_x};
    }

    if (uniform(draw(base, 5)) < nursery.association) {
        const Cue& cue = nursery.cue;
        const float radial = fmaf(normal(cue_noise), cue.sigma, cue.speed);
        const float cross = cue.has_cross > 0.0f ? fmaf(normal(cue_noise >> 16), cue.sigma, cue.cross_speed)
                                                 : v.y * cue.x - v.x * cue.y;
        v = {radial * cue.x - cross * cue.y, radial * cue.y + cross * cue.x};
    }
    return {cell, base, pack_velocity(v.x, v.y), with_evidence(0, nursery.evidence)};
}

}  // namespace dogm
