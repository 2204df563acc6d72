//! The resampling wheel (Teeuwen, algorithm 2.3).

use crate::numerics::random::mix;

/// Where the wheel stops, in 2⁻³² of a turn, for weights that sum to `total`. The particles lie around it in order.
///
/// Each stop is a uniform distance of up to twice the `heaviest` weight on from the last. The thesis walks there particle
/// by particle, which takes `heaviest` over the mean weight whole turns; looking the stops up gives the same draws.
#[inline(always)]
pub(crate) fn stops(key: u32, heaviest: u32, total: u64, draws: u32) -> impl Iterator<Item = u32> {
    // In 2⁻⁶⁴ of a turn for each step of a random word. Whole turns overflow, and so drop out.
    let stride = ((u128::from(heaviest) << 33) / u128::from(total.max(1))) as u64;
    (0..draws).scan(u64::from(mix(!key)) << 32, move |position, draw| {
        *position = position.wrapping_add(stride.wrapping_mul(mix(draw ^ key).into()));
        Some((*position >> 32) as u32)
    })
}
