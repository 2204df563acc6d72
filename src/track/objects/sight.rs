//! What the sensors saw in this step at a place, so that hidden is not taken for absent.

use super::rectangle::Rectangle;
use crate::filter::digest::{BYTE_FREE, BYTE_OCCUPIED, Digest, measured_as, seen_bits};
use crate::grid::{Layers, Pose, Window};
use nalgebra::Vector2;

/// How much an occupied cell that is not the track's counts against it. The map may be slow to call it moving.
const OCCUPIED_VISIBILITY: f64 = 0.3;
/// How far inside an outline its body is looked for, and how far outside it free space, in m.
const DEPTH: f64 = 0.3;
/// The most places looked at along a gap.
const MAX_GAP_SAMPLES: usize = 16;
/// How many cells beyond an end must be clear to tell it from the gaps in a wall.
const CLEAR_CELLS: u32 = 8;
/// The rows and columns looked at to tell whether any space is free.
const LATTICE: usize = 48;
/// The share of clutter is taken as if this many more cells moved.
const PRIOR_MOVING: f64 = 7.0;
/// The returns of a box are counted up to this far around it, in m.
const RETURN_MARGIN: f64 = 0.35;
/// At most about this many places are looked at along each side for that.
const RETURN_SAMPLES: f64 = 128.0;

#[derive(PartialEq)]
enum Seen {
    Nothing,
    Free,
    Occupied,
    OutsideMap,
}

/// The surroundings of an outline.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setting {
    /// There is free space before or behind it.
    Open,
    /// There is free space beside it only, as with a stretch of wall along which particles slide.
    Doubtful,
    /// No free space was measured near it, as with radar.
    Unknown,
}

/// A step's map, whole or as its digest.
#[derive(Clone, Copy)]
pub enum Map<'a, 'b> {
    Layers(&'a Layers<'b>),
    Digest(&'a Digest<'b>),
}

pub struct Sight<'a, 'b> {
    pub map: Map<'a, 'b>,
    pub window: Window,
    pub world_from_vehicle: Pose,
    /// See `Mover::spread`.
    pub is_calibrated: bool,
}

impl Sight<'_, '_> {
    pub fn resolution(&self) -> f64 {
        self.window.resolution()
    }

    fn at(&self, point: Vector2<f64>) -> Seen {
        self.window.cell_at(point.into()).map_or(Seen::OutsideMap, |cell| self.in_cell(cell))
    }

    fn in_cell(&self, cell @ [row, column]: [usize; 2]) -> Seen {
        let bits = match self.map {
            Map::Layers(layers) => {
                let [occupied, free] = [&layers.measured_occupied, &layers.measured_free].map(|layer| layer.get(cell));
                seen_bits(*occupied.unwrap_or(&0.0), *free.unwrap_or(&0.0))
            }
            Map::Digest(digest) => digest.bytes[row * self.window.columns + column].into(),
        };
        match bits & (BYTE_FREE | BYTE_OCCUPIED) {
            BYTE_OCCUPIED => Seen::Occupied,
            BYTE_FREE => Seen::Free,
            _ => Seen::Nothing,
        }
    }

    /// About how many cells in and around a box were seen occupied.
    pub fn returns(&self, body: &Rectangle) -> f64 {
        let size = body.size.add_scalar(2.0 * RETURN_MARGIN.max(self.resolution()));
        let counts = size.map(|metres| (metres / self.resolution()).ceil().min(RETURN_SAMPLES));
        let offsets = |axis: usize| {
            (0..counts[axis] as u32).map(move |n| ((f64::from(n) + 0.5) / counts[axis] - 0.5) * size[axis])
        };
        let places = offsets(0).flat_map(|x| offsets(1).map(move |y| body.at(Vector2::new(x, y))));
        places.filter(|&place| self.at(place) == Seen::Occupied).count() as f64
    }

    /// Whether the map covers a corner or the centre of the box.
    pub fn covers(&self, body: &Rectangle) -> bool {
        let corners = [[0.0, 0.0], [-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]];
        corners.iter().any(|&share| self.at(body.at_share(share)) != Seen::OutsideMap)
    }

    /// From 0 to 1: how surely an object in the box would have been detected.
    pub fn visibility(&self, body: &Rectangle) -> f64 {
        let shares = [-0.4, -0.2, 0.0, 0.2, 0.4].into_iter().flat_map(|x| [-0.4, 0.0, 0.4].map(|y| [x, y]));
        let (mut free, mut all, mut occupied) = (0.0, 0.0, false);
        for seen in shares.map(|share| self.at(body.at_share(share))) {
            free += f64::from(seen == Seen::Free);
            all += 1.0;
            occupied |= seen == Seen::Occupied;
        }
        // A box that only reaches into free space may be a little off, with its object still in the shadow.
        let share: f64 = free / all;
        share.powi(2).max(if occupied { OCCUPIED_VISIBILITY } else { 0.0 })
    }

