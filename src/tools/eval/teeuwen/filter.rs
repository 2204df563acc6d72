//! The thesis's filter on a line (Teeuwen, sections 2.2 and 2.3).

use super::radar::{MAX_SPEED, Return};
use super::{PERIOD, Parameters, RANGE};
use crate::config::RadarConfig;
use crate::filter::dempster::Masses;
use crate::filter::direct_sir::weights::{Blend, Criteria, Totals};
use crate::filter::direct_sir::{direct, particle_occupancy, wheel};
use crate::numerics::{TINY, exp_neg};
use rand::Rng;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

/// The shaped model's probability of occupied at the radar: b in algorithm 2.2.
const AT_THE_RADAR: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub(super) struct Particle {
    /// In m and m/s.
    pub range: f64,
    pub speed: f64,
    pub weight: u32,
}

pub(super) struct LineFilter<'a> {
    parameters: &'a Parameters,
    noise: &'a RadarConfig,
    random: Pcg64,
    /// The direct map.
    words: Vec<u32>,
    pub particles: Vec<Particle>,
}

/// A Gaussian with a peak of 1.
fn bell(distance: f64, sigma: f64) -> f32 {
    exp_neg((0.5 * (distance / sigma).powi(2)) as f32)
}

impl<'a> LineFilter<'a> {
    /// Section 2.3.1.
    pub fn new(parameters: &'a Parameters, noise: &'a RadarConfig, random: Pcg64) -> Self {
        let words = vec![0; (RANGE / parameters.cell).round() as usize];
        let mut filter = Self { parameters, noise, random, words, particles: Vec::new() };
        filter.particles = (0..parameters.particles).map(|_| filter.new_particle(0.0, RANGE, 1)).collect();
        filter
    }

    pub fn step(&mut self, scan: &[Return]) {
        self.map_directly(scan);
        self.predict();
        self.weigh(scan);
        self.resample();
    }

    pub fn direct_map(&self) -> Vec<f32> {
        self.words.iter().map(|&word| direct::probability(word)).collect()
    }

    pub fn particle_map(&self) -> Vec<f32> {
        let counts = self.counts();
        let fullest = counts.iter().copied().fold(1.0, f32::max);
        counts.iter().map(|&count| particle_occupancy(count, fullest)).collect()
    }

    fn new_particle(&mut self, from: f64, length: f64, weight: u32) -> Particle {
        let range = from + length * self.random.random::<f64>();
        Particle { range, speed: self.random.random_range(-MAX_SPEED..MAX_SPEED), weight }
    }

    fn cell_of(&self, particle: &Particle) -> usize {
        ((particle.range / self.parameters.cell) as usize).min(self.words.len() - 1)
    }

    fn counts(&self) -> Vec<f32> {
        let mut counts = vec![0.0; self.words.len()];
        self.particles.iter().for_each(|particle| counts[self.cell_of(particle)] += 1.0);
        counts
    }

    fn map_directly(&mut self, scan: &[Return]) {
        for (cell, word) in self.words.iter_mut().enumerate() {
            let range = (cell as f64 + 0.5) * self.parameters.cell;
            let log_odds = |found: &Return| {
                let rising = AT_THE_RADAR * libm::pow(0.5 / AT_THE_RADAR, range / found.range);
                let free = if range < found.range { (1.0 - 2.0 * rising) as f32 } else { 0.0 };
                let occupied = bell(range - found.range, self.noise.range_sigma);
                direct::log_odds(direct::shaped_probability(Masses { occupied, free }))
            };
            *word = direct::update(&self.parameters.equations, *word, scan.iter().map(log_odds).sum());
        }
    }

    /// Eq. 2.19, with the sensor's noise as the noise of a step.
    fn predict(&mut self) {
        for particle in &mut self.particles {
            let [position, speed]: [f64; 2] = std::array::from_fn(|_| self.random.sample(StandardNormal));
            particle.range += particle.speed * PERIOD + position * self.noise.range_sigma;
            particle.speed += speed * self.noise.doppler_sigma;
        }
        self.particles.retain(|particle| (0.0..RANGE).contains(&particle.range));
    }

    /// Eqs. 2.20 to 2.27. Each detection's position weights are normalised by themselves.
    fn weigh(&mut self, scan: &[Return]) {
        let counts = self.counts();
        let alone = |particle: &Particle| Criteria {
            density: counts[self.cell_of(particle)],
            remembered: particle.weight as f32,
            ..Criteria::default()
        };
        let mut criteria: Vec<_> = self.particles.iter().map(alone).collect();
        for found in scan {
            let nearness = |particle: &Particle| bell(particle.range - found.range, self.noise.range_sigma);
            let sum = self.particles.iter().map(nearness).sum::<f32>().max(TINY);
            for (criteria, particle) in criteria.iter_mut().zip(&self.particles) {
                let association = (1.0 - ((particle.range - found.range) / self.parameters.cell).powi(2)).max(0.0);
                criteria.position += nearness(particle) / sum;
                criteria.velocity += association as f32 * bell(particle.speed - found.speed, self.noise.doppler_sigma);
            }
        }
        let mut totals = Totals::default();
        criteria.iter().for_each(|&criteria| totals.add(criteria, 1));
        let blend = Blend::new(&self.parameters.equations, totals, criteria.len());
        self.particles
            .iter_mut()
            .zip(criteria)
            .for_each(|(particle, criteria)| particle.weight = blend.weight(criteria));
    }

    /// Section 2.3.4.
    fn resample(&mut self) {
        let (mut total, mut ends) = (0, Vec::new());
        for particle in &self.particles {
            total += u64::from(particle.weight);
            ends.push(total);
        }
        let Some(heaviest) = self.particles.iter().map(|particle| particle.weight).max() else {
            self.particles = (0..self.parameters.particles).map(|_| self.new_particle(0.0, RANGE, 1)).collect();
            return;
        };
        let at = |stop: u32| ends.partition_point(|&end| end <= (u64::from(stop) * total) >> 32);
        let draws = self.parameters.particles as u32;
        let stops = wheel::stops(self.random.random(), wheel::turns(heaviest, total, draws), draws);
        self.particles = stops.map(|stop| self.particles[at(stop)]).collect();

        let lightest = self.particles.iter().map(|particle| particle.weight).fold(heaviest, u32::min);
        for (cell, _) in self.counts().into_iter().enumerate().filter(|&(_, count)| count == 0.0) {
            let replaced = self.random.random_range(0..self.particles.len());
            self.particles[replaced] =
                self.new_particle(cell as f64 * self.parameters.cell, self.parameters.cell, lightest);
        }
    }
}
