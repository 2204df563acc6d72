//! A step in a form that is small enough to copy from a device: a byte for each cell, and a list of the cells that move.
//! Tracking and path checks need no more.

use super::calibration;
use crate::numerics::{Symmetric, max, round};

/// The two low bits of a cell's byte say what the step measured: nothing, free or occupied, each above this mass.
pub(crate) const SEEN_MASS: f32 = 0.1;
pub(crate) const BYTE_FREE: u32 = 1;
pub(crate) const BYTE_OCCUPIED: u32 = 2;
/// The next bit says that nothing is known: the masses for occupied and for free differ by less than this.
pub(crate) const BYTE_UNKNOWN: u32 = 4;
const KNOWN_MASS: f32 = 0.1;
/// The bits from this one on hold the occupancy that stays in the cell, in this many steps.
pub(crate) const LEVEL_SHIFT: u32 = 3;
pub(crate) const LEVEL_STEPS: f32 = 31.0;
/// A cell is listed above this value of `dynamic`, which a hidden object's cells still have.
const LISTED_DYNAMIC: f32 = 0.1;
/// A cell is moving above this value of `dynamic`.
pub(crate) const MOVING_DYNAMIC: f32 = 0.5;
/// The most cells in the list. Of more, one in 2ⁿ is kept by `thinning_rank`, with the least n that fits.
pub(crate) const MAX_MOVERS: usize = 32_768;
/// A measured cell that is not moving but faster than this is likely clutter, in m/s.
const CLUTTER_SPEED: f32 = 2.0;

/// A cell of the list.
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Mover {
    /// Its index in a layer.
    pub cell: u32,
    /// `moving_mass`. The rest are the layers of these names.
    pub mass: f32,
    pub dynamic: f32,
    pub measured_occupied: f32,
    pub vx: f32,
    pub vy: f32,
    pub var_vx: f32,
    pub var_vy: f32,
    pub cov_vxy: f32,
    pub height: f32,
}

impl Mover {
    /// The spread of its particles, from a step whose `StepParams::calibrates` was `is_calibrated`.
    pub fn spread(&self, is_calibrated: bool) -> Symmetric {
        let layers = Symmetric { xx: self.var_vx, yy: self.var_vy, xy: self.cov_vxy };
        if is_calibrated && self.measured_occupied > 0.0 { calibration::spread(layers, self.dynamic) } else { layers }
    }
}

/// A step's digest on the host.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Digest<'a> {
    /// `cell_byte` of each cell.
    pub bytes: &'a [u8],
    /// In the order of their cells.
    pub movers: &'a [Mover],
    /// The list holds the cells whose `thinning_rank` is at least this.
    pub thinning: u32,
    /// How many cells are `measured_as` clutter, and as moving.
    pub measured: [u32; 2],
}

#[inline(always)]
pub(crate) fn is_listed(dynamic: f32) -> bool {
    dynamic > LISTED_DYNAMIC
}

/// The occupancy that a listed cell's particles hold.
#[inline(always)]
pub(crate) fn moving_mass(occupied: f32, carried: f32) -> f32 {
    max(occupied - carried, 0.0)
}

/// The two low bits of `cell_byte`.
#[inline(always)]
pub(crate) fn seen_bits(measured_occupied: f32, measured_free: f32) -> u32 {
    let free = if measured_free > SEEN_MASS { BYTE_FREE } else { 0 };
    if measured_occupied > SEEN_MASS { BYTE_OCCUPIED } else { free }
}

#[inline(always)]
pub(crate) fn cell_byte(seen: u32, occupied: f32, free: f32, carried: f32, dynamic: f32) -> u8 {
    let unknown = if (occupied - free).abs() < KNOWN_MASS { BYTE_UNKNOWN } else { 0 };
    let staying = if is_listed(dynamic) { max(carried, 0.0) } else { occupied };
    // A Bayesian filter gives some occupancy to cells that it holds to be free.
    let level = round(if free < occupied + KNOWN_MASS { staying * LEVEL_STEPS } else { 0.0 }) as u32;
    (level << LEVEL_SHIFT | unknown | seen) as u8
}

/// Whether a cell counts as clutter, and as moving.
#[inline(always)]
pub(crate) fn measured_as(measured_occupied: f32, dynamic: f32, vx: f32, vy: f32) -> [bool; 2] {
    let (is_seen, is_moving) = (measured_occupied > SEEN_MASS, dynamic > MOVING_DYNAMIC);
    [is_seen & !is_moving & (vx * vx + vy * vy > CLUTTER_SPEED * CLUTTER_SPEED), is_seen & is_moving]
}

/// Half of all cells have a rank of 1 or more, a quarter of 2 or more, and so on. A lattice could miss a whole edge.
#[inline(always)]
pub(crate) fn thinning_rank(cell: u32) -> u32 {
    cell.wrapping_mul(0x9e37_79b9).leading_zeros()
}
