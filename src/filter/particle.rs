//! A particle in four 32-bit words. Fixed point keeps sums exact and a step's memory traffic low.

use crate::numerics::{clamp, round};

/// The `cell` of a particle that left the grid, or that does not exist.
pub(crate) const OUTSIDE: u32 = u32::MAX;
/// Steps of velocity in 1 m/s.
pub(crate) const VELOCITY_STEPS: f32 = 256.0;
/// Steps of acceleration in 1 m/s².
const ACCELERATION_STEPS: f32 = 8.0;
/// Steps of position in a cell.
pub(crate) const OFFSET_STEPS: f32 = 65536.0;
/// The relative weight of a particle that keeps all its mass.
pub(crate) const FULL_WEIGHT: f32 = 32768.0;
/// The most steps of velocity and of acceleration that their bits hold, and the steps of a value from 0 to 1.
const MAX_VELOCITY_STEPS: f32 = 32767.0;
const MAX_ACCELERATION_STEPS: f32 = 127.0;
pub(crate) const UNIT_STEPS: f32 = 65535.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Packed {
    /// Row in the high half and column in the low half, so that it sorts like the cell's index.
    pub cell: u32,
    /// Position in the cell: y in the high half, x in the low half.
    pub offset: u32,
    /// Two `i16`: vy in the high half, vx in the low half.
    pub velocity: u32,
    /// From the high end: 16 bits of evidence for motion, then ay and ax as `i8`.
    pub traits: u32,
}

#[inline(always)]
pub(crate) fn pack_cell(row: u32, column: u32) -> u32 {
    row << 16 | column
}

/// The index of a packed cell in a layer.
#[inline(always)]
pub(crate) fn cell_index(cell: u32, columns: u32) -> u32 {
    (cell >> 16).wrapping_mul(columns).wrapping_add(cell & 0xffff)
}

#[inline(always)]
pub(crate) fn pack_velocity(vx: f32, vy: f32) -> u32 {
    let steps = |v: f32| round(clamp(v * VELOCITY_STEPS, -MAX_VELOCITY_STEPS, MAX_VELOCITY_STEPS)) as u32;
    steps(vy) << 16 | steps(vx) & 0xffff
}

#[inline(always)]
pub(crate) fn velocity_steps(velocity: u32) -> [i32; 2] {
    [(velocity << 16) as i32 >> 16, velocity as i32 >> 16]
}

/// In m/s.
#[inline(always)]
pub(crate) fn unpack_velocity(velocity: u32) -> [f32; 2] {
    let [x, y] = velocity_steps(velocity);
    [x as f32 * (1.0 / VELOCITY_STEPS), y as f32 * (1.0 / VELOCITY_STEPS)]
}

/// The low half of `traits`.
#[inline(always)]
pub(crate) fn pack_acceleration(ax: f32, ay: f32) -> u32 {
    let steps =
        |a: f32| round(clamp(a * ACCELERATION_STEPS, -MAX_ACCELERATION_STEPS, MAX_ACCELERATION_STEPS)) as u32 & 0xff;
    steps(ay) << 8 | steps(ax)
}

/// In m/s².
#[inline(always)]
pub(crate) fn unpack_acceleration(traits: u32) -> [f32; 2] {
    let value = |shifted: u32| (shifted as i32 >> 24) as f32 * (1.0 / ACCELERATION_STEPS);
    [value(traits << 24), value(traits << 16)]
}

/// A value from 0 to 1 in 16 bits.
#[inline(always)]
pub(crate) fn pack_unit(value: f32) -> u32 {
    round(value * UNIT_STEPS) as u32
}

/// The value from 0 to 1 in the low 16 bits.
#[inline(always)]
pub(crate) fn unpack_unit(bits: u32) -> f32 {
    (bits & 0xffff) as i32 as f32 * (1.0 / UNIT_STEPS)
}

#[inline(always)]
pub(crate) fn evidence(traits: u32) -> f32 {
    unpack_unit(traits >> 16)
}

#[inline(always)]
pub(crate) fn with_evidence(traits: u32, evidence: f32) -> u32 {
    pack_unit(evidence) << 16 | traits & 0xffff
}
