//! The returns in one cell, and what earlier sweeps saw at their place.

use super::field::{FIELD_SILENT, Field, score_of, was_moving};
use super::image::{PIXELS, Visibility, visibility};
use crate::numerics::{TINY, clamp, length, max, min, ramp, truncate};
use crate::params::{RayParams, Reference, SweepParams};
use crate::sensor::rays::from_sensor;

/// Steps of a return's z in 1 m, about the middle of its 16 bits, and steps of its place in a cell.
const Z_STEPS: f32 = 128.0;
const Z_MIDDLE: f32 = 32768.0;
const PLACE_STEPS: f32 = 256.0;
/// See `holds_surface`.
const SURFACE_MASS: f32 = 0.45;
/// An earlier return was at the same place above this score, which is about three quarters of its radius away.
const SAME_RETURN: f32 = 0.2;
/// A surface rests once it has stood for this long, in s. Before that it may be drawing away slowly.
const RESTING_TIME: f32 = 0.45;
/// The height of a pose may drift this fast, in m/s, as that from a satellite receiver does.
const HEIGHT_DRIFT: f32 = 0.1;
/// Rays may pass this high under a vehicle, in m.
const CLEARANCE: f32 = 0.35;
/// The map has something move above this value of `dynamic`.
pub(crate) const TRACKED_DYNAMIC: f32 = 0.3;
/// A velocity comes to be the sensor's own as their difference falls from the first share of its speed to the second.
const PACE_SHARES: [f32; 2] = [0.3, 0.1];

/// A cell's lowest and highest return, each as z in the high half and its place in the cell in the low half. The
/// lowest has z complemented, so that both are maxima, and a cell with no return is 0.
pub(crate) type Extremes = [u32; 2];

/// The `Extremes` of a cell of a caller's own grid.
pub(crate) const CENTRE: [u32; 2] = [0x7fff_8080, 0x8000_8080];

/// Whether a caller's own mass for occupied is that of a surface, and not of the blurred edge of one.
#[inline(always)]
pub(crate) fn holds_surface(occupied: f32) -> bool {
    occupied > SURFACE_MASS
}

/// The index of the cell that holds a return, if any does, and the return as the highest of `Extremes`. It is in m
/// from the sensor.
#[inline(always)]
pub(crate) fn placed(p: &RayParams, [dx, dy, z]: [f32; 3]) -> (Option<u32>, u32) {
    let (x, y) = ((dx + p.sensor_x) * p.cells_per_metre, (dy + p.sensor_y) * p.cells_per_metre);
    let (column, row) = (truncate(x.floor()) as u32, truncate(y.floor()) as u32);
    let place = |value: f32| truncate(min((value - value.floor()) * PLACE_STEPS, PLACE_STEPS - 1.0)) as u32;
    let z = truncate(clamp(z.mul_add(Z_STEPS, Z_MIDDLE), 1.0, 2.0 * Z_MIDDLE - 2.0)) as u32;
    let highest = z << 16 | place(y) << 8 | place(x);
    (((column < p.columns) & (row < p.rows)).then_some(row.wrapping_mul(p.columns).wrapping_add(column)), highest)
}

/// The `Extremes` of one return that is `placed`.
#[inline(always)]
pub(crate) fn extremes_of(highest: u32) -> Extremes {
    [highest ^ 0xffff_0000, highest]
}

/// A cell that holds returns.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Surface {
    /// Its lowest and its highest return: x and y in cells, and z in m from the sensor.
    pub returns: [[f32; 3]; 2],
    /// Midway between them, in cells.
    pub position: [f32; 2],
}

impl Surface {
    #[inline(always)]
    pub fn new(p: &RayParams, cell: u32, [lowest, highest]: Extremes) -> Self {
        let unpack = |word: u32| {
            let place = |whole: u32, bits: u32| ((bits & 0xff) as f32 + 0.5).mul_add(1.0 / PLACE_STEPS, whole as f32);
            let z = ((word >> 16) as f32 - Z_MIDDLE) * (1.0 / Z_STEPS);
            [place(cell % p.columns, word), place(cell / p.columns, word >> 8), z]
        };
        let (low, high) = (unpack(lowest ^ 0xffff_0000), unpack(highest));
        Self { returns: [low, high], position: [0.5 * (low[0] + high[0]), 0.5 * (low[1] + high[1])] }
    }
}

