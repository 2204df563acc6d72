//! A sweep as a likelihood field: one byte a cell, for how near it was to a return, or that it was free.
//!
//! The two low bits say that the return was moving, or long at rest. The rest is a level, so the greatest byte is
//! that of the nearest return.

use crate::filter::evidence::Observation;
use crate::numerics::{max, round, truncate};
use crate::params::{RayParams, Reference};

/// The bytes of a cell that was free, of one crossed only by beams with no echo, of one of which nothing was known,
/// and of one with a return at its centre; and the two bits.
pub(crate) const FIELD_FREE: u32 = 0;
pub(crate) const FIELD_SILENT: u32 = 4;
pub(crate) const FIELD_UNKNOWN: u32 = 64;
pub(crate) const FIELD_PEAK: u32 = 252;
const FIELD_MOVING: u32 = 1;
const FIELD_RESTING: u32 = 2;
/// A cell counts as free above this measured mass.
const FREE_MASS: f32 = 0.05;

/// The byte of a cell with no return near it.
#[inline(always)]
pub(crate) fn background(free: f32, has_echo: bool) -> u8 {
    (if free > FREE_MASS { if has_echo { FIELD_FREE } else { FIELD_SILENT } } else { FIELD_UNKNOWN }) as u8
}

/// Calls `mark` with the index and the byte of each cell within `radius` of a return. Both are in cells.
#[inline(always)]
pub(crate) fn stamp(
    p: &RayParams,
    radius: f32,
    [x, y]: [f32; 2],
    observation: Observation,
    mut mark: impl FnMut(u32, u32),
) {
    let kind = if observation.is_moving() {
        FIELD_MOVING
    } else if observation.is_settled() {
        FIELD_RESTING
    } else {
        0
    };
    let span = |centre: f32, cells: u32| {
        truncate(max(centre - radius + 0.5, 0.0)) as u32..(truncate(centre + radius + 0.5) as u32).min(cells)
    };
    for row in span(y, p.rows) {
        for column in span(x, p.columns) {
            let (dx, dy) = (column as f32 + 0.5 - x, row as f32 + 0.5 - y);
            let inside = 1.0 - (dx * dx + dy * dy) / (radius * radius);
            if inside > 0.0 {
                let level = round(inside * inside * ((FIELD_PEAK - FIELD_UNKNOWN) / 4 - 1) as f32) as u32 + 1;
                mark(row * p.columns + column, FIELD_UNKNOWN + 4 * level + kind);
            }
        }
    }
}

/// The field of an earlier sweep, addressed by the cells of the present window.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub bytes: &'a [u8],
    pub columns: u32,
    pub rows: u32,
    pub shift: [i32; 2],
}

impl<'a> Field<'a> {
    #[inline(always)]
    pub fn of(p: &RayParams, reference: &Reference, fields: &'a [u8]) -> Self {
        let cells = (p.columns * p.rows) as usize;
        let bytes = &fields[reference.slot as usize * cells..][..cells];
        Self { bytes, columns: p.columns, rows: p.rows, shift: [reference.shift_x, reference.shift_y] }
    }

    /// The index of a cell's byte, if the sweep's window had the cell.
    #[inline(always)]
    pub fn place(&self, column: i32, row: i32) -> Option<u32> {
        let (column, row) = (column.wrapping_add(self.shift[0]) as u32, row.wrapping_add(self.shift[1]) as u32);
        ((column < self.columns) & (row < self.rows)).then_some(row.wrapping_mul(self.columns).wrapping_add(column))
    }

    #[inline(always)]
    pub fn byte(&self, column: i32, row: i32) -> u32 {
        if let Some(place) = self.place(column, row) { self.bytes[place as usize].into() } else { FIELD_UNKNOWN }
    }

    /// The byte of the cell that holds a position in cells.
    #[inline(always)]
    pub fn byte_at(&self, [x, y]: [f32; 2]) -> u32 {
        self.byte(truncate(x.floor()), truncate(y.floor()))
    }

    /// The bytes of 2 x 2 cells, in row order.
    #[inline(always)]
    fn square(&self, column: i32, row: i32) -> [f32; 4] {
        let (x, y) = (column.wrapping_add(self.shift[0]) as u32, row.wrapping_add(self.shift[1]) as u32);
        if x < self.columns - 1 && y < self.rows - 1 {
            let bytes = &self.bytes[(y * self.columns + x) as usize..][..self.columns as usize + 2];
            return [bytes[0].into(), bytes[1].into(), bytes[bytes.len() - 2].into(), bytes[bytes.len() - 1].into()];
        }
        [
            self.byte(column, row) as f32,
            self.byte(column + 1, row) as f32,
            self.byte(column, row + 1) as f32,
            self.byte(column + 1, row + 1) as f32,
        ]
    }

    /// Interpolated: 1 on a return, 0 in unknown space, and negative in free space.
    #[inline(always)]
    pub fn score_at(&self, [x, y]: [f32; 2]) -> f32 {
        let (left, bottom) = ((x - 0.5).floor(), (y - 0.5).floor());
        let (column, row, right_share, top_share) =
            (truncate(left), truncate(bottom), x - 0.5 - left, y - 0.5 - bottom);
        let [a, b, c, d] = self.square(column, row);
        let (lower, upper) = ((b - a).mul_add(right_share, a), (d - c).mul_add(right_share, c));
        score_of((upper - lower).mul_add(top_share, lower))
    }
}

#[inline(always)]
pub(crate) fn score_of(byte: f32) -> f32 {
    (byte - FIELD_UNKNOWN as f32) * (1.0 / (FIELD_PEAK - FIELD_UNKNOWN) as f32)
}

#[inline(always)]
pub(crate) fn was_moving(byte: u32) -> bool {
    byte & FIELD_MOVING != 0
}

#[inline(always)]
pub(crate) fn was_settled(byte: u32) -> bool {
    byte & FIELD_RESTING != 0
}
