//! `--preset paper` against the oracle.

use crate::oracle::{self, Cell, Oracle};
use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::{CellDoppler, Config, Filter, Layer, Mapper, Particle, Pose, Preset};
use std::collections::HashMap;

fn paper(particles: u32) -> Config {
    config(Filter::DsPhd, Preset::Paper, [44, 28], particles)
}

/// Without noise, and with steps that are exact in binary, both predict the same particles.
fn noiseless(particles: u32) -> Config {
    let mut config = paper(particles);
    (config.motion.position_noise, config.motion.velocity_noise) = (0.0, 0.0);
    config
}

/// Gives the oracle the mapper's particles and then steps both. Hands `check` the particles and the oracle's cells.
fn in_lockstep(backend: dogm::Backend, config: &Config, mut check: impl FnMut(&mut Mapper, &[Cell])) {
    let (mut mapper, mut oracle, mut time) = (on(backend, config), Oracle::new(config), 0.0);
    for dt in [0.0, 0.125, 0.25, 0.125, 0.0, 0.0625, 0.125, 0.125] {
        time += dt;
        let as_oracle = |p: Particle| oracle::Particle {
            position: [p.x, p.y],
            velocity: [p.vx.into(), p.vy.into()],
            weight: p.weight.into(),
        };
        oracle.particles = mapper.particles().unwrap().map(as_oracle).collect();
        let pose = at(1.5 * time, -time);
        let window = mapper.window_at(&pose);
        let doppler = [CellDoppler::new(window.cell_at([-3.0 + 2.0 * time, 0.5 * time]).unwrap(), 0.3, 2.0, 1.0, 0.6)];
        // Part of the map is hidden.
        let masses = |point: [f64; 2]| if point[0] > 2.0 { (0.0, 0.0) } else { square_and_wall(time)(point) };
        step_with(&mut mapper, time, pose, &doppler, masses);
        check(&mut mapper, &oracle.update(&window, dt, &doppler, masses));
    }
}

#[test]
fn masses_and_moments_equal_the_oracles() {
    let config = noiseless(20_000);
    for &backend in BACKENDS {
        let mut with_moments = 0;
        in_lockstep(backend, &config, |mapper, cells| {
            let layers = mapper.layers().unwrap();
            for ((place, _), cell) in layers.occupied.indexed_iter().zip(cells) {
                let ours = |layer| f64::from(layers.get(layer)[place]);
                assert_abs_diff_eq!(ours(Layer::Occupied), cell.occupied, epsilon = 1e-5);
                assert_abs_diff_eq!(ours(Layer::Free), cell.free, epsilon = 1e-5);
                // Weights have 15 bits, which shows only where a likelihood makes them differ.
                let tolerance = if cell.doppler.is_some() { 1e-3 } else { 1e-5 };
                let moments = cell.mean.iter().chain(&cell.covariance);
                for (&layer, &expected) in Layer::ESTIMATED[3..].iter().zip(moments) {
                    assert_abs_diff_eq!(ours(layer), expected, epsilon = tolerance * expected.abs().max(1.0));
                }
                let distance = cell.mahalanobis(0.01);
                if cell.occupied > 0.25 && (distance / config.mahalanobis_threshold - 1.0).abs() > 0.01 {
                    assert_eq!(ours(Layer::Dynamic) > 0.5, distance > config.mahalanobis_threshold);
                }
                with_moments += usize::from(cell.persistent.len() > 1);
            }
        });
        assert!(with_moments > 1000, "{with_moments}");
    }
}

#[test]
fn resampling_copies_each_particle_by_its_weight_rounded_up_or_down() {
    for &backend in BACKENDS {
        in_lockstep(backend, &noiseless(20_000), |mapper, cells| {
            let (window, after) = (mapper.window(), particles(mapper));
            let weight = cells.iter().map(|cell| cell.occupied).sum::<f64>() / 20_000.0;
            assert_eq!(after.len(), 20_000);
            assert_abs_diff_eq!(f64::from(after[0].weight), weight, epsilon = 1e-5 * weight);

            // Copies of one ancestor lie side by side, so together they too are within one of their weight.
            let key = |[x, y]: [f64; 2], [vx, vy]: [f64; 2]| [x, y, vx, vy].map(f64::to_bits);
            let mut expected = HashMap::new();
            for particle in cells.iter().flat_map(|cell| &cell.persistent) {
                *expected.entry(key(particle.position, particle.velocity)).or_insert(0.0) += particle.weight / weight;
            }
            let mut births: Vec<f64> = cells.iter().map(|cell| cell.born / weight).collect();
            for particle in after {
                let [row, column] = window.cell_at([particle.x, particle.y]).unwrap();
                let copied = expected.get_mut(&key([particle.x, particle.y], [particle.vx.into(), particle.vy.into()]));
                *copied.unwrap_or(&mut births[row * window.columns() + column]) -= 1.0;
            }
            expected.values().chain(&births).for_each(|left| assert!(left.abs() < 1.02, "{left} copies short"));
        });
    }
}

