//! `.bin` files: little-endian floats with no header, of which each point's first three are x, y and z.

use crate::tools::io::bytes::Cut;
use crate::tools::io::limits;
use crate::tools::replay::Data;
use anyhow::{Result, anyhow};

/// The floats in a point that other data sets have.
const WIDTHS: [usize; 4] = [3, 5, 6, 7];
/// So many points are compared with the next, and a file with fewer has the usual width.
const COMPARED: usize = 200;
/// Another width is taken if it brings neighbouring points this many times as close together.
const CLOSER: f32 = 5.0;

/// The floats in a point: `usual`, unless the values show another number.
pub fn width(bytes: &[u8], usual: usize) -> usize {
    let floats = bytes.as_chunks::<4>().0;
    let fitting = WIDTHS.into_iter().filter(|width| bytes.len().is_multiple_of(4 * width));
    let best = fitting.filter_map(|width| Some((spacing(floats, width)?, width))).min_by(|a, b| a.0.total_cmp(&b.0));
    let is_better = |(own, _): &(f32, usize)| spacing(floats, usual).is_some_and(|other| CLOSER * own < other);
    best.filter(is_better).map_or(usual, |(_, width)| width)
}

/// Points of `width` floats each.
pub fn parse(bytes: &[u8], width: usize) -> Result<Data> {
    if !bytes.len().is_multiple_of(4 * width) {
        return Err(anyhow!(Cut).context(format!("its {} bytes are not whole points of {width} floats", bytes.len())));
    }
    let points = bytes.as_chunks::<4>().0.chunks_exact(width);
    limits::check("the number of points", points.len() as u64, limits::POINTS)?;
    Ok(Data::Cloud(points.map(position).collect()))
}

fn position(point: &[[u8; 4]]) -> [f32; 3] {
    [0, 1, 2].map(|axis| f32::from_le_bytes(point[axis]))
}

/// The median distance from a point to the next, over the whole file. A sensor stores neighbours together.
fn spacing(floats: &[[u8; 4]], width: usize) -> Option<f32> {
    let stride = (floats.len() / width).checked_sub(1)? / COMPARED;
    let distance = |pair: usize| {
        let [a, b] = [0, 1].map(|next| position(&floats[(pair * stride + next) * width..]));
        (0..3).map(|axis| (a[axis] - b[axis]).abs()).sum::<f32>()
    };
    // Rays with no echo, stored as zeros or NaN, tell nothing.
    let mut distances: Vec<_> =
        (0..COMPARED * stride.min(1)).map(distance).filter(|distance| *distance > 0.0).collect();
    distances.sort_by(f32::total_cmp);
    distances.get(distances.len() / 2).copied().filter(|_| distances.len() > COMPARED / 2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn the_width_is_found_for_sweeps_and_stays_the_usual_for_shuffled_points() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
        for _ in 0..60 {
            let (width, count) = (rng.random_range(3..8), rng.random_range(600..900));
            let is_shuffled = width == 4 && rng.random();
            let mut point = |index: usize| {
                let angle = if is_shuffled { rng.random_range(0.0..6.0) } else { 0.007 * index as f32 };
                [12.0 * angle.cos(), 12.0 * angle.sin(), -1.7, rng.random(), 9.0, 0.0, 250.0]
            };
            let points: Vec<_> = (0..count).map(&mut point).collect();
            let bytes: Vec<_> = points.iter().flat_map(|point| &point[..width]).flat_map(|v| v.to_le_bytes()).collect();
            assert_eq!(
                parse(&bytes, super::width(&bytes, 4)).unwrap(),
                Data::Cloud(points.iter().map(|p| [p[0], p[1], p[2]]).collect())
            );
        }
    }
}
