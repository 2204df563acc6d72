//! The update of one block of cells, as loops over a structure of arrays.

use super::band::{BLOCK, Band, Source};
use super::operands::{Inputs, Outputs};
use super::simd::{Vectors, bits, mask, vectorized};
use crate::filter::calibration::calibrated;
use crate::filter::dempster::Masses;
use crate::filter::doppler::{Fit, cue_of, earlier_velocity, weighted_likelihood};
use crate::filter::evidence::{Observation, Renewal, measured_masses};
use crate::filter::moments::{Moments, Sums};
use crate::filter::particle::FULL_WEIGHT;
use crate::filter::resample::{MassSums, mass_steps};
use crate::filter::{CellInput, CellOutput, Equations, UNSEEN, ds_phd, height};
use crate::numerics::Symmetric;
use crate::params::Cue;
use std::ops::Range;

#[derive(bytemuck::Zeroable)]
#[repr(align(64))]
pub(super) struct Block {
    carried: [f32; BLOCK],
    free: [f32; BLOCK],
    height: [f32; BLOCK],
    observations: [Observation; BLOCK],
    measured_heights: [f32; BLOCK],
    /// A bit for each cell that has measured occupancy, and for each that has a measured velocity.
    hit: u64,
    measured: u64,
    cues: [Cue; BLOCK],
    renewals: [Renewal; BLOCK],
    kept: [f32; BLOCK],
    shed: [f32; BLOCK],
    fit: [f32; BLOCK],
    fit_at_rest: [f32; BLOCK],
    moving: [f32; BLOCK],
    /// The `measured_masses`. With the observations' 64 bits in it, the update's loop would have half as many lanes.
    motion: [[f32; BLOCK]; 2],
    matched: [f32; BLOCK],
    persistent: [f32; BLOCK],
    born: [f32; BLOCK],
    /// The sum of each cell's relative weights, if it has particles.
    weights: [i64; BLOCK],
    /// The fields of `Moments`.
    moments: [[f32; BLOCK]; 6],
    /// Whether `gather` last saw no particles, cues or returns, so that what it writes is still right for another such block.
    is_blank: bool,
}

impl Block {
    pub fn new() -> Self {
        Self { fit: [1.0; BLOCK], fit_at_rest: [1.0; BLOCK], is_blank: true, ..bytemuck::Zeroable::zeroed() }
    }

    /// Whether any cell has measured occupancy.
    pub fn is_hit(&self) -> bool {
        self.hit != 0
    }

    /// Sums over each cell's particles, after the update of their weights by the cell's cue.
    pub fn gather(
        &mut self,
        vectors: Vectors,
        inputs: &Inputs<'_>,
        cells: Range<usize>,
        observes: bool,
        weights: &mut [u16],
    ) {
        vectorized!(vectors, {
            // Another sensor may have overruled a return.
            let hit = mask(&inputs.measured[0][cells.clone()], |mass| mass != 0.0);
            let words = inputs
                .cue_words
                .map(|words| &words[cells.clone()])
                .filter(|words| words.iter().fold(0, |any, word| any | word) != 0);
            let is_blank = weights.is_empty() && words.is_none() && hit == 0;
            if !std::mem::replace(&mut self.is_blank, is_blank) {
                (self.kept, self.shed, self.moments) = ([0.0; BLOCK], [0.0; BLOCK], [[0.0; BLOCK]; 6]);
                for i in bits(std::mem::take(&mut self.hit) | std::mem::take(&mut self.measured)) {
                    (self.observations[i], self.measured_heights[i], self.motion[0][i], self.motion[1][i]) =
                        Default::default();
                    (self.moving[i], self.matched[i], self.fit[i], self.fit_at_rest[i]) = (0.0, 0.0, 1.0, 1.0);
                }
            }
            self.hit = hit;
            for i in bits(hit) {
                self.measured_heights[i] = inputs.observed.heights[cells.start + i];
                if observes {
                    self.observations[i] = inputs.observed.motion[cells.start + i];
                }
            }
            if !is_blank {
                self.sum_cells(inputs, cells, words, weights);
            }
            for i in bits(hit | self.measured) {
                [self.motion[0][i], self.motion[1][i]] =
                    measured_masses(inputs.p, self.observations[i], self.moving[i]);
            }
        });
    }

