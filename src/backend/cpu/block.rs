//! The update of one block of cells, as loops over a structure of arrays.

use super::band::{BLOCK, Ballot, Band, NO_BALLOT, Source};
use super::operands::{Inputs, Outputs};
use super::simd::{Vectors, bits, vectorized};
use crate::filter::consensus::{Voter, takes_part};
use crate::filter::dempster::Masses;
use crate::filter::doppler::{Fit, cue_of, weighted_likelihood};
use crate::filter::moments::{Moments, Sums};
use crate::filter::particle::FULL_WEIGHT;
use crate::filter::resample::{MassSums, mass_steps};
use crate::filter::{CellInput, CellOutput, Equations, UNSEEN, ds_phd, evidence};
use crate::numerics::{Symmetric, max, min};
use crate::params::StepParams;
use std::ops::Range;

#[derive(bytemuck::Zeroable)]
#[repr(align(64))]
pub(super) struct Block {
    carried: [f32; BLOCK],
    free: [f32; BLOCK],
    memory: [u32; BLOCK],
    arrival: [f32; BLOCK],
    kept: [f32; BLOCK],
    shed: [f32; BLOCK],
    fit: [f32; BLOCK],
    fit_at_rest: [f32; BLOCK],
    moving: [f32; BLOCK],
    matched: [f32; BLOCK],
    persistent: [f32; BLOCK],
    born: [f32; BLOCK],
    /// The fields of `Sums`.
    sums: [[i64; BLOCK]; 7],
    /// The fields of `Moments`.
    moments: [[f32; BLOCK]; 6],
    /// Whether `gather` last saw neither particles nor cues, so that what it writes is still right for another such block.
    is_blank: bool,
}

impl Block {
    /// Sums over each cell's particles, after the update of their weights by the cell's cue.
    pub fn gather(&mut self, vectors: Vectors, inputs: &Inputs<'_>, cells: Range<usize>, weights: &mut [u16]) {
        vectorized!(vectors, {
            let words = inputs
                .cue_words
                .map(|words| &words[cells.clone()])
                .filter(|words| words.iter().fold(0, |any, word| any | word) != 0);
            let is_blank = weights.is_empty() && words.is_none();
            if !std::mem::replace(&mut self.is_blank, is_blank) {
                (self.kept, self.shed, self.moving) = ([0.0; BLOCK], [0.0; BLOCK], [0.0; BLOCK]);
                self.moments = [[0.0; BLOCK]; 6];
                (self.fit, self.fit_at_rest, self.sums) = ([1.0; BLOCK], [1.0; BLOCK], [[0; BLOCK]; 7]);
            }
            if !is_blank {
                self.sum_cells(inputs, cells, words, weights);
            }
        });
        if !self.is_blank {
            self.find_moments(vectors);
        }
    }

    #[inline(always)]
    fn sum_cells(&mut self, inputs: &Inputs<'_>, cells: Range<usize>, words: Option<&[u32]>, weights: &mut [u16]) {
        let (first, [_, velocity, traits]) = (inputs.sorted.start(cells.start), &inputs.sorted.words);
        let (ends, len) = (&inputs.sorted.ends[cells.clone()], cells.len().min(BLOCK));
        let mut starts = [first as u32; BLOCK + 1];
        starts[1..=len].copy_from_slice(ends);
        let mut visited = (0..len).fold(0u64, |mask, i| mask | u64::from(starts[i] != starts[i + 1]) << i);
        visited |= words.map_or(0, |words| (0..len).fold(0, |mask, i| mask | u64::from(words[i] != 0) << i));
        for i in bits(visited) {
            let (particles, word) = (starts[i] as usize..starts[i + 1] as usize, words.map_or(0, |words| words[i]));
            let weights = &mut weights[particles.start - first..particles.end - first];
            let (velocity, traits) = (&velocity[particles.clone()], &traits[particles]);
            let kept = if word == 0 { None } else { Some(self.apply_cue(inputs, i, word, velocity, weights)) };
            let mut sums = Sums::default();
            for ((&weight, &velocity), &traits) in weights.iter().zip(velocity).zip(traits) {
                sums.add(weight.into(), velocity, traits);
            }
            let kept = kept.unwrap_or(sums.weight);
            self.kept[i] = kept as f32 * inputs.weight_mass;
            self.shed[i] = (weights.len() as i64 * FULL_WEIGHT as i64 - kept) as f32 * inputs.weight_mass;
            let [weight, evidence, x, y, xx, yy, xy] = &mut self.sums;
            Sums { weight: weight[i], evidence: evidence[i], x: x[i], y: y[i], xx: xx[i], yy: yy[i], xy: xy[i] } = sums;
        }
    }