/// The kept sweeps, as a sweep sees them.
#[derive(Clone, Copy)]
pub(crate) struct Past<'a> {
    pub p: &'a RayParams,
    pub s: &'a SweepParams,
    /// Of all slots.
    pub images: &'a [u32],
    pub fields: &'a [u8],
    /// The last step's `dynamic`, `vx` and `vy`.
    pub layers: [&'a [f32]; 3],
}

/// What became of a cell's place.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Change {
    /// For how long the same surface has been seen at rest there, in s, and whether that is long enough to tell.
    pub rested: f32,
    pub rests: bool,
    /// From 0 to 1: how surely rays passed its returns before they came; and before anything was near, with an echo.
    pub arrived: f32,
    pub surely_arrived: f32,
    /// Whether rays pass through it even now. That they did so before then says nothing.
    pub is_porous: bool,
}

impl<'a> Past<'a> {
    #[inline(always)]
    pub fn references(&self) -> &'a [Reference] {
        &self.s.past[..self.s.references as usize]
    }

    /// How many references are younger than this, in s; at least two, if there are as many.
    #[inline(always)]
    pub fn younger_than(&self, age: f32) -> usize {
        self.references().iter().filter(|reference| reference.age < age).count().max(2).min(self.references().len())
    }

    /// The present sweep, as a reference to itself.
    #[inline(always)]
    pub fn present(&self, slack: f32) -> Reference {
        Reference { slot: self.s.slot, slack, ..Reference::default() }
    }

    #[inline(always)]
    pub fn field(&self, reference: &Reference) -> Field<'a> {
        Field::of(self.p, reference, self.fields)
    }

    #[inline(always)]
    pub fn tile_of(&self, cell: u32) -> u32 {
        cell / self.p.columns / self.s.tile_size * self.s.tile_columns + cell % self.p.columns / self.s.tile_size
    }

    /// In tiles.
    #[inline(always)]
    pub fn middle_of(&self, tile: u32) -> [f32; 2] {
        [(tile % self.s.tile_columns) as f32 + 0.5, (tile / self.s.tile_columns) as f32 + 0.5]
    }

    /// The tiles within `reach` of one, itself included, in row order.
    #[inline(always)]
    pub fn tiles_around(&self, tile: u32, reach: i32) -> impl Iterator<Item = u32> + use<> {
        let (columns, rows) = (self.s.tile_columns, self.s.tile_rows);
        let span = move |centre: u32, len: u32| centre.saturating_sub(reach as u32)..len.min(centre + reach as u32 + 1);
        span(tile / columns, rows)
            .flat_map(move |row| span(tile % columns, columns).map(move |column| row * columns + column))
    }

    /// Where a return, moved by `shift` cells, lay for a sweep.
    #[inline(always)]
    pub fn visibility(&self, reference: &Reference, [x, y, z]: [f32; 3], shift: [f32; 2]) -> Visibility {
        let point = seen_from(self.p, reference, [x + shift[0], y + shift[1], z]);
        visibility(self.image(reference), point, reference.slack)
    }

    #[inline(always)]
    pub fn image(&self, reference: &Reference) -> &'a [u32] {
        &self.images[reference.slot as usize * PIXELS..][..PIXELS]
    }

    /// The column and the row of the last map from which something with this velocity would have come to a position.
    #[inline(always)]
    pub fn origin(&self, [x, y]: [f32; 2], [vx, vy]: [f32; 2]) -> [i32; 2] {
        let cells = -self.s.last_age * self.p.cells_per_metre;
        let column = truncate(vx.mul_add(cells, x).floor()).wrapping_add(self.s.shift_x);
        [column, truncate(vy.mul_add(cells, y).floor()).wrapping_add(self.s.shift_y)]
    }

    /// How far from this velocity the map had something move that would have come to a position with it, in m/s.
    #[inline(always)]
    pub fn deviation(&self, position: [f32; 2], [vx, vy]: [f32; 2]) -> Option<f32> {
        let [column, row] = self.origin(position, [vx, vy]).map(|index| index as u32);
        let cell = (column < self.p.columns && row < self.p.rows).then(|| (row * self.p.columns + column) as usize)?;
        (self.layers[0][cell] > TRACKED_DYNAMIC).then(|| length([self.layers[1][cell] - vx, self.layers[2][cell] - vy]))
    }

    /// From 0 to 1: how nearly a velocity is the sensor's own. That is how the pattern of its rays moves.
    #[inline(always)]
    pub fn keeps_pace(&self, [vx, vy]: [f32; 2]) -> f32 {
        let Reference { offset, age, .. } = self.s.past[0];
        let difference = length([offset[0] / age - vx, offset[1] / age - vy]);
        ramp(difference / max(length([vx, vy]), TINY), PACE_SHARES[0], PACE_SHARES[1])
    }

    /// Whether the present sweep sees through under a cell's returns, as with a railing, a branch or fog. `height` is
    /// that of the highest above the ground.
    #[inline(always)]
    pub fn is_porous(&self, surface: &Surface, height: f32) -> bool {
        let [[x, y, lowest], [_, _, highest]] = surface.returns;
        let ground = highest - height;
        let (under, present) = (max(0.5 * (ground + lowest), ground + CLEARANCE), self.present(0.0));
        (under < lowest && self.visibility(&present, [x, y, under], [0.0; 2]) == Visibility::SeenThrough)
            || self.visibility(&present, [x, y, 0.5 * (ground + highest)], [0.0; 2]) == Visibility::SeenThrough
    }
}

