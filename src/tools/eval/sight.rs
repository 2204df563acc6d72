//! Which cells count in a frame, and for which body.

use crate::Window;
use crate::tools::sim::{Body, Footprint, Hit};

/// A body moves above this speed, in m/s.
pub const MOVING_SPEED: f64 = 1.0;
/// A body is at rest below this speed, in m/s.
const RESTING_SPEED: f64 = 0.1;
/// Nothing counts this long into a run, nor a moving body until it has been seen this long, in s.
const SETTLING_TIME: f64 = 1.0;
/// Stamps within this of each other are the same, in s.
pub const TIME_TOLERANCE: f64 = 1e-3;

/// What a body's cells count as in one frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Moving,
    Resting,
    Neither,
}

/// One body in one frame.
#[derive(Debug, Clone)]
pub struct Sighting {
    pub body: Body,
    /// The cells that hold its lidar returns and those of no body that moves otherwise.
    pub cells: Vec<[usize; 2]>,
    pub class: Class,
    /// Whether it has been other than at rest, now or before.
    pub has_moved: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct History {
    seen_for: f64,
    was_visible: bool,
    has_moved: bool,
}

/// Remembers how long each body has been seen.
pub struct Sight {
    histories: Vec<History>,
    elapsed: f64,
}

impl Sight {
    pub fn new(bodies: usize) -> Self {
        Self { histories: vec![History::default(); bodies], elapsed: 0.0 }
    }

    /// Whether the run is past its first second.
    pub fn is_settled(&self) -> bool {
        self.elapsed > SETTLING_TIME - TIME_TOLERANCE
    }

    /// One sighting for each of `bodies`, `elapsed` seconds into the run.
    pub fn observe(&mut self, elapsed: f64, window: &Window, bodies: &[Body], hits: &[Hit]) -> Vec<Sighting> {
        let dt = elapsed - std::mem::replace(&mut self.elapsed, elapsed);
        let is_settled = self.is_settled();
        let sighting = |(&body, cells): (&Body, Vec<_>)| {
            let history = &mut self.histories[body.id];
            history.seen_for += if history.was_visible { dt } else { 0.0 };
            history.was_visible = !cells.is_empty();
            history.has_moved |= motion(&body) != Class::Resting;
            let class = match motion(&body) {
                _ if cells.is_empty() => Class::Neither,
                Class::Moving if history.seen_for > SETTLING_TIME - TIME_TOLERANCE => Class::Moving,
                Class::Resting if is_settled => Class::Resting,
                _ => Class::Neither,
            };
            Sighting { body, cells, class, has_moved: history.has_moved }
        };
        bodies.iter().zip(cells_by_body(window, bodies, hits)).map(sighting).collect()
    }
}

fn motion(body: &Body) -> Class {
    match body.speed() {
        speed if speed > MOVING_SPEED => Class::Moving,
        speed if speed < RESTING_SPEED => Class::Resting,
        _ => Class::Neither,
    }
}

/// Each cell counts once, and not at all if its bodies disagree on whether it moves.
fn cells_by_body(window: &Window, bodies: &[Body], hits: &[Hit]) -> Vec<Vec<[usize; 2]>> {
    let mut pairs: Vec<_> = hits.iter().filter_map(|hit| Some((window.cell_at(hit.position)?, hit.body))).collect();
    pairs.sort_unstable();
    let mut cells = vec![Vec::new(); bodies.len()];
    for sharing in pairs.chunk_by(|a, b| a.0 == b.0) {
        let (cell, first) = sharing[0];
        if sharing.iter().all(|&(_, other)| motion(&bodies[other]) == motion(&bodies[first])) {
            cells[first].push(cell);
        }
    }
    cells
}

/// The cells whose centre is within half a cell of the footprint.
pub fn cells_under(window: Window, footprint: Footprint) -> impl Iterator<Item = [usize; 2]> {
    let corners = footprint.corners().map(|corner| window.local(corner));
    let span = |axis: usize, cells: usize| {
        let indices = corners.map(|corner| corner[axis] / window.resolution());
        let (low, high) = (indices.into_iter().fold(f64::MAX, f64::min), indices.into_iter().fold(f64::MIN, f64::max));
        (low - 1.0) as usize..((high + 2.0) as usize).min(cells)
    };
    let (columns, rows) = (span(0, window.columns()), span(1, window.rows()));
    rows.flat_map(move |row| columns.clone().map(move |column| [row, column]))
        .filter(move |&cell| footprint.distance(window.centre_of(cell)) <= 0.5 * window.resolution())
}
