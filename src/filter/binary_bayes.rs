//! The static binary Bayes filter (Nuss et al., section II-A).

use super::dempster::Masses;
use super::{CellInput, CellOutput, Equations};
use crate::numerics::{max, min};
use crate::params::StepParams;

/// The least margin. At 0 a cell could never change again, and on the way there it would pass the subnormal numbers.
const MIN_MARGIN: f32 = 1e-18;

pub(crate) struct BinaryBayes;

impl Equations for BinaryBayes {
    /// Eq. 3. The smaller of the two probabilities is the one computed, because 1 minus the larger has no digits left.
    #[inline(always)]
    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput {
        let (occupied, free) = if cell.carried < 0.0 { (0.5, 0.5) } else { (cell.carried, cell.free) };
        let inverse = cell.measured.probability();
        let [if_occupied, if_free] =
            if p.forward_model != 0 { forward_model(p, cell.measured) } else { [inverse, 1.0 - inverse] };
        let (for_occupied, for_free) = (if_occupied * occupied, if_free * free);
        let smaller =
            max(min(for_occupied, for_free) / (for_occupied + for_free), max(p.probability_margin, MIN_MARGIN));
        let (occupied, free) =
            if for_occupied < for_free { (smaller, 1.0 - smaller) } else { (1.0 - smaller, smaller) };
        CellOutput { occupied, free, carried: occupied, persistent: 0.0, born: 0.0 }
    }
}

/// The likelihood of what was measured, if the cell is occupied and if it is free (eq. 31).
///
/// The larger mass says whether there was a detection. Their difference says how well the cell was observed: at 1 the
/// configured probabilities hold, and at 0 both are one half, which says nothing.
#[inline(always)]
pub(crate) fn forward_model(p: &StepParams, measured: Masses) -> [f32; 2] {
    let detection = measured.occupied - measured.free;
    [detection.mul_add(p.true_positive - 0.5, 0.5), detection.mul_add(p.false_positive - 0.5, 0.5)]
}
