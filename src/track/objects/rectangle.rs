//! Oriented boxes, and their fit to the outline that a sensor sees.

use nalgebra::{Matrix2, Vector2};

/// An outline shorter than this says nothing about its heading, in m.
const MIN_OUTLINE: f64 = 1.5;
/// Headings are tried in this many steps to each side of the direction of travel.
const TURNS: i32 = 6;
/// The step between them, in rad.
const TURN: f64 = 0.04;
/// A turn of 1 rad must bring the cells this much nearer to the sides, in m.
const TURN_COST: f64 = 0.2;
/// About this many cells of an outline are used to find its heading.
const MAX_SAMPLES: usize = 48;

#[derive(Debug, Clone, Copy)]
pub struct Rectangle {
    pub centre: Vector2<f64>,
    /// Unit vectors along the length and the width, as columns.
    pub axes: Matrix2<f64>,
    /// Length and width, in m.
    pub size: Vector2<f64>,
}

pub fn axes_of(yaw: f64) -> Matrix2<f64> {
    let (sin, cos) = libm::sincos(yaw);
    Matrix2::new(cos, -sin, sin, cos)
}

impl Rectangle {
    /// The least box along `axes` that holds the points, of which there is at least one.
    pub fn around(points: impl IntoIterator<Item = Vector2<f64>>, axes: Matrix2<f64>) -> Self {
        let (mut low, mut high) = (Vector2::repeat(f64::INFINITY), Vector2::repeat(f64::NEG_INFINITY));
        for point in points {
            let local = axes.tr_mul(&point);
            (low, high) = (low.inf(&local), high.sup(&local));
        }
        Self { centre: axes * (low + high) / 2.0, axes, size: high - low }
    }

    /// The box, turned a little from `heading`, whose sides the points lie nearest to.
    pub fn fit(points: &[Vector2<f64>], heading: f64) -> Self {
        let straight = Self::around(points.iter().copied(), axes_of(heading));
        if straight.size.max() < MIN_OUTLINE {
            return straight;
        }
        let samples = points.iter().copied().step_by(points.len().div_ceil(MAX_SAMPLES));
        let cost = |turn: f64| {
            let turned = Self::around(samples.clone(), axes_of(heading + turn));
            let depth: f64 = samples.clone().map(|point| -turned.overhang(point).max()).sum();
            depth / samples.len() as f64 + TURN_COST * turn.abs()
        };
        let turns = (-TURNS..=TURNS).map(|step| f64::from(step) * TURN).map(|turn| (turn, cost(turn)));
        let best = turns.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(turn, _)| turn);
        Self::around(points.iter().copied(), axes_of(heading + best))
    }

    pub fn yaw(&self) -> f64 {
        libm::atan2(self.axes.m21, self.axes.m11)
    }

    /// Half the diagonal, in m.
    pub fn radius(&self) -> f64 {
        self.size.norm() / 2.0
    }

    /// The world point at an offset from the centre along the axes.
    pub fn at(&self, offset: Vector2<f64>) -> Vector2<f64> {
        self.centre + self.axes * offset
    }

    /// The world point at an offset from the centre, in lengths and widths.
    pub fn at_share(&self, share: [f64; 2]) -> Vector2<f64> {
        self.at(self.size.component_mul(&Vector2::from(share)))
    }

    /// How far a point lies beyond the ends and beyond the sides, in m; negative inside.
    pub fn overhang(&self, point: Vector2<f64>) -> Vector2<f64> {
        self.axes.tr_mul(&(point - self.centre)).abs() - self.size / 2.0
    }
}
