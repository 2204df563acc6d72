//! What a track remembers of its object's box, and how a partial view of that box measures its centre.

use super::cluster::Cluster;
use super::history::{History, Sighting};
use super::motion::Motion;
use super::rectangle::Rectangle;
use super::rest::Rest;
use super::sight::Sight;
use crate::grid::Pose;
use crate::track::phd::{Component, Gaussian};
use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};
use std::f64::consts::FRAC_1_SQRT_2;

/// Standard deviation of the place of an edge, beyond the size of a cell, in m.
const EDGE_SIGMA: f64 = 0.15;
/// An end that is farther than this inside the predicted box, plus the prediction's error, is not the object's. In m.
const MAX_EDGE_STEP: f64 = 0.7;
/// How fast a remembered size shrinks to an outline that was seen to end on both sides, in 1/s.
const SHRINK_RATE: f64 = 3.0;
/// How fast it shrinks to an outline with no known end, whose size is mostly noise, in 1/s.
const FORGET_RATE: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Body {
    pub axes: Matrix2<f64>,
    pub size: Vector2<f64>,
    /// The greatest that was seen, in m.
    pub height: f64,
    pub rest: Option<Rest>,
    pub history: History,
    /// The clusters in its gate during an update, by index.
    pub views: Vec<(usize, View)>,
}

pub type Tracked = Component<Body>;

/// A cluster, read as a view of one track's box.
#[derive(Debug, Clone)]
pub struct View {
    /// The centre of the box at its remembered size, and the velocity.
    pub measured: Gaussian,
    axes: Matrix2<f64>,
    size: Vector2<f64>,
    /// How far the new size moves the centre. This is no motion, so it bypasses the Kalman filter.
    shift: Vector2<f64>,
    sighting: Sighting,
}

/// The state and covariance of a position measured along the outline's axes, and of the cluster's velocity.
fn gaussian(cluster: &Cluster, position: Vector2<f64>, variances: Vector2<f64>) -> Gaussian {
    let (axes, motion) = (cluster.outline.axes, cluster.motion);
    let covariance = axes * Matrix2::from_diagonal(&variances) * axes.transpose();
    Gaussian::from_parts(position, covariance, motion.velocity, motion.covariance)
}

fn edge_variance(resolution: f64) -> f64 {
    EDGE_SIGMA.powi(2) + resolution.powi(2)
}

impl Tracked {
    pub fn born(weight: f64, cluster: &Cluster, time: f64, resolution: f64) -> Self {
        let Rectangle { centre, axes, size } = cluster.outline;
        let body = Body {
            axes,
            size,
            height: cluster.height,
            rest: None,
            history: History::new(time, Sighting::of(cluster, resolution)),
            views: Vec::new(),
        };
        Self::new(weight, gaussian(cluster, centre, Vector2::repeat(edge_variance(resolution))), body)
    }

    pub fn rectangle(&self) -> Rectangle {
        Rectangle { centre: self.state.position(), axes: self.memory.axes, size: self.memory.size }
    }

    pub fn motion(&self) -> Motion {
        Motion::of_track(&self.state)
    }

    /// The largest standard deviation that the centre can have in any direction, in m.
    pub fn position_sigma(&self) -> f64 {
        (self.state.covariance.m11 + self.state.covariance.m22).sqrt()
    }

