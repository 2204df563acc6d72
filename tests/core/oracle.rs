//! A plain `f64` transcription of the DS-PHD/MIB filter (Nuss et al., section VI), which shares no code with the library.

use dogm::{CellDoppler, Config, Window};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::collections::HashMap;

#[derive(Debug, Clone, Copy)]
pub struct Particle {
    pub position: [f64; 2],
    pub velocity: [f64; 2],
    pub weight: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Cell {
    pub occupied: f64,
    pub free: f64,
    pub born: f64,
    /// With their updated weights.
    pub persistent: Vec<Particle>,
    pub mean: [f64; 2],
    /// xx, yy, xy.
    pub covariance: [f64; 3],
    pub doppler: Option<CellDoppler>,
    centre: [f64; 2],
}

pub struct Oracle {
    config: Config,
    rng: Pcg64,
    pub particles: Vec<Particle>,
    /// By the world's cell index.
    free: HashMap<[i64; 2], f64>,
}

impl Cell {
    /// Eq. 88.
    pub fn mahalanobis(&self, added_variance: f64) -> f64 {
        let ([x, y], [xx, yy, xy]) = (self.mean, self.covariance);
        let (xx, yy) = (xx + added_variance, yy + added_variance);
        (yy * x * x - 2.0 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    }
}

impl Oracle {
    pub fn new(config: &Config) -> Self {
        Self { config: config.clone(), rng: Pcg64::seed_from_u64(1), particles: Vec::new(), free: HashMap::new() }
    }

    fn normal(&mut self) -> f64 {
        self.rng.sample(StandardNormal)
    }

    /// Algorithms 1 to 4 and 6. Returns the cells in row order.
    pub fn update(
        &mut self,
        window: &Window,
        dt: f64,
        doppler: &[CellDoppler],
        measured: impl Fn([f64; 2]) -> (f32, f32),
    ) -> Vec<Cell> {
        let (motion, columns) = (self.config.motion.clone(), window.columns());
        let mut cells = vec![Cell::default(); columns * window.rows()];
        for mut particle in std::mem::take(&mut self.particles) {
            for axis in 0..2 {
                particle.position[axis] +=
                    particle.velocity[axis] * dt + motion.position_noise * dt.sqrt() * self.normal(); // eq. 14
                particle.velocity[axis] += motion.velocity_noise * dt.sqrt() * self.normal();
            }
            particle.weight *= motion.persistence; // eq. 39
            if let Some([row, column]) = window.cell_at(particle.position) {
                cells[row * columns + column].persistent.push(particle);
            }
        }
        let earlier_free = std::mem::take(&mut self.free);
        for (index, cell) in cells.iter_mut().enumerate() {
            let place = [index / columns, index % columns];
            (cell.centre, cell.doppler) =
                (window.centre_of(place), doppler.iter().copied().find(|doppler| doppler.cell == place));
            let key = cell.centre.map(|metres| (metres / window.resolution()).floor() as i64);
            let free = earlier_free.get(&key).unwrap_or(&0.0) * self.config.ds_phd.free_retention.powf(dt);
            let (z_occupied, z_free) = measured(cell.centre);
            update_cell(cell, free, [z_occupied.into(), z_free.into()], self.config.birth.probability);
            self.free.insert(key, cell.free);
        }
        cells
    }

    /// Algorithms 5 and 7.
    pub fn resample(&mut self, cells: &[Cell], resolution: f64) {
        let births = (f64::from(self.config.particles) * self.config.birth.share).round();
        let all_born: f64 = cells.iter().map(|cell| cell.born).sum();
        let mut joint: Vec<Particle> = cells.iter().flat_map(|cell| cell.persistent.clone()).collect();
        for cell in cells.iter().filter(|cell| cell.born > 0.0) {
            let count = (births * cell.born / all_born).round().max(1.0);
            for _ in 0..count as usize {
                let position = cell.centre.map(|centre| centre + resolution * (self.rng.random::<f64>() - 0.5));
                let mut velocity = [(); 2].map(|()| self.config.birth.speed_sigma * self.normal()); // eq. 76
                if let Some(doppler) = cell.doppler.filter(|doppler| self.rng.random::<f64>() < doppler.association) {
                    let change = doppler.speed + doppler.sigma * self.normal() - radial(&doppler, velocity); // eq. 74
                    velocity = [
                        velocity[0] + change * doppler.direction.cos(),
                        velocity[1] + change * doppler.direction.sin(),
                    ];
                }
                joint.push(Particle { position, velocity, weight: cell.born / count }); // eqs. 75, 77 and 79
            }
        }
        let weight = joint.iter().map(|particle| particle.weight).sum::<f64>() / f64::from(self.config.particles); // eq. 57
        let mut gap = weight * self.rng.random::<f64>();
        for particle in joint {
            gap -= particle.weight;
            while gap < 0.0 {
                self.particles.push(Particle { weight, ..particle });
                gap += weight;
            }
        }
    }
}

fn radial(doppler: &CellDoppler, [vx, vy]: [f64; 2]) -> f64 {
    vx * doppler.direction.cos() + vy * doppler.direction.sin()
}

fn update_cell(cell: &mut Cell, discounted_free: f64, [z_occupied, z_free]: [f64; 2], birth_probability: f64) {
    let weights: f64 = cell.persistent.iter().map(|particle| particle.weight).sum();
    let occupied = weights.min(1.0); // eq. 61
    let free = discounted_free.min(1.0 - occupied); // eq. 62
    let (unknown, z_unknown) = (1.0 - occupied - free, 1.0 - z_occupied - z_free);
    let conflict = free * z_occupied + occupied * z_free;
    cell.occupied = (occupied * z_unknown + unknown * z_occupied + occupied * z_occupied) / (1.0 - conflict); // eq. 63
    cell.free = (free * z_unknown + unknown * z_free + free * z_free) / (1.0 - conflict);
    if z_occupied > 0.0 {
        cell.born =
            cell.occupied * birth_probability * (1.0 - occupied) / (occupied + birth_probability * (1.0 - occupied)); // eq. 67
    }
    let persistent = cell.occupied - cell.born; // eq. 68

    let likelihood = |particle: &Particle| {
        cell.doppler.map_or(1.0, |z| (-0.5 * ((radial(&z, particle.velocity) - z.speed) / z.sigma).powi(2)).exp())
    };
    let unnormalised: Vec<f64> =
        cell.persistent.iter().map(|particle| likelihood(particle) * particle.weight).collect(); // eq. 69
    let (association, matched) = (cell.doppler.map_or(0.0, |z| z.association), unnormalised.iter().sum::<f64>());
    for (particle, unnormalised) in cell.persistent.iter_mut().zip(unnormalised) {
        particle.weight =
            persistent * (association * unnormalised / matched + (1.0 - association) * particle.weight / weights); // eqs. 71-73
    }
    let expect = |of: &dyn Fn([f64; 2]) -> f64| {
        cell.persistent.iter().map(|particle| particle.weight * of(particle.velocity) / persistent).sum::<f64>()
    };
    let [x, y] = [expect(&|v| v[0]), expect(&|v| v[1])]; // eq. 81
    cell.covariance =
        [expect(&|v| v[0] * v[0]) - x * x, expect(&|v| v[1] * v[1]) - y * y, expect(&|v| v[0] * v[1]) - x * y]; // eqs. 83, 84
    cell.mean = [x, y];
}
