//! The result of a step, one array a quantity.

use super::{Pose, Window};
use ndarray::ArrayView2;

/// A quantity that a map holds for every cell. No layer ever holds NaN.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// Mass for occupied, or its probability for a Bayesian filter.
    Occupied,
    /// Mass for free, or its probability for a Bayesian filter.
    Free,
    /// From 0 to 1; above 0.5 the cell is moving.
    Dynamic,
    /// Mean velocity over ground along world x, in m/s.
    Vx,
    /// Mean velocity over ground along world y, in m/s.
    Vy,
    /// Variance of `vx`, in m²/s².
    VarVx,
    /// Variance of `vy`, in m²/s².
    VarVy,
    /// Covariance of `vx` and `vy`, in m²/s².
    CovVxy,
    /// Mass for occupied in the last step's measurement grid.
    MeasuredOccupied,
    /// Mass for free in the last step's measurement grid.
    MeasuredFree,
    /// Height above the ground of what is in the cell, in m, up to `lidar.max_height`; 0 where no cloud has shown any.
    Height,
}

impl Layer {
    pub(crate) const COUNT: usize = 11;

    pub(crate) const ALL: [Self; Self::COUNT] = [
        Self::Occupied,
        Self::Free,
        Self::Dynamic,
        Self::Vx,
        Self::Vy,
        Self::VarVx,
        Self::VarVy,
        Self::CovVxy,
        Self::MeasuredOccupied,
        Self::MeasuredFree,
        Self::Height,
    ];

    /// The layers that the filter estimates: all but the measurement grid and the height.
    pub const ESTIMATED: &[Self] = Self::ALL.split_at(8).0;

    /// The layer's name in files, such as `var_vx`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Occupied => "occupied",
            Self::Free => "free",
            Self::Dynamic => "dynamic",
            Self::Vx => "vx",
            Self::Vy => "vy",
            Self::VarVx => "var_vx",
            Self::VarVy => "var_vy",
            Self::CovVxy => "cov_vxy",
            Self::MeasuredOccupied => "measured_occupied",
            Self::MeasuredFree => "measured_free",
            Self::Height => "height",
        }
    }
}

/// The map after a step, borrowed from its [`Mapper`](crate::Mapper). Every view is `[y, x]`, in plain row order.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Layers<'a> {
    /// Where the cells are.
    pub window: Window,
    /// Time of the step, in s.
    pub time: f64,
    /// The vehicle's pose at the step.
    pub world_from_vehicle: Pose,
    /// See [`Layer::Occupied`].
    pub occupied: ArrayView2<'a, f32>,
    /// See [`Layer::Free`].
    pub free: ArrayView2<'a, f32>,
    /// See [`Layer::Dynamic`].
    pub dynamic: ArrayView2<'a, f32>,
    /// See [`Layer::Vx`].
    pub vx: ArrayView2<'a, f32>,
    /// See [`Layer::Vy`].
    pub vy: ArrayView2<'a, f32>,
    /// See [`Layer::VarVx`].
    pub var_vx: ArrayView2<'a, f32>,
    /// See [`Layer::VarVy`].
    pub var_vy: ArrayView2<'a, f32>,
    /// See [`Layer::CovVxy`].
    pub cov_vxy: ArrayView2<'a, f32>,
    /// See [`Layer::MeasuredOccupied`].
    pub measured_occupied: ArrayView2<'a, f32>,
    /// See [`Layer::MeasuredFree`].
    pub measured_free: ArrayView2<'a, f32>,
    /// See [`Layer::Height`].
    pub height: ArrayView2<'a, f32>,
    /// All relocalisations so far, by which a tracker follows them.
    pub(crate) world_from_first: Pose,
    /// The step's `StepParams::calibrates`.
    pub(crate) is_calibrated: bool,
}

impl<'a> Layers<'a> {
    /// Wraps one slice a layer, in the order of [`Layer`].
    pub(crate) fn new(window: Window, time: f64, world_from_vehicle: Pose, data: [&'a [f32]; Layer::COUNT]) -> Self {
        let [occupied, free, dynamic, vx, vy, var_vx, var_vy, cov_vxy, measured_occupied, measured_free, height] =
            data.map(|cells| window.view(cells));
        Self {
            window,
            time,
            world_from_vehicle,
            occupied,
            free,
            dynamic,
            vx,
            vy,
            var_vx,
            var_vy,
            cov_vxy,
            measured_occupied,
            measured_free,
            height,
            world_from_first: Pose::identity(),
            is_calibrated: false,
        }
    }

    /// One layer, chosen at run time.
    pub fn get(&self, layer: Layer) -> ArrayView2<'a, f32> {
        match layer {
            Layer::Occupied => self.occupied,
            Layer::Free => self.free,
            Layer::Dynamic => self.dynamic,
            Layer::Vx => self.vx,
            Layer::Vy => self.vy,
            Layer::VarVx => self.var_vx,
            Layer::VarVy => self.var_vy,
            Layer::CovVxy => self.cov_vxy,
            Layer::MeasuredOccupied => self.measured_occupied,
            Layer::MeasuredFree => self.measured_free,
            Layer::Height => self.height,
        }
    }

    /// The probability that the cell `[row, column]` is occupied, 0.5 where nothing is known (Nuss et al., eq. 59).
    ///
    /// # Panics
    /// If the index is outside the window.
    pub fn probability(&self, cell: [usize; 2]) -> f32 {
        0.5 * (1.0 + self.occupied[cell] - self.free[cell])
    }

    /// Fills the `data` of a ROS `nav_msgs/OccupancyGrid`: the probability in per cent, or -1 where it rounds to 50.
    pub fn fill_occupancy_grid(&self, data: &mut [i8]) -> crate::Result<()> {
        let cells = self.window.cells();
        if data.len() < cells {
            return Err(crate::Error::invalid("the buffer's length", data.len(), format_args!("at least {cells}")));
        }
        for ((out, &occupied), &free) in data.iter_mut().zip(&self.occupied).zip(&self.free) {
            *out = percent(occupied, free);
        }
        Ok(())
    }
}

/// A cell of a ROS `OccupancyGrid`: the probability of occupied in per cent, or -1 where that rounds to 50.
#[inline(always)]
pub(crate) fn percent(occupied: f32, free: f32) -> i8 {
    let percent = (100.0 * (0.5 * (1.0 + occupied - free)) + 0.5) as i8;
    if percent == 50 { -1 } else { percent }
}
