//! The receiver operating characteristic of moving against static cells.

use super::metrics::Mean;

/// The scores of moving and static cells. A cell is called moving if its score is above a threshold, so moving cells
/// that tie with the static cell at the threshold are not found.
pub struct Roc {
    moving: Vec<f32>,
    /// Highest first.
    resting: Vec<f32>,
}

impl Roc {
    /// From the scores of the cells that truly move and of those truly at rest.
    pub fn new(moving: Vec<f32>, mut resting: Vec<f32>) -> Self {
        resting.sort_unstable_by(|a, b| b.total_cmp(a));
        Self { moving, resting }
    }

    /// The lowest threshold that calls at most the share `false_rate` of the static cells moving.
    pub fn threshold(&self, false_rate: f64) -> Option<f32> {
        let allowed = (false_rate * self.resting.len() as f64 + 1e-9) as usize;
        (!self.resting.is_empty()).then(|| self.resting.get(allowed).copied().unwrap_or(f32::NEG_INFINITY))
    }

    /// The share of moving cells found at that threshold.
    pub fn found(&self, false_rate: f64) -> Option<f64> {
        share_above(&self.moving, self.threshold(false_rate)?)
    }

    /// Points `[false rate, found]`, ten a decade from 0.0001 to 1.
    pub fn curve(&self) -> Vec<[f64; 2]> {
        let rates = (-40..=0).map(|tenths| 10f64.powf(f64::from(tenths) / 10.0));
        rates.filter_map(|rate| Some([rate, self.found(rate)?])).collect()
    }
}

pub fn share_above<'a>(scores: impl IntoIterator<Item = &'a f32>, threshold: f32) -> Option<f64> {
    scores.into_iter().map(|&score| score > threshold).collect::<Mean>().get()
}
