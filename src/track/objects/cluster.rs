//! The cells of one object as a box, and what the space around that box says about it.

use super::motion::Motion;
use super::rectangle::Rectangle;
use super::sight::{Setting, Sight};
use nalgebra::Vector2;

/// The length and width of a small car, in m.
const CAR: [f64; 2] = [4.0, 1.7];
/// A side and a front or rear of at least these sizes, at a vehicle's speed, belong to a car or more. In m.
const CAR_FACES: [f64; 2] = [3.0, 1.4];
/// A box is hidden below this visibility.
const HIDDEN: f64 = 0.35;
/// The map has followed a cluster for some steps if its velocity's variances sum to less than this, in m²/s².
const SETTLED_VARIANCE: f64 = 3.0;
/// The radius within which unexpected clusters count as local clutter, in m.
const CROWD_RADIUS: f64 = 6.0;

pub struct Cluster {
    pub outline: Rectangle,
    pub motion: Motion,
    pub cells: usize,
    /// Of its highest cell, in m.
    pub height: f64,
    /// For the length and the width, whether the object was seen to end at the low and at the high side.
    pub ends: [[bool; 2]; 2],
    pub setting: Setting,
    /// The number of clusters around it that no track expected.
    crowding: f64,
    /// See `Sight::clutter`.
    pub clutter: f64,
    /// Whether it lies where an established track was expected, and moves like it.
    pub is_expected: bool,
    /// Whether the map leaves no doubt that it moves.
    pub is_sure: bool,
}

impl Cluster {
    /// From the centres of at least one cell, and the likely heading in rad.
    pub fn new(points: &[Vector2<f64>], motion: Motion, heading: f64, sight: &Sight<'_, '_>) -> Self {
        let mut outline = Rectangle::fit(points, heading);
        let ends = [0, 1].map(|axis| [-1.0, 1.0].map(|side| sight.ends(&outline, axis, side)));
        let setting = sight.setting(&outline);
        outline.size = outline.size.sup(&Vector2::repeat(sight.resolution()));
        let mut cluster = Self {
            outline,
            motion,
            cells: points.len(),
            height: 0.0,
            ends,
            setting,
            crowding: 0.0,
            clutter: 0.0,
            is_expected: false,
            is_sure: false,
        };
        if motion.is_vehicle() && setting != Setting::Doubtful {
            (0..2).for_each(|axis| cluster.complete(axis, sight));
        }
        cluster
    }

    /// From 0 to 1: how much it counts towards confirming a track.
    pub fn certainty(&self) -> f64 {
        match self.setting {
            _ if self.is_sure => 1.0,
            Setting::Open => 1.0,
            Setting::Doubtful => 0.0,
            Setting::Unknown => {
                (SETTLED_VARIANCE / self.motion.covariance.trace()).clamp(0.0, 1.0)
                    / (1.0 + self.crowding)
                    / (1.0 + self.clutter)
            }
        }
    }

    /// The share of the birth probability that it gets. In the open, a crowd is as likely to be real as one alone.
    pub fn birth_share(&self) -> f64 {
        if self.setting == Setting::Open || self.is_sure { 1.0 } else { 1.0 / (1.0 + self.crowding) }
    }

    /// The density of the unexpected clusters around it, per m².
    pub fn local_clutter(&self) -> f64 {
        self.crowding / (std::f64::consts::PI * CROWD_RADIUS.powi(2))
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

/// Sets each cluster's `crowding`. Radar clutter is far from even, and no one density describes it.
pub fn measure_crowding(clusters: &mut [Cluster]) {
    let unexpected: Vec<_> = clusters.iter().filter(|it| !it.is_expected).map(|it| it.outline.centre).collect();
    for cluster in clusters {
        let is_near = |centre: &&Vector2<f64>| (*centre - cluster.outline.centre).norm_squared() < CROWD_RADIUS.powi(2);
        cluster.crowding =
            unexpected.iter().filter(is_near).count().saturating_sub((!cluster.is_expected).into()) as f64;
    }
}
