//! The resampling wheel (Teeuwen, algorithm 2.3).

use crate::numerics::random::mix;

/// How far the wheel turns on average in `draws` stops, each up to twice the `heaviest` weight on from the last.
pub(crate) fn turns(heaviest: u32, total: u64, draws: u32) -> f64 {
    f64::from(heaviest) * f64::from(draws) / total.max(1) as f64
}

/// Where the wheel stops, in 2⁻³² of a turn. The particles lie around it in order, each on an arc as long as its weight.
///
/// The thesis walks from stop to stop particle by particle, through all `turns`; looking the stops up gives the same draws.
#[inline(always)]
pub(crate) fn stops(key: u32, turns: f64, draws: u32) -> impl Iterator<Item = u32> {
    // In 2⁻⁶⁴ of a turn for each step of a random word. Whole turns overflow, and so drop out.
    let stride = (2.0 * turns / f64::from(draws) * (1u64 << 32) as f64) as u64;
    (0..draws).scan(u64::from(mix(!key)) << 32, move |position, draw| {
        *position = position.wrapping_add(stride.wrapping_mul(mix(draw ^ key).into()));
        Some((*position >> 32) as u32)
    })
}