    /// Whether free space lies just beyond the end of an outline, so that the object does end there.
    ///
    /// `axis` is 0 for the length and 1 for the width, and `side` is -1 or 1.
    pub fn ends(&self, outline: &Rectangle, axis: usize, side: f64) -> bool {
        let is_free = |across: f64| {
            let seen = [0.0, 1.0].map(|cells| {
                let mut offset = outline.size * across;
                offset[axis] = side * (outline.size[axis] / 2.0 + DEPTH + cells * self.resolution());
                self.at(outline.at(offset))
            });
            seen.contains(&Seen::Free) && !seen.contains(&Seen::Occupied)
        };
        [-0.3, 0.0, 0.3].into_iter().filter(|&across| is_free(across)).count() >= 2
    }

    /// What the free space around an outline says about it.
    pub fn setting(&self, outline: &Rectangle) -> Setting {
        let is_free = |along: f64, across: f64| self.at(outline.at(Vector2::new(along, across))) == Seen::Free;
        let [along, across] = [0, 1].map(|axis| outline.size[axis] / 2.0 + DEPTH + self.resolution() / 2.0);
        // Rays that graze a wall clear the cells on it, but never those on both of its sides.
        let strip = (0.3 * outline.size.y).max(1.5 * self.resolution());
        let is_open = |end: f64| [-strip, 0.0, strip].iter().all(|&across| is_free(end, across));
        let is_lit = |along: f64| [-2.0, -1.0, 1.0, 2.0].iter().any(|side| is_free(along, side * across));
        // Behind the far end of a side lies its own shadow, but the side's line is clear, where a wall would go on.
        let is_clear = |[end, side]: [f64; 2]| {
            let line = side * outline.size.y / 2.0;
            let seen = |along, cells: f64| self.at(outline.at(Vector2::new(along, line + cells * self.resolution())));
            let mut places = (0..CLEAR_CELLS).map(|step| end * (along + f64::from(step) * self.resolution()));
            places.all(|at| is_free(at, line) && [-1.0, 1.0].iter().all(|&cells| seen(at, cells) != Seen::Occupied))
        };
        let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
        if is_open(along) || is_open(-along) || corners.into_iter().any(is_clear) {
            Setting::Open
        } else if [-along, 0.0, along].into_iter().any(is_lit) {
            Setting::Doubtful
        } else {
            Setting::Unknown
        }
    }

    /// Whether the step measured any free space, as far as a coarse lattice shows. Without it there are no shadows.
    pub fn has_shadows(&self) -> bool {
        let lattice = |cells: usize| (0..cells).step_by(cells.div_ceil(LATTICE));
        lattice(self.window.rows)
            .any(|row| lattice(self.window.columns).any(|column| self.in_cell([row, column]) == Seen::Free))
    }

    /// Half the measured cells with a speed that the map does not believe, for each that it calls moving.
    pub fn clutter(&self) -> f64 {
        let [fast, moving] = match self.map {
            Map::Layers(layers) => {
                let cells = layers.measured_occupied.iter().zip(layers.dynamic).zip(layers.vx.iter().zip(layers.vy));
                let kinds = cells.map(|((&measured, &dynamic), (&vx, &vy))| measured_as(measured, dynamic, vx, vy));
                kinds.fold([0; 2], |counts, kinds| [0, 1].map(|kind| counts[kind] + u32::from(kinds[kind])))
            }
            Map::Digest(digest) => digest.measured,
        };
        0.5 * f64::from(fast) / (f64::from(moving) + PRIOR_MOVING)
    }

    /// Whether the sensors saw through between two points of an outline.
    pub fn sees_between(&self, from: Vector2<f64>, to: Vector2<f64>) -> bool {
        // Rays that graze a side clear the cells on it, so look a little behind the line, where the body would be.
        let [x, y, _] = self.world_from_vehicle.translation();
        let gap = to - from;
        let normal = Vector2::new(-gap.y, gap.x) / gap.norm();
        let behind = normal * (DEPTH + self.resolution() / 2.0).copysign(normal.dot(&(from - Vector2::new(x, y))));
        let samples = ((gap.norm() / self.resolution()) as usize).clamp(2, MAX_GAP_SAMPLES);
        let is_free = |step: &usize| self.at(from + behind + gap * (*step as f64 / samples as f64)) == Seen::Free;
        3 * (1..samples).filter(is_free).count() >= samples
    }
}
