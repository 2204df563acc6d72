//! `direct-sir` on one row of cells, which is the thesis's 1D+ world. Every stage is that of a map.

use super::Cpu;
use crate::backend::cpu::sort::Span;
use crate::config::Config;
use crate::error::Result;
use crate::filter::dempster::Masses;
use crate::filter::direct_sir::{direct, weights::recall};
use crate::filter::particle::{OFFSET_STEPS, OUTSIDE, pack_cell, pack_unit, unpack_velocity};
use crate::filter::step::Advance;
use crate::params::{Cue, StepParams};

/// The row that the particles are predicted from, so far from either edge that none leaves sideways.
const MIDDLE_ROW: u32 = 1 << 14;

/// What is measured in one cell.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LineCell {
    pub masses: Masses,
    /// The index of its cue, or 0 for none, and the probability that the cue belongs to it.
    pub cue: u32,
    pub association: f32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct LineParticle {
    pub cell: usize,
    /// From the start of the row in m, and along it in m/s.
    pub range: f64,
    pub speed: f64,
    pub weight: f64,
}

pub(crate) struct Line {
    cpu: Cpu,
    config: Config,
    steps: u64,
}

impl Line {
    /// `config` is for `direct-sir` on a grid of one row. The particles start evenly spread (section 2.3.1).
    pub fn new(config: Config) -> Result<Self> {
        let mut line = Self { cpu: Cpu::new(&config)?, config, steps: 0 };
        line.step(0.0, &[], &[Self::no_cue()]);
        Ok(line)
    }

    /// The first of a step's cues, which says nothing.
    pub fn no_cue() -> Cue {
        Cue { sigma: 1.0, ..Cue::default() }
    }

    /// `Engine::step`, with a measurement grid in place of sensors, and with the motion across the row undone.
    pub fn step(&mut self, dt: f64, cells: &[LineCell], cues: &[Cue]) {
        let (cpu, to) = (&mut self.cpu, self.config.grid.window());
        let from = (self.steps > 0).then_some(to);
        let p = StepParams::new(&self.config, &Advance { step: self.steps, dt, from, to, yaw: 0.0, has_sweeps: false });
        let [.., occupied, free, _] = &mut cpu.state.layers;
        for (i, cell) in cells.iter().enumerate() {
            (occupied[i], free[i]) = (cell.masses.occupied, cell.masses.free);
            cpu.cue_words[i] = pack_unit(cell.association) << 16 | cell.cue;
        }
        cpu.has_cues = true;

        let to_row = |cpu: &mut Cpu, row| {
            let cells = cpu.state.particles.words[0].iter_mut().filter(|cell| **cell != OUTSIDE);
            cells.for_each(|cell| *cell = pack_cell(row, *cell & 0xffff));
        };
        to_row(cpu, MIDDLE_ROW);
        cpu.predict(&StepParams { rows: 2 * MIDDLE_ROW, ..p });
        to_row(cpu, 0);
        cpu.sorted.spans.fill(Span { first: 0, end: p.columns });
        cpu.sort(&p);
        cpu.run_direct_sir(&p, cues);
        self.steps += 1;
    }

    pub fn cells(&self) -> usize {
        self.cpu.columns
    }

    pub fn direct_map(&self) -> Vec<f32> {
        self.cpu.state.log_odds.iter().map(|&word| direct::probability(word)).collect()
    }

    pub fn particles(&self) -> Vec<LineParticle> {
        let all = &self.cpu.state.particles;
        let particles = (0..all.count()).map(|index| all.get(index)).filter(|particle| particle.cell != OUTSIDE);
        let unpacked = particles.map(|particle| LineParticle {
            cell: particle.cell as usize,
            range: f64::from(particle.cell << 16 | particle.offset & 0xffff) / f64::from(OFFSET_STEPS)
                * self.config.grid.resolution,
            speed: unpack_velocity(particle.velocity)[0].into(),
            weight: recall((particle.traits >> 16) as u16).into(),
        });
        unpacked.collect()
    }
}
