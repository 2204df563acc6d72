//! Where a sweep has segments that others may follow. Most segments lie nowhere near one, and need not look.

use super::simd::bit_span;
use crate::error::Result;
use crate::memory::zeroed;
use crate::sensor::motion::linking::leader_reach;
use crate::sensor::motion::surface::Past;

pub(super) struct Leaders {
    /// For each row of tiles, a bit for each stretch of it that is in reach: for a segment, and for a run.
    rows: Vec<[u64; 2]>,
    /// The tiles of a stretch.
    stretch: u32,
}

impl Leaders {
    pub fn new([columns, rows]: [usize; 2]) -> Result<Self> {
        Ok(Self { rows: zeroed(rows)?, stretch: columns.div_ceil(64) as u32 })
    }

    /// From the tiles of the segments that lead.
    pub fn set(&mut self, past: &Past<'_>, tiles: impl Iterator<Item = u32>) {
        self.rows.fill([0; 2]);
        for tile in tiles {
            let (row, column) = (tile / past.s.tile_columns, tile % past.s.tile_columns);
            for rests in [false, true] {
                let reach = leader_reach(rests);
                let [first, last] =
                    [column.saturating_sub(reach), column + reach].map(|at| (at / self.stretch).min(63));
                for near in
                    self.rows.iter_mut().take((row + reach + 1) as usize).skip(row.saturating_sub(reach) as usize)
                {
                    near[usize::from(rests)] |= bit_span(first, last);
                }
            }
        }
    }

    /// Whether `tile_near` may find one for a position in cells.
    #[inline(always)]
    pub fn are_near(&self, past: &Past<'_>, position: [f32; 2], rests: bool) -> bool {
        let [column, row] = [position[0] as u32 / past.s.tile_size, position[1] as u32 / past.s.tile_size];
        self.rows
            .get(row as usize)
            .is_none_or(|near| near[usize::from(rests)] >> (column / self.stretch).min(63) & 1 != 0)
    }
}
