//! Assignment of particles to cells (Nuss et al., algorithm 2) by a stable counting sort.
//!
//! Each thread owns a run of cells and picks its particles out of the chunks that reach it. Particles stay nearly sorted
//! from step to step, so few chunks are read twice, and no thread needs counters of its own.

use super::Cpu;
use super::pool::{slices, take, take_each};
use crate::error::Result;
use crate::filter::particle::{OUTSIDE, cell_index};
use crate::memory::{zeroed, zeroed_each};
use crate::params::StepParams;
use std::ops::Range;

/// Particles in a chunk.
pub(super) const CHUNK: usize = 1024;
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
}

impl Sorted {
    pub fn new(cells: usize, particles: usize) -> Result<Self> {
        Ok(Self { words: zeroed_each(particles)?, ends: zeroed(cells)?, spans: zeroed(particles.div_ceil(CHUNK))? })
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
        let Sorted { words: sorted, ends, spans } = &mut self.sorted;
        let (words, spans, columns, cells) = (&self.state.particles.words, &*spans, p.columns, ends.len());
        let runs = self.pool.threads().min(MAX_RUNS);
        let bounds = balance(&words[0], runs, columns, cells);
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
            *total =
                chunks_in(run.clone()).map(|chunk| count(&words[0][chunk], columns, run.start as u32, counts)).sum();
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
            for chunk in chunks_in(run_of(run)) {
                scatter(
                    words.each_ref().map(|words| &words[chunk.clone()]),
                    columns,
                    bounds[run] as u32,
                    cursors,
                    base,
                    &mut sorted,
                );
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

/// `OUTSIDE` has an index beyond every grid, so it falls in no run.
#[inline(always)]
fn index_in_run(cell: u32, columns: u32, first: u32) -> usize {
    cell_index(cell, columns).wrapping_sub(first) as usize
}

fn count(cells: &[u32], columns: u32, first: u32, counts: &mut [u32]) -> usize {
    let mut total = 0;
    for &cell in cells {
        if let Some(count) = counts.get_mut(index_in_run(cell, columns, first)) {
            *count = count.wrapping_add(1);
            total += 1;
        }
    }
    total
}

fn scatter(
    [cell, offset, velocity, traits]: [&[u32]; 4],
    columns: u32,
    first: u32,
    cursors: &mut [u32],
    base: u32,
    sorted: &mut [&mut [u32]; 3],
) {
    let [to_offset, to_velocity, to_traits] = sorted;
    let len = to_offset.len();
    let (to_offset, to_velocity, to_traits) = (&mut to_offset[..len], &mut to_velocity[..len], &mut to_traits[..len]);
    for (((&cell, &offset), &velocity), &traits) in cell.iter().zip(offset).zip(velocity).zip(traits) {
        if let Some(cursor) = cursors.get_mut(index_in_run(cell, columns, first)) {
            let to = cursor.wrapping_sub(base) as usize;
            *cursor = cursor.wrapping_add(1);
            (to_offset[to], to_velocity[to], to_traits[to]) = (offset, velocity, traits);
        }
    }
}
