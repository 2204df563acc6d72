//! A radar that reports a few noisy points on each visible body, and clutter.

use super::body::Body;
use super::exact;
use super::mount::{self, noise};
use super::plane::{dot, minus, plus, scale, unit};
use super::rays::Fan;
use crate::error::check_range;
use crate::tools::replay::Data;
use anyhow::Result;
use rand::Rng;
use rand_distr::Poisson;
use serde::Deserialize;

/// Visibility is found with rays this far apart, in degrees.
const RAY_STEP_DEG: f64 = 0.25;
/// Standard deviation of the radial speed of clutter over ground, in m/s.
const CLUTTER_SPEED_SIGMA: f64 = 3.0;

/// One entry of `radars`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Radar {
    #[serde(deserialize_with = "exact::array")]
    pub position: [f64; 3],
    pub heading_deg: f64,
    fov_deg: f64,
    /// A body gives at most one return in each sector of this width.
    resolution_deg: f64,
    range: f64,
    range_sigma: f64,
    azimuth_sigma_deg: f64,
    doppler_sigma: f64,
    /// Probability of a return close by. It falls with the square of the range, to half of this at `range`.
    detection: f64,
    /// Mean number of false returns in a scan.
    clutter: f64,
}

impl Default for Radar {
    fn default() -> Self {
        Self {
            position: [2.4, 0.0, 0.5],
            heading_deg: 0.0,
            fov_deg: 150.0,
            resolution_deg: 2.0,
            range: 80.0,
            range_sigma: 0.15,
            azimuth_sigma_deg: 0.6,
            doppler_sigma: 0.15,
            detection: 0.85,
            clutter: 3.0,
        }
    }
}

impl Radar {
    /// The radars of a scene that names none: one in each bumper.
    pub fn front_and_rear() -> Vec<Self> {
        vec![Self::default(), Self { position: [-1.6, 0.0, 0.5], heading_deg: 180.0, ..Self::default() }]
    }

    pub fn check(&self) -> Result<()> {
        mount::check(self.position, self.heading_deg, self.fov_deg, self.range)?;
        check_range("resolution_deg", self.resolution_deg, RAY_STEP_DEG, 360.0)?;
        check_range("range_sigma", self.range_sigma, 0.0, 10.0)?;
        check_range("azimuth_sigma_deg", self.azimuth_sigma_deg, 0.0, 45.0)?;
        check_range("doppler_sigma", self.doppler_sigma, 0.0, 100.0)?;
        check_range("detection", self.detection, 0.0, 1.0)?;
        Ok(check_range("clutter", self.clutter, 0.0, 10_000.0)?)
    }

    /// One scan from `vehicle`. Doppler is relative to the moving mount.
    pub fn measure(&self, vehicle: &Body, bodies: &[Body], rng: &mut impl Rng) -> Data {
        let boresight = vehicle.footprint.yaw + self.heading_deg.to_radians();
        let half_fov = 0.5 * self.fov_deg.to_radians();
        let fan = Fan {
            origin: mount::origin(vehicle, self.position),
            height: self.position[2],
            first: boresight - half_fov,
            step: RAY_STEP_DEG.to_radians(),
            columns: (self.fov_deg / RAY_STEP_DEG).round() as usize,
            reach: self.range,
        };
        let own_velocity = vehicle.velocity_at(fan.origin);
        let mut points = Vec::new();
        let mut report = |range: f64, azimuth: f64, doppler: f64| {
            let [x, y] = scale(unit(azimuth), range.max(0.0));
            points.push([x, y, 0.0, doppler].map(|value| value as f32));
        };

        let ends: Vec<_> = fan.cast_level(bodies).into_iter().enumerate().collect();
        let sectors = ends.chunks((self.resolution_deg / RAY_STEP_DEG).round() as usize);
        for rays in sectors.flat_map(|sector| sector.chunk_by(|a, b| a.1.body == b.1.body)) {
            let (column, end) = rays[rng.random_range(0..rays.len())];
            let Some(body) = end.body.filter(|_| end.distance < self.range) else { continue };
            if rng.random_bool(self.detection * (1.0 - 0.5 * (end.distance / self.range).powi(2))) {
                let direction = fan.direction(column);
                let velocity = bodies[body].velocity_at(plus(fan.origin, scale(direction, end.distance)));
                report(
                    end.distance + noise(self.range_sigma, rng),
                    column as f64 * fan.step - half_fov + noise(self.azimuth_sigma_deg.to_radians(), rng),
                    dot(minus(velocity, own_velocity), direction) + noise(self.doppler_sigma, rng),
                );
            }
        }

        let clutter = Poisson::new(self.clutter).map_or(0.0, |poisson| rng.sample(poisson));
        for _ in 0..clutter as usize {
            let (range, azimuth) = (rng.random_range(0.0..self.range), rng.random_range(-half_fov..half_fov));
            report(range, azimuth, noise(CLUTTER_SPEED_SIGMA, rng) - dot(own_velocity, unit(boresight + azimuth)));
        }
        Data::Radar(points)
    }
}