    /// Returns the sum of the weights before the update.
    #[inline(always)]
    fn apply_cue(&mut self, inputs: &Inputs<'_>, i: usize, word: u32, velocity: &[u32], weights: &mut [u16]) -> i64 {
        let (cue, association) = cue_of(inputs.cues, word);
        let (mut kept, mut matched) = (0u64, 0u64);
        for (&weight, &velocity) in weights.iter().zip(velocity) {
            kept = kept.wrapping_add(weight.into());
            matched = matched.wrapping_add(weighted_likelihood(&cue, velocity, weight.into()).into());
        }
        let fit = Fit::new(&cue, association, kept, matched, inputs.p.exact_likelihood != 0);
        for (weight, &velocity) in weights.iter_mut().zip(velocity) {
            *weight = fit.reweigh(&cue, velocity, (*weight).into()) as u16;
        }
        (self.fit[i], self.fit_at_rest[i], self.moving[i]) = (fit.particles, fit.at_rest, fit.moving);
        self.matched[i] = fit.matched;
        kept as i64
    }

    /// Reads what the last step left in these cells, and renews their memory.
    pub fn recall(
        &mut self,
        vectors: Vectors,
        inputs: &Inputs<'_>,
        [row, column]: [usize; 2],
        remembers: bool,
        memory: &mut [u32],
    ) {
        let (p, len) = (inputs.p, memory.len() as isize);
        let (old_row, old_column) = (row as isize + p.shift_y as isize, column as isize + p.shift_x as isize);
        let skipped = (-old_column).clamp(0, len);
        let end =
            if (0..p.rows as isize).contains(&old_row) { (p.columns as isize - old_column).clamp(0, len) } else { 0 };
        let (from, inside) =
            ((old_row * p.columns as isize + old_column + skipped) as usize, skipped as usize..end as usize);
        vectorized!(vectors, {
            shifted(&mut self.carried, &inputs.previous[0], from, inside.clone(), UNSEEN);
            shifted(&mut self.free, &inputs.previous[1], from, inside.clone(), 0.0);
            if remembers {
                shifted(&mut self.memory, inputs.previous_memory, from, inside, 0);
                self.remember(inputs, row, column, memory);
            }
        });
    }

    #[inline(always)]
    fn remember(&mut self, inputs: &Inputs<'_>, row: usize, column: usize, memory: &mut [u32]) {
        let (p, len) = (*inputs.p, memory.len().min(BLOCK));
        let (columns, rows) = (p.columns as usize, p.rows as usize);
        // The least mass for free in each column of three cells, with the window's edge repeated.
        let (left, right) = (column.max(1) - 1, (column + len + 1).min(columns));
        let free = |row: usize| &inputs.measured[1][row * columns..][left..right];
        let (mut least, lead) = ([0.0; BLOCK + 2], usize::from(column == 0));
        for (((least, &above), &middle), &below) in
            least[lead..].iter_mut().zip(free(row.max(1) - 1)).zip(free(row)).zip(free((row + 1).min(rows - 1)))
        {
            *least = min(min(above, middle), below);
        }
        least[0] = least[lead];
        least[len + 1] = least[lead + right - left - 1];
        let occupied = &inputs.measured[0][row * columns + column..][..len];
        for i in 0..len {
            self.arrival[i] =
                if p.evidence != 0 { max(evidence::arrival(self.memory[i], occupied[i]), self.moving[i]) } else { 0.0 };
            memory[i] =
                evidence::remember(&p, self.memory[i], occupied[i], min(min(least[i], least[i + 1]), least[i + 2]));
        }
    }

    /// Returns whether any cell has mass for particles.
    #[inline(always)]
    pub fn update_cells<E: Equations>(
        &mut self,
        inputs: &Inputs<'_>,
        cells: Range<usize>,
        out: &mut Outputs<'_>,
    ) -> bool {
        let (p, len) = (*inputs.p, cells.len().min(BLOCK));
        let (measured_occupied, measured_free) =
            (&inputs.measured[0][cells.start..][..len], &inputs.measured[1][cells.start..][..len]);
        let [occupied, free, ..] = &mut out.layers;
        let (occupied, free, carried) = (&mut occupied[..len], &mut free[..len], &mut out.carried[..len]);
        let mut has_mass = 0;
        for i in 0..len {
            let input = CellInput {
                carried: self.carried[i],
                free: self.free[i],
                measured: Masses { occupied: measured_occupied[i], free: measured_free[i] },
                kept: self.kept[i],
                shed: self.shed[i],
                fit: self.fit[i],
                fit_at_rest: self.fit_at_rest[i],
                arrival: self.arrival[i],
                evidence: self.moments[5][i],
            };
            CellOutput {
                occupied: occupied[i],
                free: free[i],
                carried: carried[i],
                persistent: self.persistent[i],
                born: self.born[i],
            } = E::update_cell(&p, &input);
            has_mass |= u32::from(self.persistent[i] + self.born[i] > 0.0);
        }
        has_mass != 0
    }

