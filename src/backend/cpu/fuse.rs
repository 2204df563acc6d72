//! One pass's masses, combined into the measurement grid by Dempster's rule.

use super::Cpu;
use super::cloud::Tables;
use super::horizon::PIECE;
use super::pool::take;
use super::simd::{bits, mask, vectorized};
use crate::filter::dempster::Masses;
use crate::numerics::min;
use crate::params::RayParams;
use crate::sensor::cloud::{CLEARANCE_STEPS, RAYS, bin_of};
use crate::sensor::motion::field::background;
use crate::sensor::rays::{clears, sensed, sight};

/// Cells that are looked up at a time.
const BLOCK: usize = 128;

/// Where a pass gets its masses from, besides the hits.
#[derive(Clone, Copy)]
pub(super) enum Evidence<'a> {
    /// How far each beam clears.
    Scan(&'a RayParams, &'a [f32]),
    /// The table of free space.
    Cloud(&'a RayParams),
    Grid(&'a [f32], &'a [f32]),
    HitsAlone,
}

impl Cpu {
    /// Combines one pass into the measurement grid, which the `first` overwrites, and clears the hits.
    /// The likelihood field in `slot`, if any, gets the pass's free space.
    pub(super) fn fuse(&mut self, evidence: Evidence<'_>, first: bool, slot: Option<usize>) {
        let (vectors, columns, cells) = (self.vectors, self.columns, self.band_rows * self.columns);
        let [.., occupied, free, _] = &mut self.state.layers;
        let (hits, tables) = (&mut self.hits, &self.tables);
        let mut field = slot.map_or(&mut [][..], |slot| &mut self.state.fields[slot * free.len()..][..free.len()]);
        let tasks =
            self.bands.iter().zip(hits.chunks_mut(cells)).zip(occupied.chunks_mut(cells).zip(free.chunks_mut(cells)));
        let tasks = tasks.map(|task| (task, take(&mut field, cells)));
        self.pool.for_each(tasks, |(((band, hits), (occupied, free)), mut field)| {
            for row in band.rows.clone() {
                for column in (0..columns).step_by(BLOCK) {
                    let start = (row - band.rows.start) * columns + column;
                    let block = start..start + BLOCK.min(columns - column);
                    let (hits, occupied, free) =
                        (&mut hits[block.clone()], &mut occupied[block.clone()], &mut free[block]);
                    vectorized!(vectors, {
                        let mut reaches = [0.0; BLOCK];
                        let new = masses(evidence, tables, [row, column], row * columns + column, hits, &mut reaches);
                        combine(&new, first, occupied, free);
                        let (field, mut bytes) = (take(&mut field, free.len()), [0; BLOCK]);
                        if !field.is_empty() {
                            for i in 0..BLOCK {
                                bytes[i] = background(new[1][i], reaches[i] >= 0.0);
                            }
                            field.copy_from_slice(&bytes[..field.len()]);
                        }
                    });
                }
            }
        });
    }
}

/// One pass's masses for occupied and for free in a block of cells, which starts at the index `first`. A scan also gives
/// the reach of the beam through each.
#[inline(always)]
fn masses(
    evidence: Evidence<'_>,
    tables: &Tables,
    [row, column]: [usize; 2],
    first: usize,
    hits: &mut [f32],
    reaches: &mut [f32; BLOCK],
) -> [[f32; BLOCK]; 2] {
    let (len, [mut occupied, mut free]) = (hits.len().min(BLOCK), [[0.0; BLOCK]; 2]);
    match evidence {
        Evidence::Grid(own_occupied, own_free) => {
            for ((i, &own_occupied), &own_free) in (0..len).zip(&own_occupied[first..]).zip(&own_free[first..]) {
                occupied[i] = min(own_occupied, 1.0);
                free[i] = min(own_free, 1.0 - occupied[i]);
            }
            return [occupied, free];
        }
        Evidence::Scan(p, reach) => {
            let (rays, range);
            (rays, range, free) = sights(p, row, column);
            for i in 0..len {
                let beams = [reach[rays[0][i] as usize], reach[rays[1][i] as usize], reach[rays[2][i] as usize]];
                reaches[i] = beams[1];
                free[i] = if clears(beams, range[i]) { free[i] } else { 0.0 };
            }
        }
        Evidence::Cloud(p) => {
            let is_reached: [bool; BLOCK / PIECE] = tables.horizon.reaches(p, row as u32, column as u32);
            for (piece, free) in free.as_chunks_mut().0.iter_mut().enumerate().take(len.div_ceil(PIECE)) {
                if is_reached[piece] {
                    *free = cleared(p, &tables.free, row, column + piece * PIECE);
                }
            }
        }
        Evidence::HitsAlone => {}
    }
    for (first, hits) in (0..).step_by(64).zip(hits.chunks_mut(64)) {
        for i in bits(mask(hits, |mass| mass.to_bits() != 0)) {
            Masses { occupied: occupied[first + i], free: free[first + i] } = sensed(hits[i], free[first + i]);
            hits[i] = 0.0;
        }
    }
    [occupied, free]
}

/// The fields of `Sight` for some cells of a row.
#[inline(always)]
fn sights<const N: usize>(p: &RayParams, row: usize, column: usize) -> ([[u32; N]; 3], [f32; N], [f32; N]) {
    let (p, mut rays, [mut range, mut free]) = (*p, [[0; N]; 3], [[0.0; N]; 2]);
    for i in 0..N {
        let sight = sight(&p, row as u32, (column as u32).wrapping_add(i as u32));
        ([rays[0][i], rays[1][i], rays[2][i]], range[i], free[i]) = (sight.rays, sight.range, sight.free);
    }
    (rays, range, free)
}

/// A cloud's masses for free in a piece of a row.
#[inline(always)]
fn cleared(p: &RayParams, table: &[u8], row: usize, column: usize) -> [f32; PIECE] {
    let ((mut places, range, mut free), mut bytes) = (sights::<PIECE>(p, row, column), [[0u32; PIECE]; 3]);
    for i in 0..PIECE {
        let bin = bin_of(p, range[i]).wrapping_mul(RAYS as u32);
        places.iter_mut().for_each(|places| places[i] = places[i].wrapping_add(bin));
    }
    for (byte, &place) in bytes.as_flattened_mut().iter_mut().zip(places.as_flattened()) {
        *byte = table[place as usize].into();
    }
    for i in 0..PIECE {
        free[i] *= bytes[0][i].min(bytes[1][i]).min(bytes[2][i]) as i32 as f32 * (1.0 / CLEARANCE_STEPS);
    }
    free
}

#[inline(always)]
fn combine([new_occupied, new_free]: &[[f32; BLOCK]; 2], first: bool, occupied: &mut [f32], free: &mut [f32]) {
    if first {
        occupied.copy_from_slice(&new_occupied[..occupied.len()]);
        free.copy_from_slice(&new_free[..free.len()]);
    } else if new_occupied.iter().zip(new_free).fold(false, |any, (occupied, free)| any | (occupied + free > 0.0)) {
        for (((occupied, free), &new_occupied), &new_free) in
            occupied.iter_mut().zip(free).zip(new_occupied).zip(new_free)
        {
            let (old, new) =
                (Masses { occupied: *occupied, free: *free }, Masses { occupied: new_occupied, free: new_free });
            Masses { occupied: *occupied, free: *free } =
                if new_occupied + new_free > 0.0 { old.combine(new) } else { old };
        }
    }
}
