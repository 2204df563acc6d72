//! The metrics of one step (Teeuwen, section 3.3).

use super::RANGE;
use super::scenarios::Target;
use crate::backend::cpu::direct_sir::line::{Line, LineParticle};
use crate::filter::direct_sir::particle_occupancy;
use crate::tools::eval::map::MapScore;
use crate::tools::eval::{Metrics, sets};
use std::collections::BTreeMap;

/// GOSPA's cut-off and order, as for the scenes.
const CUTOFF: f64 = 5.0;
const ORDER: f64 = 2.0;
/// A peak is the heaviest bin of 1 m by 1 m/s within this many bins,
const PEAK_REACH: i32 = 3;
/// and has at least this share of the weight of the heaviest of all.
const PEAK_SHARE: f64 = 0.1;

/// A cell is truly occupied if it holds a target's point.
pub(super) fn map(probabilities: &[f32], targets: &[Target]) -> Metrics {
    let (mut score, mut metrics) = (MapScore::default(), Metrics::default());
    let cell_of = |target: &Target| (target.range / RANGE * probabilities.len() as f64) as usize;
    for (cell, &probability) in probabilities.iter().enumerate() {
        score.add_cell(probability, targets.iter().any(|target| cell_of(target) == cell));
    }
    score.report(&mut metrics);
    metrics
}

/// Of the particles' map (eq. 2.28), and GOSPA between the targets and the peaks of their weight, in range and speed.
pub(super) fn particles(line: &Line, targets: &[Target]) -> Metrics {
    let (particles, mut counts) = (line.particles(), vec![0.0; line.cells()]);
    particles.iter().for_each(|particle| counts[particle.cell] += 1.0);
    let fullest = counts.iter().copied().fold(1.0, f32::max);
    let occupancy: Vec<_> = counts.iter().map(|&count| particle_occupancy(count, fullest)).collect();
    let truth: Vec<_> = targets.iter().map(|target| [target.range, target.speed]).collect();
    Metrics { gospa: Some(sets::gospa(&truth, &peaks(&particles), CUTOFF, ORDER)), ..map(&occupancy, targets) }
}

fn peaks(particles: &[LineParticle]) -> Vec<[f64; 2]> {
    // The sums of the weight, and of the weighted range and speed.
    let mut bins = BTreeMap::<[i32; 2], [f64; 3]>::new();
    for &LineParticle { range, speed, weight, .. } in particles {
        let sums = bins.entry([range.floor() as i32, speed.floor() as i32]).or_default();
        sums.iter_mut().zip([1.0, range, speed]).for_each(|(sum, value)| *sum += weight * value);
    }
    let bins = &bins;
    let around = |[r, v]: [i32; 2], reach: i32| {
        bins.iter().filter(move |(bin, _)| (bin[0] - r).abs().max((bin[1] - v).abs()) <= reach).map(|(_, sums)| sums)
    };
    let least = PEAK_SHARE * bins.values().map(|sums| sums[0]).fold(0.0, f64::max);
    let is_peak = |bin, weight: f64| weight >= least && around(bin, PEAK_REACH).all(|other| other[0] <= weight);
    let centre = |bin| {
        let [weight, range, speed] = [0, 1, 2].map(|i| around(bin, 1).map(|sums| sums[i]).sum::<f64>());
        [range / weight, speed / weight]
    };
    bins.iter().filter(|&(&bin, sums)| is_peak(bin, sums[0])).map(|(&bin, _)| centre(bin)).collect()
}
