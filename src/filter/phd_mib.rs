//! PHD/MIB with the exact Bernoulli update (Nuss et al., sections IV and V).

use super::binary_bayes::forward_model;
use super::{CellInput, CellOutput, Equations};
use crate::config::schema::section;
use crate::numerics::{TINY, max, min};
use crate::params::StepParams;

section! {
    /// The PHD/MIB filter.
    PhdMibConfig = "phd_mib" {
        /// Probability of a detection in an occupied cell.
        true_positive: f64 = 0.95, 0.5..=0.9999;
        /// Probability of a detection in a free cell.
        false_positive: f64 = 0.01, 0.0001..=0.5;
        /// Probability of occupied in a cell that enters the window.
        prior: f64 = 0.5, 0.0..=1.0;
    }
}

/// Eq. 42 asks for a sum of predicted weights below 1: at 1, no measurement could lower it.
const MAX_EXISTENCE: f32 = 0.9999;

pub(crate) struct PhdMib;

impl Equations for PhdMib {
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let persistent = min(cell.kept, MAX_EXISTENCE); // eq. 42
        let birth_probability = if cell.carried < 0.0 { p.prior } else { p.birth_probability };
        let born = birth_probability * (1.0 - persistent); // eq. 43
        // Eqs. 49-52, divided by the clutter density. A birth is as likely as clutter to have the measured velocity.
        let [if_occupied, if_free] = forward_model(p, cell.measured);
        let (persistent, born, empty) =
            (if_occupied * cell.fit * persistent, if_occupied * born, if_free * (1.0 - persistent - born));
        let scale = 1.0 / max(persistent + born + max(empty, 0.0), TINY);
        let occupied = min((persistent + born) * scale, 1.0); // eq. 53
        CellOutput { occupied, free: 1.0 - occupied, carried: 0.0, persistent: persistent * scale, born: born * scale }
    }
}
