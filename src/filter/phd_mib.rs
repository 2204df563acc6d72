//! PHD/MIB with the exact Bernoulli update (Nuss et al., sections IV and V).

use super::binary_bayes::forward_model;
use super::dempster::flush;
use super::{CellInput, CellOutput, Equations};
use crate::numerics::{TINY, max, min};
use crate::params::StepParams;

/// Eq. 42 asks for a sum of predicted weights below 1: at 1, no measurement could lower it.
const MAX_EXISTENCE: f32 = 0.9999;

pub(crate) struct PhdMib;

impl Equations for PhdMib {
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let persistent = min(cell.kept, MAX_EXISTENCE); // eq. 42
        // Births that the cell holds are part of the PHD too. Their velocity still has the distribution of a birth.
        let held = min(flush(cell.carried * p.persistence), MAX_EXISTENCE - persistent);
        let born = p.birth_probability.mul_add(1.0 - persistent - held, held); // eq. 43
        let born = if cell.carried < 0.0 { p.prior * (1.0 - persistent) } else { born };
        // Eqs. 49-52, divided by the clutter density. A birth is as likely as clutter to have the measured velocity.
        let [if_occupied, if_free] = forward_model(p, cell.measured);
        let (persistent, born, empty) =
            (if_occupied * cell.fit * persistent, if_occupied * born, if_free * max(1.0 - persistent - born, 0.0));
        let scale = 1.0 / max(persistent + born + empty, TINY);
        let occupied = min((persistent + born) * scale, 1.0); // eq. 53
        let drawn = (p.births_everywhere != 0) | (cell.measured.occupied > cell.measured.free);
        let (born, carried) = if drawn { (born * scale, 0.0) } else { (0.0, min(born * scale, 1.0)) };
        CellOutput { occupied, free: 1.0 - occupied, carried, persistent: persistent * scale, born }
    }
}
