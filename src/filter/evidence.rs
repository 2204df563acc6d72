//! Evidence for motion and against it. Particles slide along a wall as well as they follow a car, so a particle counts
//! as moving only as far as the sensors have said so along its way.

use super::CellOutput;
use super::doppler::{Fit, clutter_ratio};
use super::moments::Moments;
use super::particle::{evidence, pack_velocity, unpack_velocity, with_evidence};
use crate::numerics::{Symmetric, TINY, clamp, max, min, ramp, round};
use crate::params::{Cue, StepParams};

/// Steps of a mass of 1 in an observation. There is one more than fits, so that no observation is certain.
const MASS_LEVELS: f32 = 128.0;
/// Steps in the root of a standard deviation of 1 m/s, and in the tangent of half a direction.
const SIGMA_STEPS: f32 = 64.0;
const DIRECTION_STEPS: f32 = 127.0;
/// No registration is better than this, in m²/s²: objects turn and accelerate, and show other faces.
const MIN_REGISTRATION_VARIANCE: f32 = 0.04;
/// The probability that a segment's velocity is that of what is in its cells.
pub(crate) const REGISTRATION_ASSOCIATION: f32 = 0.95;
/// A velocity is taken as constant over this distance, in m, but for a time between these two, in s.
const BASELINE_LENGTH: f32 = 1.2;
const BASELINE_TIMES: [f32; 2] = [0.33, 0.55];
/// A registered velocity is a mean over its sweeps, and so held this share of that time ago.
const LAG_SHARE: f32 = 0.35;
/// The standard deviation of a birth's speed across a radar's beam, in m/s.
const UNMEASURED_SIGMA: f32 = 8.0;
/// The values of `Cue::support` between which a measured speed comes to show motion.
const SUPPORTS: [f32; 2] = [0.9, 1.5];
/// That support grows by this share as the predicted mass that had the same speed rises from the first to the second.
const CONFIRMING_GAIN: f32 = 0.2;
const CONFIRMING_MASSES: [f32; 2] = [0.05, 0.4];
/// Where nothing confirms it, evidence is lost at this share of `StepParams::evidence_gain`.
const DOUBT: f32 = 0.5;
/// The share of their evidence that particles lose where no mass was predicted, and the mass from which they lose none.
/// A few strays must not pass their evidence on to a whole cell.
const SURPRISE: f32 = 0.7;
const EXPECTED_MASS: f32 = 0.3;
/// The least evidence and mass with which the particles of a hidden cell coast.
const COASTING_EVIDENCE: f32 = 0.5;
const COASTING_MASS: f32 = 0.05;

/// What sweeps say about the motion in a cell; 0 for nothing. Of several, the greatest holds.
///
/// From the high end, a byte each: the mass for moving plus 128, or that for resting; the direction in which the
/// velocity is known best; the standard deviations along and across that, 0 with no velocity. Then the velocity.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Eq, Ord, bytemuck::Zeroable)]
pub(crate) struct Observation(pub u64);

impl Observation {
    #[inline(always)]
    fn level(mass: f32) -> u32 {
        round(min(mass * MASS_LEVELS, MASS_LEVELS - 1.0)) as u32
    }

    #[inline(always)]
    pub fn resting(mass: f32) -> Self {
        Self(u64::from(Self::level(mass)) << 56)
    }

    #[inline(always)]
    pub fn moving(mass: f32, [vx, vy]: [f32; 2], covariance: Option<Symmetric>) -> Self {
        let shape = covariance.map_or(0, |covariance| {
            let ([x, y], variances) = covariance.plus_diagonal(MIN_REGISTRATION_VARIANCE).principal_axes();
            let sigma =
                |variance: f32| round(clamp(variance.sqrt().sqrt() * SIGMA_STEPS, 1.0, 2.0 * MASS_LEVELS - 1.0)) as u32;
            (round(y / (1.0 + x) * DIRECTION_STEPS) as u32 & 0xff) << 16
                | sigma(variances[0]) << 8
                | sigma(variances[1])
        });
        Self(u64::from((0x80 | Self::level(mass)) << 24 | shape) << 32 | u64::from(pack_velocity(vx, vy)))
    }

    #[inline(always)]
    pub fn is_moving(self) -> bool {
        self.0 >> 63 != 0
    }

    /// Whether it is as surely at rest as can be.
    #[inline(always)]
    pub fn is_settled(self) -> bool {
        self == Self::resting(1.0)
    }

    /// The masses for moving and for resting.
    #[inline(always)]
    pub fn masses(self) -> [f32; 2] {
        let mass = ((self.0 >> 56) as i32 & 0x7f) as f32 * (1.0 / MASS_LEVELS);
        if self.is_moving() { [mass, 0.0] } else { [0.0, mass] }
    }

    #[inline(always)]
    pub fn has_velocity(self) -> bool {
        (self.0 >> 32) & 0xff != 0
    }

    /// The velocity as a measurement, if it has one.
    #[inline(always)]
    pub fn cue(self) -> Cue {
        let (shape, [vx, vy]) = ((self.0 >> 32) as u32, unpack_velocity(self.0 as u32));
        let tangent = ((shape << 8) as i32 >> 24) as f32 * (1.0 / DIRECTION_STEPS);
        let scale = 1.0 / tangent.mul_add(tangent, 1.0);
        let (x, y) = ((1.0 - tangent * tangent) * scale, 2.0 * tangent * scale);
        let [sigma, cross_sigma] =
            [shape >> 8, shape].map(|bits| (bits & 0xff) as f32 * (1.0 / SIGMA_STEPS)).map(|root| root * root);
        Cue {
            x,
            y,
            speed: vx * x + vy * y,
            cross_speed: vy * x - vx * y,
            cross_weight: sigma / cross_sigma,
            sigma,
            half_precision: 0.5 / (sigma * sigma),
            peak: clutter_ratio(sigma) * clutter_ratio(cross_sigma),
            lag: LAG_SHARE * baseline_time((vx * vx + vy * vy).sqrt()),
            support: 0.0,
        }
    }
}