    #[inline(always)]
    fn sum_cells(&mut self, inputs: &Inputs<'_>, cells: Range<usize>, words: Option<&[u32]>, weights: &mut [u16]) {
        let (first, [_, velocity, traits]) = (inputs.sorted.start(cells.start), &inputs.sorted.words);
        let (ends, len) = (&inputs.sorted.ends[cells.clone()], cells.len().min(BLOCK));
        let mut starts = [first as u32; BLOCK + 1];
        starts[1..=len].copy_from_slice(ends);
        let counts: [u32; BLOCK] = std::array::from_fn(|i| starts[i + 1].wrapping_sub(starts[i]));
        let mut visited = mask(&counts[..len], |count| count != 0);
        self.measured = bits(self.hit).fold(0, |mask, i| mask | u64::from(self.observations[i].has_velocity()) << i);
        self.measured |= words.map_or(0, |words| mask(words, |word| word != 0));
        visited |= self.measured;
        for i in bits(visited) {
            let (particles, word) = (starts[i] as usize..starts[i + 1] as usize, words.map_or(0, |words| words[i]));
            let weights = &mut weights[particles.start - first..particles.end - first];
            let (velocity, traits) = (&velocity[particles.clone()], &traits[particles]);
            let mut kept = None;
            if self.measured >> i & 1 != 0 {
                let cue = cue_of(inputs.cues, word, self.observations[i]);
                kept = Some(self.apply_cue(inputs, i, cue, [velocity, traits], weights));
            }
            let mut sums = Sums::default();
            for ((&weight, &velocity), &traits) in weights.iter().zip(velocity).zip(traits) {
                sums.add(weight.into(), velocity, traits);
            }
            let kept = kept.unwrap_or(sums.weight);
            self.kept[i] = kept as f32 * inputs.weight_mass;
            self.shed[i] = (weights.len() as i64 * FULL_WEIGHT as i64 - kept) as f32 * inputs.weight_mass;
            self.weights[i] = sums.weight;
            self.set_moments(i, sums.moments());
        }
    }

    /// Returns the sum of the weights before the update.
    #[inline(always)]
    fn apply_cue(
        &mut self,
        inputs: &Inputs<'_>,
        i: usize,
        (cue, association): (Cue, f32),
        [velocity, traits]: [&[u32]; 2],
        weights: &mut [u16],
    ) -> i64 {
        let (mut kept, mut matched) = (0u64, 0u64);
        // Sums of 32 bits have twice the lanes, and hold this many terms.
        for ((weights, velocity), traits) in weights.chunks(512).zip(velocity.chunks(512)).zip(traits.chunks(512)) {
            let mut sums = [0u32; 2];
            for ((&weight, &velocity), &traits) in weights.iter().zip(velocity).zip(traits) {
                let term = weighted_likelihood(&cue, earlier_velocity(velocity, traits, cue.lag), weight.into());
                sums = [sums[0].wrapping_add(weight.into()), sums[1].wrapping_add(term)];
            }
            (kept, matched) = (kept + u64::from(sums[0]), matched + u64::from(sums[1]));
        }
        let fit = Fit::new(&cue, association, kept, matched, inputs.p.exact_likelihood != 0);
        for ((weight, &velocity), &traits) in weights.iter_mut().zip(velocity).zip(traits) {
            *weight = fit.reweigh(&cue, earlier_velocity(velocity, traits, cue.lag), (*weight).into()) as u16;
        }
        (self.fit[i], self.fit_at_rest[i], self.moving[i]) = (fit.particles, fit.at_rest, fit.moving);
        (self.matched[i], self.cues[i]) = (fit.matched, cue);
        kept as i64
    }

    /// Reads what the last step left in these cells.
    pub fn recall(&mut self, vectors: Vectors, inputs: &Inputs<'_>, [row, column]: [usize; 2], len: usize) {
        let (p, len) = (inputs.p, len as isize);
        let (old_row, old_column) = (row as isize + p.shift_y as isize, column as isize + p.shift_x as isize);
        let skipped = (-old_column).clamp(0, len);
        let end =
            if (0..p.rows as isize).contains(&old_row) { (p.columns as isize - old_column).clamp(0, len) } else { 0 };
        let (from, inside) =
            ((old_row * p.columns as isize + old_column + skipped) as usize, skipped as usize..end as usize);
        vectorized!(vectors, {
            shifted(&mut self.carried, &inputs.previous[0], from, inside.clone(), UNSEEN);
            shifted(&mut self.free, &inputs.previous[1], from, inside.clone(), 0.0);
            shifted(&mut self.height, &inputs.previous[2], from, inside, 0.0);
        });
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
        let (heights, mut has_mass) = (&mut out.height[..len], 0);
        for i in 0..len {
            let input = CellInput {
                carried: self.carried[i],
                free: self.free[i],
                measured: Masses { occupied: measured_occupied[i], free: measured_free[i] },
                kept: self.kept[i],
                shed: self.shed[i],
                fit: self.fit[i],
                fit_at_rest: self.fit_at_rest[i],
                moving: self.motion[0][i],
                resting: self.motion[1][i],
                evidence: self.moments[5][i],
            };
            let output = E::update_cell(&p, &input);
            heights[i] = height(&output, self.height[i], self.measured_heights[i]);
            CellOutput {
                occupied: occupied[i],
                free: free[i],
                carried: carried[i],
                persistent: self.persistent[i],
                born: self.born[i],
            } = output;
            has_mass |= u32::from(self.persistent[i] + self.born[i] > 0.0);
        }
        has_mass != 0
    }

