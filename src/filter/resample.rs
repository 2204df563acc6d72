//! Systematic resampling of persistent and new-born particles together (Nuss et al., algorithms 5 and 7).
//!
//! The masses lie end to end in cell order, each cell's persistent particles before its births. One comb with a random
//! phase is laid over them. The slot at which a mass ends is then known without a search or a sorted random array.

use crate::numerics::truncate;
use crate::params::StepParams;

/// Steps of a mass of 1. The sum over the largest grid is still exact in an `f64`.
const MASS_STEPS: f32 = 268_435_456.0;
/// Bits after the point in a position on the comb.
const COMB_BITS: u32 = 37;
const ONE_SLOT: u64 = 1 << COMB_BITS;

#[inline(always)]
pub(crate) fn mass_steps(mass: f32) -> u32 {
    truncate(mass * MASS_STEPS) as u32
}

/// Sums of `mass_steps` over cells.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct MassSums {
    /// Persistent and new-born mass.
    pub all: u64,
    pub born: u64,
}

impl MassSums {
    /// Of one cell.
    #[inline(always)]
    pub fn of(persistent: u32, born: u32) -> Self {
        Self { all: u64::from(persistent) + u64::from(born), born: born.into() }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { all: self.all + other.all, born: self.born + other.born }
    }
}

/// A factor from a mass to a position on the comb. It is in fixed point, because most GPUs are slow in `f64`.
#[derive(Debug, Clone, Copy)]
struct Ratio {
    rate: u64,
    shift: u32,
}

impl Ratio {
    /// The rate is rounded up by so little that `total` ends exactly at the last of these slots.
    fn new(slots: u32, total: u64) -> Self {
        let shift = total.max(1).leading_zeros();
        let target = u128::from(u64::from(slots) * ONE_SLOT) << u64::BITS;
        Self { rate: target.div_ceil(u128::from(total.max(1) << shift)) as u64, shift }
    }

    #[inline(always)]
    fn scaled(self, mass: u64) -> u64 {
        ((u128::from(mass << self.shift) * u128::from(self.rate)) >> u64::BITS) as u64
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Comb {
    slots_per_mass: Ratio,
    births_per_mass: Ratio,
    phase: u64,
}

/// The output slots of one cell: `first..first_born` copy its particles, and `first_born..end` are births.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Slots {
    pub first: u32,
    pub first_born: u32,
    pub end: u32,
    scale: u64,
    phase: u64,
}

impl Comb {
    pub fn new(p: &StepParams, total: MassSums) -> Self {
        Self {
            slots_per_mass: Ratio::new(Self::particles(p, total), total.all),
            births_per_mass: Ratio::new(p.births, total.born),
            phase: (p.comb_phase * ONE_SLOT as f32) as u64,
        }
    }

    /// How many particles are drawn for a mass above 0.
    pub fn particles(p: &StepParams, total: MassSums) -> u32 {
        let wanted = total.all / MASS_STEPS as u64 * u64::from(p.particles_per_mass);
        wanted.clamp(p.min_particles.into(), p.particles.into()) as u32
    }

    /// The mass of each resampled particle (eq. 57).
    pub fn particle_mass(p: &StepParams, total: MassSums) -> f32 {
        (total.all as f64 / (f64::from(MASS_STEPS) * f64::from(Self::particles(p, total)))) as f32
    }

    #[inline(always)]
    fn position(&self, mass: u64) -> u64 {
        self.slots_per_mass.scaled(mass) + self.phase
    }

    /// The number of slots that all mass up to `mass` fills.
    #[inline(always)]
    pub fn slot(&self, mass: u64) -> u32 {
        (self.position(mass) >> COMB_BITS) as u32
    }

    /// For a cell with the mass `before` it, and with relative weights that sum to `weights`.
    #[inline(always)]
    pub fn slots(&self, before: u64, persistent: u32, born: u32, weights: u64) -> Slots {
        let middle = before + u64::from(persistent);
        let (from, to) = (self.position(before), self.position(middle));
        Slots {
            first: (from >> COMB_BITS) as u32,
            first_born: (to >> COMB_BITS) as u32,
            end: self.slot(middle + u64::from(born)),
            // It is rounded up, so that the last particle reaches the last slot.
            scale: (to - from) / weights.max(1) + 1,
            phase: from % ONE_SLOT,
        }
    }

    /// A cell's part of the step's new-born particles; at least 1, so that no mass is lost.
    #[inline(always)]
    pub fn births(&self, born_before: u64, born: u32) -> u32 {
        let index = |mass: u64| (self.births_per_mass.scaled(mass) >> COMB_BITS) as u32;
        (index(born_before + u64::from(born)) - index(born_before)).max(1)
    }
}

impl Slots {
    /// The same slots, counted from `first`.
    #[inline(always)]
    pub fn shifted(self, first: u32) -> Self {
        Self { first: self.first - first, first_born: self.first_born - first, end: self.end - first, ..self }
    }

    /// The slot after the last copy of the particle at which the cell's relative weights sum to `cumulative`.
    #[inline(always)]
    pub fn end_of(&self, cumulative: u64) -> u32 {
        self.first
            .wrapping_add((cumulative.wrapping_mul(self.scale).wrapping_add(self.phase) >> COMB_BITS) as u32)
            .min(self.first_born)
    }

    /// How far one slot of births moves on among the cell's `births` new-born particles.
    #[inline(always)]
    pub fn birth_stride(&self, births: u32) -> f32 {
        births as f32 / (self.end - self.first_born).max(1) as f32
    }
}

/// Which of a cell's new-born particles its `n`-th slot of births copies.
#[inline(always)]
pub(crate) fn birth_of(n: u32, stride: f32) -> u32 {
    truncate(n as i32 as f32 * stride) as u32
}
