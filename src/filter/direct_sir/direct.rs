//! The direct map (Teeuwen, section 2.2).

use crate::config::DirectSirConfig;
use crate::filter::dempster::Masses;
use crate::numerics::{clamp, exp_neg, max, truncate};
use std::f32::consts::{LN_2, SQRT_2};

/// Steps of a log-odds of 1 in a cell's word. In fixed point a decay ends at 0, and every word is a valid state.
const STEPS: f32 = 65536.0;
/// No measurement is surer than this, which keeps its log-odds finite.
const MARGIN: f32 = 1e-6;

/// The shaped inverse sensor model (algorithm 2.2).
///
/// The mass for occupied is the peak y₂. The mass for free is 1 - 2y₁ in front of a detection, and 0 behind it.
#[inline(always)]
pub(crate) fn shaped_probability(measured: Masses) -> f32 {
    let (in_front, behind) = (max(0.5 - 0.5 * measured.free, measured.occupied), 0.5 + 0.5 * measured.occupied);
    if measured.free > 0.0 { in_front } else { behind }
}

/// Eq. 2.14.
#[inline(always)]
pub(crate) fn log_odds(probability: f32) -> f32 {
    let probability = clamp(probability, MARGIN, 1.0 - MARGIN);
    ln(probability / (1.0 - probability))
}

/// A cell's word after a step whose measurements have these log-odds (eq. 2.13). The word of an unknown cell is 0.
#[inline(always)]
pub(crate) fn update(config: &DirectSirConfig, word: u32, measured: f32) -> u32 {
    let limit = config.log_odds_limit as f32;
    truncate(clamp(unpack(word) * config.log_odds_decay as f32 + measured, -limit, limit) * STEPS) as u32
}

/// The probability of occupied in a cell's word (eq. 2.16).
#[inline(always)]
pub(crate) fn probability(word: u32) -> f32 {
    let log_odds = unpack(word);
    let odds = exp_neg(log_odds.abs());
    (if log_odds < 0.0 { odds } else { 1.0 }) / (1.0 + odds)
}

#[inline(always)]
fn unpack(word: u32) -> f32 {
    word as i32 as f32 * (1.0 / STEPS)
}

/// The natural logarithm of a normal number, to 10⁻⁵. Unlike the library's, it lets a loop be vectorised.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let exponent = x.to_bits().wrapping_sub((0.5 * SQRT_2).to_bits()) as i32 >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let square = t * t;
    exponent as f32 * LN_2 + t * (2.0 + square * (2.0 / 3.0 + square * 0.4))
}
