//! Assignment of particles to cells (Nuss et al., algorithm 2) by a stable counting sort.
//!
//! Each thread owns a run of cells and picks its particles out of the chunks that reach it. Particles stay nearly sorted
//! from step to step, so few chunks are read twice, and no thread needs counters of its own.

use super::Cpu;
use super::pool::{slices, take, take_each};
use super::simd::{LINE, bits, prefetch, vectorized};
use crate::error::Result;
use crate::filter::particle::{OUTSIDE, cell_index};
use crate::memory::{zeroed, zeroed_each};
use crate::params::StepParams;
use std::ops::Range;

/// Particles in a chunk.
pub(super) const CHUNK: usize = 1024;
/// How many particles ahead a destination is prefetched.
const AHEAD: usize = 16;
/// The most runs of cells; further threads would read the same chunks.
const MAX_RUNS: usize = 16;

/// The packed cells from `first` up to `end` hold all particles of a chunk.
#[derive(Debug, Clone, Copy, bytemuck::Zeroable)]
pub(super) struct Span {
    pub first: u32,
    pub end: u32,
}

pub(super) struct Sorted {
    /// `offset`, `velocity` and `traits` in cell order, without the particles that left.
    pub words: [Vec<u32>; 3],
    /// For each cell, the index after its last particle.
    pub ends: Vec<u32>,
    pub spans: Vec<Span>,
    /// How many particles there were before any left.
    pub predicted: usize,
}

impl Sorted {
    pub fn new(cells: usize, particles: usize) -> Result<Self> {
        Ok(Self {
            words: zeroed_each(particles)?,
            ends: zeroed(cells)?,
            spans: zeroed(particles.div_ceil(CHUNK))?,
            predicted: 0,
        })
    }

    /// The index of the first particle in or after `cell`.
    #[inline(always)]
    pub fn start(&self, cell: usize) -> usize {
        cell.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
    }
}

impl Span {
    fn reaches(&self, run: &Range<usize>, columns: u32) -> bool {
        self.end > 0
            && (cell_index(self.first, columns) as usize) < run.end
            && cell_index(self.end - 1, columns) as usize >= run.start
    }
}

impl Cpu {
    pub(super) fn sort(&mut self, p: &StepParams) {
        let Sorted { words: sorted, ends, spans, predicted } = &mut self.sorted;
        let (words, spans, columns, cells) =
            (&self.state.particles.words, &spans[..predicted.div_ceil(CHUNK)], p.columns, ends.len());
        let vectors = self.vectors;
        let runs = self.pool.threads().min(MAX_RUNS);
        let bounds = balance(&words[0][..*predicted], runs, columns, cells);
        let run_of = |run: usize| bounds[run]..bounds[run + 1];
        let chunks_in = |run: Range<usize>| {
            let chunks = (0..spans.len()).filter(move |&chunk| spans[chunk].reaches(&run, columns));
            chunks.map(|chunk| chunk * CHUNK..words[0].len().min((chunk + 1) * CHUNK))
        };

        let mut totals = [0; MAX_RUNS];
        let mut counts = ends.as_mut_slice();
        let tasks = totals[..runs]
            .iter_mut()
            .enumerate()
            .map(|(run, total)| (run_of(run), take(&mut counts, run_of(run).len()), total));
        self.pool.for_each(tasks, |(run, counts, total)| {
            counts.fill(0);
            let mut picked = Picked::new();
            for chunk in chunks_in(run.clone()) {
                vectorized!(vectors, picked.pick(&words[0][chunk.clone()], columns, &run));
                picked.count(counts, &words[0][chunk.end..]);
                *total += picked.len;
            }
        });

        let (mut cursors, mut sorted) = (ends.as_mut_slice(), slices(sorted));
        let tasks =
            (0..runs).map(|run| (run, take(&mut cursors, run_of(run).len()), take_each(&mut sorted, totals[run])));
        self.pool.for_each(tasks, |(run, cursors, mut sorted)| {
            let base = totals[..run].iter().sum::<usize>() as u32;
            let mut start = base;
            for cursor in cursors.iter_mut() {
                start = start.wrapping_add(std::mem::replace(cursor, start));
            }
            let mut picked = Picked::new();
            for chunk in chunks_in(run_of(run)) {
                vectorized!(vectors, picked.pick(&words[0][chunk.clone()], columns, &run_of(run)));
                picked.scatter(words, chunk.start, cursors, base, &mut sorted);
            }
        });
    }
}

