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

    DOGM_DEVICE float term(uint32_t index) const { return float(int64_t(terms[index])); }

    DOGM_DEVICE Moments moments() const {
        const float inverse = 1.0f / max(term(0), 1.0f), first = inverse * (1.0f / VELOCITY_STEPS);
        const float second = inverse * (float(1 << DROPPED_BITS) / (VELOCITY_STEPS * VELOCITY_STEPS));
        const int32_t whole_x = round(term(2) * first), whole_y = round(term(3) * first);
        const uint64_t kx = uint64_t(int64_t(whole_x)), ky = uint64_t(int64_t(whole_y));
        const uint64_t dx = terms[2] - (kx * terms[0] << DROPPED_BITS), dy = terms[3] - (ky * terms[0] << DROPPED_BITS);
        const float x = float(int64_t(dx)) * first, y = float(int64_t(dy)) * first;
        const auto central = [&](uint64_t sum, float product) { return float(int64_t(sum)) * second - product; };
        const float xx = max(central(terms[4] - kx * (terms[2] + dx), x * x), 0.0f);
        const float yy = max(central(terms[5] - ky * (terms[3] + dy), y * y), 0.0f);
        const float limit = sqrtf(xx * yy);
        const float xy = clamp(central(terms[6] - kx * dy - ky * terms[2], x * y), -limit, limit);
        return {float(whole_x) + x, float(whole_y) + y, {xx, yy, xy}, term(1) * inverse * (1.0f / UNIT_STEPS)};
    }
};

DOGM_DEVICE float presence(float mass) { return ramp(mass, 0.0f, PRESENT_MASS); }

}  // namespace dogm
