// The twin of src/filter/particle.rs. On the device a particle is one vector, so that a gather touches one sector.
#pragma once

#include "numerics.cuh"

namespace dogm {

struct Packed {
    uint32_t cell, offset, velocity, traits;
};

DOGM_DEVICE Packed load(const uint4* particle) {
    const uint4 words = *particle;
    return {words.x, words.y, words.z, words.w};
}

DOGM_DEVICE void store(uint4* to, const Packed& particle) {
    *to = make_uint4(particle.cell, particle.offset, particle.velocity, particle.traits);
}

DOGM_DEVICE uint32_t pack_cell(uint32_t row, uint32_t column) { return row << 16 | column; }
DOGM_DEVICE uint32_t cell_index(uint32_t cell, uint32_t columns) { return (cell >> 16) * columns + (cell & 0xffff); }

DOGM_DEVICE uint32_t to_steps(float value, float steps, float limit) {
    return uint32_t(round(clamp(value * steps, -limit, limit)));
}

DOGM_DEVICE uint32_t pack_velocity(float vx, float vy) {
    return to_steps(vy, VELOCITY_STEPS, MAX_VELOCITY_STEPS) << 16 |
           (to_steps(vx, VELOCITY_STEPS, MAX_VELOCITY_STEPS) & 0xffff);
}

DOGM_DEVICE int32_t velocity_steps_x(uint32_t velocity) { return int32_t(velocity << 16) >> 16; }
DOGM_DEVICE int32_t velocity_steps_y(uint32_t velocity) { return int32_t(velocity) >> 16; }

DOGM_DEVICE Vector unpack_velocity(uint32_t velocity) {
    constexpr float STEP = 1.0f / VELOCITY_STEPS;
    return {float(velocity_steps_x(velocity)) * STEP, float(velocity_steps_y(velocity)) * STEP};
}

DOGM_DEVICE uint32_t pack_acceleration(float ax, float ay) {
    return (to_steps(ay, ACCELERATION_STEPS, MAX_ACCELERATION_STEPS) & 0xff) << 8 |
           (to_steps(ax, ACCELERATION_STEPS, MAX_ACCELERATION_STEPS) & 0xff);
}

DOGM_DEVICE Vector unpack_acceleration(uint32_t traits) {
    constexpr float STEP = 1.0f / ACCELERATION_STEPS;
    return {float(int32_t(traits << 24) >> 24) * STEP, float(int32_t(traits << 16) >> 24) * STEP};
}

DOGM_DEVICE uint32_t pack_unit(float value) { return uint32_t(round(value * UNIT_STEPS)); }
DOGM_DEVICE float unpack_unit(uint32_t bits) { return float(bits & 0xffff) * (1.0f / UNIT_STEPS); }
DOGM_DEVICE float evidence(uint32_t traits) { return unpack_unit(traits >> 16); }
DOGM_DEVICE uint32_t with_evidence(uint32_t traits, float value) { return pack_unit(value) << 16 | (traits & 0xffff); }

}  // namespace dogm
