// The twin of src/filter/resample.rs.
#pragma once

#include "record.cuh"

namespace dogm {

// The device has no division of 128 bits, so it takes one bit at a time.
DOGM_DEVICE Ratio ratio_of(uint64_t target, uint64_t total) {
    const uint32_t shift = uint32_t(__clzll(static_cast<long long>(total | 1)));
    const uint64_t divisor = (total > 1 ? total : 1) << shift;
    uint64_t rate = 0, rest = target;
    for (uint32_t bit = 0; bit < 64; ++bit) {
        const bool fits = rest >= divisor - rest;
        rest = fits ? rest - (divisor - rest) : 2 * rest;
        rate = 2 * rate + fits;
    }
    return {rate + (rest != 0), shift};
}

DOGM_DEVICE uint64_t scaled(const Ratio& ratio, uint64_t mass) { return __umul64hi(mass << ratio.shift, ratio.rate); }

// How many particles are drawn for a mass above 0.
DOGM_DEVICE uint32_t particles_for(const StepParams& p, uint64_t mass) {
    const uint64_t wanted = mass / uint64_t(MASS_STEPS) * p.particles_per_mass;
    return wanted > p.particles ? p.particles : max(uint32_t(wanted), p.min_particles);
}

struct Slots {
    uint32_t first, first_born, end;
    uint64_t scale, phase;

    DOGM_DEVICE uint32_t end_of(uint64_t cumulative) const {
        return min(first + uint32_t((cumulative * scale + phase) >> COMB_BITS), first_born);
    }

    DOGM_DEVICE float birth_stride(uint32_t births) const { return float(births) / float(max(end - first_born, 1u)); }
};

struct Comb {
    static constexpr uint64_t ONE = uint64_t(1) << COMB_BITS;

    Ratio slots_per_mass, births_per_mass;
    uint64_t phase;

    DOGM_DEVICE uint64_t position(uint64_t mass) const { return scaled(slots_per_mass, mass) + phase; }

    DOGM_DEVICE Slots slots(uint64_t before, const Source& source) const {
        const uint64_t middle = before + source.persistent, from = position(before), to = position(middle);
        return {uint32_t(from >> COMB_BITS), uint32_t(to >> COMB_BITS),
                uint32_t(position(middle + source.born) >> COMB_BITS),
                (to - from) / (source.weights > 1 ? source.weights : 1) + 1, from % ONE};
    }

    DOGM_DEVICE uint32_t births(uint64_t before, uint32_t born) const {
        const auto index = [&](uint64_t mass) { return uint32_t(scaled(births_per_mass, mass) >> COMB_BITS); };
        return max(index(before + born) - index(before), 1u);
    }
};

}  // namespace dogm
