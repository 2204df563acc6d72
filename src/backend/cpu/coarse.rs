//! The coarse search. A bound on each candidate's rank, from the youngest sweep alone, spares most of them the rest.

use super::pool::Pool;
use super::simd::{Vectors, bit_span, bits, mask, vectorized};
use crate::error::Result;
use crate::memory::zeroed;
use crate::numerics::length;
use crate::sensor::motion::field::{FIELD_UNKNOWN, Field, was_settled};
use crate::sensor::motion::register::*;
use crate::sensor::motion::surface::{Past, TRACKED_DYNAMIC};

/// Candidates of a row that are matched at a time, and the most groups of them.
const GROUP: usize = 32;
const GROUPS: usize = (2 * MAX_SEARCH_STEPS as usize + 1).div_ceil(GROUP);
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
            let (b, bit) = (past.origin(position, other)[0], |column: i32| (column >> self.shift).clamp(0, 63) as u32);
            stretches & bit_span(bit(a.min(b)), bit(a.max(b))) != 0
        })
    }
}

/// The greatest `coarse_rank` of the candidates that match enough, or 0.
#[inline(always)]
pub(super) fn search_coarsely(past: &Past<'_>, tracked: &Tracked, samples: &[Sample]) -> u32 {
    let (steps, count) = (past.s.search_steps as usize, samples.len() as u32);
    let (side, references) = (2 * steps + 1, past.s.references.min(2));
    let (least, unseen, mut best) = (least_match(count) as u16, (references - 1) * count * u32::from(u8::MAX), 0);
    let (mut vx, youngest, second) = ([[0.0; GROUP]; GROUPS], Youngest::new(past, samples), second_reference(past));
    for (column, vx) in (0..).zip(&mut vx.as_flattened_mut()[..side]) {
        *vx = (steps as i32 - column) as f32 * coarse_step(past);
    }
    // Slow candidates come first. They most often win, and then bound the rest.
    for turn in 0..side {
        let row = if turn % 2 == 0 { steps + turn / 2 } else { steps - 1 - turn / 2 };
        let (vy, mut is_new) = (vx.as_flattened()[row], None);
        for (first, vx) in (0..side).step_by(GROUP).zip(&vx) {
            let matched = youngest.sums(row, first, |byte| byte);
            let most = matched.iter().fold(0, |most, &sum| sum.max(most));
            if most <= least || rank_of(u32::from(most) + unseen, references * count, 0.0) | 0xffff < best {
                continue;
            }
            let unsettled =
                youngest.sums(row, first, |byte| if was_settled(byte.into()) { FIELD_UNKNOWN as u8 } else { byte });
            let ends = [steps as f32, -(steps as f32)].map(|step| [step * coarse_step(past), vy]);
            if is_new.is_none() {
                let mut is_near = false;
                for sample in samples.iter().take(DEVIATION_SAMPLES) {
                    is_near |= tracked.is_near(past, sample.surface.position, ends);
                }
                is_new = Some(!is_near);
            }
            let (mut bounds, new) = ([0; GROUP], if is_new == Some(true) { 1.0 } else { 0.0 });
            let (mut sums, mut deviations) = ([0u32; GROUP], [0.0; GROUP]);
            for i in 0..GROUP {
                let speed = length([vx[i], vy]);
                sums[i] = if can_start(speed) { matched[i] } else { unsettled[i] }.into();
                deviations[i] = new * new_deviation(speed);
                let rank = rank_of(sums[i].wrapping_add(unseen), references * count, deviations[i]);
                bounds[i] = if matched[i] > least { rank | 0xffff } else { 0 };
            }
            for column in bits(mask(&bounds, |bound| bound > best)) {
                if bounds[column] <= best || first + column >= side {
                    continue;
                }
                let velocity = [vx[column], vy];
                let older = if let Some(second) = second { coarse_bytes(past, second, samples, velocity) } else { 0 };
                if rank_of(sums[column] + older, references * count, deviations[column]) | 0xffff > best {
                    let bytes = coarse_bytes(past, &past.s.past[0], samples, velocity) + older;
                    best = coarse_rank(past, samples, (row * side + first + column) as u32, bytes).max(best);
                }
            }
        }
    }
    best
}

/// The youngest field under a segment's samples.
struct Youngest<'a> {
    field: Field<'a>,
    stride: i32,
    /// Where the first candidate puts each sample, in the field's own cells.
    corners: [[i32; 2]; COARSE_SAMPLES],
    len: usize,
}

impl<'a> Youngest<'a> {
    #[inline(always)]
    fn new(past: &Past<'a>, samples: &[Sample]) -> Self {
        let (field, stride, mut corners) =
            (past.field(&past.s.past[0]), past.s.search_stride as i32, [[0; 2]; COARSE_SAMPLES]);
        for (corner, sample) in corners.iter_mut().zip(samples) {
            let first = |axis: usize| sample.surface.position[axis] as i32 - past.s.search_steps as i32 * stride;
            *corner = [first(0).wrapping_add(field.shift[0]), first(1).wrapping_add(field.shift[1])];
        }
        Self { field, stride, corners, len: samples.len() }
    }

    /// For a group of candidates in a row, the sums of what the bytes under the samples count for.
    #[inline(always)]
    fn sums(&self, row: usize, first: usize, counted: impl Fn(u8) -> u8) -> [u16; GROUP] {
        let (field, stride, mut sums) = (self.field, self.stride, [0u16; GROUP]);
        for &[x, y] in &self.corners[..self.len] {
            let (x, y) = (x.wrapping_add(first as i32 * stride), y.wrapping_add(row as i32 * stride) as u32);
            let mut bytes = [FIELD_UNKNOWN as u8; GROUP];
            if y < field.rows {
                let own = &field.bytes[(y * field.columns) as usize..][..field.columns as usize];
                match own.get(x as usize..).and_then(<[u8]>::first_chunk) {
                    Some(whole) if stride == 1 => bytes = *whole,
                    _ => bytes = picked(own, x, stride),
                }
            }
            sums.iter_mut().zip(bytes).for_each(|(sum, byte)| *sum = sum.wrapping_add(counted(byte).into()));
        }
        sums
    }
}

/// Every `stride`-th byte of a row from `first` on, which may lie outside it.
#[inline(never)]
fn picked(row: &[u8], first: i32, stride: i32) -> [u8; GROUP] {
    std::array::from_fn(|i| {
        row.get(first.wrapping_add(i as i32 * stride) as usize).copied().unwrap_or(FIELD_UNKNOWN as u8)
    })
}
