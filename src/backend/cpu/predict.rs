//! Particle prediction (Nuss et al., algorithm 1).

use super::Cpu;
use super::pool::{slices, take_each};
use super::simd::vectorized;
use super::sort::{CHUNK, Span};
use crate::filter::motion::predict;
use crate::filter::particle::{OUTSIDE, Packed};
use crate::params::StepParams;

/// Chunks that a thread takes at a time.
const CHUNKS_PER_TASK: usize = 16;

impl Cpu {
    /// Moves the particles in place, and notes for the sort which cells each chunk of them reaches.
    pub(super) fn predict(&mut self, p: &StepParams) {
        let (vectors, count) = (self.vectors, self.state.particles.count());
        self.sorted.predicted = count;
        let mut words = take_each(&mut slices(&mut self.state.particles.words), count);
        let tasks = self.sorted.spans[..count.div_ceil(CHUNK)].chunks_mut(CHUNKS_PER_TASK).enumerate();
        let tasks =
            tasks.map(|(task, spans)| (task * CHUNKS_PER_TASK, spans, take_each(&mut words, CHUNKS_PER_TASK * CHUNK)));
        self.pool.for_each(tasks, |(first_chunk, spans, mut words)| {
            for (chunk, span) in (first_chunk..).zip(spans) {
                let [cell, offset, velocity, traits] = take_each(&mut words, CHUNK);
                *span = vectorized!(vectors, predict_chunk(p, (chunk * CHUNK) as u32, cell, offset, velocity, traits));
            }
        });
    }
}

#[inline(always)]
fn predict_chunk(
    p: &StepParams,
    first: u32,
    cell: &mut [u32],
    offset: &mut [u32],
    velocity: &mut [u32],
    traits: &mut [u32],
) -> Span {
    let (p, len) = (*p, cell.len());
    let (offset, velocity, traits) = (&mut offset[..len], &mut velocity[..len], &mut traits[..len]);
    let mut span = Span { first: OUTSIDE, end: 0 };
    for i in 0..len {
        let before = Packed { cell: cell[i], offset: offset[i], velocity: velocity[i], traits: traits[i] };
        let after = predict(&p, first.wrapping_add(i as u32), before);
        (cell[i], offset[i], velocity[i], traits[i]) = (after.cell, after.offset, after.velocity, after.traits);
        // One more than `OUTSIDE` is 0, so neither end notices it.
        span = Span { first: span.first.min(after.cell), end: span.end.max(after.cell.wrapping_add(1)) };
    }
    span
}
