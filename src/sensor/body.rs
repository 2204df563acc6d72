//! Returns from the vehicle itself: those inside its outline, and those near it that travel with it.
//!
//! Each lidar has a record of squares about the vehicle, with the share of the distance driven over which each held a
//! return. A car that comes alongside has not been there for most of the drive. One that has kept pace from the start
//! lies beside the vehicle's track and is long, which no mirror or camera is.

use crate::numerics::{min, round, truncate};
use crate::params::BodyParams;

/// The most lidars with a record. Any further ones go by the outline alone.
pub(crate) const RECORDS: usize = 8;
/// Squares along each side of a record.
pub(crate) const RECORD_SIDE: usize = 64;
pub(crate) const SQUARES: usize = RECORD_SIDE * RECORD_SIDE;
/// A record reaches this far beyond the outline, as a share of the outline's half width.
const SURROUNDINGS: f32 = 1.3;
/// The vehicle's track is this much wider than its outline: the widest truck, for the default outline of a car.
const TRACK_WIDTH: f32 = 1.3;
/// A square is the vehicle's if it held returns over more than this share of the distance.
const OWN_SHARE: f32 = 0.35;
/// The distance of a record starts at the first value, in which it held nothing, and counts up to the second, in m.
pub(crate) const DISTANCES: [f64; 2] = [0.5, 100.0];
/// Beside the track, a part of the vehicle is shorter than this many squares.
const LONGEST_PART: i32 = 5;
/// Steps of a share of 1 in a square's word, and its bit that says that the square is the vehicle's.
const SHARE_STEPS: f32 = 1_048_576.0;
pub(crate) const OWN_BIT: u32 = 0x8000_0000;

impl BodyParams {
    pub(crate) fn squares_per_metre(half_length: f32, half_width: f32) -> f32 {
        0.5 * RECORD_SIDE as f32 / (half_length.max(half_width) + SURROUNDINGS * half_width).max(0.01)
    }
}

/// Which lidars have a record, and where they were last.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Odometers(pub [Option<Odometer>; RECORDS]);

#[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Odometer {
    pub sensor: u64,
    /// The vehicle's world x and y, and the distance driven, in m.
    pub position: [f64; 2],
    pub distance: f64,
}

impl Odometers {
    /// The words of the records up to the last one in use.
    pub fn words(&self) -> usize {
        self.0.iter().rposition(Option::is_some).map_or(0, |last| (last + 1) * SQUARES)
    }

    /// The record of a sensor, or `RECORDS` if there is none, and the weight in it of a sweep at `position`.
    pub fn advance(&mut self, sensor: u32, position: [f64; 2]) -> (u32, f32) {
        let sensor = u64::from(sensor);
        let Some(record) = self.0.iter().position(|kept| kept.is_none_or(|kept| kept.sensor == sensor)) else {
            return (RECORDS as u32, 0.0);
        };
        let odometer = self.0[record].get_or_insert(Odometer { sensor, position, distance: DISTANCES[0] });
        // No single sweep may outweigh the start, however far the vehicle has come.
        let driven = libm::hypot(position[0] - odometer.position[0], position[1] - odometer.position[1]);
        let driven = driven.min(DISTANCES[0]);
        (odometer.position, odometer.distance) = (position, (odometer.distance + driven).min(DISTANCES[1]));
        (record as u32, (driven / odometer.distance) as f32)
    }
}

/// Whether a return is inside the outline, and its square of the record, or `SQUARES`. It is in m from the sensor.
#[inline(always)]
pub(crate) fn square_of(b: &BodyParams, [x, y, z]: [f32; 3]) -> (bool, u32) {
    let along = |axis: &[f32; 3], middle: f32| axis[0] * x + axis[1] * y + axis[2] * z - middle;
    let (forward, left) = (along(&b.to_forward, b.forward), along(&b.to_left, b.left));
    let within = |margin: f32| (forward.abs() < b.half_length + margin) & (left.abs() < b.half_width + margin);
    let index = |metres: f32| {
        (truncate(metres.mul_add(b.squares_per_metre, 0.5 * RECORD_SIDE as f32)) as u32).min(RECORD_SIDE as u32 - 1)
    };
    let is_near = within(SURROUNDINGS * b.half_width) & (b.record < RECORDS as u32);
    let square = index(left).wrapping_mul(RECORD_SIDE as u32).wrapping_add(index(forward));
    (within(0.0), if is_near { square } else { SQUARES as u32 })
}

/// The squares within `reach` of one along each axis, in row order.
#[inline(always)]
fn around(square: u32, reach: [i32; 2]) -> impl Iterator<Item = usize> {
    let span =
        |centre: u32, reach: i32| (centre as i32 - reach).max(0)..(centre as i32 + reach + 1).min(RECORD_SIDE as i32);
    let columns = span(square % RECORD_SIDE as u32, reach[0]);
    span(square / RECORD_SIDE as u32, reach[1])
        .flat_map(move |row| columns.clone().map(move |column| (row * RECORD_SIDE as i32 + column) as usize))
}

/// A square's share after a sweep, in steps. `hits` is not 0 where that had a return; a square's neighbours count, as
/// ranges are noisy.
#[inline(always)]
pub(crate) fn renewed_share(b: &BodyParams, word: u32, square: u32, hits: &[u32]) -> u32 {
    let (share, is_hit) =
        (min((word & !OWN_BIT) as f32, SHARE_STEPS), around(square, [1, 1]).any(|other| hits[other] != 0));
    round((f32::from(is_hit) * SHARE_STEPS - share).mul_add(b.gain, share)) as u32
}

/// Whether a square is the vehicle's, from the `renewed_share` of all.
#[inline(always)]
pub(crate) fn is_own(b: &BodyParams, square: u32, shares: &[u32]) -> bool {
    let travels = |square: usize| shares[square] as f32 > OWN_SHARE * SHARE_STEPS;
    let left = ((square / RECORD_SIDE as u32) as f32 + 0.5 - 0.5 * RECORD_SIDE as f32) / b.squares_per_metre;
    let is_far_along =
        |other: usize| ((other % RECORD_SIDE) as i32 - (square as usize % RECORD_SIDE) as i32).abs() >= LONGEST_PART;
    travels(square as usize)
        && (left.abs() < TRACK_WIDTH * b.half_width
            || !around(square, [LONGEST_PART + 1, 1]).any(|other| is_far_along(other) && travels(other)))
}
