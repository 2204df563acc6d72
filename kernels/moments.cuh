// The twin of src/filter/moments.rs.
#pragma once

#include "particle.cuh"

namespace dogm {

struct Moments {
    float vx, vy;
    Symmetric covariance;
    float evidence;

    DOGM_DEVICE float mahalanobis_score(float threshold) const {
        const float distance = covariance.plus_diagonal(MIN_VARIANCE).inverse().quadratic(vx, vy);
        return distance / (distance + threshold);
    }
};

// Signed sums in two's complement: weight, evidence, x, y, xx, yy, xy.
struct Sums {
    uint64_t terms[SUM_TERMS];

    static DOGM_DEVICE Sums of(uint32_t weight, uint32_t velocity, uint32_t traits) {
        const int32_t x = velocity_steps_x(velocity), y = velocity_steps_y(velocity);
        const int64_t wx = int32_t(weight) * x, wy = int32_t(weight) * y;
        return {{weight, weight * (traits >> 16), uint64_t(wx), uint64_t(wy), uint64_t(wx * x >> DROPPED_BITS),
                 uint64_t(wy * y >> DROPPED_BITS), uint64_t(wx * y >> DROPPED_BITS)}};
    }

    DOGM_DEVICE double term(uint32_t index) const { return double(int64_t(terms[index])); }

    // Once a cell, so the differences can be taken in double precision.
    DOGM_DEVICE Moments moments() const {
        constexpr double STEPS = VELOCITY_STEPS;
        const double inverse = 1.0 / (terms[0] > 1 ? term(0) : 1.0);
        const double first = inverse * (1.0 / STEPS), second = inverse * (double(1 << DROPPED_BITS) / (STEPS * STEPS));
        const double x = term(2) * first, y = term(3) * first;
        const float xx = max(float(term(4) * second - x * x), 0.0f), yy = max(float(term(5) * second - y * y), 0.0f);
        const float limit = sqrtf(xx * yy);
        const float xy = clamp(float(term(6) * second - x * y), -limit, limit);
        return {float(x), float(y), {xx, yy, xy}, float(term(1) * inverse * (1.0 / double(UNIT_STEPS)))};
    }
};

DOGM_DEVICE float presence(float mass) { return ramp(mass, 0.0f, PRESENT_MASS); }

}  // namespace dogm
