//! Births and systematic resampling (Nuss et al., algorithms 5 and 7).

use super::Cpu;
use super::band::{Band, Source};
use super::pool::{slices, take_each};
use super::simd::{LINE, prefetch, vectorized};
use crate::filter::birth::{BirthDistribution, new_particle};
use crate::filter::doppler::cue_of;
use crate::filter::evidence::{Observation, Renewal};
use crate::filter::particle::{OUTSIDE, cell_index};
use crate::filter::resample::{Comb, MassSums, Slots, birth_of};
use crate::params::{Cue, StepParams};

/// Cells are filled in batches of about this many slots, which stay in the cache between the passes over them.
const BATCH_SLOTS: usize = 1024;
/// The most cells of a batch that have births or a renewal.
const BATCH_CELLS: usize = 128;
/// Births are made in whole vectors of this many.
const LANES: usize = 16;

/// What all bands read.
struct Inputs<'a> {
    p: &'a StepParams,
    comb: Comb,
    sorted: &'a [Vec<u32>; 3],
    weights: &'a [u16],
    cues: &'a [Cue],
    cue_words: Option<&'a [u32]>,
    observations: &'a [Observation],
}

/// A cell that needs more than copies of its particles.
#[derive(Clone, Copy, Default)]
struct Pending {
    source: usize,
    slots: Slots,
    births: u32,
}

impl Cpu {
    pub(super) fn resample(&mut self, p: &StepParams, cues: &[Cue]) {
        let total = self.bands.iter().fold(MassSums::default(), |sum, band| sum.plus(band.mass));
        let particles = &mut self.state.particles;
        particles.mass = Comb::particle_mass(p, total);
        let count = if total.all == 0 { 0 } else { Comb::particles(p, total) as usize };
        let ended = count..count.max(self.sorted.predicted);
        particles.words.iter_mut().zip([OUTSIDE, 0, 0, 0]).for_each(|(words, value)| words[ended.clone()].fill(value));
        if count == 0 {
            return;
        }
        let comb = Comb::new(p, total);
        let cue_words = self.has_cues.then_some(self.cue_words.as_slice());
        let inputs = Inputs {
            p,
            comb,
            sorted: &self.sorted.words,
            weights: &self.weights,
            cues,
            cue_words,
            observations: &self.observed.motion,
        };
        let (vectors, mut words, mut sum) = (self.vectors, slices(&mut particles.words), MassSums::default());
        let tasks = self.bands.iter().map(|band| {
            let before = sum;
            sum = sum.plus(band.mass);
            (band, before, take_each(&mut words, (comb.slot(sum.all) - comb.slot(before.all)) as usize))
        });
        self.pool
            .for_each(tasks, |(band, before, words)| vectorized!(vectors, resample_band(&inputs, band, before, words)));
    }
}

#[inline(always)]
fn resample_band(inputs: &Inputs<'_>, band: &Band, mut before: MassSums, mut words: [&mut [u32]; 4]) {
    let first_slot = inputs.comb.slot(before.all);
    let mut pending = [Pending::default(); BATCH_CELLS];
    let mut sources = band.sources.iter().enumerate();
    // The slots below `filled` are done. Those below `cleared` are ready for marks.
    let (mut filled, mut cleared) = (0, 0);
    while filled < words[0].len() {
        let (mut waiting, mut end) = (0, filled);
        for (index, source) in sources.by_ref() {
            let slots =
                inputs.comb.slots(before.all, source.persistent, source.born, source.weights).shifted(first_slot);
            let born_before = before.born;
            before = before.plus(MassSums::of(source.persistent, source.born));
            if slots.end == slots.first {
                continue;
            }
            end = slots.end as usize;
            if end > cleared {
                let to = (end + BATCH_SLOTS).min(words[0].len());
                words[..2].iter_mut().for_each(|words| words[cleared..to].fill(0));
                cleared = to;
            }
            mark(inputs, source, &slots, &mut words);
            if slots.end > slots.first_born || source.renewal.changes_anything() {
                pending[waiting] =
                    Pending { source: index, slots, births: inputs.comb.births(born_before, source.born) };
                waiting += 1;
            }
            if waiting == BATCH_CELLS || end - filled >= BATCH_SLOTS {
                break;
            }
        }
        copy_marked(inputs.sorted, words.each_mut().map(|words| &mut words[filled..end]));
        for Pending { source, slots, births } in &pending[..waiting] {
            let source = &band.sources[*source];
            if source.renewal.changes_anything() {
                renew(inputs.p, &source.renewal, slots, &mut words);
            }
            if slots.end > slots.first_born {
                give_birth(inputs, source, slots, *births, &mut words);
            }
        }
        filled = end;
    }
}

