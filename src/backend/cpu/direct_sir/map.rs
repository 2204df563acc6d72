//! The direct map, and its combination with the particles (Teeuwen, sections 2.2 and 2.4).

use super::{Cpu, DirectSir, detection};
use crate::backend::cpu::pool::{slices, take, take_each};
use crate::backend::cpu::simd::vectorized;
use crate::config::DirectSirConfig;
use crate::filter::dempster::Masses;
use crate::filter::direct_sir::{direct, particle_occupancy, particles_prevail};
use crate::filter::particle::pack_unit;
use crate::grid::Layer;
use crate::params::StepParams;

impl DirectSir {
    /// Updates the log-odds, and finds the count of a full cell from the number of detections.
    pub(super) fn map_directly(&mut self, cpu: &mut Cpu, p: &StepParams) {
        std::mem::swap(&mut cpu.state.log_odds, &mut cpu.previous_log_odds);
        let (config, vectors, columns, previous) =
            (&self.config, cpu.vectors, p.columns as usize, &cpu.previous_log_odds);
        let (measured, mut words) = (&cpu.state.layers[Layer::ESTIMATED.len()..], cpu.state.log_odds.as_mut_slice());
        let tasks = self.strips.iter_mut().map(|strip| (take(&mut words, strip.cells.len()), strip));
        cpu.pool.for_each(tasks, |(words, strip)| {
            for (row, words) in (strip.cells.start / columns..).zip(words.chunks_mut(columns)) {
                follow_window(p, previous, row, words);
            }
            let (occupied, free) = (&measured[0][strip.cells.clone()], &measured[1][strip.cells.clone()]);
            strip.detections = vectorized!(vectors, update_words(config, occupied, free, words));
        });

        let detections: f64 = self.strips.iter().map(|strip| strip.detections).sum();
        self.full = match (config.full_cell > 0.0, detections > 0.0) {
            (false, _) => f32::INFINITY,
            (true, true) => (config.full_cell * f64::from(p.particles) / detections.max(1.0)).max(1.0) as f32,
            (true, false) => (1.0 / cpu.state.particles.mass).max(1.0),
        };
    }

    /// Algorithm 2.4. The resampling has left each cell's count in `occupied`, and its Mahalanobis score in `dynamic`.
    pub(super) fn combine(&self, cpu: &mut Cpu) {
        let fullest = self.strips.iter().map(|strip| strip.fullest).fold(1, u32::max);
        let full = if self.full.is_finite() { self.full } else { fullest as f32 };
        let (state, vectors) = (&mut cpu.state, cpu.vectors);
        state.particles.mass = 1.0 / full;
        let (mut layers, mut carried, words) =
            (slices(&mut state.layers), state.carried.as_mut_slice(), &state.log_odds);
        let tasks = self.strips.iter().map(|strip| {
            let len = strip.cells.len();
            (&words[strip.cells.clone()], take_each(&mut layers, len), take(&mut carried, len))
        });
        cpu.pool.for_each(tasks, |(words, [occupied, free, dynamic, ..], carried)| {
            vectorized!(vectors, combine_cells(full, words, occupied, free, dynamic, carried));
        });
    }
}

/// Fills a row with the words that its cells had in the last window; new cells are unknown.
fn follow_window(p: &StepParams, previous: &[u32], row: usize, words: &mut [u32]) {
    words.fill(0);
    let (columns, shift) = (words.len(), p.shift_x.unsigned_abs() as usize);
    if let Some(old) = row.checked_add_signed(p.shift_y as isize).and_then(|row| previous.chunks(columns).nth(row)) {
        let (from, to) = if p.shift_x < 0 { (0, shift) } else { (shift, 0) };
        words[to..columns - from].copy_from_slice(&old[from..columns - to]);
    }
}

/// Returns the sum of `detection`.
#[inline(always)]
fn update_words(config: &DirectSirConfig, occupied: &[f32], free: &[f32], words: &mut [u32]) -> f64 {
    // A strip has under 2¹⁶ cells.
    let (config, mut detections) = (config.clone(), 0u32);
    for ((word, &occupied), &free) in words.iter_mut().zip(occupied).zip(free) {
        let measured = Masses { occupied, free };
        *word = direct::update(&config, *word, direct::log_odds(direct::shaped_probability(measured)));
        detections = detections.wrapping_add(pack_unit(detection(measured)));
    }
    f64::from(detections) / f64::from(pack_unit(1.0))
}

#[inline(always)]
fn combine_cells(
    full: f32,
    words: &[u32],
    occupied: &mut [f32],
    free: &mut [f32],
    dynamic: &mut [f32],
    carried: &mut [f32],
) {
    let len = words.len();
    let (occupied, free, dynamic, carried) =
        (&mut occupied[..len], &mut free[..len], &mut dynamic[..len], &mut carried[..len]);
    for i in 0..len {
        let (particles, direct) = (particle_occupancy(occupied[i], full), direct::probability(words[i]));
        (occupied[i], carried[i]) = if particles_prevail(particles) { (particles, 0.0) } else { (direct, direct) };
        free[i] = 1.0 - occupied[i];
        // The direct map knows no motion, so a cell can be moving only where the particles prevail.
        dynamic[i] *= if particles_prevail(particles) { 1.0 } else { particles };
    }
}