/// The height at which a sweep of this age is asked for a cell's highest return. With poses that climb, the top of every
/// hedge would else have arrived. It stays within the cell's returns, so what a single ring meets is not missed.
#[inline(always)]
pub(crate) fn probed_top(lowest: f32, highest: f32, age: f32) -> f32 {
    max(age.mul_add(-HEIGHT_DRIFT, highest), lowest)
}

/// A return, in m from the sensor of a sweep.
#[inline(always)]
pub(crate) fn seen_from(p: &RayParams, reference: &Reference, [x, y, z]: [f32; 3]) -> [f32; 3] {
    let ([x, y], offset) = (from_sensor(p, [x, y]), reference.offset);
    [x + offset[0], y + offset[1], z + offset[2]]
}

/// What the sweeps saw at a cell's place, from the oldest to the youngest. What was first seen decides, so rays that now
/// and then pass through a railing or a hedge show no arrival.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    /// Sweeps with the surface at rest; that passed it with no return near, and those of them before any such hit; and
    /// that passed it but had a return near, or no echo.
    pub counts: [u32; 4],
    /// The age of the first hit, in s.
    pub rested: f32,
    pub moves: bool,
}

impl Tally {
    /// With one more sweep: its byte at the place, whether its rays passed the returns, and whether both were hidden.
    #[inline(always)]
    pub fn plus(self, age: f32, byte: u32, is_passed: bool, is_hidden: bool) -> Self {
        let [hits, passes, first_passes, weak_passes] = self.counts;
        let (is_hit, is_first) = (score_of(byte as i32 as f32) > SAME_RETURN, hits == 0);
        let (moves, is_clear) = (is_hit & was_moving(byte), !is_hit & is_passed);
        let stands = is_hit & !is_passed & !moves & !is_hidden;
        let is_weak = (is_hit & is_passed) | (!is_hit & (byte == FIELD_SILENT) & is_first);
        let plus = |count: u32, counts: bool| count.wrapping_add(counts.into());
        Self {
            counts: [
                plus(hits, stands),
                plus(passes, is_clear),
                plus(first_passes, is_clear & is_first),
                plus(weak_passes, is_weak),
            ],
            rested: if stands & is_first { age } else { self.rested },
            moves,
        }
    }

    /// After all sweeps.
    #[inline(always)]
    pub fn change(self, past: &Past<'_>, is_porous: bool) -> Change {
        let Self { counts: [hits, passes, first_passes, weak_passes], rested, moves } = self;
        let rested = if !moves && first_passes == 0 && weak_passes < 2 && 2 * hits > passes { rested } else { 0.0 };
        let oldest = past.references().last().map_or(f32::INFINITY, |reference| reference.age);
        // One sweep may err, so it takes two, if there are as many.
        let share = |sweeps: u32| min(sweeps as f32 / past.s.references.clamp(1, 2) as f32, 1.0);
        let (arrived, surely_arrived) = (share(first_passes + weak_passes), share(first_passes));
        Change { rested, rests: rested >= min(RESTING_TIME, oldest), arrived, surely_arrived, is_porous }
    }
}