    #[inline(always)]
    fn output(&self, i: usize, occupied: f32, carried: f32) -> CellOutput {
        CellOutput { occupied, free: 0.0, carried, persistent: self.persistent[i], born: self.born[i] }
    }

    #[inline(always)]
    fn set_moments(&mut self, i: usize, moments: Moments) {
        let [vx, vy, xx, yy, xy, evidence] = &mut self.moments;
        Moments {
            vx: vx[i],
            vy: vy[i],
            covariance: Symmetric { xx: xx[i], yy: yy[i], xy: xy[i] },
            evidence: evidence[i],
        } = moments;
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

    /// Brings the moments up to date with this step's evidence and births, and writes the layers of motion.
    #[inline(always)]
    pub fn write_motion<E: Equations>(&mut self, inputs: &Inputs<'_>, first: usize, out: &mut Outputs<'_>) {
        let (p, len) = (*inputs.p, out.carried.len().min(BLOCK));
        let measured = &inputs.measured[0][first..][..len];
        if E::OBSERVES_MOTION {
            let masses: [f32; BLOCK] = std::array::from_fn(|i| self.persistent[i] + self.born[i]);
            let with_mass = mask(&masses[..len], |mass| mass > 0.0);
            for i in bits(with_mass) {
                let (cell, moments) = (self.output(i, 0.0, 0.0), self.moments(i));
                if measured[i] == 0.0 {
                    self.renewals[i] = Renewal::hidden(&p, &cell, &moments);
                    continue;
                }
                let cue = if self.measured >> i & 1 != 0 { self.cues[i] } else { Cue::default() };
                let fit = Fit { moving: self.moving[i], matched: self.matched[i], ..Fit::NONE };
                let renewal = Renewal::measured(&p, self.observations[i], &cue, &fit, self.kept[i]);
                self.set_moments(i, renewal.moments(&cell, &moments, &cue, &fit));
                self.renewals[i] = renewal;
            }
        }
        let [occupied, _, dynamic, vx, vy, covariance @ ..] = &mut out.layers;
        let (occupied, dynamic, vx, vy, carried) =
            (&occupied[..len], &mut dynamic[..len], &mut vx[..len], &mut vy[..len], &out.carried[..len]);
        for i in 0..len {
            let (cell, moments) = (self.output(i, occupied[i], carried[i]), self.moments(i));
            let in_motion = ds_phd::in_motion(ds_phd::particle_share(&cell));
            (dynamic[i], vx[i], vy[i]) =
                (E::dynamic(&p, &cell, &moments, measured[i] > 0.0), moments.vx * in_motion, moments.vy * in_motion);
        }
        for (layer, values) in covariance.iter_mut().zip(&self.moments[2..]) {
            layer.copy_from_slice(&values[..len]);
        }
        if E::OBSERVES_MOTION && p.calibrates != 0 {
            let [xx, yy, xy] = covariance;
            for i in bits(self.hit) {
                Symmetric { xx: xx[i], yy: yy[i], xy: xy[i] } = calibrated(self.moments(i).covariance, dynamic[i]);
            }
        }
    }

    /// Adds the cells that have mass to the band's list.
    pub fn list(&self, vectors: Vectors, inputs: &Inputs<'_>, cells: Range<usize>, first_cell: u32, band: &mut Band) {
        let [mut persistent, mut born, mut either] = [[0; BLOCK]; 3];
        let listed = vectorized!(vectors, {
            for i in 0..BLOCK {
                (persistent[i], born[i]) = (mass_steps(self.persistent[i]), mass_steps(self.born[i]));
                either[i] = persistent[i] | born[i];
            }
            mask(&either, |steps| steps != 0)
        });
        for i in bits(listed & u64::MAX >> (BLOCK - cells.len())) {
            let (index, cell) = (cells.start + i, first_cell + i as u32);
            let (start, end) = (inputs.sorted.start(index) as u32, inputs.sorted.ends[index]);
            let weights = if start < end { self.weights[i] as u64 } else { 0 };
            band.sources.push(Source {
                cell,
                start,
                end,
                weights,
                persistent: persistent[i],
                born: born[i],
                renewal: self.renewals[i],
            });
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
