//! The search for one segment's velocity.

use super::returns::Returns;
use crate::filter::doppler::cue_of;
use crate::filter::evidence::Observation;
use crate::numerics::max;
use crate::params::Cue;
use crate::sensor::motion::field::{FIELD_UNKNOWN, background};
use crate::sensor::motion::register::*;
use crate::sensor::motion::segment::{Motion, Support, vacancy};
use crate::sensor::motion::surface::Past;
use crate::sensor::rays::{clears, sight};

/// Candidates along each side of the coarse search, rounded up to whole vectors.
const SIDE: usize = (2 * MAX_SEARCH_STEPS as usize + 1).next_multiple_of(32);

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
            sum = sum.plus(Support::of(past, sample, velocity, |place| {
                vacancy(past.p, past.s.has_image != 0, place, free_at, is_hit)
            }));
        }
        sum
    }
}

#[inline(always)]
pub(super) fn search(past: &Past<'_>, present: &Present<'_>, samples: &[Sample], cells: u32) -> Motion {
    let best = search_coarsely(past, &samples[..samples.len().min(COARSE_SAMPLES)]);
    if best == 0 {
        return Motion::default();
    }
    let centre = coarse_velocity(past, best & 0xffff);
    if !present.support(past, samples, centre).is_promising(past) {
        return Motion::default();
    }
    let (mut scores, mut best, mut sums) = ([0.0; FINE_CANDIDATES], f32::NEG_INFINITY, [0; 6]);
    for (candidate, score) in scores.iter_mut().enumerate() {
        *score = fine_score(past, samples, centre, candidate);
        best = max(best, *score);
    }
    for (candidate, &score) in scores.iter().enumerate() {
        sums.iter_mut().zip(fine_terms(candidate, score, best)).for_each(|(sum, term)| *sum += term);
    }
    let (velocity, covariance) = fine_moments(past, centre, sums);
    present.support(past, samples, velocity).motion(past, samples.len() as u32, cells, velocity, covariance)
}

/// The greatest `coarse_rank` of the candidates that match enough, or 0.
#[inline(always)]
fn search_coarsely(past: &Past<'_>, samples: &[Sample]) -> u32 {
    let (field, stride) = (past.field(&past.s.past[0]), past.s.search_stride as i32);
    let (side, reach) = (2 * past.s.search_steps as usize + 1, past.s.search_steps as i32 * stride);
    let (least, mut best) = (least_match(samples.len() as u32) as u16, 0);
    for row in 0..side {
        let mut matched = [0u16; SIDE];
        for sample in samples {
            let [x, y] = sample.surface.position.map(|cells| cells as i32 - reach);
            let y = y + row as i32 * stride;
            let (first, within) = (x.wrapping_add(field.shift[0]), y.wrapping_add(field.shift[1]) as u32);
            if within >= field.rows {
                matched.iter_mut().for_each(|sum| *sum += FIELD_UNKNOWN as u16);
            } else if stride == 1 && first >= 0 && first as usize + SIDE <= field.columns as usize {
                let bytes = &field.bytes[(within * field.columns) as usize + first as usize..][..SIDE];
                matched.iter_mut().zip(bytes).for_each(|(sum, &byte)| *sum = sum.wrapping_add(byte.into()));
            } else {
                (0..).zip(&mut matched[..side]).for_each(|(step, sum)| *sum += field.byte(x + step * stride, y) as u16);
            }
        }
        if matched.iter().fold(0, |most, &sum| sum.max(most)) <= least {
            continue;
        }
        for (column, _) in matched[..side].iter().enumerate().filter(|(_, sum)| **sum > least) {
            best = coarse_rank(past, samples, (row * side + column) as u32).max(best);
        }
    }
    best
}
