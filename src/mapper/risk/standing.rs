//! What stands in the area that a path sweeps, and how much of that area is unknown.

use super::Peak;
use super::path::{Path, Place, Point, left_of};
use crate::filter::digest::{BYTE_UNKNOWN, LEVEL_SHIFT, LEVEL_STEPS};
use crate::grid::Window;
use crate::numerics::ramp;

/// A cell is an obstacle with a probability that rises from 0 to 1 between these occupancies. Less is the fringe of
/// something else, or a return that nothing has borne out.
const OBSTACLE: [f32; 2] = [0.2, 0.7];
/// Cells in a word.
const WORD: usize = 64;

/// The window as bits, each row starting a new word.
pub(super) struct Standing {
    size: [usize; 2],
    /// Whether a cell is unknown, whether it has any occupancy, and whether the path at hand has swept it.
    words: Vec<[u64; 3]>,
    /// The words with swept cells, which are cleared after each path.
    swept: Vec<usize>,
    /// For each row of a piece, the least and the greatest x.
    spans: Vec<[f32; 2]>,
}

pub(super) struct Swept {
    pub collision: f32,
    pub unknown: f32,
    pub peak: Peak,
    pub leaves_window: bool,
}

/// The lowest bit of each of eight bytes, as the bits of one.
fn gather(bytes: u64) -> u64 {
    (bytes & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56
}

impl Standing {
    pub fn new(window: &Window, bytes: &[u8]) -> Self {
        let word = |cells: &[u8]| {
            let mut padded = [0; WORD];
            padded[..cells.len()].copy_from_slice(cells);
            let eights = padded.as_chunks().0.iter().map(|&eight| u64::from_le_bytes(eight));
            eights.rev().fold([0; 3], |[unknown, occupied, _], eight| {
                // Adding 31 to a level of five bits carries into the sixth, unless it is 0.
                let has_level = ((eight >> LEVEL_SHIFT & 0x1f1f_1f1f_1f1f_1f1f) + 0x1f1f_1f1f_1f1f_1f1f) >> 5;
                [unknown << 8 | gather(eight >> BYTE_UNKNOWN.ilog2()), occupied << 8 | gather(has_level), 0]
            })
        };
        let words = bytes.chunks(window.columns).flat_map(|row| row.chunks(WORD)).map(word).collect();
        Self { size: [window.columns, window.rows], words, swept: Vec::new(), spans: Vec::new() }
    }

    pub fn sweep(&mut self, path: &Path, bytes: &[u8]) -> Swept {
        let ([columns, rows], words_per_row) = (self.size, self.size[0].div_ceil(WORD));
        let (mut peak, mut obstacle, mut area, mut unknown) = (Peak::default(), 0.0f32, 0, 0);
        // For the rows that the path reaches, how far its sweep sticks out of the window, or all of it beyond the rows.
        let mut outside = std::collections::BTreeMap::<(i32, bool), [i32; 2]>::new();
        for piece in path.places.windows(2) {
            let first_row = self.outline(path, piece);
            for (row, &[low, high]) in (first_row..).zip(&self.spans) {
                let (first, end) = (floor(low), floor(high) + 1);
                let mut stick_out = |is_right: bool, [first, end]: [i32; 2]| {
                    let span = outside.entry((row, is_right)).or_insert([first, end]);
                    *span = [span[0].min(first), span[1].max(end)];
                };
                if !(0..rows as i32).contains(&row) {
                    stick_out(false, [first, end]);
                    continue;
                } else if first < 0 {
                    stick_out(false, [first, end.min(0)]);
                }
                if end > columns as i32 {
                    stick_out(true, [first.max(columns as i32), end]);
                }
                let (row, first, end) = (row as usize, first.max(0) as usize, (end.max(0) as usize).min(columns));
                for word in (first / WORD..end.div_ceil(WORD)).filter(|_| first < end) {
                    let span = u64::MAX << first.saturating_sub(word * WORD)
                        & u64::MAX >> ((word + 1) * WORD).saturating_sub(end);
                    let [is_unknown, is_occupied, swept] = &mut self.words[row * words_per_row + word];
                    if *swept == 0 {
                        self.swept.push(row * words_per_row + word);
                    }
                    let mut occupied = span & !*swept & *is_occupied;
                    *swept |= span;
                    while occupied != 0 {
                        let bit = occupied.trailing_zeros() as usize;
                        occupied &= occupied - 1;
                        let column = word * WORD + bit;
                        let occupancy = f32::from(bytes[row * columns + column] >> LEVEL_SHIFT) / LEVEL_STEPS;
                        obstacle = obstacle.max(if *is_unknown >> bit & 1 == 0 { occupancy } else { 0.0 });
                        if occupancy > peak.occupancy || occupancy == peak.occupancy && peak.seconds > piece[0].seconds
                        {
                            let place = [column as f32 + 0.5, row as f32 + 0.5];
                            let seconds = reached_at(path, piece, place.into());
                            if occupancy > peak.occupancy || seconds < peak.seconds {
                                peak = Peak { occupancy, seconds, place };
                            }
                        }
                    }
                }
            }
        }
        for word in self.swept.drain(..) {
            let [is_unknown, _, swept] = &mut self.words[word];
            (area, unknown) = (area + swept.count_ones(), unknown + (*swept & *is_unknown).count_ones());
            *swept = 0;
        }
        let beyond = outside.values().map(|[first, end]| (end - first) as f32).sum::<f32>();
        let unknown = (unknown as f32 + beyond) / (area as f32 + beyond).max(1.0);
        Swept { collision: ramp(obstacle, OBSTACLE[0], OBSTACLE[1]), unknown, peak, leaves_window: !outside.is_empty() }
    }

    /// Fills `spans` with the convex hull of the footprint at both ends of a piece. Returns its first row.
    fn outline(&mut self, path: &Path, piece: &[Place]) -> i32 {
        let [from, to] = [path.corners(&piece[0]), path.corners(&piece[1])];
        let heights = from.iter().chain(&to).map(|corner| floor(corner.y));
        let (first, last) = heights.fold((i32::MAX, i32::MIN), |(first, last), row| (first.min(row), last.max(row)));
        self.spans.clear();
        self.spans.resize((last - first + 1) as usize, [f32::INFINITY, f32::NEG_INFINITY]);
        for corner in 0..4 {
            let next = (corner + 1) % 4;
            for [a, b] in [[from[corner], from[next]], [to[corner], to[next]], [from[corner], to[corner]]] {
                let [low, high] = if a.y <= b.y { [a, b] } else { [b, a] };
                let (slope, (bottom, top), mut x) =
                    ((high.x - low.x) / (high.y - low.y), (floor(low.y), floor(high.y)), low.x);
                for (row, span) in (bottom..).zip(&mut self.spans[(bottom - first) as usize..=(top - first) as usize]) {
                    let next = if row < top { low.x + slope * ((row + 1) as f32 - low.y) } else { high.x };
                    let [left, right] = if x < next { [x, next] } else { [next, x] };
                    (*span, x) = ([crate::numerics::min(span[0], left), crate::numerics::max(span[1], right)], next);
                }
            }
        }
        first
    }
}

/// `f32::floor` is a call into the C library on x86-64's baseline.
fn floor(value: f32) -> i32 {
    value as i32 - i32::from((value as i32 as f32) > value)
}

/// When the footprint first touches a cell that it sweeps in this piece.
fn reached_at(path: &Path, piece: &[Place], centre: Point) -> f32 {
    let (heading, way) = (piece[0].heading, piece[1].centre - piece[0].centre);
    let cell = 0.5 * (heading.x.abs() + heading.y.abs());
    let entry = |(axis, half): (Point, f32)| {
        let (offset, speed) = ((centre - piece[0].centre).dot(&axis), way.dot(&axis));
        (offset.abs() - half - cell).max(0.0) / speed.abs().max(1e-6)
    };
    let share = entry((heading, path.half.x)).max(entry((left_of(heading), path.half.y)));
    piece[0].toward(&piece[1], share.min(1.0)).seconds
}
