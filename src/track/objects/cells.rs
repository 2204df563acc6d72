//! The moving cells of a map, and the fragments that they form by touching.

use super::motion::Motion;
use super::sight::{Map, Sight};
use crate::filter::digest::{MOVING_DYNAMIC, Mover, SEEN_MASS, thinning_rank};
use crate::grid::{Layers, Window};
use crate::numerics::Symmetric;
use crate::track::partition::Partition;
use nalgebra::{Matrix2, Vector2};
use ndarray::ArrayView2;

/// More cells than this are thinned out evenly.
const MAX_CELLS: usize = 16_384;
/// Only this many fragments are kept, the largest.
const MAX_FRAGMENTS: usize = 512;
/// Cells tested at once for any motion.
const CHUNK: usize = 64;

/// A cell that is moving, and was seen occupied in this step.
#[derive(Debug, Clone, Copy)]
pub struct Cell {
    /// Row and column.
    index: [usize; 2],
    /// The centre in the world frame.
    pub position: Vector2<f64>,
    pub motion: Motion,
    pub dynamic: f64,
    pub height: f64,
}

/// Fills `cells` in row order.
pub fn collect(sight: &Sight<'_, '_>, cells: &mut Vec<Cell>) {
    let (window, mut thinning) = (&sight.window, 0);
    cells.clear();
    let mut add = |mover: &Mover| {
        if mover.dynamic > MOVING_DYNAMIC
            && mover.measured_occupied > SEEN_MASS
            && thinning_rank(mover.cell) >= thinning
        {
            cells.extend(Cell::of(mover, window, sight.is_calibrated));
        }
        while cells.len() > MAX_CELLS {
            thinning += 1;
            cells.retain(|cell| thinning_rank((cell.index[0] * window.columns + cell.index[1]) as u32) >= thinning);
        }
    };
    match sight.map {
        Map::Digest(digest) => digest.movers.iter().for_each(add),
        Map::Layers(layers) => {
            let dynamic = layers.dynamic.as_standard_layout();
            for (chunk, values) in dynamic.as_slice().unwrap_or_default().chunks(CHUNK).enumerate() {
                // No early exit, so that the test compiles to vector instructions.
                if values.iter().fold(false, |any, &value| any | (value > MOVING_DYNAMIC)) {
                    let moving = (chunk * CHUNK..).zip(values).filter(|(_, value)| **value > MOVING_DYNAMIC);
                    moving.filter_map(|(cell, _)| read(layers, cell)).for_each(|mover| add(&mover));
                }
            }
        }
    }
}

fn read(layers: &Layers<'_>, cell: usize) -> Option<Mover> {
    let at =
        |layer: ArrayView2<'_, f32>| layer.get([cell / layers.window.columns, cell % layers.window.columns]).copied();
    Some(Mover {
        cell: cell as u32,
        mass: 0.0,
        dynamic: at(layers.dynamic)?,
        measured_occupied: at(layers.measured_occupied)?,
        vx: at(layers.vx)?,
        vy: at(layers.vy)?,
        var_vx: at(layers.var_vx)?,
        var_vy: at(layers.var_vy)?,
        cov_vxy: at(layers.cov_vxy)?,
        height: at(layers.height)?,
    })
}

impl Cell {
    fn of(mover: &Mover, window: &Window, is_calibrated: bool) -> Option<Self> {
        let index = [mover.cell as usize / window.columns, mover.cell as usize % window.columns];
        let Symmetric { xx, yy, xy } = mover.spread(is_calibrated);
        let covariance = Matrix2::new(xx, xy, xy, yy).cast();
        let motion = Motion::new(mover.measured_occupied.into(), Vector2::new(mover.vx, mover.vy).cast(), covariance)?;
        let (dynamic, height) = (mover.dynamic.into(), f64::from(mover.height).clamp(0.0, 1e3).max(0.0));
        Some(Self { index, position: window.centre_of(index).into(), motion, dynamic, height })
    }
}

/// The sets of cells that touch, by an edge or a corner, and whose velocities agree.
pub fn fragments(cells: &[Cell], group_speed: f64) -> Vec<Vec<usize>> {
    let mut partition = Partition::new(cells.len());
    let mut above = 0;
    for (index, cell) in cells.iter().enumerate() {
        let [row, column] = cell.index;
        while above < index && [cells[above].index[0] + 1, cells[above].index[1] + 1] < [row, column] {
            above += 1;
        }
        for other in (above..index.min(above + 3)).chain(index.checked_sub(1)) {
            let [other_row, other_column] = cells[other].index;
            let touches = row - other_row <= 1 && column.abs_diff(other_column) <= 1;
            if touches && cell.motion.agrees(&cells[other].motion, group_speed) {
                partition.join(other, index);
            }
        }
    }
    let mut fragments = partition.into_sets();
    fragments.sort_by_key(|fragment| std::cmp::Reverse(fragment.len()));
    fragments.truncate(MAX_FRAGMENTS);
    fragments
}
