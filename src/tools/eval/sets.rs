//! Distances between sets of points: OSPA (Schuhmacher et al.) and GOSPA (Rahmathullah et al.).

use crate::tools::sim::plane::{minus, norm};
use pathfinding::prelude::{Matrix, kuhn_munkres_min};

/// The OSPA distance, from 0 to `cutoff`.
pub fn ospa(a: &[[f64; 2]], b: &[[f64; 2]], cutoff: f64, order: f64) -> f64 {
    let total = paired_cost(a, b, cutoff, order) + a.len().abs_diff(b.len()) as f64;
    cutoff * (total / a.len().max(b.len()).max(1) as f64).powf(order.recip())
}

/// The GOSPA distance with alpha = 2 (Teeuwen, eq. 3.9).
pub fn gospa(a: &[[f64; 2]], b: &[[f64; 2]], cutoff: f64, order: f64) -> f64 {
    cutoff * (paired_cost(a, b, cutoff, order) + 0.5 * a.len().abs_diff(b.len()) as f64).powf(order.recip())
}

/// The cost of the best pairing, in units of the cut-off.
fn paired_cost(a: &[[f64; 2]], b: &[[f64; 2]], cutoff: f64, order: f64) -> f64 {
    let cost = |i: usize, j: usize| (norm(minus(a[i], b[j])) / cutoff).min(1.0).powf(order);
    assign(a.len(), b.len(), &cost).into_iter().map(|(i, j)| cost(i, j)).sum()
}

/// Pairs each member of the smaller set with one of the larger, at the least total cost. Costs are from 0 to 1.
pub fn assign(rows: usize, columns: usize, cost: &dyn Fn(usize, usize) -> f64) -> Vec<(usize, usize)> {
    if rows > columns {
        return assign(columns, rows, &|j, i| cost(i, j)).into_iter().map(|(j, i)| (i, j)).collect();
    }
    if rows == 0 {
        return Vec::new();
    }
    let costs = Matrix::from_fn(rows, columns, |(i, j)| (cost(i, j) * 1e12) as i64);
    kuhn_munkres_min(&costs).1.into_iter().enumerate().collect()
}
