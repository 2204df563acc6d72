//! The particle filter with a simple multiple-model scheme (Yuan et al., section III).

use super::dempster::Masses;
use super::{CellInput, CellOutput, Equations};
use crate::numerics::{TINY, max, min};
use crate::params::StepParams;

pub(crate) struct MultiModel;

impl Equations for MultiModel {
    const RESTS_AT_ZERO: bool = true;

    /// Occupancy first, from the predicted weights and the measured masses (eqs. 12, 13 and 15); then the velocities.
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let Masses { occupied, free } =
            Masses::predicted(cell.kept, cell.free * p.free_retention).combine(cell.measured);
        let drawn = (p.births_everywhere != 0) | (cell.measured.occupied > 0.0);
        let share = if drawn { p.birth_probability } else { 0.0 };
        // As published the share is fixed. Otherwise the range rate weighs the two models, and a redrawn velocity is as
        // likely as clutter to be the measured one.
        let fit = if p.blind_births != 0 { 1.0 } else { cell.fit };
        let share = share / max((1.0 - share).mul_add(fit, share), TINY);
        let born = if cell.kept > 0.0 { occupied * min(share, 1.0) } else { occupied };
        CellOutput { occupied, free, carried: 0.0, persistent: occupied - born, born }
    }
}
