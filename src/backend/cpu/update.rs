//! Occupancy prediction and update, the persistent particles' weights, and the moments (Nuss et al., algorithms 3, 4 and 6).
//!
//! All three are done for one block of cells at a time, while its particles are in the cache.

use super::Cpu;
use super::band::{BLOCK, Band};
use super::block::Block;
use super::operands::{Inputs, Outputs, any_bits};
use super::pool::slices;
use super::simd::{LINE, Vectors, prefetch, vectorized};
use crate::filter::Equations;
use crate::filter::binary_bayes::BinaryBayes;
use crate::filter::ds_phd::{DsPhd, DsPhdPlus};
use crate::filter::hsbof::Hsbof;
use crate::filter::multi_model::MultiModel;
use crate::filter::particle::{FULL_WEIGHT, evidence, pack_cell, unpack_velocity};
use crate::filter::phd_mib::PhdMib;
use crate::filter::resample::MassSums;
use crate::filter::step::Model;
use crate::grid::Layer;
use crate::numerics::round;
use crate::params::{Cue, StepParams};
use std::ops::Range;

impl Cpu {
    pub(super) fn update(&mut self, p: &StepParams, cues: &[Cue]) {
        let state = &mut self.state;
        std::mem::swap(&mut state.carried, &mut self.previous[0]);
        std::mem::swap(&mut state.layers[Layer::Free as usize], &mut self.previous[1]);
        std::mem::swap(&mut state.layers[Layer::Height as usize], &mut self.previous[2]);
        self.known.swap(0, 1);
        let [known, previous_known] = &mut self.known;
        let (estimated, measured) = state.layers.split_first_chunk_mut().expect("the estimated layers come first");
        let (height, measured) = measured.split_last_mut().expect("the height comes last");
        let inputs = Inputs {
            p,
            sorted: &self.sorted,
            weight_mass: state.particles.mass * p.persistence * (1.0 / FULL_WEIGHT), // eq. 39
            previous: &self.previous,
            observed: &self.observed,
            previous_known,
            measured,
            cues,
            cue_words: self.has_cues.then_some(&self.cue_words),
        };
        let update_band = match Model::from_number(p.model) {
            Model::DsPhd => update_band::<DsPhd>,
            Model::DsPhdPlus => update_band::<DsPhdPlus>,
            Model::PhdMib => update_band::<PhdMib>,
            Model::Hsbof => update_band::<Hsbof>,
            Model::MultiModel => update_band::<MultiModel>,
            Model::BinaryBayes => update_band::<BinaryBayes>,
        };
        let mut outputs =
            Outputs { layers: slices(estimated), carried: &mut state.carried, height, weights: &mut self.weights };
        let (vectors, columns) = (self.vectors, self.columns);
        let tasks = self.bands.iter_mut().zip(known.chunks_mut(self.band_rows * columns.div_ceil(BLOCK))).map(
            |(band, known)| {
                let (first, end) = (band.rows.start * columns, band.rows.end * columns);
                (band, known, outputs.take(end - first, inputs.sorted.start(end) - inputs.sorted.start(first)))
            },
        );
        self.pool.for_each(tasks, |(band, known, outputs)| update_band(vectors, &inputs, band, known, outputs));
    }
}

fn update_band<E: Equations>(
    vectors: Vectors,
    inputs: &Inputs<'_>,
    band: &mut Band,
    known: &mut [bool],
    mut outputs: Outputs<'_>,
) {
    let columns = inputs.p.columns as usize;
    band.sources.clear();
    band.mass = MassSums::default();
    let mut block = Block::new();
    let blocks = band.rows.clone().flat_map(|row| (0..columns).step_by(BLOCK).map(move |column| (row, column)));
    for (number, (row, column)) in blocks.enumerate() {
        let cells = row * columns + column..row * columns + columns.min(column + BLOCK);
        let particles = inputs.sorted.start(cells.start)..inputs.sorted.start(cells.end);
        let mut out = outputs.take(cells.len(), particles.len());
        // Much of a map is never seen. Such a block is neither read nor written, once both of its copies hold zeros.
        let is_stale = known[number] || inputs.previous_known[band.rows.start * columns.div_ceil(BLOCK) + number];
        let is_blank = E::RESTS_AT_ZERO && particles.is_empty() && !inputs.was_known(row, column);
        if is_blank && !is_stale && !band.in_motion[number] && !vectorized!(vectors, inputs.is_measured(cells.clone()))
        {
            continue;
        }
        look_ahead(inputs, &outputs, cells.start);
        if !particles.is_empty() {
            vectorized!(vectors, weigh::<E>(inputs, particles.clone(), out.weights));
        }
        block.gather(vectors, inputs, cells.clone(), E::OBSERVES_MOTION, out.weights);
        block.recall(vectors, inputs, [row, column], cells.len());
        let has_mass = vectorized!(vectors, block.update_cells::<E>(inputs, cells.clone(), &mut out));
        known[number] = vectorized!(
            vectors,
            any_bits(out.layers[0]) || any_bits(out.layers[1]) || any_bits(out.carried) || any_bits(out.height)
        );
        if has_mass || !particles.is_empty() || (block.is_hit() && inputs.p.calibrates != 0) {
            vectorized!(vectors, block.write_motion::<E>(inputs, cells.start, &mut out));
            block.list(vectors, inputs, cells, pack_cell(row as u32, column as u32), band);
            band.in_motion[number] = true;
        } else if std::mem::take(&mut band.in_motion[number]) {
            out.layers[Layer::Dynamic as usize..].iter_mut().for_each(|layer| layer.fill(0.0));
        }
    }
}

/// Starts loading a later block. There are more arrays side by side than the processor's own prefetcher follows.
#[inline(always)]
fn look_ahead(inputs: &Inputs<'_>, following: &Outputs<'_>, cell: usize) {
    let (p, ahead) = (inputs.p, 2 * BLOCK);
    let old = cell.wrapping_add_signed(p.shift_y as isize * p.columns as isize + p.shift_x as isize);
    for line in (ahead..ahead + BLOCK).step_by(LINE) {
        inputs.previous.iter().for_each(|cells| prefetch(cells, old.wrapping_add(line)));
        prefetch(&inputs.measured[0], cell + line);
        prefetch(&inputs.measured[1], cell + line);
        prefetch(&inputs.sorted.ends, cell + line);
        [&*following.layers[0], following.layers[1], following.carried, following.height]
            .into_iter()
            .for_each(|cells| prefetch(cells, line - BLOCK));
    }
}

/// The relative weight that each predicted particle keeps.
#[inline(always)]
fn weigh<E: Equations>(inputs: &Inputs<'_>, particles: Range<usize>, weights: &mut [u16]) {
    let (p, [_, velocity, traits]) = (*inputs.p, &inputs.sorted.words);
    for line in (particles.end..).step_by(LINE).take(particles.len().div_ceil(LINE).min(16)) {
        prefetch(velocity, line);
        prefetch(traits, line);
    }
    for ((weight, &velocity), &traits) in weights.iter_mut().zip(&velocity[particles.clone()]).zip(&traits[particles]) {
        *weight = round(E::keep(&p, unpack_velocity(velocity), evidence(traits)) * FULL_WEIGHT) as u16;
    }
}
