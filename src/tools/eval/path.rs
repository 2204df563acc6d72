//! The velocity of a labelled object, from its positions.

use crate::tools::sim::plane::{minus, plus, scale};

/// The least-squares slope through the positions within `reach` of `time`, if there are at least `fewest`.
pub fn velocity_at(time: f64, path: &[(f64, [f64; 2])], reach: f64, fewest: usize) -> Option<[f64; 2]> {
    let near: Vec<_> = path.iter().map(|&(t, point)| (t - time, point)).filter(|(t, _)| t.abs() <= reach).collect();
    let middle = near.iter().map(|(t, _)| t).sum::<f64>() / near.len() as f64;
    let spread: f64 = near.iter().map(|(t, _)| (t - middle).powi(2)).sum();
    let moment = near.iter().map(|&(t, point)| scale(minus(point, near[0].1), t - middle)).fold([0.0; 2], plus);
    (spread > 0.0 && near.len() >= fewest).then(|| scale(moment, spread.recip()))
}
