//! The measurement grid: each sensor's masses, combined by Dempster's rule.

use super::Cpu;
use super::cloud::Tables;
use super::simd::vectorized;
use crate::error::Result;
use crate::filter::dempster::Masses;
use crate::memory::zeroed;
use crate::numerics::{max, min};
use crate::params::{Blob, RayParams};
use crate::sensor::Measurement;
use crate::sensor::blobs::blob_at;
use crate::sensor::cloud::{CLEARANCE_STEPS, RAYS, bin_of};
use crate::sensor::plan::{Pass, Plan};
use crate::sensor::rays::{clears, mark_return, sensed, sight};

/// Cells that are looked up at a time.
const BLOCK: usize = 128;

pub(super) struct Scratch {
    /// One sensor's mass for occupied; 0 between passes.
    hits: Vec<f32>,
    tables: Tables,
}

impl Scratch {
    pub fn new(cells: usize) -> Result<Self> {
        Ok(Self { hits: zeroed(cells)?, tables: Tables::new()? })
    }
}

/// Where a pass gets its masses from, besides the hits.
#[derive(Clone, Copy)]
enum Evidence<'a> {
    /// How far each beam clears.
    Scan(&'a RayParams, &'a [f32]),
    /// The table of free space.
    Cloud(&'a RayParams),
    Grid(&'a [f32], &'a [f32]),
    HitsAlone,
}

impl Cpu {
    /// Returns the number of points of clouds that are not finite.
    pub(super) fn sense(&mut self, plan: &Plan, measurements: &[Measurement<'_>]) -> usize {
        let mut dropped = 0;
        for (number, pass) in plan.passes.iter().enumerate() {
            let Scratch { hits, tables } = &mut self.sensors;
            let evidence = match pass {
                Pass::Scan { rays, reach, returns } => {
                    vectorized!(self.vectors, {
                        for &[x, y] in &plan.returns[returns.clone()] {
                            mark_return(rays, x, y, hits);
                        }
                    });
                    Evidence::Scan(rays, &plan.reach[reach.clone()])
                }
                Pass::Cloud { rays, cloud, measurement } => {
                    dropped += tables.build(self.vectors, rays, cloud, measurements[*measurement].points(), hits);
                    Evidence::Cloud(rays)
                }
                Pass::Grid { measurement } => {
                    let (occupied, free) =
                        measurements[*measurement].own_grid().on_host().expect("the plan refuses device memory");
                    Evidence::Grid(occupied, free)
                }
            };
            self.fuse(evidence, number == 0);
        }

        if std::mem::replace(&mut self.has_cues, plan.has_cues()) {
            self.cue_words.fill(0);
        }
        if !plan.blobs.is_empty() || plan.passes.is_empty() {
            self.paint(&plan.blobs);
            self.fuse(Evidence::HitsAlone, plan.passes.is_empty());
        }
        dropped
    }

    /// Each cell takes the greatest mass and the likeliest cue of the blobs that cover it.
    fn paint(&mut self, blobs: &[Blob]) {
        let (vectors, columns, cells) = (self.vectors, self.columns, self.band_rows * self.columns);
        let tasks = self.bands.iter().zip(self.sensors.hits.chunks_mut(cells).zip(self.cue_words.chunks_mut(cells)));
        self.pool.for_each(tasks, |(band, (hits, words))| {
            vectorized!(vectors, {
                for blob in blobs {
                    for row in band.rows.start.max(blob.first_row as usize)
                        ..band.rows.end.min((blob.first_row + blob.rows) as usize)
                    {
                        let first = (row - band.rows.start) * columns + blob.first_column as usize;
                        for column in 0..blob.columns {
                            let (i, (mass, word)) =
                                (first + column as usize, blob_at(blob, row as u32, blob.first_column + column));
                            (hits[i], words[i]) = (max(hits[i], mass), words[i].max(word));
                        }
                    }
                }
            });
        });
    }

    /// Combines one pass into the measurement grid, which the `first` overwrites, and clears the hits.
    fn fuse(&mut self, evidence: Evidence<'_>, first: bool) {
        let (vectors, columns, cells) = (self.vectors, self.columns, self.band_rows * self.columns);
        let [.., occupied, free] = &mut self.state.layers;
        let Scratch { hits, tables } = &mut self.sensors;
        let tasks =
            self.bands.iter().zip(hits.chunks_mut(cells)).zip(occupied.chunks_mut(cells).zip(free.chunks_mut(cells)));
        self.pool.for_each(tasks, |((band, hits), (occupied, free))| {
            for row in band.rows.clone() {
                for column in (0..columns).step_by(BLOCK) {
                    let start = (row - band.rows.start) * columns + column;
                    let block = start..start + BLOCK.min(columns - column);
                    let (hits, occupied, free) =
                        (&mut hits[block.clone()], &mut occupied[block.clone()], &mut free[block]);
                    vectorized!(vectors, {
                        let new = masses(evidence, &tables.free, [row, column], row * columns + column, hits);
                        combine(&new, first, occupied, free);
                    });
                }
            }
        });
    }
}

/// One pass's masses for occupied and for free in a block of cells, which starts at the index `first`.
#[inline(always)]
fn masses(
    evidence: Evidence<'_>,
    table: &[u8],
    [row, column]: [usize; 2],
    first: usize,
    hits: &mut [f32],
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
