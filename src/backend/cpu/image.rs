//! A sweep's range image, from its rays.

use super::pool::Pool;
use super::simd::{Vectors, vectorized};
use crate::error::Result;
use crate::memory::zeroed;
use crate::sensor::motion::image::*;

/// Rows that a thread takes at a time.
const STRIP: usize = 32;
type Row = [u32; IMAGE_COLUMNS];

pub(super) struct Rays {
    /// For each pixel, the word of the rays in it; 0 between sweeps.
    pub words: Vec<u32>,
    /// The results of `along_row`, and whether each row has any.
    along_rows: Vec<Row>,
    is_filled: [bool; IMAGE_ROWS],
}

impl Rays {
    pub fn new() -> Result<Self> {
        Ok(Self { words: zeroed(PIXELS)?, along_rows: zeroed(IMAGE_ROWS)?, is_filled: [false; IMAGE_ROWS] })
    }

    /// Lets each ray speak for the pixels around it, and forgets the rays.
    pub fn spread(&mut self, pool: &mut Pool, vectors: Vectors, image: &mut [u32]) {
        let strips = self.words.as_chunks_mut().0.chunks_mut(STRIP).zip(self.along_rows.chunks_mut(STRIP));
        pool.for_each(strips.zip(self.is_filled.chunks_mut(STRIP)), |((words, along), is_filled)| {
            for ((words, along), is_filled) in words.iter_mut().zip(along).zip(is_filled) {
                *is_filled = vectorized!(vectors, spread_row(words, along));
            }
        });
        let rows =
            |row: usize| self.is_filled.get(row).is_some_and(|&is_filled| is_filled).then(|| &self.along_rows[row]);
        pool.for_each(image.as_chunks_mut().0.chunks_mut(STRIP).enumerate(), |(strip, image)| {
            vectorized!(vectors, spread_columns(strip * STRIP, rows, image));
        });
    }
}

#[inline(always)]
fn spread_row(words: &mut Row, along: &mut Row) -> bool {
    if words.iter().fold(0, |any, word| any | word) == 0 {
        return false;
    }
    let mut wrapped = [0; IMAGE_COLUMNS + 2 * REACH_COLUMNS];
    wrapped[..REACH_COLUMNS].copy_from_slice(&words[IMAGE_COLUMNS - REACH_COLUMNS..]);
    wrapped[REACH_COLUMNS..][..IMAGE_COLUMNS].copy_from_slice(words);
    wrapped[REACH_COLUMNS + IMAGE_COLUMNS..].copy_from_slice(&words[..REACH_COLUMNS]);
    words.fill(0);
    for (column, along) in along.iter_mut().enumerate() {
        let (middle, mut left, mut right) = (column + REACH_COLUMNS, 0, 0);
        for distance in 1..REACH_COLUMNS + 1 {
            left = if left != 0 { left } else { wrapped[middle - distance] };
            right = if right != 0 { right } else { wrapped[middle + distance] };
        }
        *along = along_row(wrapped[middle], left, right, (wrapped[middle - 1] | wrapped[middle + 1]) != 0);
    }
    true
}

/// For each column, the last word that a walk over the rows has met, and its row.
struct Nearest {
    words: Row,
    rows: [i32; IMAGE_COLUMNS],
}

impl Nearest {
    const NONE: Self = Self { words: [0; IMAGE_COLUMNS], rows: [0; IMAGE_COLUMNS] };

    #[inline(always)]
    fn meet(&mut self, row: usize, words: Option<&Row>) {
        let Some(words) = words else { return };
        for ((nearest, at), &word) in self.words.iter_mut().zip(&mut self.rows).zip(words) {
            (*nearest, *at) = if word != 0 { (word, row as i32) } else { (*nearest, *at) };
        }
    }

    #[inline(always)]
    fn within_reach(&self, row: usize, column: usize) -> u32 {
        let word = self.words[column];
        if self.rows[column].wrapping_sub(row as i32).unsigned_abs() <= REACH_ROWS as u32 { word } else { 0 }
    }
}

/// Fills the rows of a strip from `first` on: upward with the nearest word below, then downward.
#[inline(always)]
fn spread_columns<'a>(first: usize, rows: impl Fn(usize) -> Option<&'a Row>, image: &mut [Row]) {
    let (start, end) = (first.saturating_sub(REACH_ROWS), first + image.len());
    if (start..end + REACH_ROWS).all(|row| rows(row).is_none()) {
        return image.as_flattened_mut().fill(0);
    }
    let (mut below, mut above) = (Nearest::NONE, Nearest::NONE);
    for row in start..end {
        if let Some(image) = image.get_mut(row.wrapping_sub(first)) {
            for (column, word) in image.iter_mut().enumerate() {
                *word = below.within_reach(row, column);
            }
        }
        below.meet(row, rows(row));
    }
    for row in (first..end + REACH_ROWS).rev() {
        if let Some(image) = image.get_mut(row - first) {
            for (column, (word, &own)) in image.iter_mut().zip(rows(row).unwrap_or(&[0; IMAGE_COLUMNS])).enumerate() {
                *word = along_column(own, *word, above.within_reach(row, column));
            }
        }
        above.meet(row, rows(row));
    }
}
