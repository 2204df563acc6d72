//! The process model (Nuss et al., eq. 14), with a piecewise constant acceleration added.

use super::particle::*;
use crate::numerics::random::{draw, mix, normal, uniform};
use crate::numerics::truncate;
use crate::params::{ForecastParams, StepParams};

/// Moves particle `index` by one step, into the step's window.
#[inline(always)]
pub(crate) fn predict(p: &StepParams, index: u32, particle: Packed) -> Packed {
    let base = mix(index ^ p.predict_key);
    let (position_noise, velocity_noise, manoeuvre) = (draw(base, 1), draw(base, 2), draw(base, 3));

    let sigma = p.acceleration_sigma;
    let drawn = pack_acceleration(sigma * normal(manoeuvre), sigma * normal(manoeuvre >> 16));
    let acceleration = if uniform(base) < p.manoeuvre_probability { drawn } else { particle.traits & 0xffff };
    let [ax, ay] = unpack_acceleration(acceleration);
    let [vx, vy] = unpack_velocity(particle.velocity);

    let moved = |position: u32, v: f32, a: f32, noise: u32, shift: i32| {
        let metres = normal(noise).mul_add(p.position_sigma, a.mul_add(0.5 * p.dt, v) * p.dt);
        position.wrapping_add(truncate(metres * p.offset_steps_per_metre) as u32).wrapping_sub((shift as u32) << 16)
    };
    let early = |v: f32, noise: u32| normal(noise).mul_add(p.early_velocity_sigma, v); // Nègre et al., eq. 10
    let (early_vx, early_vy) = (early(vx, velocity_noise), early(vy, velocity_noise >> 16));
    let x = moved(particle.cell << 16 | particle.offset & 0xffff, early_vx, ax, position_noise, p.shift_x);
    let y = moved(particle.cell & 0xffff_0000 | particle.offset >> 16, early_vy, ay, position_noise >> 16, p.shift_y);
    let inside = (particle.cell != OUTSIDE) & (p.restart == 0) & (x >> 16 < p.columns) & (y >> 16 < p.rows);

    // What brakes to a halt stays there, and does not go on into reverse.
    let stops = ax.mul_add(2.0 * p.dt, vx) * vx + ay.mul_add(2.0 * p.dt, vy) * vy < 0.0;
    let accelerated = |v: f32, a: f32, noise: u32| normal(noise).mul_add(p.velocity_sigma, a.mul_add(p.dt, v));
    Packed {
        cell: if inside { pack_cell(y >> 16, x >> 16) } else { OUTSIDE },
        offset: y << 16 | x & 0xffff,
        velocity: pack_velocity(accelerated(vx, ax, velocity_noise), accelerated(vy, ay, velocity_noise >> 16)),
        traits: with_evidence(if stops { 0 } else { acceleration }, evidence(particle.traits) * p.evidence_retention),
    }
}

/// The index of the cell that a particle reaches in a forecast, or `OUTSIDE`. `mean` is the velocity of its cell.
#[inline(always)]
pub(crate) fn forecast(f: &ForecastParams, particle: Packed, mean: [f32; 2]) -> u32 {
    let scale = if evidence(particle.traits) < f.min_evidence { 0.0 } else { f.cells_per_speed * OFFSET_STEPS };
    let [vx, vy] = unpack_velocity(particle.velocity);
    let moved = |position: u32, v: f32, mean: f32| {
        position.wrapping_add(truncate((mean - v).mul_add(f.pull, v) * scale) as u32) >> 16
    };
    let x = moved(particle.cell << 16 | particle.offset & 0xffff, vx, mean[0]);
    let y = moved(particle.cell & 0xffff_0000 | particle.offset >> 16, vy, mean[1]);
    if x < f.columns && y < f.rows { y * f.columns + x } else { OUTSIDE }
}
