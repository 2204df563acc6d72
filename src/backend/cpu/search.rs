//! The search for one segment's velocity.

use super::coarse::{Tracked, search_coarsely};
use super::fine::fine_scores;
use super::returns::Returns;
use crate::filter::doppler::cue_of;
use crate::filter::evidence::Observation;
use crate::numerics::max;
use crate::params::Cue;
use crate::sensor::motion::field::background;
use crate::sensor::motion::register::*;
use crate::sensor::motion::segment::{Motion, Support, vacancy};
use crate::sensor::motion::surface::Past;
use crate::sensor::rays::{clears, sight};

/// What a sweep without a range image knows of free space.
#[derive(Clone, Copy)]
pub(super) enum FreeSpace<'a> {
    /// How far each beam clears.
    Beams(&'a [f32]),
    Masses(&'a [f32]),
}

/// What the search needs of the present step.
pub(super) struct Present<'a> {
    pub returns: &'a Returns,
    pub free: FreeSpace<'a>,
    pub cues: &'a [Cue],
    pub cue_words: Option<&'a [u32]>,
    pub heights: &'a [f32],
}

impl Present<'_> {
    #[inline(always)]
    pub fn cue_at(&self, cell: u32) -> (Cue, f32) {
        cue_of(self.cues, self.cue_words.map_or(0, |words| words[cell as usize]), Observation::default())
    }

    #[inline(always)]
    fn support(&self, past: &Past<'_>, samples: &[Sample], velocity: [f32; 2]) -> Support {
        let free_at = |row: u32, column: u32| match self.free {
            FreeSpace::Beams(reach) => {
                let sight = sight(past.p, row, column);
                let beams = sight.rays.map(|ray| reach[ray as usize]);
                background(if clears(beams, sight.range) { sight.free } else { 0.0 }, beams[1] >= 0.0)
            }
            FreeSpace::Masses(masses) => background(masses[(row * past.p.columns + column) as usize], true),
        };
        let is_hit = |cell: u32| self.returns.extremes[cell as usize][1] != 0;
        let mut sum = Support::NONE;
        for sample in samples {
            sum = sum.plus(Support::of(
                past,
                sample,
                velocity,
                #[inline(always)]
                |place| vacancy(past.p, past.s.has_image != 0, place, free_at, is_hit),
            ));
        }
        sum
    }
}

#[inline(always)]
pub(super) fn search(
    past: &Past<'_>,
    present: &Present<'_>,
    tracked: &Tracked,
    samples: &[Sample],
    cells: u32,
) -> Motion {
    let best = search_coarsely(past, tracked, &samples[..samples.len().min(COARSE_SAMPLES)]);
    if best == 0 {
        return Motion::default();
    }
    let centre = coarse_velocity(past, best & 0xffff);
    if !present.support(past, samples, centre).is_promising(past) {
        return Motion::default();
    }
    let (scores, mut sums) = (fine_scores(past, samples, centre), [0; 6]);
    let best = scores.iter().fold(f32::NEG_INFINITY, |best, &score| max(best, score));
    for (candidate, &score) in scores.iter().enumerate() {
        sums.iter_mut().zip(fine_terms(candidate, score, best)).for_each(|(sum, term)| *sum += term);
    }
    let (velocity, covariance) = fine_moments(past, centre, sums);
    present.support(past, samples, velocity).motion(past, samples.len() as u32, cells, velocity, covariance)
}
