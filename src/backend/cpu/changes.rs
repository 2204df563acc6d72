//! What became of the places of a batch of cells. One sweep at a time, so that the loads from it overlap.

use super::simd::prefetch;
use crate::numerics::truncate;
use crate::sensor::motion::field::{FIELD_FREE, FIELD_UNKNOWN};
use crate::sensor::motion::image::{PIXELS, Visibility, compare, project};
use crate::sensor::motion::surface::{Change, Past, Surface, Tally, probed_top, seen_from};

/// Cells in a batch.
pub(super) const BATCH: usize = 64;

#[inline(always)]
pub(super) fn changes(past: &Past<'_>, surfaces: &[Surface; BATCH], is_porous: &[bool; BATCH]) -> [Change; BATCH] {
    let (p, has_image) = (*past.p, past.s.has_image != 0);
    let (mut returns, mut cells) = ([[[0.0; BATCH]; 3]; 2], [[0; BATCH]; 2]);
    for (i, surface) in surfaces.iter().enumerate() {
        (cells[0][i], cells[1][i]) = (truncate(surface.position[0].floor()), truncate(surface.position[1].floor()));
        for ([x, y, z], point) in returns.iter_mut().zip(surface.returns) {
            [x[i], y[i], z[i]] = point;
        }
    }
    let [mut hits, mut passes, mut first, mut weak, mut bytes] = [[0; BATCH]; 5];
    let (mut rested, mut moves) = ([0.0; BATCH], [false; BATCH]);
    for &reference in past.references().iter().rev() {
        // A field has left the cache since its sweep. Its bytes come while the returns are projected.
        let (field, mut places) = (past.field(&reference), [0; BATCH]);
        for i in 0..BATCH {
            places[i] = field.place(cells[0][i], cells[1][i]).unwrap_or(u32::MAX);
        }
        places.iter().for_each(|&place| prefetch(field.bytes, place as usize));
        let (mut words, mut steps) = ([[0; BATCH]; 2], [[0; BATCH]; 2]);
        if has_image {
            let image = past.image(&reference);
            for (([x, y, z], words), steps) in returns.iter().zip(&mut words).zip(&mut steps) {
                for i in 0..BATCH {
                    let z = probed_top(returns[0][2][i], z[i], reference.age);
                    (words[i], steps[i]) = project(seen_from(&p, &reference, [x[i], y[i], z]));
                }
                words.iter_mut().for_each(|word| *word = image[*word as usize % PIXELS]);
            }
        }
        for (byte, place) in bytes.iter_mut().zip(places) {
            *byte = field.bytes.get(place as usize).map_or(FIELD_UNKNOWN, |&byte| byte.into());
        }
        for i in 0..BATCH {
            let low = compare(words[0][i], steps[0][i], reference.slack);
            let high = compare(words[1][i], steps[1][i], reference.slack);
            let is_seen_through =
                !is_porous[i] & ((low == Visibility::SeenThrough) | (high == Visibility::SeenThrough));
            let is_passed = is_seen_through | (!has_image & (bytes[i] == FIELD_FREE));
            let is_hidden = (low == Visibility::Hidden) & (high == Visibility::Hidden);
            let tally = Tally { counts: [hits[i], passes[i], first[i], weak[i]], rested: rested[i], moves: false };
            Tally { counts: [hits[i], passes[i], first[i], weak[i]], rested: rested[i], moves: moves[i] } =
                tally.plus(reference.age, bytes[i], is_passed, is_hidden);
        }
    }
    let mut changes = [Change::default(); BATCH];
    for (i, change) in changes.iter_mut().enumerate() {
        let tally = Tally { counts: [hits[i], passes[i], first[i], weak[i]], rested: rested[i], moves: moves[i] };
        *change = tally.change(past, is_porous[i]);
    }
    changes
}
