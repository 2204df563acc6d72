//! The velocity of a cell, of a set of cells or of a track.

use crate::track::phd::Gaussian;
use nalgebra::{Matrix2, Vector2};

/// No cell's velocity is trusted to better than this variance, in m²/s².
const MIN_VARIANCE: f64 = 0.04;
/// A cell is left out if its variances sum to more than this, in m²/s², plus a share of its squared speed.
const MAX_VARIANCE: f64 = 25.0;
const MAX_RELATIVE_VARIANCE: f64 = 0.05;
/// Two velocities agree within this many standard deviations.
const SIGMAS: f64 = 2.0;
/// The map's error grows with speed, by this share of it.
const RELATIVE_ERROR: f64 = 0.05;
/// Slower things may be people, in m/s.
const VEHICLE_SPEED: f64 = 2.5;

#[derive(Debug, Clone, Copy)]
pub struct Motion {
    /// How much it counts in a mean.
    weight: f64,
    pub velocity: Vector2<f64>,
    pub covariance: Matrix2<f64>,
}

impl Motion {
    /// Of a cell with a measured mass for occupied; `None` if a value is not finite, or the velocity is all but unknown.
    pub fn new(mass: f64, velocity: Vector2<f64>, covariance: Matrix2<f64>) -> Option<Self> {
        let covariance = covariance + Matrix2::identity() * MIN_VARIANCE;
        let weight = mass / covariance.trace().max(MIN_VARIANCE);
        let is_known = covariance.trace() <= MAX_VARIANCE + MAX_RELATIVE_VARIANCE * velocity.norm_squared();
        (is_known && (weight + velocity.sum() + covariance.sum()).is_finite()).then_some(Self {
            weight,
            velocity,
            covariance,
        })
    }

    pub fn of_track(state: &Gaussian) -> Self {
        Self { weight: 1.0, velocity: state.velocity(), covariance: state.covariance.fixed_view::<2, 2>(2, 2).into() }
    }

    /// The weighted mean. The cells of an object share their particles' errors, so the covariance does not shrink.
    pub fn pooled(self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        let (share, offset) = (other.weight / weight, other.velocity - self.velocity);
        let scatter = offset * offset.transpose() * (share * (1.0 - share));
        let covariance = self.covariance * (1.0 - share) + other.covariance * share + scatter;
        Self { weight, velocity: self.velocity + offset * share, covariance }
    }

    /// Whether both can be one object's, given a tolerance in m/s.
    pub fn agrees(&self, other: &Self, tolerance: f64) -> bool {
        let offset = other.velocity - self.velocity;
        let squared = offset.norm_squared();
        let tolerance = tolerance.powi(2) + RELATIVE_ERROR.powi(2) * self.velocity.dot(&other.velocity).abs();
        let spread = offset.dot(&((self.covariance + other.covariance) * offset));
        squared <= tolerance || squared * (squared - tolerance) <= SIGMAS * SIGMAS * spread
    }

    pub fn is_vehicle(&self) -> bool {
        self.velocity.norm() >= VEHICLE_SPEED
    }

    /// The direction of travel, counter-clockwise from +x, in rad.
    pub fn heading(&self) -> f64 {
        libm::atan2(self.velocity.y, self.velocity.x)
    }
}
