//! A 2D laser or a multi-beam 3D lidar. A whole sweep is taken at one instant.

use super::body::{Body, Hit};
use super::exact;
use super::mount::{self, noise};
use super::plane::{dot, plus, scale, unit};
use super::rays::Fan;
use crate::error::check_range;
use crate::tools::replay::Data;
use anyhow::Result;
use rand::Rng;
use serde::Deserialize;

/// The most rays in one sweep.
const MAX_RAYS: usize = 1 << 20;
/// Nothing nearer is measured, in m.
const RANGE_MIN: f64 = 0.1;

/// The table `[lidar]`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Lidar {
    #[serde(deserialize_with = "exact::array")]
    pub position: [f64; 3],
    pub heading_deg: f64,
    fov_deg: f64,
    step_deg: f64,
    range: f64,
    range_sigma: f64,
    dropout: f64,
    beams: usize,
    #[serde(deserialize_with = "exact::array")]
    elevation_deg: [f64; 2],
}

impl Default for Lidar {
    fn default() -> Self {
        Self {
            position: [0.0, 0.0, 0.6],
            heading_deg: 0.0,
            fov_deg: 360.0,
            step_deg: 0.25,
            range: 80.0,
            range_sigma: 0.03,
            dropout: 0.02,
            beams: 1,
            elevation_deg: [-22.0, 4.0],
        }
    }
}

impl Lidar {
    pub fn check(&self) -> Result<()> {
        mount::check(self.position, self.heading_deg, self.fov_deg, self.range)?;
        check_range("step_deg", self.step_deg, 0.01, self.fov_deg)?;
        check_range("range_sigma", self.range_sigma, 0.0, 10.0)?;
        check_range("dropout", self.dropout, 0.0, 1.0)?;
        check_range("beams", self.beams, 1, 256)?;
        check_range("the first of elevation_deg", self.elevation_deg[0], -80.0, 80.0)?;
        check_range("the second of elevation_deg", self.elevation_deg[1], self.elevation_deg[0], 80.0)?;
        Ok(check_range("beams * fov_deg / step_deg", self.beams * self.columns(), 1, MAX_RAYS)?)
    }

    fn columns(&self) -> usize {
        (self.fov_deg / self.step_deg).round() as usize
    }

    fn angle_min(&self) -> f64 {
        -0.5 * self.fov_deg.to_radians()
    }

    /// One sweep from `vehicle`, over ground that rises by `slope` along the world's axes.
    pub fn measure(&self, vehicle: &Body, bodies: &[Body], slope: [f64; 2], rng: &mut impl Rng) -> (Data, Vec<Hit>) {
        let fan = Fan {
            origin: mount::origin(vehicle, self.position),
            height: self.position[2],
            first: vehicle.footprint.yaw + self.heading_deg.to_radians() + self.angle_min(),
            step: self.step_deg.to_radians(),
            columns: self.columns(),
            reach: self.range,
        };
        if self.beams == 1 {
            return self.scan(&fan, bodies, rng);
        }
        // The vehicle stays level, so the ground under the mount is not that under the vehicle's origin.
        let height = fan.height - (dot(slope, fan.origin) - dot(slope, vehicle.footprint.centre));
        self.cloud(&Fan { height, ..fan }, bodies, slope, rng)
    }

    /// The measured range, unless the return is lost.
    fn disturb(&self, range: f64, rng: &mut impl Rng) -> Option<f64> {
        let measured = range + noise(self.range_sigma, rng);
        (!rng.random_bool(self.dropout) && (RANGE_MIN..self.range).contains(&measured)).then_some(measured)
    }

    fn scan(&self, fan: &Fan, bodies: &[Body], rng: &mut impl Rng) -> (Data, Vec<Hit>) {
        let mut hits = Vec::new();
        let mut ranges = vec![f32::INFINITY; fan.columns];
        for (column, end) in fan.cast_level(bodies).into_iter().enumerate() {
            if let Some(body) = end.body
                && let Some(range) = self.disturb(end.distance, rng)
            {
                ranges[column] = range as f32;
                hits.push(Hit { position: plus(fan.origin, scale(fan.direction(column), range)), body });
            }
        }
        let (angle_min, angle_increment) = (self.angle_min(), fan.step);
        (Data::Scan { ranges, angle_min, angle_increment, range_min: RANGE_MIN, range_max: self.range }, hits)
    }

    fn cloud(&self, fan: &Fan, bodies: &[Body], slope: [f64; 2], rng: &mut impl Rng) -> (Data, Vec<Hit>) {
        let [low, high] = self.elevation_deg.map(f64::to_radians);
        let rings: Vec<_> =
            (0..self.beams).map(|ring| unit(low + (high - low) * ring as f64 / (self.beams - 1) as f64)).collect();
        let climbs = (0..fan.columns).flat_map(|column| {
            let rise = dot(slope, fan.direction(column));
            rings.iter().map(move |[cos, sin]| sin / cos - rise)
        });
        let climbs: Vec<_> = climbs.collect();
        let (mut points, mut hits) = (Vec::new(), Vec::new());
        for (column, ends) in fan.cast(bodies, &climbs).chunks(self.beams).enumerate() {
            let (in_world, in_sensor) = (fan.direction(column), unit(self.angle_min() + column as f64 * fan.step));
            for (ring, (end, [cos, sin])) in ends.iter().zip(&rings).enumerate() {
                let Some(range) = self.disturb(end.distance / cos, rng) else { continue };
                let [x, y] = scale(in_sensor, range * cos);
                points.push([x, y, range * sin].map(|value| value as f32));
                if let Some(body) = end.body
                    && fan.height + end.distance * climbs[column * self.beams + ring] > Hit::MIN_HEIGHT
                {
                    hits.push(Hit { position: plus(fan.origin, scale(in_world, range * cos)), body });
                }
            }
        }
        (Data::Cloud(points), hits)
    }
}