/// Writes the cell into its first slot, and each particle's index into the first slot that copies it. A particle with
/// no copy is overwritten by the next, so there is no branch to mispredict.
#[inline(always)]
fn mark(inputs: &Inputs<'_>, source: &Source, slots: &Slots, [cells, indices, ..]: &mut [&mut [u32]; 4]) {
    cells[slots.first as usize] = source.cell;
    for line in (source.start as usize..source.end as usize).step_by(LINE).take(BATCH_SLOTS / LINE) {
        inputs.sorted.iter().for_each(|words| prefetch(words, line));
    }
    let indices = &mut indices[..slots.first_born as usize];
    let (mut cumulative, mut slot) = (0u64, slots.first);
    for (index, &weight) in (source.start..).zip(&inputs.weights[source.start as usize..source.end as usize]) {
        let Some(mark) = indices.get_mut(slot as usize) else { break };
        *mark = index;
        cumulative = cumulative.wrapping_add(weight.into());
        slot = slots.end_of(cumulative);
    }
}

/// Marks rise from slot to slot, so the greatest so far is the one that holds.
#[inline(always)]
fn copy_marked(
    [offsets, velocities, traits]: &[Vec<u32>; 3],
    [to_cell, to_offset, to_velocity, to_traits]: [&mut [u32]; 4],
) {
    let (offsets, velocities, traits) = (&offsets[..], &velocities[..offsets.len()], &traits[..offsets.len()]);
    let (mut cell, mut index) = (0, 0);
    for (((to_cell, to_offset), to_velocity), to_traits) in
        to_cell.iter_mut().zip(to_offset).zip(to_velocity).zip(to_traits)
    {
        (cell, index) = (cell.max(*to_cell), index.max(*to_offset as usize));
        (*to_cell, *to_offset, *to_velocity, *to_traits) = (cell, offsets[index], velocities[index], traits[index]);
    }
}

#[inline(always)]
fn renew(p: &StepParams, renewal: &Renewal, slots: &Slots, [_, _, velocity, traits]: &mut [&mut [u32]; 4]) {
    let copies = slots.first as usize..slots.first_born as usize;
    for (velocity, traits) in velocity[copies.clone()].iter_mut().zip(&mut traits[copies]) {
        (*velocity, *traits) = renewal.apply(p, *velocity, *traits);
    }
}

#[inline(always)]
fn give_birth(
    inputs: &Inputs<'_>,
    source: &Source,
    slots: &Slots,
    births: u32,
    [_, offset, velocity, traits]: &mut [&mut [u32]; 4],
) {
    let (p, cell) = (*inputs.p, source.cell);
    let index = cell_index(cell, p.columns) as usize;
    let (cue, association) =
        cue_of(inputs.cues, inputs.cue_words.map_or(0, |words| words[index]), inputs.observations[index]);
    let (known, stride) =
        (BirthDistribution { cue, association, evidence: source.renewal.gain }, slots.birth_stride(births));
    for first in (slots.first_born..slots.end).step_by(LANES) {
        let mut born = [[0; LANES]; 3];
        #[expect(clippy::needless_range_loop, reason = "one lane of three arrays, in a form that vectorises")]
        for lane in 0..LANES {
            let particle =
                new_particle(&p, cell, birth_of((first - slots.first_born).wrapping_add(lane as u32), stride), &known);
            (born[0][lane], born[1][lane], born[2][lane]) = (particle.offset, particle.velocity, particle.traits);
        }
        let to = first as usize..(slots.end as usize).min(first as usize + LANES);
        for (words, born) in [&mut *offset, velocity, traits].into_iter().zip(&born) {
            words[to.clone()].copy_from_slice(&born[..to.len()]);
        }
    }
}
