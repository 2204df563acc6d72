//! The particle filter with a simple multiple-model scheme (Yuan et al., section III).

use super::dempster::Masses;
use super::{CellInput, CellOutput, Equations};
use crate::config::schema::section;
use crate::params::StepParams;

section! {
    /// The multiple-model filter.
    MultiModelConfig = "multi_model" {
        /// Share of each measured cell's particles that draw a new velocity, from the mixture of `birth`.
        redraw_share: f64 = 0.05, 0.0..=1.0;
        /// Probability that a free cell becomes occupied in a step. `motion.persistence` is that of staying occupied.
        transition: f64 = 0.2, 0.0..=1.0;
    }
}

pub(crate) struct MultiModel;

impl Equations for MultiModel {
    /// Occupancy first, from the predicted weights and the measured masses (eqs. 12, 13 and 15); then the velocities.
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let Masses { occupied, free } =
            Masses::predicted(cell.kept, cell.free * p.free_retention).combine(cell.measured);
        let share = if cell.measured.occupied > 0.0 { p.birth_probability } else { 0.0 };
        let born = if cell.kept > 0.0 { occupied * share } else { occupied };
        CellOutput { occupied, free, carried: 0.0, persistent: occupied - born, born }
    }
}
