//! The moving cells of a map, and the fragments that they form by touching.

use super::motion::Motion;
use crate::grid::Layers;
use crate::track::partition::Partition;
use nalgebra::{Matrix2, Vector2};

/// A cell is moving above this value of `dynamic`.
pub const MOVING: f32 = 0.5;
/// A cell was seen occupied in this step above this measured mass.
pub const SEEN: f32 = 0.1;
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
}

/// Fills `cells` in row order.
pub fn collect(layers: &Layers<'_>, cells: &mut Vec<Cell>) {
    cells.clear();
    let dynamic = layers.dynamic.as_standard_layout();
    let columns = layers.dynamic.ncols();
    // One cell in 2^thinning is kept, by a hash, since a lattice could miss a whole edge.
    let mut thinning = 0;
    let is_kept = |flat: usize, thinning| (flat as u32).wrapping_mul(0x9e37_79b9).leading_zeros() >= thinning;
    for (chunk, values) in dynamic.as_slice().unwrap_or_default().chunks(CHUNK).enumerate() {
        // No early exit, so that the test compiles to vector instructions.
        if !values.iter().fold(false, |any, &value| any | (value > MOVING)) {
            continue;
        }
        for (flat, &value) in (chunk * CHUNK..).zip(values) {
            if value > MOVING && is_kept(flat, thinning) {
                cells.extend(read(layers, [flat / columns, flat % columns]));
            }
        }
        while cells.len() > MAX_CELLS {
            thinning += 1;
            cells.retain(|cell| is_kept(cell.index[0] * columns + cell.index[1], thinning));
        }
    }
}

fn read(layers: &Layers<'_>, index: [usize; 2]) -> Option<Cell> {
    let measured = *layers.measured_occupied.get(index)?;
    if measured <= SEEN {
        return None;
    }
    let [vx, vy, var_vx, var_vy, cov_vxy] = [&layers.vx, &layers.vy, &layers.var_vx, &layers.var_vy, &layers.cov_vxy]
        .map(|layer| layer.get(index).map_or(f64::NAN, |&value| value.into()));
    let motion = Motion::new(measured.into(), Vector2::new(vx, vy), Matrix2::new(var_vx, cov_vxy, cov_vxy, var_vy))?;
    Some(Cell { index, position: layers.window.centre_of(index).into(), motion, dynamic: layers.dynamic[index].into() })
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
