//! The coarse search. A bound on each candidate's rank, from the youngest sweep alone, spares most of them the rest.

use super::pool::Pool;
use super::simd::{Vectors, bits, mask, vectorized};
use crate::error::Result;
use crate::memory::zeroed;
use crate::numerics::length;
use crate::sensor::motion::field::FIELD_UNKNOWN;
use crate::sensor::motion::register::*;
use crate::sensor::motion::surface::{Past, TRACKED_DYNAMIC};

/// Candidates along each side, rounded up to whole vectors.
const SIDE: usize = (2 * MAX_SEARCH_STEPS as usize + 1).next_multiple_of(32);
/// Rows of the map that a thread takes at a time.
const ROWS_PER_TASK: usize = 32;

/// Where the last map had something move: for each row, a bit for each stretch of it.
pub(super) struct Tracked {
    rows: Vec<u64>,
    /// The cells of a stretch are 2 to this power.
    shift: u32,
}

impl Tracked {
    pub fn new(rows: usize) -> Result<Self> {
        Ok(Self { rows: zeroed(rows)?, shift: 0 })
    }

    pub fn find(&mut self, pool: &mut Pool, vectors: Vectors, past: &Past<'_>) {
        let columns = past.p.columns as usize;
        let stretch = columns.div_ceil(64).next_power_of_two().max(32);
        self.shift = stretch.ilog2();
        let tasks = self.rows.chunks_mut(ROWS_PER_TASK).zip(past.layers[0].chunks(ROWS_PER_TASK * columns));
        pool.for_each(tasks, |(rows, dynamic)| {
            vectorized!(vectors, {
                for (row, dynamic) in rows.iter_mut().zip(dynamic.chunks(columns)) {
                    let moves = |cells: &[f32]| cells.iter().fold(false, |any, &cell| any | (cell > TRACKED_DYNAMIC));
                    *row = 0;
                    if moves(dynamic) {
                        for (bit, cells) in dynamic.chunks(stretch).enumerate() {
                            *row |= u64::from(moves(cells)) << bit;
                        }
                    }
                }
            });
        });
    }

    /// Whether `Past::deviation` may be known at a position, for a velocity between two that differ only in x.
    #[inline(always)]
    fn is_near(&self, past: &Past<'_>, position: [f32; 2], [one, other]: [[f32; 2]; 2]) -> bool {
        let [a, row] = past.origin(position, one);
        self.rows.get(row as usize).is_some_and(|&stretches| {
            let (b, bit) = (past.origin(position, other)[0], |column: i32| (column >> self.shift).clamp(0, 63));
            stretches & u64::MAX << bit(a.min(b)) & u64::MAX >> (63 - bit(a.max(b))) != 0
        })
    }
}

/// The greatest `coarse_rank` of the candidates that match enough, or 0.
#[inline(always)]
pub(super) fn search_coarsely(past: &Past<'_>, tracked: &Tracked, samples: &[Sample]) -> u32 {
    let (steps, count) = (past.s.search_steps as usize, samples.len() as u32);
    let (side, references) = (2 * steps + 1, past.s.references.min(2));
    let (least, unseen, mut best) = (least_match(count) as u16, (references - 1) * count * u32::from(u8::MAX), 0);
    let (mut vx, mut cells) = ([0.0; SIDE], [[0; 2]; COARSE_SAMPLES]);
    for (column, vx) in (0..).zip(&mut vx) {
        *vx = (steps as i32 - column) as f32 * coarse_step(past);
    }
    cells.iter_mut().zip(samples).for_each(|(cell, sample)| *cell = sample.surface.position.map(|cells| cells as i32));
    // Slow candidates come first. They most often win, and then bound the rest.
    for turn in 0..side {
        let row = if turn % 2 == 0 { steps + turn / 2 } else { steps - 1 - turn / 2 };
        let matched = match_row(past, &cells[..samples.len()], row);
        let most = matched.iter().fold(0, |most, &sum| sum.max(most));
        if most <= least || rank_of(u32::from(most) + unseen, references * count, 0.0) | 0xffff < best {
            continue;
        }
        let ends = [[vx[0], vx[row]], [vx[side - 1], vx[row]]];
        let is_new = !samples.iter().take(DEVIATION_SAMPLES).any(|it| tracked.is_near(past, it.surface.position, ends));
        let mut bounds = [0; SIDE];
        for ((bound, &sum), &x) in bounds.iter_mut().zip(&matched).zip(&vx) {
            let deviation = if is_new { new_deviation(length([x, ends[0][1]])) } else { 0.0 };
            let rank = rank_of(u32::from(sum).wrapping_add(unseen), references * count, deviation) | 0xffff;
            *bound = if sum > least { rank } else { 0 };
        }
        for (first, bounds) in (row * side..).step_by(64).zip(bounds[..side].chunks(64)) {
            for column in bits(mask(bounds, |bound| bound > best)) {
                if bounds[column] > best {
                    best = coarse_rank(past, samples, (first + column) as u32).max(best);
                }
            }
        }
    }
    best
}

/// For a row of candidates, the sums of the youngest field's bytes under some cells.
#[inline(always)]
fn match_row(past: &Past<'_>, cells: &[[i32; 2]], row: usize) -> [u16; SIDE] {
    let (field, stride, steps) = (past.field(&past.s.past[0]), past.s.search_stride as i32, past.s.search_steps as i32);
    let mut matched = [0u16; SIDE];
    for [x, y] in cells {
        let (x, y) = (x - steps * stride, y + (row as i32 - steps) * stride);
        let (first, within) = (x.wrapping_add(field.shift[0]), y.wrapping_add(field.shift[1]) as u32);
        let mut bytes = [FIELD_UNKNOWN as u8; SIDE];
        if within < field.rows {
            let own = &field.bytes[(within * field.columns) as usize..][..field.columns as usize];
            if let Some(whole) = own.get(first as usize..).and_then(<[u8]>::first_chunk).filter(|_| stride == 1) {
                bytes = *whole;
            } else {
                for (step, byte) in (0..=2 * steps).zip(&mut bytes) {
                    *byte = own.get(first.wrapping_add(step * stride) as usize).copied().unwrap_or(*byte);
                }
            }
        }
        matched.iter_mut().zip(bytes).for_each(|(sum, byte)| *sum = sum.wrapping_add(byte.into()));
    }
    matched
}
