//! How far each beam of a 2D scan may clear, so that beams that graze a wall do not erase it.

use std::f64::consts::PI;

/// The widest hole in a surface that is closed, in m.
const MAX_HOLE: f64 = 1.0;
/// The direction of a surface is taken over this many beams.
const BASELINE: usize = 8;
/// A surface that the beams meet at less than this angle may send no echo, in rad.
const GRAZING: f64 = 0.6;
/// The share of the way to the extension of such a surface that counts as free.
const SAFE_SHARE: f64 = 0.8;

/// Where a surface fades out at a grazing angle and the next beams have no echo, it probably goes on. Those beams then
/// clear only as far as its extension. `reach` holds the ranges of the returns, and 0 for beams that say nothing.
pub(super) fn extend_grazed_surfaces(reach: &mut [f32], ranges: &[f32], increment: f64) {
    let (beams, increment) = (reach.len(), increment.abs());
    for backward in [false, true] {
        let beam = |n: usize| if backward { beams - 1 - n } else { n };
        // The last run of returns, and the angle at which its last beam met it.
        let (mut run, mut last, mut angle) = (0, 0, None);
        for n in 0..beams {
            let range = ranges[beam(n)];
            if range.is_finite() && reach[beam(n)] > 0.0 {
                (run, last, angle) = (if last + 1 == n { run + 1 } else { 1 }, n, None);
                continue;
            }
            let near = f64::from(ranges[beam(last)]);
            if last + 1 == n && run > BASELINE {
                let (earlier, (sin, cos)) =
                    (f64::from(ranges[beam(last - BASELINE)]), libm::sincos(BASELINE as f64 * increment));
                angle = Some(libm::atan2(earlier * sin, near - earlier * cos))
                    .filter(|angle| (0.0..GRAZING).contains(angle));
            }
            // The law of sines, until the beams run parallel to the surface.
            let flatter = angle.map(|angle| (angle, angle - (n - last) as f64 * increment));
            if let Some((angle, flatter)) = flatter.filter(|&(_, flatter)| flatter > 0.0) {
                reach[beam(n)] = reach[beam(n)].min((SAFE_SHARE * near * libm::sin(angle) / libm::sin(flatter)) as f32);
            }
        }
    }
}

/// Beams with no echo between two returns that are close together more likely met a glossy or dark patch than an opening
/// with nothing behind it. They clear only as far as those returns.
pub(super) fn close_holes(reach: &mut [f32], ranges: &[f32], increment: f64) {
    let mut last = None;
    for beam in 0..reach.len() {
        if !(ranges[beam].is_finite() && reach[beam] > 0.0) {
            continue;
        }
        let Some(before) = last.replace(beam).filter(|before| before + 1 < beam) else { continue };
        let (a, b, angle) =
            (f64::from(ranges[before]), f64::from(ranges[beam]), (beam - before) as f64 * increment.abs());
        if angle < PI && a * a + b * b - 2.0 * a * b * libm::cos(angle) < MAX_HOLE * MAX_HOLE {
            let chord = (a.min(b) * libm::cos(0.5 * angle)) as f32;
            reach[before + 1..beam].iter_mut().for_each(|reach| *reach = reach.min(chord));
        }
    }
}

/// A beam clears no farther than the beams beside it, of those that say something.
pub(super) fn shorten_to_neighbours(reach: &mut [f32], is_full: bool) {
    let (first, mut before) = if is_full { (reach[0], reach[reach.len() - 1]) } else { (0.0, 0.0) };
    for beam in 0..reach.len() {
        let (own, after) = (reach[beam], reach.get(beam + 1).copied().unwrap_or(first));
        reach[beam] = [before, after].into_iter().filter(|&other| other > 0.0).fold(own, f32::min);
        before = own;
    }
}