/// Particles born in the cell at the origin, in one step.
fn born_in_one_cell(config: &Config, doppler: Option<f64>) -> Mapper {
    let mut mapper = Mapper::new(config).unwrap();
    let doppler =
        doppler.map(|association| CellDoppler::new([14, 22], std::f64::consts::FRAC_PI_2, 30.0, 0.5, association));
    let masses = |[x, y]: [f64; 2]| (if (0.0..0.25).contains(&x) && (0.0..0.25).contains(&y) { 0.9 } else { 0.0 }, 0.0);
    step_with(&mut mapper, 0.0, Pose::identity(), doppler.as_slice(), masses);
    mapper
}

#[test]
fn births_split_into_associated_and_unassociated_ones() {
    let born = particles(&mut born_in_one_cell(&paper(200_000), Some(0.7)));
    let mut distinct = born.clone();
    distinct.dedup();
    assert!(distinct.len().abs_diff(20_000) <= 1, "{}", distinct.len());
    let (associated, others): (Vec<Particle>, Vec<Particle>) = distinct.iter().partition(|particle| particle.vy > 25.0);
    assert_abs_diff_eq!(associated.len() as f64 / 20_000.0, 0.7, epsilon = 0.01); // eq. 79
    let (vx, vy) = (|p: &Particle| f64::from(p.vx), |p: &Particle| f64::from(p.vy));
    assert_abs_diff_eq!(mean(associated.iter().map(vy)), 30.0, epsilon = 0.02);
    assert_abs_diff_eq!(deviation(associated.iter().map(vy)), 0.5, epsilon = 0.02);
    for sigma in
        [deviation(associated.iter().map(vx)), deviation(others.iter().map(vx)), deviation(others.iter().map(vy))]
    {
        assert_abs_diff_eq!(sigma, 4.0, epsilon = 0.15);
    }
    assert_abs_diff_eq!(deviation(born.iter().map(|p| p.x)), 0.25 / 12f64.sqrt(), epsilon = 0.002);
}

#[test]
fn process_noise_grows_with_the_root_of_the_time_step() {
    let mut config = paper(100_000);
    (config.birth.speed_sigma, config.birth.share, config.motion.position_noise) = (0.0, 1.0, 0.5);
    let mut mapper = born_in_one_cell(&config, None);
    mapper.step(0.64, Pose::identity(), &[]).unwrap();
    let moved = particles(&mut mapper);
    assert_abs_diff_eq!(deviation(moved.iter().map(|p| p.vy.into())), 0.8 * 0.8, epsilon = 0.01);
    assert_abs_diff_eq!(
        deviation(moved.iter().map(|p| p.x)),
        (0.4f64.powi(2) + 0.25f64.powi(2) / 12.0).sqrt(),
        epsilon = 0.005
    );
    assert_abs_diff_eq!(moved.iter().map(|p| f64::from(p.weight)).sum::<f64>(), 0.9 * 0.99, epsilon = 1e-4);
}

#[test]
fn a_whole_run_agrees_with_the_oracle_on_its_own_random_numbers() {
    let config = paper(40_000);
    let (mut mapper, mut oracle, mut cells) = (Mapper::new(&config).unwrap(), Oracle::new(&config), Vec::new());
    for time in (0..25).map(|step| 0.1 * f64::from(step)) {
        step_with(&mut mapper, time, Pose::identity(), &[], square_and_wall(time));
        cells = oracle.update(&mapper.window(), 0.1, &[], square_and_wall(time));
        oracle.resample(&cells, 0.25);
    }
    let layers = mapper.layers().unwrap();
    assert!(
        mean(layers.occupied.iter().zip(&cells).map(|(&ours, cell)| (f64::from(ours) - cell.occupied).abs())) < 0.005
    );
    let square: Vec<_> = layers
        .measured_occupied
        .indexed_iter()
        .zip(&cells)
        .filter(|(((row, _), mass), _)| **mass > 0.0 && *row > 10)
        .collect();
    for (axis, (layer, truth)) in [(layers.vx, 2.0), (layers.vy, 0.5)].into_iter().enumerate() {
        let ours = mean(square.iter().map(|((place, _), _)| f64::from(layer[*place])));
        assert_abs_diff_eq!(ours, mean(square.iter().map(|(_, cell)| cell.mean[axis])), epsilon = 0.08);
        assert_abs_diff_eq!(ours, truth, epsilon = 0.2);
    }
}
