//! Mixture reduction (eq. 26).

use super::{Component, Gaussian};
use crate::track::TrackingConfig;
use std::collections::BTreeSet;

/// Drops light components and those beyond the limit, and leaves the rest heaviest first.
pub fn prune<T>(components: &mut Vec<Component<T>>, config: &TrackingConfig) {
    components.retain(|component| component.weight >= config.prune_weight);
    components.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    components.truncate(config.max_components as usize);
}

/// Merges each component into a heavier one that is near, if their weights sum to at most `max_weight`.
///
/// The components come heaviest first. No two of the result share an identity.
pub fn merge<T: Clone>(components: &[Component<T>], max_distance: f64, max_weight: f64) -> Vec<Component<T>> {
    let mut taken = vec![false; components.len()];
    let mut identities = BTreeSet::new();
    let mut merged = Vec::with_capacity(components.len());
    for (index, heaviest) in components.iter().enumerate() {
        if taken[index] {
            continue;
        }
        let (mut parts, mut weight) = (vec![heaviest], heaviest.weight);
        for (other, taken) in components.iter().zip(&mut taken).skip(index + 1) {
            if !*taken && weight + other.weight <= max_weight && is_near(&other.state, &heaviest.state, max_distance) {
                *taken = true;
                weight += other.weight;
                parts.push(other);
            }
        }
        merged.push(Component {
            id: parts.iter().filter_map(|part| part.id).find(|&id| identities.insert(id)),
            weight,
            state: Gaussian::merged(parts.iter().map(|part| (part.weight, &part.state))),
            ..heaviest.clone()
        });
    }
    merged
}

/// Whether the mean of `other` is within a squared Mahalanobis distance of `gaussian`.
fn is_near(gaussian: &Gaussian, other: &Gaussian, max_distance: f64) -> bool {
    let offset = other.mean - gaussian.mean;
    // The distance along one axis is a lower bound, and spares most pairs the factorisation.
    (0..4).all(|axis| offset[axis] * offset[axis] < max_distance * gaussian.covariance[(axis, axis)])
        && gaussian.covariance.cholesky().is_some_and(|factor| offset.dot(&factor.solve(&offset)) < max_distance)
}
