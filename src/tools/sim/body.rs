//! What is really there at one time.

use super::plane::{minus, norm, plus, rotate, scale};

/// The outline of a body on the ground: a rectangle or a disc.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Footprint {
    /// World x and y, in m.
    pub centre: [f64; 2],
    /// Heading, in rad.
    pub yaw: f64,
    /// Extent along the heading, in m.
    pub length: f64,
    /// Extent across the heading, in m.
    pub width: f64,
    /// Whether it is the disc with the diameter `length`.
    pub round: bool,
}

/// An object or a straight piece of wall.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Body {
    /// The same from frame to frame.
    pub id: usize,
    /// Where it stands.
    pub footprint: Footprint,
    /// From the ground to its top, in m.
    pub height: f64,
    /// Velocity of the centre along the world's axes, in m/s.
    pub velocity: [f64; 2],
    /// Turn rate, in rad/s.
    pub yaw_rate: f64,
}

/// A lidar return from a body.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hit {
    /// World x and y as measured, noise included, in m.
    pub position: [f64; 2],
    /// The body's place in the list of bodies of the same frame.
    pub body: usize,
}

impl Hit {
    /// Returns of a 3D lidar up to this height above a body's bottom count as ground, in m.
    pub const MIN_HEIGHT: f64 = 0.3;
}

impl Footprint {
    /// A world point along and across the heading, from the centre.
    pub fn local(&self, point: [f64; 2]) -> [f64; 2] {
        rotate(minus(point, self.centre), -self.yaw)
    }

    /// The distance from a point to the footprint, in m; 0 inside it.
    pub fn distance(&self, point: [f64; 2]) -> f64 {
        if self.round {
            return (norm(minus(point, self.centre)) - 0.5 * self.length).max(0.0);
        }
        let [x, y] = self.local(point);
        norm([(x.abs() - 0.5 * self.length).max(0.0), (y.abs() - 0.5 * self.width).max(0.0)])
    }

    /// The corners of the rectangle, or of the square around the disc.
    pub fn corners(&self) -> [[f64; 2]; 4] {
        [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]]
            .map(|[x, y]| plus(self.centre, rotate([x * self.length, y * self.width], self.yaw)))
    }
}

impl Body {
    /// The length of the velocity, in m/s.
    pub fn speed(&self) -> f64 {
        norm(self.velocity)
    }

    /// The velocity of the world point `point`, were it fixed to the body.
    pub(super) fn velocity_at(&self, point: [f64; 2]) -> [f64; 2] {
        let [x, y] = minus(point, self.footprint.centre);
        plus(self.velocity, scale([-y, x], self.yaw_rate))
    }
}
