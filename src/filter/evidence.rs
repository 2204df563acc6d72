//! Evidence for motion. Particles slide along a wall as well as they follow a car, but only the car arrives where it was
//! free and leaves free space behind.

use super::moments::Moments;
use super::particle::{pack_unit, unpack_unit};
use crate::numerics::{max, min, ramp, truncate};
use crate::params::StepParams;

/// Look behind an object by at least this many cells, to clear its own outline.
const LOOK_BACK_CELLS: f32 = 3.0;
/// The most steps that a slow object is followed back, and the number of steps that are then tried.
const MAX_LOOK_BACK: f32 = 20.0;
const LOOKS: i32 = 3;
/// The measured masses between which a cell comes to count as clear, and as a surface and not a blurred edge.
const CLEAR_MASSES: [f32; 2] = [0.2, 0.7];
const SOLID_MASSES: [f32; 2] = [0.45, 0.7];
/// The predicted masses between which a Doppler speed comes to count as confirmed.
const CONFIRMING_MASSES: [f32; 2] = [0.05, 0.4];
/// Particles agree as their Mahalanobis score, for this squared distance, rises between these two values.
const COHERENT_DISTANCE: f32 = 4.0;
const COHERENT_SCORES: [f32; 2] = [0.3, 0.7];
/// Keeps the number of steps to look back finite, in cells a step.
const MIN_PACE: f32 = 0.01;

/// A cell's short memory: how lately it was seen free in the high half, and occupied in the low half.
///
/// `clearance` is the least measured mass for free in the 3 x 3 cells around it, so the edge of a wall never counts.
#[inline(always)]
pub(crate) fn remember(p: &StepParams, memory: u32, measured_occupied: f32, clearance: f32) -> u32 {
    let decayed = |bits: u32| truncate((bits & 0xffff) as i32 as f32 * p.memory_retention) as u32;
    decayed(memory >> 16).max(pack_unit(clear(clearance))) << 16
        | decayed(memory).max(pack_unit(solid(measured_occupied)))
}

/// How surely what is measured in a cell has just arrived, from the cell's memory before this step.
#[inline(always)]
pub(crate) fn arrival(memory: u32, measured_occupied: f32) -> f32 {
    unpack_unit(memory >> 16) * solid(measured_occupied)
}

/// How surely the place behind a cell was just left, going by the cell's mean velocity.
///
/// `memory_at` gives the memory after this step. It and `clearance_at` take a row and a column inside the window.
#[inline(always)]
pub(crate) fn left_behind(
    p: &StepParams,
    [row, column]: [u32; 2],
    moments: &Moments,
    memory_at: impl Fn(u32, u32) -> u32,
    clearance_at: impl Fn(u32, u32) -> f32,
) -> f32 {
    // A fast object was seen only once a step, so look back by whole steps.
    let per_step = (moments.vx * moments.vx + moments.vy * moments.vy).sqrt() * p.dt * p.cells_per_metre;
    let steps = truncate(min(LOOK_BACK_CELLS / max(per_step, MIN_PACE), MAX_LOOK_BACK)) + 1;
    let mut surest = 0.0;
    for back in steps..steps + LOOKS {
        let cells = back as f32 * p.dt * p.cells_per_metre;
        let (x, y) = (column as f32 + 0.5 - moments.vx * cells, row as f32 + 0.5 - moments.vy * cells);
        if x >= 0.0 && y >= 0.0 && x < p.columns as f32 && y < p.rows as f32 {
            let (row, column) = (truncate(y) as u32, truncate(x) as u32);
            let memory = memory_at(row, column);
            if memory & 0xffff != 0 {
                surest = max(surest, unpack_unit(memory) * clear(clearance_at(row, column)));
            }
        }
    }
    surest
}

/// From 0 to 1: what speaks for motion in a cell itself. `moving` and `matched_mass` come from its cue.
#[inline(always)]
pub(crate) fn observed(
    p: &StepParams,
    memory: u32,
    measured_occupied: f32,
    moving: f32,
    matched_mass: f32,
    moments: &Moments,
) -> f32 {
    max(max(arrival(memory, measured_occupied), confirmed_speed(moving, matched_mass)), coherence(p, memory, moments))
}

/// What a Doppler speed says. Clutter has such speeds too, so it counts as far as predicted particles already had it.
#[inline(always)]
fn confirmed_speed(moving: f32, matched_mass: f32) -> f32 {
    moving * ramp(matched_mass, CONFIRMING_MASSES[0], CONFIRMING_MASSES[1])
}

/// What is left to go by where no free space is seen: particles that agree, and that found something new where they went.
#[inline(always)]
fn coherence(p: &StepParams, memory: u32, moments: &Moments) -> f32 {
    p.coherence
        * ramp(moments.mahalanobis_score(COHERENT_DISTANCE), COHERENT_SCORES[0], COHERENT_SCORES[1])
        * (1.0 - unpack_unit(memory))
}

#[inline(always)]
fn clear(clearance: f32) -> f32 {
    ramp(clearance, CLEAR_MASSES[0], CLEAR_MASSES[1])
}

/// From 0 to 1: whether a mass is that of a surface, and not the blurred edge of a return.
#[inline(always)]
pub(crate) fn solid(measured_occupied: f32) -> f32 {
    ramp(measured_occupied, SOLID_MASSES[0], SOLID_MASSES[1])
}
