//! Casts a sensor's rays at the bodies. Each body is tested only against the rays that point at it.

use super::body::{Body, Footprint};
use super::plane::{bearing, dot, minus, norm, rotate, unit};
use std::f64::consts::TAU;

/// Evenly spaced bearings from one point.
pub struct Fan {
    pub origin: [f64; 2],
    /// Above the ground, in m.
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

    /// One ray a column, parallel to the ground.
    pub fn cast_level(&self, bodies: &[Body]) -> Vec<End> {
        self.cast(bodies, &vec![0.0; self.columns])
    }

    /// `climbs` holds the same number of rays for each column in turn: the height that each gains over the ground
    /// in one metre.
    pub fn cast(&self, bodies: &[Body], climbs: &[f64]) -> Vec<End> {
        let rings = climbs.len() / self.columns;
        let to_ground = |&climb: &f64| if climb < 0.0 { -self.height / climb } else { f64::INFINITY };
        let mut ends: Vec<_> = climbs.iter().map(|climb| End { distance: to_ground(climb), body: None }).collect();
        for (index, body) in bodies.iter().enumerate() {
            let distance = body.footprint.distance(self.origin);
            if distance == 0.0 || distance > self.reach {
                continue;
            }
            let origin = body.footprint.local(self.origin);
            for column in self.columns_towards(&body.footprint) {
                let direction = unit(self.first + column as f64 * self.step - body.footprint.yaw);
                let Some([near, far]) = crossing(&body.footprint, origin, direction) else { continue };
                for ray in column * rings..(column + 1) * rings {
                    let meets_side = self.height + near * climbs[ray] <= body.height;
                    let distance = if meets_side { near } else { (body.height - self.height) / climbs[ray] };
                    if (near..=far).contains(&distance) && distance < ends[ray].distance {
                        ends[ray] = End { distance, body: Some(index) };
                    }
                }
            }
        }
        ends
    }

    fn columns_towards(&self, footprint: &Footprint) -> impl Iterator<Item = usize> {
        let to_centre = minus(footprint.centre, self.origin);
        let middle = bearing(to_centre);
        let [low, high] = if footprint.round {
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
