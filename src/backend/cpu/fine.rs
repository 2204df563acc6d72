//! The scores of the fine search. A candidate's column of the field depends only on its x, and its row only on its y,
//! so each row is interpolated once for all candidates.

use crate::numerics::truncate;
use crate::sensor::motion::field::{Field, score_of};
use crate::sensor::motion::register::*;
use crate::sensor::motion::surface::Past;

/// Candidates along each side, and that rounded up to whole vectors.
const SIDE: usize = 2 * FINE_STEPS as usize + 1;
const LANES: usize = SIDE.next_multiple_of(8);
type Lanes = [f32; LANES];

/// The `fine_score` of each candidate about `centre`.
#[inline(always)]
pub(super) fn fine_scores(past: &Past<'_>, samples: &[Sample], centre: [f32; 2]) -> [f32; FINE_CANDIDATES] {
    let [mut vx, mut vy] = [[0.0; LANES]; 2];
    for i in 0..LANES {
        (vx[i], vy[i]) = (fine_speed(past, centre[0], i.min(SIDE - 1)), fine_speed(past, centre[1], i.min(SIDE - 1)));
    }
    let (references, mut sums) = (baseline(past, centre), [[0.0; LANES]; SIDE]);
    for sample in samples {
        let ([x, y], mut scores) = (sample.surface.position, [[0.0; LANES]; SIDE]);
        for reference in &past.s.past[..references] {
            let [mut xs, mut ys] = [[0.0; LANES]; 2];
            for i in 0..LANES {
                let [dx, dy] = displacement(past, reference, [vx[i], vy[i]]);
                (xs[i], ys[i]) = (x + dx, y + dy);
            }
            add_scores(&past.field(reference), &Places::of(&xs), &Places::of(&ys), &mut scores);
        }
        for ((sums, scores), vy) in sums.iter_mut().zip(&scores).zip(vy) {
            for i in 0..LANES {
                sums[i] += scores[i] / references as f32;
            }
            if sample.association > 0.0 {
                for i in 0..LANES {
                    sums[i] += doppler_score(sample, [vx[i], vy]);
                }
            }
        }
    }
    let mut scores = [0.0; FINE_CANDIDATES];
    for (candidate, score) in scores.iter_mut().enumerate() {
        *score = fine_score(sums[candidate / SIDE][candidate % SIDE], samples.len());
    }
    scores
}

/// Positions along one axis, as the cell before each and the share of the next.
struct Places {
    cells: [i32; LANES],
    shares: Lanes,
}

impl Places {
    #[inline(always)]
    fn of(positions: &Lanes) -> Self {
        let (mut cells, mut shares) = ([0; LANES], [0.0; LANES]);
        for i in 0..LANES {
            let before = (positions[i] - 0.5).floor();
            (cells[i], shares[i]) = (truncate(before), positions[i] - 0.5 - before);
        }
        Self { cells, shares }
    }
}

/// Adds `Field::score_at` for each pair of places.
#[inline(always)]
fn add_scores(field: &Field<'_>, xs: &Places, ys: &Places, scores: &mut [Lanes; SIDE]) {
    // The candidates' rows fall as their speed rises.
    let (mut last, mut lower, mut upper) = (i32::MIN, [0.0; LANES], [0.0; LANES]);
    for ((scores, row), share) in scores.iter_mut().zip(ys.cells).zip(ys.shares) {
        if row != last {
            upper = if row.wrapping_add(1) == last { lower } else { along_row(field, xs, row.wrapping_add(1)) };
            (lower, last) = (along_row(field, xs, row), row);
        }
        for i in 0..LANES {
            scores[i] += score_of((upper[i] - lower[i]).mul_add(share, lower[i]));
        }
    }
}

#[inline(always)]
fn along_row(field: &Field<'_>, xs: &Places, row: i32) -> Lanes {
    let ([dx, dy], mut pairs) = (field.shift, [0u16; LANES]);
    let (is_inside, y) = (|x: i32| (x.wrapping_add(dx) as u32) < field.columns - 1, row.wrapping_add(dy) as u32);
    if y < field.rows && is_inside(xs.cells[0]) && is_inside(xs.cells[SIDE - 1]) {
        let bytes = &field.bytes[(y * field.columns) as usize..];
        for (pair, x) in pairs[..SIDE].iter_mut().zip(xs.cells) {
            let x = x.wrapping_add(dx) as u32 as usize;
            *pair = bytemuck::pod_read_unaligned::<u16>(&bytes[x..x + 2]).to_le();
        }
    } else {
        for (pair, x) in pairs[..SIDE].iter_mut().zip(xs.cells) {
            *pair = (field.byte(x, row) | field.byte(x.wrapping_add(1), row) << 8) as u16;
        }
    }
    let mut values = [0.0; LANES];
    for i in 0..LANES {
        let (left, right) = (f32::from(pairs[i] & 0xff), f32::from(pairs[i] >> 8));
        values[i] = (right - left).mul_add(xs.shares[i], left);
    }
    values
}
