//! One pass's masses, combined into the measurement grid by Dempster's rule.

use super::Cpu;
use super::pool::take;
use super::simd::vectorized;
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
                        let new =
                            masses(evidence, &tables.free, [row, column], row * columns + column, hits, &mut reaches);
                        combine(&new, first, occupied, free);
                        for ((byte, &free), &reach) in
                            take(&mut field, free.len()).iter_mut().zip(&new[1]).zip(&reaches)
                        {
                            *byte = background(free, reach >= 0.0);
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
    table: &[u8],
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
        Evidence::Scan(p, _) | Evidence::Cloud(p) => {
            let (p, mut rays, mut range) = (*p, [[0; BLOCK]; 3], [0.0; BLOCK]);
            for i in 0..BLOCK {
                let sight = sight(&p, row as u32, (column as u32).wrapping_add(i as u32));
                ([rays[0][i], rays[1][i], rays[2][i]], range[i], free[i]) = (sight.rays, sight.range, sight.free);
            }
            if let Evidence::Scan(_, reach) = evidence {
                for i in 0..len {
                    let beams = [reach[rays[0][i] as usize], reach[rays[1][i] as usize], reach[rays[2][i] as usize]];
                    reaches[i] = beams[1];
                    free[i] = if clears(beams, range[i]) { free[i] } else { 0.0 };
                }
            } else {
                let (mut bins, mut least) = ([0; BLOCK], [0; BLOCK]);
                for i in 0..BLOCK {
                    bins[i] = bin_of(&p, range[i]).wrapping_mul(RAYS as u32);
                }
                for i in 0..len {
                    let at = |ray: u32| table[bins[i].wrapping_add(ray) as usize];
                    least[i] = at(rays[0][i]).min(at(rays[1][i])).min(at(rays[2][i]));
                }
                for i in 0..BLOCK {
                    free[i] *= f32::from(least[i]) * (1.0 / CLEARANCE_STEPS);
                }
            }
        }
        Evidence::HitsAlone => {}
    }
    let mut any = 0;
    for i in 0..len {
        Masses { occupied: occupied[i], free: free[i] } = sensed(hits[i], free[i]);
        any |= hits[i].to_bits();
    }
    if any != 0 {
        hits.fill(0.0);
    }
    [occupied, free]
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
