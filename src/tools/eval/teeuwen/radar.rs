//! The radar model (Teeuwen, sections 2.1.3 and 2.1.4).

use super::RANGE;
use super::scenarios::{Scenario, Target};
use rand::Rng;
use rand_distr::StandardNormal;

/// Heights of the two beams, in m. The upper one passes over a sedan and a bicycle.
const BEAMS: [f64; 2] = [0.5, 2.0];
/// The length of a bin, in m.
const BIN: f64 = 0.2;
/// No object is faster, in m/s (Table B.2).
const MAX_SPEED: f64 = 16.0;
/// The standard deviations of a strong echo's range and speed, in m and m/s.
pub(super) const SIGMAS: [f64; 2] = [0.1, 0.1];
/// The probability of a false alarm in a bin.
const FALSE_ALARM: f64 = 1e-6;
/// The reference target is the van, which begins to be missed at about this range (section 3.2.1). In m² and m.
const REFERENCE_DETECTION: f64 = 0.9;
const REFERENCE_SECTION: f64 = 4.6;
const REFERENCE_RANGE: f64 = 40.0;

/// A range in m, and a speed in m/s.
#[derive(Debug, Clone, Copy)]
pub(super) struct Return {
    pub range: f64,
    pub speed: f64,
}

/// One term of η in Shnidman's equation.
fn deviate(probability: f64) -> f64 {
    (-0.8 * libm::log(4.0 * probability * (1.0 - probability))).sqrt()
}

/// The signal-to-noise ratio in dB that one pulse needs for a steady target, by Shnidman's equation.
pub fn required_snr(detection: f64, false_alarm: f64) -> f64 {
    let eta = deviate(false_alarm) + deviate(detection).copysign(detection - 0.5);
    10.0 * libm::log10(eta * (eta + 1.0))
}

/// The inverse of [`required_snr`]: the receiver operating characteristic.
pub fn detection_probability(snr: f64, false_alarm: f64) -> f64 {
    let excess = (libm::exp10(0.1 * snr) + 0.25).sqrt() - 0.5 - deviate(false_alarm);
    0.5 + 0.5 * (1.0 - libm::exp(-excess * excess / 0.8)).sqrt().copysign(excess)
}

/// Eq. 2.1, with the target's frontal area as its cross section.
fn snr(target: &Target) -> f64 {
    required_snr(REFERENCE_DETECTION, FALSE_ALARM)
        + 40.0 * libm::log10(REFERENCE_RANGE / target.range)
        + 10.0 * libm::log10(target.size[0] * target.size[1] / REFERENCE_SECTION)
}

/// The nearest detection of each beam (algorithm 2.1). The first object in a beam hides the others, detected or not.
pub(super) fn scan(scenario: Scenario, time: f64, random: &mut impl Rng) -> Vec<Return> {
    let (targets, mut returns) = (scenario.targets(time), Vec::new());
    for height in BEAMS.into_iter().filter(|_| scenario.is_measured(time)) {
        let first = targets.iter().filter(|target| target.size[0] > height).min_by(|a, b| a.range.total_cmp(&b.range));
        let empty_bins = (first.map_or(RANGE, |target| target.range) / BIN) as usize;
        if let Some(bin) = (0..empty_bins).find(|_| random.random_bool(FALSE_ALARM)) {
            let range = (bin as f64 + random.random::<f64>()) * BIN;
            returns.push(Return { range, speed: random.random_range(-MAX_SPEED..MAX_SPEED) });
        } else if let Some(target) = first.filter(|&t| random.random_bool(detection_probability(snr(t), FALSE_ALARM))) {
            // The noise grows with range (section 3.2.1): here by a variance that is inverse to the echo's strength.
            let weakness = libm::exp10(0.1 * (required_snr(REFERENCE_DETECTION, FALSE_ALARM) - snr(target)));
            let noise = SIGMAS.map(|sigma| sigma * (1.0 + weakness).sqrt() * random.sample::<f64, _>(StandardNormal));
            returns.push(Return { range: target.range + noise[0], speed: target.speed + noise[1] });
        }
    }
    returns
}
