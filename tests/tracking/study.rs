//! The ten targets of section IV-C in Granström et al. The paper gives no area, births or lifetimes: these are ours.

use crate::setup::{birth, distance, mean_and_variance, paper_config};
use dogm::track::{PointTracker, Update};
use pathfinding::prelude::{Matrix, kuhn_munkres_min};
use rand::{Rng, SeedableRng};
use rand_distr::{Poisson, StandardNormal};
use rand_pcg::Pcg64;

const STEPS: usize = 100;
const BIRTH_PLACES: [[f64; 4]; 2] = [[-250.0, -250.0, 0.0, 0.0], [250.0, 250.0, 0.0, 0.0]];
const BIRTH_POSITION_SIGMA: f64 = 10.0;
const BIRTH_SPEED_SIGMA: f64 = 5.0;
/// The cut-off of OSPA, in m.
const CUT_OFF: f64 = 300.0;

/// The positions of the targets at one time.
pub type Truth = Vec<[f64; 2]>;

fn normal(random: &mut Pcg64, sigma: f64) -> f64 {
    sigma * random.sample::<f64, _>(StandardNormal)
}

/// Three in four targets with 10 m of noise, and 100 clutter points on average.
pub fn scan_of(truth: &Truth, random: &mut Pcg64) -> Vec<[f64; 2]> {
    let clutter = random.sample(Poisson::new(100.0).unwrap()) as usize;
    let mut scan: Vec<_> = (0..clutter).map(|_| [0; 2].map(|_| random.random_range(-1000.0..1000.0))).collect();
    for target in truth {
        if random.random_bool(0.75) {
            scan.push(target.map(|value| value + normal(random, 10.0)));
        }
    }
    scan
}

/// Ten targets that are born in the first 45 s and die in the last 45 s, and stay inside the area.
fn scenario(random: &mut Pcg64) -> Vec<Truth> {
    let mut truths = vec![Truth::new(); STEPS];
    for target in 0..10 {
        let life = &mut truths[random.random_range(0..45)..random.random_range(55..STEPS)];
        let path = std::iter::repeat_with(|| path(BIRTH_PLACES[target % 2], life.len(), random))
            .find(|path| path.as_flattened().iter().all(|value| value.abs() < 1000.0));
        life.iter_mut().zip(path.unwrap()).for_each(|(truth, position)| truth.push(position));
    }
    truths
}

fn path([x, y, ..]: [f64; 4], steps: usize, random: &mut Pcg64) -> Vec<[f64; 2]> {
    let mut axes = [x, y].map(|mean| (mean + normal(random, BIRTH_POSITION_SIGMA), normal(random, BIRTH_SPEED_SIGMA)));
    let step = |_| {
        axes.each_mut().map(|(position, speed)| {
            let (now, acceleration) = (*position, normal(random, 2.0));
            (*position, *speed) = (now + *speed + acceleration / 2.0, *speed + acceleration);
            now
        })
    };
    (0..steps).map(step).collect()
}

/// OSPA of order 1 (Schuhmacher et al.), to a millimetre.
fn ospa(a: &[[f64; 2]], b: &[[f64; 2]]) -> f64 {
    let size = a.len().max(b.len());
    if size == 0 {
        return 0.0;
    }
    let cost = |(row, column): (usize, usize)| {
        let metres = a.get(row).zip(b.get(column)).map_or(CUT_OFF, |(&a, &b)| distance(a, b).min(CUT_OFF));
        (1000.0 * metres).round() as i64
    };
    kuhn_munkres_min(&Matrix::from_fn(size, size, cost)).0 as f64 / 1000.0 / size as f64
}

#[derive(Debug)]
struct Figures {
    ospa: f64,
    /// Mean and variance of the error of the sum of weights.
    weights: (f64, f64),
    /// Mean and variance of the error of the number of extracted targets.
    extracted: (f64, f64),
}

/// The scans of one scenario are drawn `runs` times.
fn study(update: Update, runs: u64) -> Figures {
    let truths = scenario(&mut Pcg64::seed_from_u64(0));
    let (mut distances, mut weights, mut extracted) = (Vec::new(), Vec::new(), Vec::new());
    for run in 1..=runs {
        let mut random = Pcg64::seed_from_u64(run);
        let mut tracker = PointTracker::new(&paper_config(update)).unwrap();
        tracker.set_births(&BIRTH_PLACES.map(|mean| birth(0.05, mean, BIRTH_POSITION_SIGMA, BIRTH_SPEED_SIGMA)));
        for (time, truth) in (0..).map(f64::from).zip(&truths) {
            let tracks = tracker.update(time, &scan_of(truth, &mut random)).unwrap();
            distances.push(ospa(truth, &tracks.iter().map(|it| [it.x, it.y]).collect::<Vec<_>>()));
            extracted.push(tracks.len() as f64 - truth.len() as f64);
            weights.push(mean_and_variance(&tracker.posterior_cardinality()).0 - truth.len() as f64);
        }
    }
    // The mean, and the variance from run to run, each averaged over the steps.
    let moments = |values: &[f64]| {
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let variance_at = |step| {
            let at_step: Vec<f64> = values[step..].iter().copied().step_by(STEPS).collect();
            at_step.iter().map(|value| (value - mean(&at_step)).powi(2)).sum::<f64>() / (runs - 1) as f64
        };
        (mean(values), mean(&(0..STEPS).map(variance_at).collect::<Vec<_>>()))
    };
    let figures = Figures { ospa: moments(&distances).0, weights: moments(&weights), extracted: moments(&extracted) };
    println!("{update}, {runs} runs: {figures:.2?}");
    figures
}

fn assert_mop_beats_the_standard_update(runs: u64) {
    let standard = study(Update::GmPhd, runs);
    // Eq. 21 undervalues a track whose association is in doubt, and so loses more young tracks than the exact sum.
    for (update, ospa_share) in [(Update::Mop, 0.85), (Update::MopExact, 0.7)] {
        let mop = study(update, runs);
        assert!(mop.ospa < ospa_share * standard.ospa);
        assert!(mop.weights.1 < 0.7 * standard.weights.1);
        assert!(mop.extracted.1 < 0.7 * standard.extracted.1);
    }
}

#[test]
fn ospa_pairs_points_and_charges_the_rest() {
    assert_eq!(ospa(&[[0.0, 0.0], [100.0, 0.0]], &[[103.0, 4.0]]), (5.0 + 300.0) / 2.0);
}

#[test]
fn ten_targets_over_10_runs() {
    assert_mop_beats_the_standard_update(10);
}

#[test]
#[ignore = "the full study is slow"]
fn ten_targets_over_250_runs() {
    assert_mop_beats_the_standard_update(250);
}
