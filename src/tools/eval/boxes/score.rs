//! The figures of a drive with boxes.

use super::DriveCase;
use super::cells::{Group, SETTLING_TIME, State};
use crate::Layers;
use crate::tools::eval::metrics::HUGE;
use crate::tools::eval::velocity::{Mixture, NEES_BOUND};
use crate::tools::sim::plane::{minus, norm, plus};
use serde::Serialize;
use std::collections::BTreeMap;

/// A share of fewer cells than this says too little, and is left out.
const FEWEST_CELLS: f64 = 100.0;
/// An object is slow below this speed, in m/s.
const SLOW_SPEED: f64 = 2.0;
/// An object is new from this long after its first return, in s.
const EARLIEST: f64 = 0.3;

/// One column of the table.
#[derive(Debug, Clone, Copy)]
pub struct DriveMetric {
    /// Its heading, and its key in the JSON file.
    pub name: &'static str,
    /// What it measures.
    pub meaning: &'static str,
    /// Whether it is a share, and the digits after its point.
    format: (bool, usize),
}

impl DriveMetric {
    /// Every metric.
    pub const ALL: [Self; 12] = [
        Self::new("iou", "IoU of moving returns, from first sight, to 58 m", (true, 1)),
        Self::new("found", "moving cells found, within 38 m, of objects seen for 1 s", (true, 1)),
        Self::new("slow", "the same for objects at 1 to 2 m/s", (true, 1)),
        Self::new("far", "the same from 38 to 58 m", (true, 1)),
        Self::new("early", "the same for objects seen for 0.3 to 1 s, within 58 m", (true, 1)),
        Self::new("false", "parked and background cells called moving, within 38 m, after 1 s", (true, 2)),
        Self::new("error", "mean error of a moving object's mean cell velocity, in m/s", (false, 2)),
        Self::new("occupied", "cells of boxes that are occupied above 0.5, to 58 m", (true, 1)),
        Self::new("tracked", "moving objects with a track, within 38 m, once seen for 1 s", (true, 1)),
        Self::new("ghosts", "tracks on nothing that moves or has moved, a frame, within 38 m", (false, 2)),
        Self::new("nees", "mean NEES of the velocity in error: 2 if the covariance is right", (false, 2)),
        Self::new("nees_ok", "the same velocities with a NEES under its 95% bound", (true, 1)),
    ];

    const fn new(name: &'static str, meaning: &'static str, format: (bool, usize)) -> Self {
        Self { name, meaning, format }
    }

    /// The figure of a case as text, or a dash.
    pub fn text(&self, case: &DriveCase) -> String {
        match (case.metrics.0.get(self.name), self.format) {
            (None, _) => "-".into(),
            (Some(share), (true, digits)) => format!("{:.digits$}%", 100.0 * share),
            (Some(&value), _) if value >= HUGE => format!("{value:.0e}"),
            (Some(value), (false, digits)) => format!("{value:.digits$}"),
        }
    }
}

/// The figures by the names of their metrics, without those that have too few cells to go by.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct DriveScore(pub BTreeMap<&'static str, f64>);

impl DriveScore {
    pub(super) fn mean(scores: &[Self]) -> Self {
        let mut mean = Self::default();
        for (name, value) in scores.iter().flat_map(|score| &score.0) {
            *mean.0.entry(name).or_default() += value / scores.len() as f64;
        }
        mean
    }
}

/// For each metric, the sum of its samples and their number.
#[derive(Default)]
pub(super) struct Tally(BTreeMap<&'static str, [f64; 2]>);

impl Tally {
    fn sample(&mut self, name: &'static str, value: impl Into<f64>, weight: usize) {
        let sums = self.0.entry(name).or_default();
        *sums = plus(*sums, [value.into() * weight as f64, weight as f64]);
    }

    /// Adds one frame. Cells outside the grid do not count.
    pub fn add(&mut self, groups: &[Group], layers: &Layers<'_>, tracked: &[usize], ghosts: usize) {
        self.sample("ghosts", ghosts as f64, 1);
        for group in groups {
            let (moves, rests) = (group.state == State::Moving, group.state == State::Static);
            let (is_settled, mut counted) = (group.age >= SETTLING_TIME, Vec::new());
            for (cell, at) in group.cells.iter().filter_map(|cell| Some((cell, layers.window.cell_at(cell.centre)?))) {
                let (said, counts) = (layers.dynamic[at] > 0.5, moves && is_settled && cell.is_near);
                for (name, is_member) in [
                    ("found", counts),
                    ("slow", counts && norm(group.velocity) < SLOW_SPEED),
                    ("far", moves && is_settled && !cell.is_near),
                    ("early", moves && !is_settled && group.age >= EARLIEST),
                    ("false", rests && is_settled && cell.is_near),
                ] {
                    self.sample(name, said, is_member.into());
                }
                self.sample("iou", said && moves, if moves || said && rests { cell.returns } else { 0 });
                self.sample("occupied", layers.occupied[at] > 0.5, group.object.is_some().into());
                if counts {
                    counted.push(at);
                }
            }
            if let (Some(object), Some(mixture)) = (group.object, Mixture::of(layers, &counted)) {
                let nees = mixture.nees(group.velocity);
                self.sample("error", norm(minus(mixture.velocity(), group.velocity)), 1);
                self.sample("nees", nees, 1);
                self.sample("nees_ok", nees < NEES_BOUND, 1);
                self.sample("tracked", tracked.contains(&object), 1);
            }
        }
    }

    pub fn score(&self) -> DriveScore {
        let has_cells = |name| self.0.get(name).is_some_and(|sums| sums[1] >= FEWEST_CELLS);
        let is_telling = |name| match name {
            "ghosts" => true,
            "iou" | "error" | "occupied" | "tracked" | "nees" | "nees_ok" => has_cells("found"),
            _ => has_cells(name),
        };
        let telling = self.0.iter().filter(|(name, _)| is_telling(name));
        DriveScore(telling.map(|(&name, [sum, count])| (name, sum / count)).collect())
    }
}
