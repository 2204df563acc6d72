//! The particles, for those who want more than moments.

use super::Mapper;
use crate::error::Result;
use crate::filter::particle::{OFFSET_STEPS, evidence, unpack_velocity};

/// One sample of what occupies the map.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Particle {
    /// World x, in m.
    pub x: f64,
    /// World y, in m.
    pub y: f64,
    /// Velocity over ground along world x, in m/s.
    pub vx: f32,
    /// Velocity over ground along world y, in m/s.
    pub vy: f32,
    /// The occupied mass that it stands for.
    pub weight: f32,
    /// From 0 to 1: how much has been seen that says it moves. It is 0 unless `ds_phd.evidence` is in use.
    pub evidence: f32,
}

impl Mapper {
    /// The particles after the last step's resampling, in cell order: `particles` of them, or none if nothing is occupied.
    /// On CUDA this waits for the step and copies them back.
    pub fn particles(&mut self) -> Result<impl ExactSizeIterator<Item = Particle>> {
        let (window, particles) = (self.window, self.engine.particles()?);
        let metres = move |cell: u32, offset: u32| {
            (f64::from(cell) + (f64::from(offset) + 0.5) / f64::from(OFFSET_STEPS)) * window.resolution
        };
        // `direct-sir` keeps a weight in the bits of the evidence.
        let has_evidence = self.config.filter != crate::Filter::DirectSir;
        let [left, bottom] = window.origin();
        Ok((0..particles.count()).map(move |index| {
            let particle = particles.get(index);
            let [vx, vy] = unpack_velocity(particle.velocity);
            Particle {
                x: left + metres(particle.cell & 0xffff, particle.offset & 0xffff),
                y: bottom + metres(particle.cell >> 16, particle.offset >> 16),
                vx,
                vy,
                weight: particles.mass,
                evidence: if has_evidence { evidence(particle.traits) } else { 0.0 },
            }
        }))
    }
}
