//! Casts a sensor's rays at the bodies. Each body is tested only against the rays that point at it.

use super::body::{Body, Footprint};
use super::plane::{bearing, dot, minus, norm, rotate, unit};
use super::terrain::{Terrain, distance_to_ground};
use std::f64::consts::{PI, TAU};

/// What a body is made of.
#[derive(Debug, Clone, Copy, Default)]
pub struct Make {
    /// Rays pass under it up to this height above the ground, in m.
    pub clearance: f64,
    /// Of foliage or fog: the chance that it stops a ray, for each metre. A solid has none.
    pub density: Option<f64>,
}

/// What rays can meet. A body without an entry in `makes` is solid.
pub struct World<'a> {
    pub bodies: &'a [Body],
    pub makes: &'a [Make],
    pub terrain: Terrain<'a>,
}

/// Evenly spaced bearings from one point.
pub struct Fan {
    pub origin: [f64; 2],
    /// Above the plane of the ground, in m.
    pub height: f64,
    /// World bearing of the first column, in rad.
    pub first: f64,
    pub step: f64,
    pub columns: usize,
    /// Along the ground, in m.
    pub reach: f64,
}

/// Where a ray ends.
#[derive(Debug, Clone, Copy)]
pub struct End {
    /// Along the ground, in m; infinite if the ray meets nothing.
    pub distance: f64,
    /// The index of the body, or `None` for the ground and for nothing.
    pub body: Option<usize>,
}

impl Fan {
    pub fn direction(&self, column: usize) -> [f64; 2] {
        unit(self.first + column as f64 * self.step)
    }

    /// One ray a column, parallel to the ground, at bodies that are solid and stand on it.
    pub fn cast_level(&self, bodies: &[Body]) -> Vec<End> {
        self.cast(&World { bodies, makes: &[], terrain: Terrain::default() }, &vec![0.0; self.columns], || 0.0)
    }

    /// `climbs` holds the same number of rays for each column in turn: the height that each gains over the plane of
    /// the ground in one metre. `depth` draws from the exponential distribution with a mean of 1.
    pub fn cast(&self, world: &World<'_>, climbs: &[f64], mut depth: impl FnMut() -> f64) -> Vec<End> {
        let rings = climbs.len() / self.columns;
        let mut ends = Vec::with_capacity(climbs.len());
        for (column, climbs) in climbs.chunks(rings).enumerate() {
            let profile = world.terrain.profile(self.origin, self.direction(column));
            let end = |&climb| End { distance: distance_to_ground(&profile, self.height, climb), body: None };
            ends.extend(climbs.iter().map(end));
        }
        for (index, body) in world.bodies.iter().enumerate() {
            let make = world.makes.get(index).copied().unwrap_or_default();
            let distance = body.footprint.distance(self.origin);
            if distance == 0.0 && make.clearance == 0.0 || distance > self.reach {
                continue;
            }
            let (origin, base) = (body.footprint.local(self.origin), world.terrain.relief(body.footprint.centre));
            let bottom = if make.clearance > 0.0 { base + make.clearance } else { f64::NEG_INFINITY };
            for column in self.columns_towards(&body.footprint) {
                let direction = unit(self.first + column as f64 * self.step - body.footprint.yaw);
                let Some([near, far]) = crossing(&body.footprint, origin, direction) else { continue };
                for ray in column * rings..(column + 1) * rings {
                    let [a, b] = [bottom, base + body.height].map(|level| (level - self.height) / climbs[ray]);
                    let (enters, leaves) = (near.max(a.min(b)), far.min(a.max(b)));
                    if enters <= leaves && enters < ends[ray].distance {
                        let distance = enters + make.density.map_or(0.0, |density| depth() / density);
                        if distance <= leaves && distance < ends[ray].distance {
                            ends[ray] = End { distance, body: Some(index) };
                        }
                    }
                }
            }
        }
        ends
    }

    fn columns_towards(&self, footprint: &Footprint) -> impl Iterator<Item = usize> {
        let to_centre = minus(footprint.centre, self.origin);
        let middle = bearing(to_centre);
        let [low, high] = if footprint.distance(self.origin) == 0.0 {
            [-PI, PI]
        } else if footprint.round {
            let half = (0.5 * footprint.length / norm(to_centre)).asin();
            [-half, half]
        } else {
            let angles = footprint.corners().map(|corner| bearing(rotate(minus(corner, self.origin), -middle)));
            [angles.into_iter().fold(0.0, f64::min), angles.into_iter().fold(0.0, f64::max)]
        };
        let start = (middle + low - self.first).rem_euclid(TAU);
        // The second turn finds a body that lies across the first column.
        [start, start - TAU].into_iter().flat_map(move |start| {
            let column = |angle: f64| ((angle / self.step).ceil().max(0.0) as usize).min(self.columns);
            column(start)..column(start + high - low)
        })
    }
}

/// The distances at which a ray, given in the footprint's own frame, enters and leaves it.
fn crossing(footprint: &Footprint, origin: [f64; 2], direction: [f64; 2]) -> Option<[f64; 2]> {
    let (mut near, mut far) = (0.0, f64::INFINITY);
    if footprint.round {
        let closest = -dot(origin, direction);
        let squared = closest * closest - dot(origin, origin) + 0.25 * footprint.length * footprint.length;
        (near, far) = (closest - squared.sqrt(), closest + squared.sqrt());
    } else {
        for (axis, side) in [footprint.length, footprint.width].into_iter().enumerate() {
            let [a, b] = [-0.5, 0.5].map(|half| (half * side - origin[axis]) / direction[axis]);
            (near, far) = (a.min(b).max(near), a.max(b).min(far));
        }
    }
    (near <= far).then_some([near, far])
}
