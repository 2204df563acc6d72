//! The map against the true one, cell by cell (Teeuwen, eqs. 3.1 to 3.6).

use super::metrics::{Mean, Metrics};
use super::sight::cells_under;
use crate::Layers;
use crate::tools::sim::Body;
use ndarray::Array2;

#[derive(Debug, Default)]
pub struct MapScore {
    score: Mean,
    error: Mean,
    false_positives: Mean,
    false_negatives: Mean,
}

impl MapScore {
    pub fn add(&mut self, layers: &Layers<'_>, bodies: &[Body]) {
        let mut truth = Array2::from_elem(layers.occupied.dim(), false);
        bodies.iter().flat_map(|body| cells_under(layers.window, body.footprint)).for_each(|cell| truth[cell] = true);
        for ((row, column), &is_occupied) in truth.indexed_iter() {
            self.add_cell(layers.probability([row, column]), is_occupied);
        }
    }

    pub fn add_cell(&mut self, probability: f32, is_occupied: bool) {
        let agreement = if is_occupied { probability } else { 1.0 - probability };
        self.score.add((1.0 + agreement).log2());
        self.error.add(1.0 - agreement);
        if is_occupied {
            self.false_negatives.add(probability <= 0.5);
        } else {
            self.false_positives.add(probability > 0.5);
        }
    }

    pub fn report(&self, metrics: &mut Metrics) {
        (metrics.map_score, metrics.map_error) = (self.score.get(), self.error.get());
        (metrics.map_fpr, metrics.map_fnr) = (self.false_positives.get(), self.false_negatives.get());
    }
}