    /// Lays the remembered box against the ends of the outline that are the object's own.
    ///
    /// A box `is_hollow` if the sensors saw through most of it.
    pub fn view(&self, cluster: &Cluster, is_hollow: bool, dt: f64, resolution: f64) -> View {
        let outline = &cluster.outline;
        let predicted = outline.axes.tr_mul(&(self.state.position() - outline.centre));
        // The heading of a slow object can jump, though its box has not turned.
        let has_turned = self.memory.axes.column(0).dot(&outline.axes.column(0)).abs() < FRAC_1_SQRT_2;
        let max_step = MAX_EDGE_STEP + 2.0 * self.position_sigma();
        let [mut centre, mut variances, mut size, mut shift] = [Vector2::zeros(); 4];
        for axis in 0..2 {
            let (remembered, seen) = (self.memory.size[axis ^ usize::from(has_turned)], outline.size[axis]);
            // With its low end on the outline's, the box has its centre at `slack`; with its high end, at `-slack`.
            let slack = (remembered - seen) / 2.0;
            let [low, high] = cluster.ends[axis];
            let side = f64::from(low) - f64::from(high);
            let is_anchored = side != 0.0 && (side * slack - predicted[axis]).abs() <= max_step;
            let rate = match [low, high] {
                _ if is_hollow => SHRINK_RATE,
                [true, true] => SHRINK_RATE,
                [false, false] => FORGET_RATE,
                _ => FORGET_RATE / 5.0,
            };
            let change = if slack < 0.0 { 1.0 } else { -libm::expm1(-rate * dt) };
            size[axis] = remembered + change * (seen - remembered);
            centre[axis] = if is_anchored { side * slack } else { predicted[axis].clamp(-slack.abs(), slack.abs()) };
            variances[axis] = edge_variance(resolution) + if is_anchored { 0.0 } else { slack * slack / 3.0 };
            shift[axis] = -change * centre[axis];
        }
        let measured = gaussian(cluster, outline.at(centre), variances);
        View {
            measured,
            axes: outline.axes,
            size,
            shift: outline.axes * shift,
            sighting: Sighting::of(cluster, resolution),
        }
    }

    /// Takes the box of the view that the filter has just updated the track with, if any.
    pub fn reshape(&mut self, time: f64, dt: f64, clusters: &[Cluster], sight: &Sight<'_, '_>) {
        let (body, cluster) = (&mut self.memory, self.detection.and_then(|index| clusters.get(index)));
        if let Some((_, view)) = body.views.drain(..).find(|(index, _)| Some(*index) == self.detection) {
            self.state.mean += Vector4::new(view.shift.x, view.shift.y, 0.0, 0.0);
            (body.axes, body.size) = (view.axes, view.size);
            body.history.add(time, dt, view.sighting, self.state.velocity());
        }
        body.height = cluster.map_or(body.height, |cluster| cluster.height.max(body.height));
        self.follow_rest(time, cluster.map(|cluster| cluster.cells), sight);
    }

    /// Moves it into another world frame.
    pub fn transform(&mut self, new_from_old: &Pose, height: f64) {
        let turn = super::rectangle::axes_of(new_from_old.yaw());
        let moved =
            |point: Vector2<f64>| nalgebra::Vector3::from(new_from_old.transform([point.x, point.y, height])).xy();
        let mut both = Matrix4::zeros();
        [0, 2].into_iter().for_each(|first| both.fixed_view_mut::<2, 2>(first, first).copy_from(&turn));
        let (position, velocity) = (moved(self.state.position()), turn * self.state.velocity());
        self.state.mean = Vector4::new(position.x, position.y, velocity.x, velocity.y);
        self.state.covariance = both * self.state.covariance * both.transpose();
        let Body { axes, rest, history, .. } = &mut self.memory;
        (*axes, history.origin) = (turn * *axes, moved(history.origin));
        rest.iter_mut().for_each(|rest| rest.centre = moved(rest.centre));
    }

    /// Whether one's centre is in the other's box, and they move alike.
    pub fn coincides(&self, other: &Self, group_speed: f64) -> bool {
        let holds = |a: &Self, b: &Self| a.rectangle().overhang(b.state.position()).max() <= EDGE_SIGMA;
        let reach = (self.memory.size + other.memory.size).sum() / 2.0 + 2.0 * EDGE_SIGMA;
        (self.state.mean.x - other.state.mean.x).abs() <= reach
            && (holds(self, other) || holds(other, self))
            && self.motion().agrees(&other.motion(), 2.0 * group_speed)
    }

    /// Takes over the history of another track of the same object.
    pub fn absorb(&mut self, other: &Self) {
        self.id = self.id.into_iter().chain(other.id).min();
        self.weight = self.weight.max(other.weight);
        self.memory.height = self.memory.height.max(other.memory.height);
        self.memory.history.absorb(&other.memory.history);
    }
}
