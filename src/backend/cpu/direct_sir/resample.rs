//! The resampling wheel, the new particles, and the moments of what was drawn (Teeuwen, section 2.3.4).

use super::{Cpu, DirectSir, Inputs, Strip, detection};
use crate::backend::cpu::pool::{slices, take, take_each};
use crate::backend::cpu::simd::vectorized;
use crate::filter::birth::{BirthDistribution, new_particle};
use crate::filter::direct_sir::particle_occupancy;
use crate::filter::direct_sir::weights::remember;
use crate::filter::direct_sir::wheel::{stops, turns};
use crate::filter::moments::Sums;
use crate::filter::particle::{OUTSIDE, pack_cell};
use crate::numerics::random::mix;
use crate::params::{Cue, StepParams};

/// The weight of a drawn particle in the moments. A lighter one would lose digits of its square.
const DRAWN_WEIGHT: u32 = 256;

/// Shares the output slots between copies and new particles.
struct Slots<'a> {
    /// `DirectSir::weights` and `drawn`.
    weights: &'a [u32],
    drawn: &'a [u32],
    /// The share of the draws that new particles do not replace, in steps of 2⁻³².
    kept: u64,
    /// The new particles, the cells that ask for them, and a random number below that.
    births: u64,
    claims: u64,
    phase: u64,
    /// The weight of a new particle.
    lightest: u32,
    /// With fewer predicted particles than this, a cell is less sure to move: copies of a few always seem to agree.
    quorum: f32,
}

impl Slots<'_> {
    /// The copies of all sorted particles before this one.
    #[inline(always)]
    fn copies_before(&self, particle: usize) -> usize {
        let drawn = particle.checked_sub(1).map_or(0, |last| self.drawn[last]);
        (u64::from(drawn).wrapping_mul(self.kept) >> 32) as usize
    }

    /// The new particles of the first `claims` cells that ask.
    #[inline(always)]
    fn births_before(&self, claims: u64) -> usize {
        ((claims * self.births + self.phase) / self.claims.max(1)) as usize
    }
}

impl DirectSir {
    pub(super) fn resample(&mut self, cpu: &mut Cpu, p: &StepParams, cues: &[Cue]) {
        let total: u64 = self.strips.iter().map(|strip| strip.weight).sum();
        self.spin_wheel(p, total);
        let (estimated, measured) = cpu.state.layers.split_first_chunk_mut().expect("the estimated layers come first");
        let cue_words = cpu.has_cues.then_some(cpu.cue_words.as_slice());
        let inputs = Inputs { p, config: &self.config, sorted: &cpu.sorted, measured, cues, cue_words };

        let (weights, stops_before, mut drawn, mut sum) = (&self.weights, &self.stops_before, &mut self.drawn[..], 0);
        let tasks = self.strips.iter().map(|strip| {
            sum += strip.weight;
            (sum - strip.weight, &weights[strip.particles.clone()], take(&mut drawn, strip.particles.len()))
        });
        cpu.pool.for_each(tasks, |(before, weights, drawn)| count_draws(stops_before, total, before, weights, drawn));
        let drawn = &self.drawn;
        cpu.pool.for_each(self.strips.iter_mut(), |strip| {
            strip.claims = strip.cells.clone().filter(|&cell| asks_for_births(&inputs, drawn, cell)).count() as u64;
        });

        let (particles, claims) = (u64::from(p.particles), self.strips.iter().map(|strip| strip.claims).sum::<u64>());
        let births = match (claims, total) {
            (0, _) => 0,
            (_, 0) => particles, // section 2.3.1
            _ if self.config.births_everywhere => claims.min(p.births.into()),
            _ => p.births.into(),
        };
        let slots = Slots {
            weights,
            drawn,
            kept: ((particles - births) << 32).div_ceil(particles),
            births,
            claims,
            phase: (f64::from(p.comb_phase) * claims as f64) as u64,
            lightest: self.strips.iter().map(|strip| strip.lightest).min().filter(|_| total > 0).unwrap_or(1),
            quorum: if self.full.is_finite() { self.full } else { 1.0 },
        };
        let (vectors, mut claimed) = (cpu.vectors, 0);
        let (mut words, mut layers) = (slices(&mut cpu.state.particles.words), slices(estimated));
        let tasks = self.strips.iter_mut().map(|strip| {
            let before = claimed;
            claimed += strip.claims;
            let copies = slots.copies_before(strip.particles.end) - slots.copies_before(strip.particles.start);
            let len = copies + slots.births_before(claimed) - slots.births_before(before);
            (before, take_each(&mut words, len), take_each(&mut layers, strip.cells.len()), strip)
        });
        cpu.pool.for_each(tasks, |(claimed, words, layers, strip)| {
            vectorized!(vectors, fill_strip(&inputs, &slots, strip, claimed, words, layers));
        });
        // Slots are left over only if there was neither a particle nor a cell that asked for one.
        words.into_iter().zip([OUTSIDE, 0, 0, 0]).for_each(|(words, value)| words.fill(value));
    }

