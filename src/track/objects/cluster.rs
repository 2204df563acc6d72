//! The cells of one object as a box, and what the space around that box says about it.

use super::motion::Motion;
use super::rectangle::Rectangle;
use super::sight::Sight;
use nalgebra::Vector2;

/// The length and width of a small car, in m.
const CAR: [f64; 2] = [4.0, 1.7];
/// A side and a front or rear of at least these sizes, at a vehicle's speed, belong to a car or more. In m.
const CAR_FACES: [f64; 2] = [3.0, 1.4];
/// A box is hidden below this visibility.
const HIDDEN: f64 = 0.35;

pub struct Cluster {
    pub outline: Rectangle,
    pub motion: Motion,
    /// For the length and the width, whether the object was seen to end at the low and at the high side.
    pub ends: [[bool; 2]; 2],
    /// Whether it may be a stretch of a wall or a rail, along which particles slide.
    pub is_doubtful: bool,
}

impl Cluster {
    /// From the centres of at least one cell, and the likely heading in rad.
    pub fn new(points: &[Vector2<f64>], motion: Motion, heading: f64, sight: &Sight<'_, '_>) -> Self {
        let mut outline = Rectangle::fit(points, heading);
        let ends = [0, 1].map(|axis| [-1.0, 1.0].map(|side| sight.ends(&outline, axis, side)));
        let is_doubtful = sight.may_be_wall(&outline);
        outline.size = outline.size.sup(&Vector2::repeat(sight.resolution()));
        let mut cluster = Self { outline, motion, ends, is_doubtful };
        if motion.is_vehicle() && !is_doubtful {
            (0..2).for_each(|axis| cluster.complete(axis, sight));
        }
        cluster
    }

    /// A car that shows one face is not flat: extends the box along `axis` into the shadow behind that face.
    fn complete(&mut self, axis: usize, sight: &Sight<'_, '_>) {
        let ([low, high], mut whole) = (self.ends[axis], self.outline);
        let missing = CAR[axis] - whole.size[axis];
        if low != high && missing > 0.0 && whole.size[1 - axis] >= CAR_FACES[1 - axis] {
            whole.centre += whole.axes.column(axis) * if low { missing / 2.0 } else { -missing / 2.0 };
            whole.size[axis] = CAR[axis];
            if sight.visibility(&whole) < HIDDEN {
                self.outline = whole;
            }
        }
    }
}
