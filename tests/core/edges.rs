//! The edges of the numerics, on each back end.

use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::{CellDoppler, Config, Filter, Layer, Mapper, Pose, Preset};

const ORIGIN: [f64; 2] = [0.125, 0.125];

/// Runs `check` on the published filter and on the default one, on each back end.
fn on_each(change: impl Fn(&mut Config), check: impl Fn(&mut Mapper)) {
    for preset in [Preset::Paper, Preset::Default] {
        let mut config = config(Filter::DsPhd, preset, [16, 12], 3000);
        change(&mut config);
        for &backend in BACKENDS {
            let mut mapper = on(backend, &config);
            check(&mut mapper);
            assert_sound(&mut mapper);
        }
    }
}

fn motionless(config: &mut Config) {
    (config.motion.position_noise, config.motion.velocity_noise, config.motion.manoeuvre_rate) = (0.0, 0.0, 0.0);
    (config.birth.speed_sigma, config.birth.uniform_share, config.birth.traffic_share, config.birth.neighbour_share) =
        (0.0, 0.0, 0.0, 0.0);
}

fn measure_origin(mapper: &mut Mapper, time: f64, masses: (f32, f32), doppler: Option<(f64, f64)>) {
    let doppler = doppler.map(|(speed, association)| CellDoppler::new([6, 8], 0.0, speed, 0.01, association));
    step_with(
        mapper,
        time,
        Pose::identity(),
        doppler.as_slice(),
        |point| if point == ORIGIN { masses } else { (0.0, 0.0) },
    );
}

#[test]
fn in_total_conflict_the_measurement_wins() {
    on_each(
        |config| {
            motionless(config);
            (config.motion.persistence, config.ds_phd.free_retention) = (1.0, 1.0);
        },
        |mapper| {
            for (step, masses) in [(0.0, 1.0), (1.0, 0.0), (0.0, 1.0)].into_iter().enumerate() {
                measure_origin(mapper, step as f64, masses, None);
                assert_eq!((value_at(mapper, Layer::Occupied, ORIGIN), value_at(mapper, Layer::Free, ORIGIN)), masses);
            }
        },
    );
}

#[test]
fn with_no_occupied_cell_there_are_no_particles_until_there_is_one() {
    on_each(
        |_| {},
        |mapper| {
            for step in 0..3 {
                step_with(mapper, f64::from(step), Pose::identity(), &[], |_| (0.0, 0.8));
                assert_eq!((particles(mapper).len(), mapper.layers().unwrap().occupied.sum()), (0, 0.0));
            }
            measure_origin(mapper, 3.0, (0.9, 0.0), None);
            assert_eq!(particles(mapper).len(), 3000);
        },
    );
}

#[test]
fn every_particle_can_leave_the_grid() {
    on_each(
        |config| config.ds_phd.static_mass = false,
        |mapper| {
            measure_origin(mapper, 0.0, (0.9, 0.0), Some((100.0, 1.0)));
            assert!(particles(mapper).iter().all(|particle| particle.vx > 99.0));
            mapper.step(0.1, Pose::identity(), &[]).unwrap();
            assert_eq!(particles(mapper).len(), 0);
            assert!(
                Layer::ESTIMATED.iter().all(|&layer| mapper.layer(layer).unwrap().iter().all(|&value| value == 0.0))
            );
        },
    );
}

#[test]
fn every_particle_can_be_in_one_cell() {
    on_each(motionless, |mapper| {
        (0..3).for_each(|step| measure_origin(mapper, 0.1 * f64::from(step), (0.5, 0.0), None));
        let window = mapper.window();
        assert_eq!(particles(mapper).iter().filter(|p| window.cell_at([p.x, p.y]) == Some([6, 8])).count(), 3000);
        // Three masses of 0.5 give 0.875, less what did not persist.
        assert!((0.8..0.875).contains(&value_at(mapper, Layer::Occupied, ORIGIN)));
        // The particles have no spread. The default filter adds 0.002 + 0.36 to that of a static cell.
        let variance = if mapper.config().ds_phd.consensus { 0.362 } else { 0.0 };
        assert_eq!(value_at(mapper, Layer::Vx, ORIGIN), 0.0);
        assert!((value_at(mapper, Layer::VarVx, ORIGIN) - variance).abs() < 1e-6);
    });
}

#[test]
fn a_step_of_no_time_moves_nothing_and_adds_the_evidence() {
    on_each(
        |config| config.motion.persistence = 1.0,
        |mapper| {
            measure_origin(mapper, 5.0, (0.5, 0.0), None);
            measure_origin(mapper, 5.0, (0.5, 0.0), None);
            assert_abs_diff_eq!(value_at(mapper, Layer::Occupied, ORIGIN), 0.75, epsilon = 1e-5);
            assert_abs_diff_eq!(mapper.layers().unwrap().occupied.sum(), 0.75, epsilon = 1e-5);
        },
    );
}

#[test]
fn a_jump_longer_than_the_grid_starts_an_empty_map() {
    // 65,536 cells is where a position would wrap around.
    for (distance, time) in [(4.0, 0.1), (16_384.0, 0.1), (9e8, 0.1), (-4.0, 1e11)] {
        on_each(
            |_| {},
            |mapper| {
                step_with(mapper, 0.0, Pose::identity(), &[], |[x, _]| if x > 0.0 { (0.9, 0.0) } else { (0.0, 0.9) });
                mapper.step(time, at(distance, 0.0), &[]).unwrap();
                let layers = mapper.layers().unwrap();
                assert_eq!(
                    (layers.occupied.sum(), layers.free.sum(), layers.window.origin()[0]),
                    (0.0, 0.0, distance - 2.0)
                );
            },
        );
    }
}

#[test]
fn a_likelihood_that_underflows_for_all_particles_counts_as_unassociated() {
    on_each(motionless, |mapper| {
        measure_origin(mapper, 0.0, (0.5, 0.0), None);
        measure_origin(mapper, 0.0, (0.5, 0.0), Some((120.0, 1.0)));
        assert_abs_diff_eq!(value_at(mapper, Layer::Occupied, ORIGIN), 0.75, epsilon = 0.01);
        assert_abs_diff_eq!(
            particles(mapper).iter().map(|particle| particle.weight).sum::<f32>(),
            0.75,
            epsilon = 0.01
        );
        assert!(particles(mapper).iter().any(|particle| particle.vx > 119.0));
    });
}

#[test]
fn a_light_cell_keeps_its_digits_beside_heavy_fast_ones() {
    let mut config = config(Filter::DsPhd, Preset::Paper, [16, 12], 400_000);
    motionless(&mut config);
    (config.birth.share, config.motion.persistence) = (1.0, 1.0);
    let mut mapper = Mapper::new(&config).unwrap();
    let everywhere: Vec<_> =
        (0..192).map(|cell| CellDoppler::new([cell / 16, cell % 16], 0.0, 120.0, 0.05, 1.0)).collect();
    step_with(&mut mapper, 0.0, Pose::identity(), &everywhere, |point| (if point == ORIGIN { 0.1 } else { 1.0 }, 0.0));
    let light: Vec<f64> = particles(&mut mapper)
        .iter()
        .filter(|p| p.x.div_euclid(0.25) == 0.0 && p.y.div_euclid(0.25) == 0.0)
        .map(|p| p.vx.into())
        .collect();
    mapper.step(0.0, Pose::identity(), &[]).unwrap();
    assert_abs_diff_eq!(
        f64::from(value_at(&mut mapper, Layer::VarVx, ORIGIN)),
        deviation(light).powi(2),
        epsilon = 1e-6
    );
}
