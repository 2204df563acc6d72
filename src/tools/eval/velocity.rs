//! An object's velocity from its cells, and its consistency (Nuss et al., eqs. 85 to 87, in two dimensions).

use crate::Layers;
use crate::tools::sim::plane::minus;
use nalgebra::{Matrix2, Vector2};

/// The 95% point of the chi-squared distribution with two degrees of freedom: -2 ln 0.05.
pub const NEES_BOUND: f64 = 5.991_464_547_107_982;
/// Added to each variance, in m²/s², so that a filter that claims certainty has a finite NEES.
const MIN_VARIANCE: f64 = 1e-12;

/// The cells' Gaussians as one, with equal weights.
pub struct Mixture {
    mean: Vector2<f64>,
    covariance: Matrix2<f64>,
}

impl Mixture {
    pub fn of(layers: &Layers<'_>, cells: &[[usize; 2]]) -> Option<Self> {
        let velocity = |cell: [usize; 2]| Vector2::new(layers.vx[cell], layers.vy[cell]).cast::<f64>();
        let mean = cells.iter().map(|&cell| velocity(cell)).sum::<Vector2<f64>>() / cells.len() as f64;
        let spread = |&cell: &[usize; 2]| {
            let own =
                Matrix2::new(layers.var_vx[cell], layers.cov_vxy[cell], layers.cov_vxy[cell], layers.var_vy[cell]);
            own.cast::<f64>() + (velocity(cell) - mean) * (velocity(cell) - mean).transpose()
        };
        let covariance = cells.iter().map(spread).sum::<Matrix2<f64>>() / cells.len() as f64;
        (!cells.is_empty()).then_some(Self { mean, covariance })
    }

    pub fn velocity(&self) -> [f64; 2] {
        self.mean.into()
    }

    pub fn sigma(&self) -> [f64; 2] {
        self.covariance.diagonal().map(|variance| variance.max(0.0).sqrt()).into()
    }

    /// The normalised estimation error squared.
    pub fn nees(&self, truth: [f64; 2]) -> f64 {
        let axes = self.covariance.symmetric_eigen();
        let error = axes.eigenvectors.transpose() * Vector2::from(minus(self.velocity(), truth));
        error.zip_map(&axes.eigenvalues, |error, variance| error * error / (variance.max(0.0) + MIN_VARIANCE)).sum()
    }
}
