//! The ground of a scene: a plane, and banks on it.

use super::exact;
use super::motion::check_point;
use super::plane::{dot, minus, norm, plus, rotate, scale};
use crate::error::check_range;
use anyhow::{Result, ensure};
use serde::Deserialize;

/// The most banks in a scene.
pub const MAX_BANKS: usize = 32;

/// One entry of `banks`. To the left of the endless line through `points`, the ground rises by `rise` over `width`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bank {
    #[serde(deserialize_with = "exact::list")]
    points: Vec<[f64; 2]>,
    width: f64,
    rise: f64,
}

impl Bank {
    /// The bank in a world that is turned by `rotation` against the scene, from the scene's origin.
    pub fn ramp(&self, rotation: f64) -> Result<Ramp> {
        check_range("the number of points", self.points.len(), 2, 2)?;
        self.points.iter().try_for_each(|&point| check_point("points", point))?;
        check_range("width", self.width, 0.01, 1000.0)?;
        check_range("rise", self.rise, -100.0, 100.0)?;
        let [x, y] = minus(self.points[1], self.points[0]);
        ensure!(norm([x, y]) >= 0.01, "its points are within 0.01 m of each other");
        let across = rotate(scale([-y, x], 1.0 / (norm([x, y]) * self.width)), rotation);
        Ok(Ramp { foot: rotate(self.points[0], rotation), across, rise: self.rise })
    }
}

/// A checked bank.
#[derive(Debug, Clone, Copy)]
pub struct Ramp {
    foot: [f64; 2],
    /// Its product with an offset from the foot is 1 at the top.
    across: [f64; 2],
    rise: f64,
}

/// The ground along the world's axes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Terrain<'a> {
    /// World x and y of the scene's origin, in m.
    pub origin: [f64; 2],
    pub slope: [f64; 2],
    pub ramps: &'a [Ramp],
}

impl Terrain<'_> {
    /// World z of the ground, in m.
    pub fn height(&self, point: [f64; 2]) -> f64 {
        dot(self.slope, minus(point, self.origin)) + self.relief(point)
    }

    /// The height of the ground above the plane, in m.
    pub fn relief(&self, point: [f64; 2]) -> f64 {
        self.ramps.iter().map(|ramp| ramp.rise * self.share(ramp, point).clamp(0.0, 1.0)).sum()
    }

    fn share(&self, ramp: &Ramp, point: [f64; 2]) -> f64 {
        dot(minus(minus(point, self.origin), ramp.foot), ramp.across)
    }

    /// The distances along a line at which the ground bends, in order and from 0, each with the relief there.
    pub fn profile(&self, start: [f64; 2], direction: [f64; 2]) -> Vec<[f64; 2]> {
        let edges = |ramp| [0.0, 1.0].map(|edge| (edge - self.share(ramp, start)) / dot(direction, ramp.across));
        let mut bends: Vec<_> = self.ramps.iter().flat_map(edges).filter(|d| d.is_finite() && *d > 0.0).collect();
        bends.push(0.0);
        bends.sort_by(f64::total_cmp);
        bends.into_iter().map(|distance| [distance, self.relief(plus(start, scale(direction, distance)))]).collect()
    }
}

/// How far along a `profile` a ray meets the ground. It starts at `height` above the plane and gains `climb` a metre.
pub fn distance_to_ground(profile: &[[f64; 2]], height: f64, climb: f64) -> f64 {
    let above = |[distance, relief]: [f64; 2]| height + distance * climb - relief;
    if let Some(pair) = profile.windows(2).find(|pair| above(pair[1]) < 0.0) {
        let (from, to) = (above(pair[0]).max(0.0), above(pair[1]));
        return pair[0][0] + (pair[1][0] - pair[0][0]) * from / (from - to);
    }
    let last = profile[profile.len() - 1];
    if climb < 0.0 { last[0] - above(last) / climb } else { f64::INFINITY }
}
