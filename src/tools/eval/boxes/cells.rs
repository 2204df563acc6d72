//! What the boxes say of a frame's cells and tracks.

use super::labels::Label;
use crate::Pose;
use crate::tools::lowest::Lowest;
use crate::tools::sim::plane::{minus, norm};
use crate::track::Object;
use std::collections::{BTreeMap, HashMap};

/// Returns are judged between these ranges, in m.
const RANGES: [f64; 2] = [3.0, 58.0];
/// Most figures count what is nearer than this, in m.
const NEAR: f64 = 38.0;
/// An object counts in full once it has been seen for this long, and as parked once it has rested for this long, in s.
pub const SETTLING_TIME: f64 = 1.0;
/// The edge of the cells that are judged, whatever the grid's, in m.
const EDGE: f64 = 0.2;
/// A return up to this far above the lowest one nearby is ground, in m.
const GROUND: f64 = 0.15;
/// Returns count between these heights, in m.
const HEIGHTS: [f64; 2] = [0.5, 2.0];
/// A return is a reflection if it is farther under the sensor than the first value, in m, and the second for each metre.
const DEEPEST: [f64; 2] = [2.6, 0.06];
/// The background starts this far from every box, and a track within the second distance is a box's, in m.
const MARGINS: [f64; 2] = [1.0, 1.5];
/// A front camera sees where |y| is less than the first value times x, less the second in m.
const FRONT_VIEW: [f64; 2] = [0.8, 2.0];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Moving,
    /// Parked, or background.
    Static,
    Between,
}

/// The cells that hold the returns of one object, or of the background.
pub struct Group {
    pub object: Option<usize>,
    pub state: State,
    pub velocity: [f64; 2],
    /// Since its first return, in s.
    pub age: f64,
    pub cells: Vec<Cell>,
}

pub struct Cell {
    /// World x and y, in m.
    pub centre: [f64; 2],
    pub is_near: bool,
    pub returns: usize,
}

/// Remembers when each object was first seen and last moved.
pub struct Judge {
    front_only: bool,
    first_seen: HashMap<Option<usize>, f64>,
    last_moved: HashMap<usize, f64>,
}

impl Judge {
    pub fn new(front_only: bool) -> Self {
        Self { front_only, first_seen: HashMap::new(), last_moved: HashMap::new() }
    }

    fn is_labelled(&self, [x, y, _]: [f64; 3]) -> bool {
        !self.front_only || y.abs() < FRONT_VIEW[0] * x - FRONT_VIEW[1]
    }

    pub fn cells(&mut self, time: f64, cloud: &[[f32; 3]], world_from_sensor: &Pose, labels: &[Label]) -> Vec<Group> {
        let (points, mut background) = self.above_ground(cloud);
        let mut groups = Vec::new();
        for label in labels {
            let (mut hits, reach) = (Vec::new(), 0.5 * label.size[0].hypot(label.size[1]) + MARGINS[1]);
            for (index, &point) in points.iter().enumerate().filter(|(_, at)| (at[0] - label.centre[0]).abs() < reach) {
                let (beyond, up) = label.place_of(point);
                background[index] &= beyond >= MARGINS[0];
                if beyond < 0.0 && up > HEIGHTS[0] && up < HEIGHTS[1].min(label.size[2]) {
                    hits.push(point);
                }
            }
            if !label.rests() {
                self.last_moved.insert(label.object, time);
            }
            let state = match self.last_moved.get(&label.object) {
                _ if label.moves() => State::Moving,
                Some(moved) if time - moved <= SETTLING_TIME => State::Between,
                _ => State::Static,
            };
            if !hits.is_empty() {
                groups.push((Some(label.object), state, label.velocity.unwrap_or_default(), hits));
            }
        }
        let rest = points.iter().zip(background).filter_map(|(&point, is_background)| is_background.then_some(point));
        groups.push((None, State::Static, [0.0; 2], rest.collect()));
        let group = |(object, state, velocity, points): (_, _, _, Vec<_>)| {
            let age = time - *self.first_seen.entry(object).or_insert(time);
            Group { object, state, velocity, age, cells: cells_of(&points, world_from_sensor) }
        };
        groups.into_iter().map(group).collect()
    }

    /// The returns in range that are not ground, and for each whether it can be background.
    fn above_ground(&self, cloud: &[[f32; 3]]) -> (Vec<[f64; 3]>, Vec<bool>) {
        let range = |point: &[f64; 3]| norm([point[0], point[1]]);
        let points = cloud.iter().map(|point| point.map(f64::from));
        let points = points.filter(|point| range(point) > RANGES[0] && range(point) < RANGES[1]);
        let is_real = |point: &[f64; 3]| point[2] > -DEEPEST[0] - DEEPEST[1] * range(point);
        let lowest = Lowest::of(RANGES[1] as usize + 2, points.clone().filter(is_real));
        let standing = points.map(|point| (point, point[2] - lowest.around(point))).filter(|(_, up)| *up > GROUND);
        standing.map(|(point, up)| (point, up > HEIGHTS[0] && up < HEIGHTS[1] && self.is_labelled(point))).unzip()
    }

    /// The objects that have a track, and the number of tracks on nothing that moves or has moved.
    pub fn tracks(&self, tracks: &[Object], world_from_sensor: &Pose, labels: &[Label]) -> (Vec<usize>, usize) {
        let (mut tracked, mut ghosts) = (Vec::new(), 0);
        for track in tracks {
            let at = world_from_sensor.inverse().transform([track.x, track.y, world_from_sensor.translation()[2]]);
            let is_under = |label: &&Label| (label.has_moved || !label.rests()) && label.place_of(at).0 < MARGINS[1];
            let before = tracked.len();
            tracked.extend(labels.iter().filter(is_under).map(|label| label.object));
            ghosts += usize::from(tracked.len() == before && norm([at[0], at[1]]) < NEAR && self.is_labelled(at));
        }
        (tracked, ghosts)
    }
}

fn cells_of(points: &[[f64; 3]], world_from_sensor: &Pose) -> Vec<Cell> {
    let mut counts = BTreeMap::<[i64; 2], usize>::new();
    for &point in points {
        let [x, y, _] = world_from_sensor.transform(point);
        *counts.entry([x, y].map(|metres| (metres / EDGE).floor() as i64)).or_default() += 1;
    }
    let [x, y, _] = world_from_sensor.translation();
    let cell = |(index, returns): ([i64; 2], usize)| {
        let centre = index.map(|index| (index as f64 + 0.5) * EDGE);
        Cell { centre, is_near: norm(minus(centre, [x, y])) < NEAR, returns }
    };
    counts.into_iter().map(cell).collect()
}
