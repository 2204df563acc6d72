//! The filters' parameters and equations. The back ends run them; each function has a twin in `kernels/`.

pub(crate) mod binary_bayes;
pub(crate) mod birth;
pub(crate) mod calibration;
pub(crate) mod dempster;
pub(crate) mod digest;
pub(crate) mod direct_sir;
pub(crate) mod doppler;
pub(crate) mod ds_phd;
pub(crate) mod evidence;
pub(crate) mod hsbof;
pub(crate) mod moments;
pub(crate) mod motion;
pub(crate) mod multi_model;
pub(crate) mod particle;
pub(crate) mod phd_mib;
pub(crate) mod resample;
pub(crate) mod step;

use crate::numerics::max;
use crate::params::StepParams;
use dempster::Masses;
use moments::{Moments, presence};

/// The `carried` value of a cell that has just entered the window.
pub(crate) const UNSEEN: f32 = -1.0;

/// A cell keeps its height while at least this much of its occupancy stays in it.
const STANDING_MASS: f32 = 0.1;

/// The `height` layer, from its last value and that of this step's highest return. A sweep may hit only the foot of
/// what stands in a cell, so that keeps the greatest height seen.
#[inline(always)]
pub(crate) fn height(cell: &CellOutput, last: f32, measured: f32) -> f32 {
    let stands = (cell.carried > max(cell.free, STANDING_MASS)) & (cell.carried > cell.persistent + cell.born);
    max(measured, if stands { last } else { 0.0 })
}

/// What a filter is given for one cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CellInput {
    /// The last step's `carried` and `free`; `UNSEEN` and 0 in a new cell.
    pub carried: f32,
    pub free: f32,
    pub measured: Masses,
    /// Mass of the predicted particles: the part that they keep (Nuss et al., eq. 61), and the part that they shed.
    pub kept: f32,
    pub shed: f32,
    /// The likelihood of the cell's measured velocity, for the particles and for an object at rest; 1 with none.
    pub fit: f32,
    pub fit_at_rest: f32,
    /// The measured masses for "it moves" and for "it rests".
    pub moving: f32,
    pub resting: f32,
    /// The particles' mean evidence for motion.
    pub evidence: f32,
}

/// What a filter makes of one cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CellOutput {
    pub occupied: f32,
    pub free: f32,
    /// The occupancy that stays in the cell until the next step, and is not held by particles.
    pub carried: f32,
    /// The occupancy that the cell's predicted particles now hold, and that which new particles get.
    pub persistent: f32,
    pub born: f32,
}

/// A filter, apart from the stages that all of them share.
pub(crate) trait Equations {
    /// Whether it takes what sweeps say about motion, and renews its particles' evidence.
    const OBSERVES_MOTION: bool = false;

    /// Whether a cell that is new or all zeros stays all zeros while nothing is measured in it.
    const RESTS_AT_ZERO: bool = false;

    /// The share of its mass that a predicted particle keeps.
    #[inline(always)]
    fn keep(_p: &StepParams, _velocity: [f32; 2], _evidence: f32) -> f32 {
        1.0
    }

    fn update_cell(p: &StepParams, cell: &CellInput) -> CellOutput;

    /// The `dynamic` layer.
    #[inline(always)]
    fn dynamic(p: &StepParams, cell: &CellOutput, moments: &Moments, _is_measured: bool) -> f32 {
        moments.mahalanobis_score(p.mahalanobis_threshold) * presence(cell.persistent + cell.born)
    }
}