/// The first cell of each run, from a sample of the particles, so that the runs have about as many each.
fn balance(particles: &[u32], runs: usize, columns: u32, cells: usize) -> [usize; MAX_RUNS + 1] {
    let mut sample = [OUTSIDE; 512];
    let stride = particles.len().div_ceil(sample.len()).max(1);
    sample.iter_mut().zip(particles.iter().step_by(stride)).for_each(|(slot, &cell)| *slot = cell);
    sample.sort_unstable();
    let inside = sample.partition_point(|&cell| cell != OUTSIDE);
    std::array::from_fn(|run| match run {
        0 => 0,
        _ if run >= runs => cells,
        _ if inside == 0 => cells * run / runs,
        _ => cell_index(sample[inside * run / runs], columns) as usize,
    })
}

/// The particles of a chunk that fall in a run.
struct Picked {
    /// Each one's place in the chunk, and its cell's in the run.
    from: [u16; CHUNK],
    to: [u32; CHUNK],
    len: usize,
}

impl Picked {
    fn new() -> Self {
        Self { from: [0; CHUNK], to: [0; CHUNK], len: 0 }
    }

    #[inline(always)]
    fn pick(&mut self, cells: &[u32], columns: u32, run: &Range<usize>) {
        let (first, len) = (run.start as u32, run.len() as u32);
        self.len = 0;
        for (group, cells) in cells.chunks(64).enumerate() {
            let (mut indices, mut inside) = ([0; 64], 0u64);
            for ((i, index), &cell) in indices.iter_mut().enumerate().zip(cells) {
                // `OUTSIDE` has an index beyond every grid, so it falls in no run.
                *index = cell_index(cell, columns).wrapping_sub(first);
                inside |= u64::from(*index < len) << i;
            }
            let (to, from) = (&mut self.to[self.len..][..64], &mut self.from[self.len..][..64]);
            if inside == u64::MAX {
                to.copy_from_slice(&indices);
                from.iter_mut().zip(0..64).for_each(|(from, i)| *from = 64 * group as u16 + i);
            } else {
                for ((to, from), i) in to.iter_mut().zip(from).zip(bits(inside)) {
                    (*to, *from) = (indices[i], (64 * group + i) as u16);
                }
            }
            self.len += inside.count_ones() as usize;
        }
    }

    /// `next` is the following chunk's cells, which are loaded meanwhile.
    #[inline(never)]
    fn count(&self, counts: &mut [u32], next: &[u32]) {
        for (line, to) in self.to[..self.len].chunks(LINE).enumerate() {
            prefetch(next, line * LINE);
            for &to in to {
                counts[to as usize] = counts[to as usize].wrapping_add(1);
            }
        }
    }

    /// Takes each particle's place from its cell's cursor, a while before it is written there, so that the line has come.
    #[inline(never)]
    fn scatter(
        &mut self,
        words: &[Vec<u32>; 4],
        chunk: usize,
        cursors: &mut [u32],
        base: u32,
        sorted: &mut [&mut [u32]; 3],
    ) {
        let (len, [to_offset, to_velocity, to_traits]) = (self.len.min(CHUNK), sorted);
        let places = to_offset.len();
        let (to_offset, to_velocity, to_traits) =
            (&mut to_offset[..places], &mut to_velocity[..places], &mut to_traits[..places]);
        let left = words[0].len() - chunk;
        let (offset, velocity, traits) =
            (&words[1][chunk..][..left], &words[2][chunk..][..left], &words[3][chunk..][..left]);
        for i in 0..len + AHEAD {
            // A chunk of which only strays are taken is followed by another such.
            if i % LINE == 0 && len > CHUNK / 4 {
                words.iter().for_each(|words| prefetch(words, chunk + CHUNK + i));
            }
            if i < len {
                let cursor = &mut cursors[self.to[i] as usize];
                let to = cursor.wrapping_sub(base);
                (self.to[i], *cursor) = (to, cursor.wrapping_add(1));
                prefetch(to_offset, to as usize);
                prefetch(to_velocity, to as usize);
                prefetch(to_traits, to as usize);
            }
            if let Some(i) = i.checked_sub(AHEAD) {
                let (from, to) = (usize::from(self.from[i]), self.to[i] as usize);
                (to_offset[to], to_velocity[to], to_traits[to]) = (offset[from], velocity[from], traits[from]);
            }
        }
    }
}
