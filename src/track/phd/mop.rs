//! The weights of the multi-object particle update (eqs. 14 to 25), one independent group at a time (section V).

use super::cardinality;
use super::jpda::{Jpda, Outcomes, Row};
use crate::track::partition::Partition;
use rand::Rng;
use rand_pcg::Pcg64Mcg;

/// In a larger group, a few particles drawn from the prediction would take all the weight.
const MAX_SAMPLED: usize = 24;

/// A predicted component.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub existence: f64,
    pub row: Row,
}

pub struct Posterior {
    /// For each target, the probability that it exists and has each outcome.
    pub weights: Vec<Outcomes>,
    /// The cardinality distribution of each independent group.
    pub cardinalities: Vec<Vec<f64>>,
}

/// A subset of a group's targets, one bit each, and its predicted probability.
struct Particle {
    members: u32,
    prior: f64,
}

pub struct Mop<'a> {
    pub particles: usize,
    /// Weigh particles by eq. 17, not by eq. 21.
    pub exact: bool,
    /// The most particles times outcomes to spend on the scan. Groups beyond it are updated without particles.
    pub budget: usize,
    pub random: &'a mut Pcg64Mcg,
}

impl Mop<'_> {
    pub fn update(mut self, targets: &[Target], detections: usize) -> Posterior {
        let mut posterior = Posterior { weights: vec![[0.0; _]; targets.len()], cardinalities: Vec::new() };
        let mut jpda = Jpda::new(detections);
        for indices in independent_groups(targets, detections) {
            let group: Vec<Target> = indices.iter().map(|&index| targets[index]).collect();
            let (weights, cardinality) = match self.particles_of(&group) {
                Some(particles) => self.weigh(&group, &particles, &mut jpda),
                None => without_particles(&group, &mut jpda),
            };
            indices.iter().zip(weights).for_each(|(&index, weights)| posterior.weights[index] = weights);
            posterior.cardinalities.push(cardinality);
        }
        posterior
    }

    /// Eqs. 14 and 15; `None` if the group is too large, or the budget spent.
    fn particles_of(&mut self, group: &[Target]) -> Option<Vec<Particle>> {
        if group.len() > MAX_SAMPLED {
            return None;
        }
        let subsets = 1 << group.len();
        let outcomes: usize = group.iter().map(|target| target.row.outcomes()).sum();
        self.budget = self.budget.checked_sub(self.particles.min(subsets) * outcomes)?;
        Some(if subsets <= self.particles { enumerate(group) } else { self.sample(group) })
    }

    /// Draws the particles, and keeps one of each kind.
    fn sample(&mut self, group: &[Target]) -> Vec<Particle> {
        let mut draw = || {
            let exists =
                |members, target: &Target| members << 1 | u32::from(self.random.random::<f64>() < target.existence);
            group.iter().rev().fold(0, exists)
        };
        let mut draws: Vec<u32> = (0..self.particles).map(|_| draw()).collect();
        draws.sort_unstable();
        let shared = |same: &[u32]| Particle { members: same[0], prior: same.len() as f64 / draws.len() as f64 };
        draws.chunk_by(u32::eq).map(shared).collect()
    }

    /// Eqs. 21, 24 and 27b. The terms of eq. 25 that come from one target are summed outcome by outcome.
    fn weigh(&self, group: &[Target], particles: &[Particle], jpda: &mut Jpda) -> (Vec<Outcomes>, Vec<f64>) {
        let mut weights: Vec<Outcomes> = vec![[0.0; _]; group.len()];
        let mut cardinality = vec![0.0; group.len() + 1];
        let mut rows = Vec::with_capacity(group.len());
        // The sums are kept relative to the heaviest particle so far, so that they neither overflow nor vanish.
        let mut heaviest = f64::NEG_INFINITY;
        let scale = |weights: &mut [Outcomes], cardinality: &mut [f64], factor: f64| {
            weights.as_flattened_mut().iter_mut().chain(cardinality).for_each(|sum| *sum *= factor);
        };
        for particle in particles {
            let members = (0..group.len()).filter(|index| particle.members >> index & 1 == 1);
            rows.clear();
            rows.extend(members.clone().map(|index| group[index].row));
            let exact = jpda.solve(&rows);
            let log_likelihood = if self.exact { exact } else { jpda.expected_log_likelihood(&rows) };
            let log_weight = libm::log(particle.prior) + log_likelihood;
            if log_weight > heaviest {
                scale(&mut weights, &mut cardinality, libm::exp(heaviest - log_weight));
                heaviest = log_weight;
            }
            let weight = libm::exp(log_weight - heaviest);
            cardinality[rows.len()] += weight;
            for (index, probabilities) in members.zip(&jpda.probabilities) {
                weights[index]
                    .iter_mut()
                    .zip(probabilities)
                    .for_each(|(sum, probability)| *sum += weight * probability);
            }
        }
        let total: f64 = cardinality.iter().sum();
        scale(&mut weights, &mut cardinality, total.recip());
        (weights, cardinality)
    }
}

/// The sets of targets that are linked by shared detections, smallest first.
fn independent_groups(targets: &[Target], detections: usize) -> Vec<Vec<usize>> {
    let mut partition = Partition::new(targets.len());
    let mut first_to_gate = vec![None; detections];
    for (index, target) in targets.iter().enumerate() {
        for (_, detection) in target.row.candidates() {
            partition.join(*first_to_gate[detection].get_or_insert(index), index);
        }
    }
    let mut groups = partition.into_sets();
    groups.sort_by_key(Vec::len);
    groups
}

/// Every subset that can occur.
fn enumerate(group: &[Target]) -> Vec<Particle> {
    let particle = |members: u32| {
        let chance = |(index, target): (usize, &Target)| {
            if members >> index & 1 == 1 { target.existence } else { 1.0 - target.existence }
        };
        Particle { members, prior: group.iter().enumerate().map(chance).product() }
    };
    (0..1 << group.len()).map(particle).filter(|particle| particle.prior > 0.0).collect()
}

/// The limit of many particles under eq. 17, as one association problem in which "missed" includes "absent".
fn without_particles(group: &[Target], jpda: &mut Jpda) -> (Vec<Outcomes>, Vec<f64>) {
    let with_absence = |&Target { existence, mut row }: &Target| {
        row.factors.iter_mut().for_each(|factor| *factor *= existence);
        row.factors[0] += 1.0 - existence;
        row
    };
    let rows: Vec<Row> = group.iter().map(with_absence).collect();
    jpda.solve(&rows);
    let mut weights = jpda.probabilities.clone();
    for ((weights, target), row) in weights.iter_mut().zip(group).zip(&rows) {
        weights[0] *= target.existence * target.row.factors[0] / row.factors[0];
    }
    let cardinality = cardinality::of_existences(weights.iter().map(|weights| weights.iter().sum::<f64>().min(1.0)));
    (weights, cardinality)
}
