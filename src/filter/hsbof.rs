//! The hybrid sampling Bayesian occupancy filter (Nègre et al., section IV).

use super::moments::Moments;
use super::{CellInput, CellOutput, Equations};
use crate::numerics::{TINY, clamp, exp_neg, max, min};
use crate::params::StepParams;

/// A measured probability stays this far from 0 and 1, so that no single measurement is final.
const LIKELIHOOD_MARGIN: f32 = 1e-4;

pub(crate) struct Hsbof;

impl Equations for Hsbof {
    /// Eq. 20; what is shed is the term of eq. 19.
    #[inline(always)]
    fn keep(p: &StepParams, [vx, vy]: [f32; 2], _evidence: f32) -> f32 {
        1.0 - exp_neg((vx * vx + vy * vy) * p.slow_half_precision)
    }

    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let (standing, empty) = if cell.carried < 0.0 { (0.5, 0.5) } else { (cell.carried, cell.free) };
        let room = clamp((1.0 - cell.kept - cell.shed) / max(standing + empty, TINY), 0.0, 1.0);
        let (standing, empty) = if p.displace != 0 { (standing * room, empty * room) } else { (standing, empty) };
        // Eqs. 7, 8 and 19, with the appearance terms of section IV-E.
        let (stay, quarter) = (1.0 - p.epsilon, 0.25 * p.birth_probability);
        let (standing, empty) = (
            standing * stay + empty * p.epsilon + cell.shed + quarter,
            standing * p.epsilon + empty * stay + 2.0 * quarter,
        );
        // Eqs. 13-15. A velocity that is unknown is as likely as clutter to be the measured one.
        let if_occupied = clamp(cell.measured.probability(), LIKELIHOOD_MARGIN, 1.0 - LIKELIHOOD_MARGIN);
        let drawn = (p.births_everywhere != 0) | (cell.measured.occupied > 0.0);
        let (new_moving, new_standing) = if drawn { (quarter, 0.0) } else { (0.0, quarter) };
        let standing = if_occupied * (cell.fit_at_rest * standing + new_standing);
        let (persistent, born, empty) =
            (if_occupied * cell.fit * cell.kept, if_occupied * new_moving, (1.0 - if_occupied) * empty);
        // Eqs. 16-18.
        let scale = 1.0 / max(standing + persistent + born + empty, TINY);
        let occupied = min((standing + persistent + born) * scale, 1.0);
        CellOutput {
            occupied,
            free: 1.0 - occupied,
            carried: min(standing * scale, 1.0),
            persistent: persistent * scale,
            born: born * scale,
        }
    }

    /// The probability that the cell is occupied and moves (section V).
    #[inline(always)]
    fn dynamic(_p: &StepParams, cell: &CellOutput, _moments: &Moments, _is_measured: bool) -> f32 {
        min(cell.persistent + cell.born, 1.0)
    }
}
