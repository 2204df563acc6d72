//! The digest of a step.

use super::pool::Pool;
use super::simd::{Vectors, bits, mask, prefetch, vectorized};
use crate::error::Result;
use crate::filter::digest::*;
use crate::grid::Layer;
use crate::memory::{reserved, zeroed};
use std::sync::atomic::{AtomicU32, Ordering};

/// Cells in a word of the mask, and words that a thread takes at a time.
const WORD: usize = 64;
const WORDS_PER_TASK: usize = 256;

pub(crate) struct Digester {
    bytes: Vec<u8>,
    /// A bit for each cell that is listed.
    listed: Vec<u64>,
    movers: Vec<Mover>,
    thinning: u32,
    measured: [u32; 2],
}

impl Digester {
    pub fn new(cells: usize) -> Result<Self> {
        let (listed, movers) = (zeroed(cells.div_ceil(WORD))?, reserved(MAX_MOVERS.min(cells))?);
        Ok(Self { bytes: zeroed(cells)?, listed, movers, thinning: 0, measured: [0; 2] })
    }

    pub fn get(&self) -> Digest<'_> {
        Digest { bytes: &self.bytes, movers: &self.movers, thinning: self.thinning, measured: self.measured }
    }

    pub(super) fn make(&mut self, pool: &mut Pool, vectors: Vectors, layers: [&[f32]; Layer::COUNT], carried: &[f32]) {
        let [occupied, free, dynamic, vx, vy, var_vx, var_vy, cov_vxy, measured_occupied, measured_free, height] =
            layers;
        let counts = [AtomicU32::new(0), AtomicU32::new(0)];
        let tasks = self.bytes.chunks_mut(WORD * WORDS_PER_TASK).zip(self.listed.chunks_mut(WORDS_PER_TASK));
        pool.for_each(tasks.enumerate(), |(task, (bytes, listed))| {
            let (mut own, mut hits) = ([0; 2], [0; WORDS_PER_TASK]);
            let firsts = (task * WORDS_PER_TASK * WORD..).step_by(WORD);
            for ((first, hits), (bytes, listed)) in
                firsts.clone().zip(&mut hits).zip(bytes.chunks_mut(WORD).zip(listed))
            {
                let len = bytes.len();
                let [occupied, free, carried, dynamic, measured_occupied, measured_free] =
                    [occupied, free, carried, dynamic, measured_occupied, measured_free]
                        .map(|cells| &cells[first..][..len]);
                (*listed, *hits) = vectorized!(vectors, {
                    let mut words = [0; WORD];
                    let cells = occupied.iter().zip(free).zip(carried.iter().zip(dynamic));
                    let seen = measured_occupied.iter().zip(measured_free).map(|(&hit, &free)| seen_bits(hit, free));
                    for ((word, seen), ((&occupied, &free), (&carried, &dynamic))) in
                        words.iter_mut().zip(seen).zip(cells)
                    {
                        *word = cell_byte(seen, occupied, free, carried, dynamic).into();
                    }
                    bytes.iter_mut().zip(words).for_each(|(byte, word): (_, u32)| *byte = word as u8);
                    (mask(dynamic, is_listed), mask(&words, |word| word & BYTE_OCCUPIED != 0))
                });
                bits(*hits).for_each(|i| [vx, vy].into_iter().for_each(|cells| prefetch(cells, first + i)));
            }
            for (first, hits) in firsts.zip(hits) {
                for i in bits(hits).map(|bit| first + bit) {
                    let kinds = measured_as(measured_occupied[i], dynamic[i], vx[i], vy[i]);
                    own = [0, 1].map(|kind| own[kind] + u32::from(kinds[kind]));
                }
            }
            counts.iter().zip(own).for_each(|(count, own)| _ = count.fetch_add(own, Ordering::Relaxed));
        });
        self.measured = counts.map(AtomicU32::into_inner);

        let listed =
            || self.listed.iter().enumerate().flat_map(|(word, &mask)| bits(mask).map(move |bit| word * WORD + bit));
        let kept = |thinning: u32| listed().filter(move |&cell| thinning_rank(cell as u32) >= thinning);
        self.thinning = (0..u32::BITS).find(|&thinning| kept(thinning).count() <= MAX_MOVERS).unwrap_or(u32::BITS);
        self.movers.clear();
        self.movers.extend(kept(self.thinning).map(|i| Mover {
            cell: i as u32,
            mass: moving_mass(occupied[i], carried[i]),
            dynamic: dynamic[i],
            measured_occupied: measured_occupied[i],
            vx: vx[i],
            vy: vy[i],
            var_vx: var_vx[i],
            var_vy: var_vy[i],
            cov_vxy: cov_vxy[i],
            height: height[i],
        }));
    }
}
