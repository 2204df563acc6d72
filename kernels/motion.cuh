// The twin of src/filter/motion.rs.
#pragma once

#include "particle.cuh"

namespace dogm {

DOGM_DEVICE uint32_t position_x(const Packed& particle) { return particle.cell << 16 | (particle.offset & 0xffff); }
DOGM_DEVICE uint32_t position_y(const Packed& particle) {
    return (particle.cell & 0xffff0000u) | particle.offset >> 16;
}

DOGM_DEVICE uint32_t moved(const StepParams& p, uint32_t position, float v, float a, uint32_t noise, int32_t shift) {
    const float metres = fmaf(normal(noise), p.position_sigma, fmaf(a, 0.5f * p.dt, v) * p.dt);
    return position + uint32_t(truncate(metres * p.offset_steps_per_metre)) - (uint32_t(shift) << 16);
}

DOGM_DEVICE float accelerated(const StepParams& p, float v, float a, uint32_t noise) {
    return fmaf(normal(noise), p.velocity_sigma, fmaf(a, p.dt, v));
}

DOGM_DEVICE Packed predict(const StepParams& p, uint32_t index, const Packed& particle) {
    const uint32_t base = mix(index ^ p.predict_key);
    const uint32_t position_noise = draw(base, 1), velocity_noise = draw(base, 2), manoeuvre = draw(base, 3);

    const float sigma = p.acceleration_sigma;
    const uint32_t drawn = pack_acceleration(sigma * normal(manoeuvre), sigma * normal(manoeuvre >> 16));
    const uint32_t acceleration = uniform(base) < p.manoeuvre_probability ? drawn : particle.traits & 0xffff;
    const Vector a = unpack_acceleration(acceleration), v = unpack_velocity(particle.velocity);

    const float early_vx = fmaf(normal(velocity_noise), p.early_velocity_sigma, v.x);
    const float early_vy = fmaf(normal(velocity_noise >> 16), p.early_velocity_sigma, v.y);
    const uint32_t x = moved(p, position_x(particle), early_vx, a.x, position_noise, p.shift_x);
    const uint32_t y = moved(p, position_y(particle), early_vy, a.y, position_noise >> 16, p.shift_y);
    const bool stops = fmaf(a.x, 2.0f * p.dt, v.x) * v.x + fmaf(a.y, 2.0f * p.dt, v.y) * v.y < 0.0f;
    const bool inside = particle.cell != OUTSIDE && p.restart == 0 && x >> 16 < p.columns && y >> 16 < p.rows;
    return {
        inside ? pack_cell(y >> 16, x >> 16) : OUTSIDE,
        y << 16 | (x & 0xffff),
        pack_velocity(accelerated(p, v.x, a.x, velocity_noise), accelerated(p, v.y, a.y, velocity_noise >> 16)),
        with_evidence(stops ? 0 : acceleration, evidence(particle.traits) * p.evidence_retention),
    };
}

// A prediction depends on nothing but the particle and its index. Making it again is cheaper than storing it.
DOGM_DEVICE Packed predicted(const StepArgs& args, uint32_t index) {
    return predict(args.p, index, load(args.previous_particles + index));
}

// The index of its cell, or the number of cells if it has left the grid.
DOGM_DEVICE uint32_t key_of(const StepParams& p, const Packed& particle) {
    return particle.cell == OUTSIDE ? p.columns * p.rows : cell_index(particle.cell, p.columns);
}

DOGM_DEVICE void predict_key(const StepArgs& args, uint32_t index) {
    if (index < args.p.particles) args.keys[index] = key_of(args.p, predicted(args, index));
}

DOGM_DEVICE uint32_t forecast(const ForecastParams& f, const Packed& particle, Vector mean) {
    const float scale = evidence(particle.traits) < f.min_evidence ? 0.0f : f.cells_per_speed * OFFSET_STEPS;
    const Vector v = unpack_velocity(particle.velocity);
    const uint32_t x = (position_x(particle) + uint32_t(truncate(fmaf(mean.x - v.x, f.pull, v.x) * scale))) >> 16;
    const uint32_t y = (position_y(particle) + uint32_t(truncate(fmaf(mean.y - v.y, f.pull, v.y) * scale))) >> 16;
    return x < f.columns && y < f.rows ? y * f.columns + x : OUTSIDE;
}

}  // namespace dogm
