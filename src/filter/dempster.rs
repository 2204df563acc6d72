//! Masses of evidence over {occupied, free}.

use crate::numerics::{max, min};

/// A mass that decays ends below this, before it reaches the subnormal numbers that slow a CPU down.
const MIN_MASS: f32 = 1e-7;
/// Two sets of masses are in total conflict if they agree by less than this mass.
const MIN_AGREEMENT: f32 = 1e-9;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Masses {
    pub occupied: f32,
    pub free: f32,
}

impl Masses {
    /// The predicted masses (Nuss et al., eqs. 61 and 62).
    #[inline(always)]
    pub fn predicted(occupied: f32, discounted_free: f32) -> Self {
        let occupied = min(occupied, 1.0);
        Self { occupied, free: min(flush(discounted_free), 1.0 - occupied) }
    }

    /// Dempster's rule (Nuss et al., eq. 63). In total conflict, where it is undefined, `newer` wins.
    #[inline(always)]
    pub fn combine(self, newer: Self) -> Self {
        let (unknown, newer_unknown) = (self.unknown(), newer.unknown());
        let occupied = self.occupied * (newer.occupied + newer_unknown) + unknown * newer.occupied;
        let free = self.free * (newer.free + newer_unknown) + unknown * newer.free;
        let agreement = occupied + free + unknown * newer_unknown;
        let scale = 1.0 / max(agreement, MIN_AGREEMENT);
        let occupied = min(if agreement > MIN_AGREEMENT { occupied * scale } else { newer.occupied }, 1.0);
        Self { occupied, free: min(if agreement > MIN_AGREEMENT { free * scale } else { newer.free }, 1.0 - occupied) }
    }

    /// The pignistic probability of occupied (Nuss et al., eq. 59).
    #[inline(always)]
    pub fn probability(self) -> f32 {
        0.5 * (1.0 + (self.occupied - self.free))
    }

    #[inline(always)]
    fn unknown(self) -> f32 {
        max(1.0 - self.occupied - self.free, 0.0)
    }
}

/// Ends a decay at 0.
#[inline(always)]
pub(crate) fn flush(mass: f32) -> f32 {
    if mass > MIN_MASS { mass } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_rule_matches_a_hand_calculation() {
        // Conflict 0.5·0.1 + 0.2·0.6 = 0.17; occupied 0.5·0.9 + 0.3·0.6 = 0.63; free 0.2·0.4 + 0.3·0.1 = 0.11.
        let result = Masses { occupied: 0.5, free: 0.2 }.combine(Masses { occupied: 0.6, free: 0.1 });
        assert_abs_diff_eq!(result.occupied, 0.63 / 0.83, epsilon = 1e-6);
        assert_abs_diff_eq!(result.free, 0.11 / 0.83, epsilon = 1e-6);
    }

    #[test]
    fn in_total_conflict_the_newer_masses_win() {
        let (occupied, free) = (Masses { occupied: 1.0, free: 0.0 }, Masses { occupied: 0.0, free: 1.0 });
        assert_eq!(occupied.combine(free), free);
        assert_eq!(free.combine(occupied), occupied);
    }
}
