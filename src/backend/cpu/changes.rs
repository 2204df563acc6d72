//! What became of the places of a batch of cells. One sweep at a time, so that the loads from it overlap.

use crate::sensor::motion::field::FIELD_FREE;
use crate::sensor::motion::image::{PIXELS, Visibility, compare, project};
use crate::sensor::motion::surface::{Change, Past, Surface, Tally, seen_from};

/// Cells in a batch.
pub(super) const BATCH: usize = 64;

#[inline(always)]
pub(super) fn changes(past: &Past<'_>, surfaces: &[Surface; BATCH], is_porous: &[bool; BATCH]) -> [Change; BATCH] {
    let (p, has_image) = (*past.p, past.s.has_image != 0);
    let mut returns = [[[0.0; BATCH]; 3]; 2];
    for (i, surface) in surfaces.iter().enumerate() {
        for ([x, y, z], point) in returns.iter_mut().zip(surface.returns) {
            [x[i], y[i], z[i]] = point;
        }
    }
    let [mut hits, mut passes, mut first, mut weak, mut bytes] = [[0; BATCH]; 5];
    let (mut rested, mut moves) = ([0.0; BATCH], [false; BATCH]);
    for &reference in past.references().iter().rev() {
        let field = past.field(&reference);
        for (byte, surface) in bytes.iter_mut().zip(surfaces) {
            *byte = field.byte_at(surface.position);
        }
        let (mut words, mut steps) = ([[0; BATCH]; 2], [[0; BATCH]; 2]);
        if has_image {
            let image = past.image(&reference);
            for (([x, y, z], words), steps) in returns.iter().zip(&mut words).zip(&mut steps) {
                for i in 0..BATCH {
                    (words[i], steps[i]) = project(seen_from(&p, &reference, [x[i], y[i], z[i]]));
                }
                words.iter_mut().for_each(|word| *word = image[*word as usize % PIXELS]);
            }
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
