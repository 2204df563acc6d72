//! The Gaussian-mixture PHD filter that both trackers run. Equation numbers are those of Granström et al.

pub mod cardinality;
mod gaussian;
mod jpda;
mod mop;
mod reduce;
mod stored;

pub use gaussian::{Correction, Gaussian, gate_2d, gate_4d};
pub use stored::{put_gaussian, read_gaussian, read_numbers};

use super::{TrackingConfig, Update};
use crate::config::schema::Section;
use crate::error::{Error, Result, check_range};
use jpda::{MAX_CANDIDATES, Outcomes, Row};
use mop::{Mop, Target};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

/// No time may be farther from zero than this, in s.
const MAX_TIME: f64 = 1e12;
/// A component whose variances sum to more than this says nothing any more, and would cost the update its digits.
const MAX_VARIANCE: f64 = 1e14;
/// Likelihood ratios are cut off here, so that their products stay finite.
const MAX_RATIO: f64 = 1e12;

/// One Gaussian of the intensity, with whatever else its tracker remembers of the target.
#[derive(Debug, Clone)]
pub struct Component<T> {
    /// Given when the component is first reported.
    pub id: Option<u64>,
    pub weight: f64,
    pub state: Gaussian,
    /// The detection that it most probably took in the last update.
    pub detection: Option<usize>,
    pub memory: T,
}

impl<T> Component<T> {
    pub fn new(weight: f64, state: Gaussian, memory: T) -> Self {
        Self { id: None, weight, state, detection: None, memory }
    }
}

/// A detection inside a component's gate.
pub struct Candidate {
    detection: usize,
    /// Its density under the component, over the clutter intensity.
    ratio: f64,
    posterior: Gaussian,
}

impl Candidate {
    pub fn new(detection: usize, correction: Correction, clutter_intensity: f64) -> Self {
        let ratio = (correction.density / clutter_intensity).min(MAX_RATIO);
        Self { detection, ratio, posterior: correction.posterior }
    }
}

/// What a scan says about one component.
pub struct Evidence {
    /// From 0 to 1: how much it counts against the component if it has no detection.
    pub visibility: f64,
    /// At most [`MAX_CANDIDATES`].
    pub candidates: Vec<Candidate>,
}

/// What an update leaves besides the mixture.
pub struct Updated {
    /// For each detection, the probability that no component took it.
    pub unexplained: Vec<f64>,
    /// The distributions of independent counts whose sum is the number of targets.
    pub cardinalities: Vec<Vec<f64>>,
}

#[derive(Debug, Clone)]
pub struct Phd<T> {
    pub config: TrackingConfig,
    pub components: Vec<Component<T>>,
    pub time: Option<f64>,
    last_id: u64,
    /// With the seed, it gives each update its random numbers.
    updates: u64,
}

impl<T: Clone> Phd<T> {
    pub fn new(config: &TrackingConfig) -> Result<Self> {
        config.check_ranges()?;
        Ok(Self::empty(config.clone()))
    }

    fn empty(config: TrackingConfig) -> Self {
        Self { updates: 0, config, components: Vec::new(), time: None, last_id: 0 }
    }

    pub fn reset(&mut self) {
        *self = Self::empty(self.config.clone());
    }

    /// Eq. 9. Returns the time since the last call, in s; a refused time changes nothing.
    pub fn predict(&mut self, time: f64, births: impl IntoIterator<Item = Component<T>>) -> Result<f64> {
        check_range("time", time, -MAX_TIME, MAX_TIME)?;
        let previous = self.time.unwrap_or(time);
        if time < previous {
            return Err(Error::TimeWentBackwards { previous, time });
        }
        self.time = Some(time);
        let dt = time - previous;
        let survival = libm::pow(self.config.survival_probability, dt);
        for component in &mut self.components {
            component.weight *= survival;
            component.state.predict(dt, self.config.acceleration_sigma);
        }
        self.components.retain(|component| component.state.covariance.trace() < MAX_VARIANCE);
        self.components.extend(births);
        reduce::prune(&mut self.components, &self.config);
        Ok(dt)
    }

