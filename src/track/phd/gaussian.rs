//! The density of one target over `[x, y, vx, vy]`, and its Kalman filter.

use nalgebra::{Matrix2, Matrix4, Matrix4x2, SMatrix, SVector, Vector2, Vector4};
use std::f64::consts::TAU;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gaussian {
    pub mean: Vector4<f64>,
    pub covariance: Matrix4<f64>,
}

impl Gaussian {
    /// From a position and a velocity that are independent of each other.
    pub fn from_parts(
        position: Vector2<f64>,
        position_covariance: Matrix2<f64>,
        velocity: Vector2<f64>,
        velocity_covariance: Matrix2<f64>,
    ) -> Self {
        let mut covariance = Matrix4::zeros();
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(&position_covariance);
        covariance.fixed_view_mut::<2, 2>(2, 2).copy_from(&velocity_covariance);
        Self { mean: Vector4::new(position.x, position.y, velocity.x, velocity.y), covariance }
    }

    pub fn position(&self) -> Vector2<f64> {
        self.mean.xy()
    }

    pub fn velocity(&self) -> Vector2<f64> {
        Vector2::new(self.mean.z, self.mean.w)
    }

    /// Constant velocity, with an unknown acceleration that holds for the step (eq. 11b).
    pub fn predict(&mut self, dt: f64, acceleration_sigma: f64) {
        let mut transition = Matrix4::identity();
        (transition[(0, 2)], transition[(1, 3)]) = (dt, dt);
        let half = 0.5 * dt * dt;
        let noise = Matrix4x2::new(half, 0.0, 0.0, half, dt, 0.0, 0.0, dt) * acceleration_sigma;
        self.mean = transition * self.mean;
        self.covariance = transition * self.covariance * transition.transpose() + noise * noise.transpose();
    }

    /// The Gaussian with the mean and covariance of a mixture whose weights have a positive sum (eqs. 22d to 22i).
    pub fn merged<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        let mean: Vector4<f64> = parts.clone().map(|(weight, part)| part.mean * (weight / total)).sum();
        let spread = |part: &Self| part.covariance + (part.mean - mean) * (part.mean - mean).transpose();
        Self { mean, covariance: parts.map(|(weight, part)| spread(part) * (weight / total)).sum() }
    }

    /// The Kalman update with a measurement of the first `M` numbers of the state (eqs. 22a to 22c, and 22f).
    ///
    /// `None` if the innovation's covariance is singular.
    pub fn correct<const M: usize>(
        &self,
        measured: &SVector<f64, M>,
        noise: &SMatrix<f64, M, M>,
    ) -> Option<Correction> {
        let observe = SMatrix::<f64, M, 4>::identity();
        let factor = (observe * self.covariance * observe.transpose() + noise).cholesky()?;
        let information = factor.inverse();
        let innovation = measured - observe * self.mean;
        let distance = innovation.dot(&(information * innovation));
        let density = libm::exp(-0.5 * distance) / (factor.determinant() * TAU.powi(M as i32)).sqrt();
        let gain = self.covariance * observe.transpose() * information;
        // Joseph's form stays positive definite when the prior is far wider than the noise.
        let kept = Matrix4::identity() - gain * observe;
        let covariance = kept * self.covariance * kept.transpose() + gain * noise * gain.transpose();
        let posterior = Self { mean: self.mean + gain * innovation, covariance };
        density.is_finite().then_some(Correction { distance, density, posterior })
    }
}

/// A Gaussian's answer to one measurement.
pub struct Correction {
    /// The squared Mahalanobis distance of the measurement.
    pub distance: f64,
    /// The density of the measurement.
    pub density: f64,
    pub posterior: Gaussian,
}

/// The squared Mahalanobis distance that holds `probability` of a Gaussian in two dimensions.
pub fn gate_2d(probability: f64) -> f64 {
    -2.0 * libm::log1p(-probability)
}

/// The same in four dimensions: the fixed point of `1 - probability = (1 + x / 2) exp(-x / 2)`.
pub fn gate_4d(probability: f64) -> f64 {
    let plane = gate_2d(probability);
    (0..20).fold(plane, |gate, _| plane + 2.0 * libm::log1p(0.5 * gate))
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn gates_are_chi_square_quantiles() {
        assert_abs_diff_eq!(gate_2d(0.99), 9.2103, epsilon = 1e-4);
        assert_abs_diff_eq!(gate_4d(0.99), 13.2767, epsilon = 1e-4);
        assert_abs_diff_eq!(gate_4d(0.5), 3.3567, epsilon = 1e-4);
    }
}
