//! The MOP update against a plain sum over every subset of targets and every association.

use crate::setup::{birth, paper_config, update_once};
use dogm::track::{TrackingConfig, Update};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// The variance of an innovation: 10 m of prediction and 10 m of noise.
const VARIANCE: f64 = 200.0;

struct Case {
    /// Existence and position.
    targets: Vec<(f64, [f64; 2])>,
    scan: Vec<[f64; 2]>,
}

impl Case {
    fn random(seed: u64, targets: usize, detections: usize, side: f64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let point = |random: &mut Pcg64| [0; 2].map(|_| random.random_range(0.0..side));
        let targets = (0..targets).map(|_| (random.random_range(0.1..0.95), point(&mut random))).collect();
        Self { targets, scan: (0..detections).map(|_| point(&mut random)).collect() }
    }

    /// Eq. 18 for every association of the targets in `present`.
    fn likelihoods(&self, present: &[usize], taken: u32, config: &TrackingConfig) -> Vec<f64> {
        let Some((&first, rest)) = present.split_first() else {
            return vec![config.clutter_density.powi(self.scan.len() as i32 - taken.count_ones() as i32)];
        };
        let mut choices = vec![(taken, 1.0 - config.detection_probability * config.gate_probability)];
        for (index, &point) in self.scan.iter().enumerate() {
            let distance = crate::setup::distance(point, self.targets[first].1).powi(2) / VARIANCE;
            if taken >> index & 1 == 0 && distance <= -2.0 * (1.0 - config.gate_probability).ln() {
                let density = (-0.5 * distance).exp() / (std::f64::consts::TAU * VARIANCE);
                choices.push((taken | 1 << index, config.detection_probability * density));
            }
        }
        let extend = |(taken, factor)| self.likelihoods(rest, taken, config).into_iter().map(move |it| it * factor);
        choices.into_iter().flat_map(extend).collect()
    }

    /// The posterior existence of each target, then the cardinality distribution.
    fn enumerated(&self, update: Update) -> Vec<f64> {
        let count = self.targets.len();
        let (mut sums, mut total) = (vec![0.0; 2 * count + 1], 0.0);
        for subset in 0..1 << count {
            let present: Vec<usize> = (0..count).filter(|index| subset >> index & 1 == 1).collect();
            let likelihoods = self.likelihoods(&present, 0, &paper_config(update));
            let sum: f64 = likelihoods.iter().sum();
            // Eq. 21 is the mean of the logarithm of eq. 18 under the JPDA probabilities.
            let approximate =
                likelihoods.iter().map(|likelihood| likelihood / sum * likelihood.ln()).sum::<f64>().exp();
            let chance =
                |index| if present.contains(&index) { self.targets[index].0 } else { 1.0 - self.targets[index].0 };
            let weight =
                (0..count).map(chance).product::<f64>() * if update == Update::Mop { approximate } else { sum };
            present.iter().for_each(|&index| sums[index] += weight);
            sums[count + present.len()] += weight;
            total += weight;
        }
        sums.iter().map(|sum| sum / total).collect()
    }

    /// The same from the tracker. Each target's speed is its index.
    fn tracked(&self, update: Update, particles: u32) -> Vec<f64> {
        let mut config = paper_config(update);
        (config.particles, config.merge_distance) = (particles, 0.0);
        let births = (0..)
            .zip(&self.targets)
            .map(|(index, &(weight, [x, y]))| birth(weight, [x, y, index.into(), 0.0], 10.0, 1.0));
        let (tracks, tracker) = update_once(&config, &births.collect::<Vec<_>>(), &self.scan);
        let mut values = vec![0.0; self.targets.len()];
        tracks.iter().for_each(|track| values[track.vx.round() as usize] = track.existence);
        values.extend(tracker.posterior_cardinality());
        values
    }
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn small_groups_equal_the_enumeration() {
    for seed in 0..50 {
        let case = Case::random(seed, 4, 4, 100.0);
        for update in [Update::Mop, Update::MopExact] {
            let difference = largest_difference(&case.tracked(update, 1000), &case.enumerated(update));
            assert!(difference < 1e-9, "{update}, seed {seed}: {difference}");
        }
    }
}

#[test]
fn equation_21_is_near_the_exact_sum() {
    let cases = (0..200).map(|seed| Case::random(seed, 4, 4, 100.0));
    let errors = cases.flat_map(|case| {
        let (published, exact) = (case.tracked(Update::Mop, 1000), case.enumerated(Update::MopExact));
        (0..4).map(move |index| published[index] - exact[index])
    });
    let errors: Vec<f64> = errors.collect();
    let mean = |of: fn(f64) -> f64| errors.iter().copied().map(of).sum::<f64>() / errors.len() as f64;
    let (bias, absolute) = (mean(|error| error), mean(f64::abs));
    let largest = errors.iter().map(|error| error.abs()).fold(0.0, f64::max);
    println!(
        "existence under eq. 21 less the exact: mean {bias:.3}, mean absolute {absolute:.3}, largest {largest:.3}"
    );
    assert!(bias < 0.0, "eq. 21 lacks the entropy of the association, which grows with the number of targets");
    assert!(absolute < 0.1);
}

#[test]
fn sampled_particles_approach_the_enumeration() {
    let cases = [1, 2, 3, 4, 5].map(|seed| Case::random(seed, 11, 3, 60.0));
    let error = |particles| -> f64 {
        let of_case = |case: &Case| {
            largest_difference(&case.tracked(Update::MopExact, particles), &case.enumerated(Update::MopExact))
        };
        cases.iter().map(of_case).sum::<f64>() / 5.0
    };
    // Both are fewer than the 2,048 subsets. 25 times the particles should leave a fifth of the error.
    let (few, many) = (error(80), error(2000));
    assert!(many > 1e-4 && many < few / 3.0 && many < 0.06, "{few}, {many}");
}

#[test]
fn a_group_too_large_for_particles_shares_one_detection_fairly() {
    // Each of 40 equal targets takes the detection with the odds `ratio` against its being clutter.
    let case = Case { targets: vec![(0.5, [0.0, 0.0]); 40], scan: vec![[0.0, 0.0]] };
    let missed = 0.5 * (1.0 - 0.75 * 0.99);
    let ratio = 0.5 * 0.75 / (std::f64::consts::TAU * VARIANCE * 2.5e-5) / (0.5 + missed);
    let taken = ratio / (1.0 + 40.0 * ratio);
    let expected = taken + (1.0 - taken) * missed / (0.5 + missed);
    assert!(largest_difference(&case.tracked(Update::Mop, 1000)[..40], &[expected; 40]) < 1e-4);
}
