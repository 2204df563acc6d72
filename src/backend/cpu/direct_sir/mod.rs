//! The update and the resampling of `direct-sir` (Teeuwen, chapter 2), in 2D.
//!
//! A cell's `log_odds` word holds its log-odds, the high half of a particle's `traits` its weight, and the particles' `mass` one
//! over the count of a full cell. Nothing else lasts from one step to the next.

#[cfg(feature = "cli")]
pub(crate) mod line;
mod map;
mod resample;
mod weigh;

use super::Cpu;
use super::sort::Sorted;
use crate::config::{Config, DirectSirConfig, Filter};
use crate::error::Result;
use crate::filter::dempster::Masses;
use crate::filter::direct_sir::weights::Totals;
use crate::filter::doppler::cue_of;
use crate::memory::{reserved, zeroed};
use crate::params::{Cue, StepParams};
use crate::timings::Stage;
use std::ops::Range;

/// A strip has at least this many cells.
const MIN_STRIP_CELLS: usize = 4096;

pub(super) struct DirectSir {
    config: DirectSirConfig,
    strips: Vec<Strip>,
    /// The count of a full cell; infinite where the fullest cell is to decide.
    full: f32,
    /// For each sorted particle: its weight, and the draws of it and of all before it.
    weights: Vec<u32>,
    drawn: Vec<u32>,
    /// The wheel in as many equal arcs as there are particles: the number of stops before each, and in all.
    stops_before: Vec<u32>,
}

/// Whole rows of cells, a unit of work. Strips do not depend on the threads, so neither do sums over them.
#[derive(Default)]
struct Strip {
    cells: Range<usize>,
    /// Its sorted particles.
    particles: Range<usize>,
    /// The sum of `detection` over its cells.
    detections: f64,
    totals: Totals,
    /// The sum of its particles' weights, the least and the greatest.
    weight: u64,
    lightest: u32,
    heaviest: u32,
    /// Its cells that ask for new particles.
    claims: u64,
    /// The most particles in one of its cells after the resampling.
    fullest: u32,
}

/// What all strips read.
struct Inputs<'a> {
    p: &'a StepParams,
    config: &'a DirectSirConfig,
    sorted: &'a Sorted,
    /// The measured masses for occupied and for free.
    measured: &'a [Vec<f32>],
    cues: &'a [Cue],
    cue_words: Option<&'a [u32]>,
}

impl Inputs<'_> {
    #[inline(always)]
    fn measured(&self, cell: usize) -> Masses {
        Masses { occupied: self.measured[0][cell], free: self.measured[1][cell] }
    }

    #[inline(always)]
    fn particles(&self, cell: usize) -> Range<usize> {
        self.sorted.start(cell)..self.sorted.start(cell + 1)
    }

    #[inline(always)]
    fn cue(&self, cell: usize) -> (Cue, f32) {
        cue_of(self.cues, self.cue_words.map_or(0, |words| words[cell]), Default::default())
    }
}

/// How far a cell counts as one detection.
#[inline(always)]
fn detection(measured: Masses) -> f32 {
    if measured.occupied > measured.free { measured.occupied } else { 0.0 }
}

impl DirectSir {
    /// `None` for any other filter.
    pub fn new(config: &Config) -> Result<Option<Self>> {
        if config.filter != Filter::DirectSir {
            return Ok(None);
        }
        let (window, particles) = (config.grid.window(), config.particles as usize);
        let (cells, size) = (window.cells(), MIN_STRIP_CELLS.next_multiple_of(window.columns));
        let mut strips = reserved(cells.div_ceil(size))?;
        let strip = |first: usize| Strip { cells: first..cells.min(first + size), ..Strip::default() };
        strips.extend((0..cells).step_by(size).map(strip));
        Ok(Some(Self {
            config: config.direct_sir.clone(),
            strips,
            full: f32::INFINITY,
            weights: zeroed(particles)?,
            drawn: zeroed(particles)?,
            stops_before: zeroed(particles + 1)?,
        }))
    }
}

impl Cpu {
    /// The stages that follow the sort, if the filter is `direct-sir`. Returns whether it is.
    pub(super) fn run_direct_sir(&mut self, p: &StepParams, cues: &[Cue]) -> bool {
        let Some(mut filter) = self.direct_sir.take() else { return false };
        self.timed(Stage::Update, |cpu| {
            filter.map_directly(cpu, p);
            filter.weigh(cpu, p, cues);
        });
        self.timed(Stage::Resample, |cpu| {
            filter.resample(cpu, p, cues);
            filter.combine(cpu);
        });
        self.direct_sir = Some(filter);
        true
    }
}