    fn find_moments(&mut self, vectors: Vectors) {
        let ([weight, evidence, x, y, xx, yy, xy], [vx, vy, var_x, var_y, cov, mean_evidence]) =
            (&self.sums, &mut self.moments);
        vectorized!(vectors, {
            for i in 0..BLOCK {
                let sums = Sums {
                    weight: weight[i],
                    evidence: evidence[i],
                    x: x[i],
                    y: y[i],
                    xx: xx[i],
                    yy: yy[i],
                    xy: xy[i],
                };
                Moments {
                    vx: vx[i],
                    vy: vy[i],
                    covariance: Symmetric { xx: var_x[i], yy: var_y[i], xy: cov[i] },
                    evidence: mean_evidence[i],
                } = sums.moments();
            }
        });
    }

    #[inline(always)]
    fn output(&self, i: usize, occupied: f32, carried: f32) -> CellOutput {
        CellOutput { occupied, free: 0.0, carried, persistent: self.persistent[i], born: self.born[i] }
    }

    #[inline(always)]
    fn moments(&self, i: usize) -> Moments {
        let [vx, vy, xx, yy, xy, evidence] = &self.moments;
        Moments {
            vx: vx[i],
            vy: vy[i],
            covariance: Symmetric { xx: xx[i], yy: yy[i], xy: xy[i] },
            evidence: evidence[i],
        }
    }

    #[inline(always)]
    pub fn write_motion<E: Equations>(&self, p: &StepParams, out: &mut Outputs<'_>) {
        let (p, len) = (*p, out.carried.len().min(BLOCK));
        let [occupied, _, dynamic, vx, vy, covariance @ ..] = &mut out.layers;
        let (occupied, dynamic, vx, vy, carried) =
            (&occupied[..len], &mut dynamic[..len], &mut vx[..len], &mut vy[..len], &out.carried[..len]);
        for i in 0..len {
            let (cell, moments) = (self.output(i, occupied[i], carried[i]), self.moments(i));
            let in_motion = ds_phd::in_motion(ds_phd::particle_share(&cell));
            (dynamic[i], vx[i], vy[i]) =
                (E::dynamic(&p, &cell, &moments), moments.vx * in_motion, moments.vy * in_motion);
        }
        for (layer, values) in covariance.iter_mut().zip(&self.moments[2..]) {
            layer.copy_from_slice(&values[..len]);
        }
    }

    /// Adds the cells that have mass to the band's lists.
    #[expect(clippy::too_many_arguments)]
    pub fn list(
        &self,
        vectors: Vectors,
        inputs: &Inputs<'_>,
        cells: Range<usize>,
        first_cell: u32,
        votes: bool,
        out: &Outputs<'_>,
        band: &mut Band,
    ) {
        let (mut persistent, mut born, mut listed) = ([0; BLOCK], [0; BLOCK], 0u64);
        vectorized!(vectors, {
            for i in 0..BLOCK {
                (persistent[i], born[i]) = (mass_steps(self.persistent[i]), mass_steps(self.born[i]));
                listed |= u64::from(persistent[i] | born[i] != 0) << i;
            }
        });
        for i in bits(listed & u64::MAX >> (BLOCK - cells.len())) {
            let (index, cell) = (cells.start + i, first_cell + i as u32);
            let mut ballot = NO_BALLOT;
            if votes && takes_part(inputs.p, inputs.measured[0][index], self.persistent[i], self.moments[5][i]) {
                let output = self.output(i, out.layers[0][i], out.carried[i]);
                ballot = band.ballots.len() as u32;
                let (moments, measured) = (self.moments(i), inputs.measured[0][index]);
                let observed = evidence::observed(
                    inputs.p,
                    self.memory[i],
                    measured,
                    self.moving[i],
                    self.matched[i] * self.kept[i],
                    &moments,
                );
                band.ballots.push(Ballot::new(cell, Voter::new(&output, moments, measured, self.kept[i], observed)));
            }
            let (start, end, weights) =
                (inputs.sorted.start(index) as u32, inputs.sorted.ends[index], self.sums[0][i] as u64);
            band.sources.push(Source { cell, start, end, weights, persistent: persistent[i], born: born[i], ballot });
            band.mass = band.mass.plus(MassSums::of(persistent[i], born[i]));
        }
    }
}

/// Fills `inside` of a block from `old[from..]`, and the rest of it with `new`.
#[inline(always)]
fn shifted<T: Copy>(block: &mut [T; BLOCK], old: &[T], from: usize, inside: Range<usize>, new: T) {
    if inside == (0..BLOCK) {
        block.copy_from_slice(&old[from..from + BLOCK]);
    } else {
        block.fill(new);
        if !inside.is_empty() {
            block[inside.clone()].copy_from_slice(&old[from..from + inside.len()]);
        }
    }
}