/// The time over which a velocity is registered, in s.
#[inline(always)]
pub(crate) fn baseline_time(speed: f32) -> f32 {
    clamp(BASELINE_LENGTH / max(speed, TINY), BASELINE_TIMES[0], BASELINE_TIMES[1])
}

/// The moments of a cell in which the share `born` is new, and so has the measured velocity.
#[inline(always)]
fn with_births(persistent: &Moments, cue: &Cue, born: f32) -> Moments {
    let Cue { x, y, speed, cross_speed, sigma, cross_weight, .. } = *cue;
    let (dx, dy) = (speed * x - cross_speed * y - persistent.vx, speed * y + cross_speed * x - persistent.vy);
    let cross_sigma = if cross_weight > 0.0 { sigma / cross_weight } else { UNMEASURED_SIGMA };
    let own = Symmetric::outer(x * sigma, y * sigma).plus(Symmetric::outer(-y * cross_sigma, x * cross_sigma));
    let between = Symmetric::outer(dx, dy).scaled(born * (1.0 - born));
    Moments {
        vx: dx.mul_add(born, persistent.vx),
        vy: dy.mul_add(born, persistent.vy),
        covariance: persistent.covariance.scaled(1.0 - born).plus(own.scaled(born)).plus(between),
        evidence: persistent.evidence,
    }
}

/// The masses for "it moves" and for "it rests" in a cell. `significance` is how surely its cue differs from rest.
#[inline(always)]
pub(crate) fn measured_masses(p: &StepParams, observation: Observation, significance: f32) -> [f32; 2] {
    let [moving, resting] = observation.masses();
    let doppler = if observation.has_velocity() { 0.0 } else { significance };
    if p.evidence != 0 { [max(moving, doppler), resting] } else { [0.0; 2] }
}

/// How a cell's particles change when they are resampled. The default changes nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Zeroable)]
pub(crate) struct Renewal {
    /// The shares by which their evidence moves toward 1 and toward 0.
    pub gain: f32,
    pub loss: f32,
    /// Whether they keep together at `mean` and stop accelerating. Left to their noise, those of a hidden car would be
    /// a faint cloud within a second.
    pub coasts: bool,
    pub mean: [f32; 2],
}

impl Renewal {
    /// For a cell with no measured occupancy.
    #[inline(always)]
    pub fn hidden(p: &StepParams, cell: &CellOutput, moments: &Moments) -> Self {
        let is_confirmed = moments.evidence >= COASTING_EVIDENCE && cell.persistent >= COASTING_MASS;
        Self { coasts: p.coast_contraction > 0.0 && is_confirmed, mean: [moments.vx, moments.vy], ..Self::default() }
    }

    /// For a cell with measured occupancy, and the mass that was predicted for it.
    #[inline(always)]
    pub fn measured(p: &StepParams, observation: Observation, cue: &Cue, fit: &Fit, predicted: f32) -> Self {
        let support = cue.support
            * (1.0 + CONFIRMING_GAIN * ramp(fit.matched * predicted, CONFIRMING_MASSES[0], CONFIRMING_MASSES[1]));
        let [moving, resting] = observation.masses();
        let gain = max(moving, fit.moving * ramp(support, SUPPORTS[0], SUPPORTS[1]));
        let refuted = max(resting, 0.5 * fit.moving);
        let doubt = max(max(DOUBT * p.evidence_gain, refuted), SURPRISE * ramp(predicted, EXPECTED_MASS, 0.0));
        if p.evidence != 0 { Self { gain, loss: doubt * (1.0 - gain), ..Self::default() } } else { Self::default() }
    }

    /// The moments of a measured cell, with its new evidence and with its births if they have a measured velocity.
    #[inline(always)]
    pub fn moments(&self, cell: &CellOutput, moments: &Moments, cue: &Cue, fit: &Fit) -> Moments {
        // Particles with no evidence that do not have the measured velocity have merely strayed here.
        let believed = cell.persistent * max(moments.evidence, min(fit.matched * cue.peak, 1.0));
        let born = if cue.peak > 0.0 { 1.0 - believed / max(cell.persistent + cell.born, TINY) } else { 0.0 };
        Moments { evidence: self.evidence(moments.evidence), ..with_births(moments, cue, born) }
    }

    #[inline(always)]
    pub fn changes_anything(&self) -> bool {
        self.coasts | (self.gain + self.loss > 0.0)
    }

    #[inline(always)]
    pub fn evidence(&self, old: f32) -> f32 {
        (1.0 - old).mul_add(self.gain, old * (1.0 - self.loss))
    }

    /// The `velocity` and `traits` of a particle's copy.
    #[inline(always)]
    pub fn apply(&self, p: &StepParams, velocity: u32, traits: u32) -> (u32, u32) {
        let [vx, vy] = unpack_velocity(velocity);
        let (contraction, traits) =
            if self.coasts { (p.coast_contraction, traits & 0xffff_0000) } else { (0.0, traits) };
        let drawn = |v: f32, mean: f32| (mean - v).mul_add(contraction, v);
        (
            pack_velocity(drawn(vx, self.mean[0]), drawn(vy, self.mean[1])),
            with_evidence(traits, self.evidence(evidence(traits))),
        )
    }
}
