//! The five scenarios (Teeuwen, section 3.2.1). The thesis gives most of their numbers only in pictures.

use std::f64::consts::TAU;

/// Height and width in m (Table B.2).
const TRUCK: [f64; 2] = [3.8, 2.6];
const VAN: [f64; 2] = [2.3, 2.0];
const SUV: [f64; 2] = [2.1, 1.9];
const SEDAN: [f64; 2] = [1.7, 1.8];
const BICYCLE: [f64; 2] = [1.7, 0.7];

/// What moves along the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scenario {
    /// A van drives away at 8 m/s.
    ConstantVelocity,
    /// So does an SUV, and the radar stops after 3 s.
    MeasurementLoss,
    /// A van speeds up from 4 m/s at 1 m/s².
    ChangingVelocity,
    /// A bicycle passes behind an oncoming truck after 3.5 s.
    Occlusion,
    /// A sedan and an SUV swing through each other.
    Combined,
}

/// An object at one time, as the point that faces the radar.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    /// In m and m/s.
    pub range: f64,
    pub speed: f64,
    /// Height and width, in m.
    pub size: [f64; 2],
}

impl Scenario {
    /// In the order of the thesis's tables.
    pub const ALL: [Self; 5] =
        [Self::ConstantVelocity, Self::MeasurementLoss, Self::ChangingVelocity, Self::Occlusion, Self::Combined];

    pub(super) fn name(self) -> &'static str {
        ["constant velocity", "loss of measurement", "changing velocity", "occlusion", "combined"][self as usize]
    }

    pub(super) fn is_measured(self, time: f64) -> bool {
        self != Self::MeasurementLoss || time < 3.0
    }

    pub(super) fn targets(self, time: f64) -> Vec<Target> {
        let driving = |size, start: f64, speed: f64, acceleration: f64| Target {
            range: start + (speed + 0.5 * acceleration * time) * time,
            speed: speed + acceleration * time,
            size,
        };
        let (rate, (sin, cos)) = (TAU / 10.0, libm::sincos(TAU / 10.0 * time));
        let swinging = |size, reach: f64| Target { range: 30.0 + reach * cos, speed: -reach * rate * sin, size };
        match self {
            Self::ConstantVelocity => vec![driving(VAN, 2.05, 8.0, 0.0)],
            Self::MeasurementLoss => vec![driving(SUV, 2.05, 8.0, 0.0)],
            Self::ChangingVelocity => vec![driving(VAN, 2.05, 4.0, 1.0)],
            Self::Occlusion => vec![driving(BICYCLE, 10.05, 4.0, 0.0), driving(TRUCK, 45.05, -6.0, 0.0)],
            Self::Combined => vec![swinging(SEDAN, -12.0), swinging(SUV, 12.0)],
        }
    }
}
