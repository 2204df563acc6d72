//! The weights of the particles (Teeuwen, section 2.3.3).

use super::{Cpu, DirectSir, Inputs, Strip, detection};
use crate::backend::cpu::pool::take;
use crate::backend::cpu::simd::vectorized;
use crate::config::DirectSirConfig;
use crate::filter::direct_sir::weights::{Blend, Criteria, Totals, recall};
use crate::filter::doppler::likelihood;
use crate::filter::particle::unpack_velocity;
use crate::grid::Layer;
use crate::numerics::min;
use crate::params::{Cue, StepParams};
use std::ops::Range;

impl DirectSir {
    /// One pass sums each criterion, and a second blends them.
    pub(super) fn weigh(&mut self, cpu: &mut Cpu, p: &StepParams, cues: &[Cue]) {
        let measured = &cpu.state.layers[Layer::ESTIMATED.len()..];
        let cue_words = cpu.has_cues.then_some(cpu.cue_words.as_slice());
        let inputs = Inputs { p, config: &self.config, sorted: &cpu.sorted, measured, cues, cue_words };
        let (vectors, full) = (cpu.vectors, self.full);
        cpu.pool.for_each(self.strips.iter_mut(), |strip| {
            strip.particles = inputs.sorted.start(strip.cells.start)..inputs.sorted.start(strip.cells.end);
            strip.totals = vectorized!(vectors, sum_criteria(&inputs, full, strip.cells.clone()));
        });

        let totals = self.strips.iter().fold(Totals::default(), |sum, strip| sum.plus(strip.totals));
        let blend = Blend::new(&self.config, totals, self.strips.iter().map(|strip| strip.particles.len()).sum());
        let mut weights = self.weights.as_mut_slice();
        let tasks = self.strips.iter_mut().map(|strip| (take(&mut weights, strip.particles.len()), strip));
        cpu.pool.for_each(tasks, |(weights, strip)| {
            vectorized!(vectors, blend_criteria(&inputs, full, &blend, strip, weights));
        });
    }
}

/// What the particles of one cell have in common.
struct Cell {
    /// The criteria for position and density.
    shared: Criteria,
    cue: Cue,
    /// The factor on the cue's likelihood.
    association: f32,
}

impl Cell {
    /// Beyond a full cell, more particles gain nothing.
    #[inline(always)]
    fn new(inputs: &Inputs<'_>, full: f32, cell: usize, count: usize) -> Self {
        let (measured, (cue, association), count) = (inputs.measured(cell), inputs.cue(cell), count as f32);
        let (counted, room) = (min(count, full), if inputs.config.heed_free { 1.0 - measured.free } else { 1.0 });
        // As published, the measured mass is the bell of eq. 2.20.
        let position = if inputs.config.share_detections { detection(measured) / count } else { measured.occupied };
        Self {
            shared: Criteria { position, density: counted * room, ..Criteria::default() },
            cue,
            association: association / cue.sigma * (counted / count),
        }
    }

    /// Whether its particles all have the `shared` criteria and no other.
    #[inline(always)]
    fn is_uniform(&self, config: &DirectSirConfig) -> bool {
        self.association == 0.0 && config.new_weight_share == 1.0
    }

    #[inline(always)]
    fn criteria(&self, velocity: u32, traits: u32) -> Criteria {
        let velocity = self.association * likelihood(&self.cue, unpack_velocity(velocity));
        Criteria { velocity, remembered: recall((traits >> 16) as u16), ..self.shared }
    }
}

#[inline(always)]
fn sum_criteria(inputs: &Inputs<'_>, full: f32, cells: Range<usize>) -> Totals {
    let ([_, velocity, traits], mut totals) = (&inputs.sorted.words, Totals::default());
    for index in cells {
        let particles = inputs.particles(index);
        if particles.is_empty() {
            continue;
        }
        let cell = Cell::new(inputs, full, index, particles.len());
        if cell.is_uniform(inputs.config) {
            totals.add(cell.shared, particles.len());
        } else {
            for i in particles {
                totals.add(cell.criteria(velocity[i], traits[i]), 1);
            }
        }
    }
    totals
}

#[inline(always)]
fn blend_criteria(inputs: &Inputs<'_>, full: f32, blend: &Blend, strip: &mut Strip, weights: &mut [u32]) {
    let ([_, velocity, traits], first) = (&inputs.sorted.words, strip.particles.start);
    for index in strip.cells.clone() {
        let particles = inputs.particles(index);
        if particles.is_empty() {
            continue;
        }
        let cell = Cell::new(inputs, full, index, particles.len());
        let weights = &mut weights[particles.start - first..particles.end - first];
        if cell.is_uniform(inputs.config) {
            weights.fill(blend.weight(cell.shared));
        } else {
            for ((weight, &velocity), &traits) in
                weights.iter_mut().zip(&velocity[particles.clone()]).zip(&traits[particles])
            {
                *weight = blend.weight(cell.criteria(velocity, traits));
            }
        }
    }
    let (mut sum, mut lightest, mut heaviest) = (0u64, u32::MAX, 0);
    for &weight in &*weights {
        (sum, lightest, heaviest) = (sum.wrapping_add(weight.into()), lightest.min(weight), heaviest.max(weight));
    }
    (strip.weight, strip.lightest, strip.heaviest) = (sum, lightest, heaviest);
}