    /// Updates and reduces the mixture, given the evidence for each component in turn and the budget of [`Mop`].
    pub fn update(&mut self, evidence: &[Evidence], detections: usize, budget: usize) -> Updated {
        let standard = self.config.update == Update::GmPhd;
        let targets = self.targets(evidence, if standard { 1.0 } else { self.config.gate_probability });
        let (weights, cardinalities) = if standard {
            let weights = standard_weights(&targets, detections);
            let poisson = cardinality::poisson(weights.as_flattened().iter().sum());
            (weights, vec![poisson])
        } else {
            let (particles, exact) = (self.config.particles as usize, self.config.update == Update::MopExact);
            self.updates = self.updates.wrapping_add(1);
            let mut random = Pcg64Mcg::seed_from_u64(self.config.seed ^ self.updates.rotate_left(32));
            let posterior = Mop { particles, exact, budget, random: &mut random }.update(&targets, detections);
            (posterior.weights, posterior.cardinalities)
        };

        let mut unexplained = vec![1.0; detections];
        let mut updated = Vec::with_capacity(targets.len());
        for ((prior, evidence), weights) in self.components.iter().zip(evidence).zip(&weights) {
            for (candidate, weight) in evidence.candidates.iter().zip(&weights[1..]) {
                unexplained[candidate.detection] -= weight;
            }
            let detected =
                evidence.candidates.iter().map(|candidate| (Some(candidate.detection), &candidate.posterior));
            let outcomes = weights.iter().copied().zip([(None, &prior.state)].into_iter().chain(detected));
            let child = |(weight, (detection, &state))| Component { weight, state, detection, ..prior.clone() };
            if standard {
                updated.extend(outcomes.map(child));
            } else if let Some(likeliest) = outcomes.clone().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 > 0.0)
            {
                let state = Gaussian::merged(outcomes.map(|(weight, (_, state))| (weight, state)));
                updated.push(Component { weight: weights.iter().sum::<f64>().min(1.0), state, ..child(likeliest) });
            }
        }
        reduce::prune(&mut updated, &self.config);
        let max_weight = if standard { f64::INFINITY } else { 1.0 };
        self.components = reduce::merge(&updated, self.config.merge_distance, max_weight);
        Updated { unexplained, cardinalities }
    }

    fn targets(&self, evidence: &[Evidence], gate_probability: f64) -> Vec<Target> {
        let detected = self.config.detection_probability;
        let target = |(component, evidence): (&Component<T>, &Evidence)| {
            let factor = |candidate: &Candidate| (candidate.detection, detected * candidate.ratio);
            let missed = 1.0 - detected * gate_probability * evidence.visibility;
            Target { existence: component.weight, row: Row::new(missed, evidence.candidates.iter().map(factor)) }
        };
        self.components.iter().zip(evidence).map(target).collect()
    }

    /// The components that are heavy enough to report and pass `filter`, each with its identity, by identity.
    pub fn extract(&mut self, filter: impl Fn(&Component<T>) -> bool) -> Vec<(u64, &Component<T>)> {
        let mut extracted = Vec::new();
        for component in &mut self.components {
            if component.weight > self.config.min_existence && filter(component) {
                let id = *component.id.get_or_insert_with(|| {
                    self.last_id += 1;
                    self.last_id
                });
                extracted.push((id, &*component));
            }
        }
        extracted.sort_by_key(|&(id, _)| id);
        extracted
    }
}

/// The weights of the standard PHD update (eq. 10).
fn standard_weights(targets: &[Target], detections: usize) -> Vec<Outcomes> {
    let mut intensities = vec![1.0; detections];
    for Target { existence, row } in targets {
        row.candidates().for_each(|(outcome, detection)| intensities[detection] += existence * row.factors[outcome]);
    }
    let of_target = |Target { existence, row }: &Target| {
        let mut weights: Outcomes = [0.0; _];
        weights[0] = existence * row.factors[0];
        for (outcome, detection) in row.candidates() {
            weights[outcome] = existence * row.factors[outcome] / intensities[detection];
        }
        weights
    };
    targets.iter().map(of_target).collect()
}

/// Keeps the [`MAX_CANDIDATES`] items of least `distance`.
pub fn keep_nearest<I>(items: &mut Vec<I>, distance: impl Fn(&I) -> f64) {
    if items.len() > MAX_CANDIDATES {
        items.select_nth_unstable_by(MAX_CANDIDATES, |a, b| distance(a).total_cmp(&distance(b)));
        items.truncate(MAX_CANDIDATES);
    }
}
