//! A 2D laser or a multi-beam 3D lidar.

use super::body::{Body, Hit};
use super::exact;
use super::mount::{self, noise};
use super::plane::{dot, plus, scale, unit};
use super::rays::{Fan, World};
use crate::error::check_range;
use crate::tools::replay::Data;
use anyhow::Result;
use rand::Rng;
use rand_distr::Exp1;
use serde::Deserialize;
use std::ops::Range;

/// The most rays in one sweep.
const MAX_RAYS: usize = 1 << 20;
/// Nothing nearer is measured, in m.
const RANGE_MIN: f64 = 0.1;
/// A sweep that takes time is taken in this many parts, each at one instant.
const PARTS: usize = 60;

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
    scattered: bool,
    sweep_time: f64,
}

/// A sweep, or the parts of it that have been taken.
#[derive(Default)]
pub struct Sweep {
    ranges: Vec<f32>,
    points: Vec<[f32; 3]>,
    /// The returns from bodies, in the sensor's frame, each with its body.
    pub hits: Vec<([f64; 3], usize)>,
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
            scattered: false,
            sweep_time: 0.0,
        }
    }
}

impl Lidar {
    pub fn check(&self) -> Result<()> {
        mount::check(self.position, self.heading_deg, self.fov_deg, self.range)?;
        check_range("step_deg", self.step_deg, 0.01, self.fov_deg)?;
        check_range("range_sigma", self.range_sigma, 0.0, 10.0)?;
        check_range("dropout", self.dropout, 0.0, 1.0)?;
        check_range("sweep_time", self.sweep_time, 0.0, 1.0)?;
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

    /// The columns of each part of a sweep, and its time from the middle of the sweep, in s.
    pub fn parts(&self) -> impl Iterator<Item = (Range<usize>, f64)> {
        let (columns, time) = (self.columns(), self.sweep_time);
        let parts = if time > 0.0 { PARTS.min(columns) } else { 1 };
        (0..parts).map(move |part| {
            (part * columns / parts..(part + 1) * columns / parts, ((part as f64 + 0.5) / parts as f64 - 0.5) * time)
        })
    }

    /// Adds `columns` to a sweep, as seen from `vehicle`.
    pub fn measure(
        &self,
        columns: Range<usize>,
        vehicle: &Body,
        world: &World<'_>,
        sweep: &mut Sweep,
        rng: &mut impl Rng,
    ) {
        let step = self.step_deg.to_radians();
        let first = self.angle_min() + columns.start as f64 * step;
        let fan = Fan {
            origin: mount::origin(vehicle, self.position),
            height: self.position[2],
            first: vehicle.footprint.yaw + self.heading_deg.to_radians() + first,
            step,
            columns: columns.len(),
            reach: self.range,
        };
        if self.beams == 1 {
            return self.scan(&fan, first, &World { terrain: Default::default(), ..*world }, sweep, rng);
        }
        // The vehicle stays level, so the ground under the mount is not that under the vehicle's origin.
        let (terrain, centre) = (&world.terrain, vehicle.footprint.centre);
        let height =
            fan.height - (dot(terrain.slope, fan.origin) - dot(terrain.slope, centre)) + terrain.relief(centre);
        self.cloud(&Fan { height, ..fan }, first, world, sweep, rng);
    }

    /// What the sensor reports of a whole sweep.
    pub fn data(&self, Sweep { ranges, points, .. }: Sweep) -> Data {
        if self.beams > 1 {
            return Data::Cloud(points);
        }
        let (angle_min, angle_increment) = (self.angle_min(), self.step_deg.to_radians());
        Data::Scan { ranges, angle_min, angle_increment, range_min: RANGE_MIN, range_max: self.range }
    }

    /// The measured range, unless the return is lost.
    fn disturb(&self, range: f64, rng: &mut impl Rng) -> Option<f64> {
        let measured = range + noise(self.range_sigma, rng);
        (!rng.random_bool(self.dropout) && (RANGE_MIN..self.range).contains(&measured)).then_some(measured)
    }

    /// `first` is the angle of the fan's first column in the sensor's frame.
    fn scan(&self, fan: &Fan, first: f64, world: &World<'_>, sweep: &mut Sweep, rng: &mut impl Rng) {
        for (column, end) in fan.cast(world, &vec![0.0; fan.columns], || rng.sample(Exp1)).into_iter().enumerate() {
            let hit = end.body.and_then(|body| Some((body, self.disturb(end.distance, rng)?)));
            sweep.ranges.push(hit.map_or(f32::INFINITY, |(_, range)| range as f32));
            if let Some((body, range)) = hit {
                let [x, y] = scale(unit(first + column as f64 * fan.step), range);
                sweep.hits.push(([x, y, 0.0], body));
            }
        }
    }

    fn cloud(&self, fan: &Fan, first: f64, world: &World<'_>, sweep: &mut Sweep, rng: &mut impl Rng) {
        let [low, high] = self.elevation_deg.map(f64::to_radians);
        let elevation = |ray: usize| {
            let share = if self.scattered { rng.random() } else { (ray % self.beams) as f64 / (self.beams - 1) as f64 };
            unit(low + (high - low) * share)
        };
        let elevations: Vec<_> = (0..fan.columns * self.beams).map(elevation).collect();
        let climbs = elevations.chunks(self.beams).enumerate().flat_map(|(column, rays)| {
            let rise = dot(world.terrain.slope, fan.direction(column));
            rays.iter().map(move |[cos, sin]| sin / cos - rise)
        });
        let climbs: Vec<_> = climbs.collect();
        for (column, ends) in fan.cast(world, &climbs, || rng.sample(Exp1)).chunks(self.beams).enumerate() {
            let (in_world, in_sensor) = (fan.direction(column), unit(first + column as f64 * fan.step));
            for (ray, end) in (column * self.beams..).zip(ends) {
                let [cos, sin] = elevations[ray];
                let Some(range) = self.disturb(end.distance / cos, rng) else { continue };
                let [x, y] = scale(in_sensor, range * cos);
                sweep.points.push([x, y, range * sin].map(|value| value as f32));
                let ground = || world.terrain.relief(plus(fan.origin, scale(in_world, end.distance)));
                if let Some(body) = end.body
                    && fan.height + end.distance * climbs[ray] - ground() > Hit::MIN_HEIGHT
                {
                    sweep.hits.push(([x, y, range * sin], body));
                }
            }
        }
    }
}