    /// Tallies the stops by arc, so that the draws come out in the order of the cells with no search and no sort.
    fn spin_wheel(&mut self, p: &StepParams, total: u64) {
        let heaviest = self.strips.iter().map(|strip| strip.heaviest).fold(0, u32::max);
        let counts = self.stops_before.as_mut_slice();
        counts.fill(0);
        // The particles are in the order of the cells, so a last part of a turn would favour one part of the map.
        for stop in stops(mix(p.birth_key), turns(heaviest, total, p.particles).ceil(), p.particles) {
            counts[(u64::from(stop).wrapping_mul(p.particles.into()) >> 32) as usize + 1] += 1;
        }
        let mut sum = 0u32;
        for count in counts {
            sum = sum.wrapping_add(*count);
            *count = sum;
        }
    }
}

/// Gives each particle the arcs that end within its weight.
fn count_draws(stops_before: &[u32], total: u64, mut before: u64, weights: &[u32], drawn: &mut [u32]) {
    // Rounded up, so that the last particle reaches the last arc.
    let arcs_per_weight = (stops_before.len() - 1) as f64 / total as f64 * (1.0 + 1e-15);
    for (drawn, &weight) in drawn.iter_mut().zip(weights) {
        before = before.wrapping_add(weight.into());
        *drawn = stops_before[(before as i64 as f64 * arcs_per_weight) as u32 as usize];
    }
}

#[inline(always)]
fn asks_for_births(inputs: &Inputs<'_>, drawn: &[u32], cell: usize) -> bool {
    if inputs.config.births_everywhere {
        let drawn_before = |particle: usize| particle.checked_sub(1).map_or(0, |last| drawn[last]);
        let particles = inputs.particles(cell);
        drawn_before(particles.start) == drawn_before(particles.end)
    } else {
        detection(inputs.measured(cell)) > 0.0
    }
}

/// Writes a strip's particles, and its layers as `DirectSir::combine` takes them. New particles count from the next step.
#[inline(always)]
fn fill_strip(
    inputs: &Inputs<'_>,
    slots: &Slots<'_>,
    strip: &mut Strip,
    mut claimed: u64,
    mut words: [&mut [u32]; 4],
    mut layers: [&mut [f32]; 8],
) {
    let (p, columns) = (inputs.p, inputs.p.columns as usize);
    layers.iter_mut().for_each(|layer| layer.fill(0.0));
    strip.fullest = 0;
    for row in strip.cells.start / columns..strip.cells.end / columns {
        for column in 0..columns {
            let (index, cell) = (row * columns + column, pack_cell(row as u32, column as u32));
            let particles = inputs.particles(index);
            let count = slots.copies_before(particles.end) - slots.copies_before(particles.start);
            if count > 0 {
                let m = copy(inputs, slots, cell, particles.start, take_each(&mut words, count)).moments();
                let support = particle_occupancy(particles.len() as f32, slots.quorum);
                let (score, covariance) = (support * m.mahalanobis_score(p.mahalanobis_threshold), m.covariance);
                let values = [count as f32, 0.0, score, m.vx, m.vy, covariance.xx, covariance.yy, covariance.xy];
                layers.iter_mut().zip(values).for_each(|(layer, value)| layer[index - strip.cells.start] = value);
                strip.fullest = strip.fullest.max(count as u32);
            }
            if asks_for_births(inputs, slots.drawn, index) {
                claimed += 1;
                let count = slots.births_before(claimed) - slots.births_before(claimed - 1);
                give_birth(inputs, slots, cell, index, take_each(&mut words, count));
            }
        }
    }
}

/// Fills the slots with copies of the sorted particles from `first` on, each with its weight.
#[inline(always)]
fn copy(inputs: &Inputs<'_>, slots: &Slots<'_>, cell: u32, first: usize, words: [&mut [u32]; 4]) -> Sums {
    let ([cells, to_offset, to_velocity, to_traits], [offset, velocity, traits]) = (words, &inputs.sorted.words);
    // Each particle marks its first slot, and the next overwrites the mark if it has no copy: no branch to mispredict.
    cells.fill(0);
    let (before, mut slot, mut particle) = (slots.copies_before(first), 0, first);
    while let Some(mark) = cells.get_mut(slot) {
        *mark = particle as u32;
        particle += 1;
        slot = slots.copies_before(particle) - before;
    }
    let (mut sums, mut particle) = (Sums::default(), first);
    for (((mark, to_offset), to_velocity), to_traits) in cells.iter_mut().zip(to_offset).zip(to_velocity).zip(to_traits)
    {
        particle = particle.max(*mark as usize);
        (*mark, *to_offset, *to_velocity) = (cell, offset[particle], velocity[particle]);
        *to_traits = with_weight(traits[particle], slots.weights[particle]);
        sums.add(DRAWN_WEIGHT, *to_velocity, 0);
    }
    sums
}

#[inline(always)]
fn give_birth(inputs: &Inputs<'_>, slots: &Slots<'_>, cell: u32, index: usize, words: [&mut [u32]; 4]) {
    let (p, (cue, association), [cells, offset, velocity, traits]) = (*inputs.p, inputs.cue(index), words);
    let association = if inputs.config.births_everywhere { 0.0 } else { association };
    let known = BirthDistribution { cue, association, evidence: 0.0 };
    cells.fill(cell);
    traits.fill(with_weight(0, slots.lightest));
    for (slot, (offset, velocity)) in offset.iter_mut().zip(velocity).enumerate() {
        let particle = new_particle(&p, cell, slot as u32, &known);
        (*offset, *velocity) = (particle.offset, particle.velocity);
    }
}

#[inline(always)]
fn with_weight(traits: u32, weight: u32) -> u32 {
    u32::from(remember(weight)) << 16 | traits & 0xffff
}
