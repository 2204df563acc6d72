//! The number of particles follows their mass.

use crate::support::*;
use dogm::{Config, Mapper};

fn thinned(min_particles: u32, particles_per_mass: u32) -> Config {
    let mut config = default_config([40, 30], 6000);
    (config.ds_phd.min_particles, config.ds_phd.particles_per_mass) = (min_particles, particles_per_mass);
    config
}

fn count_and_mass(mapper: &mut Mapper) -> (usize, f64) {
    let particles = particles(mapper);
    (particles.len(), particles.iter().map(|particle| f64::from(particle.weight)).sum())
}

#[test]
fn the_count_rises_and_falls_with_the_mass_on_any_back_end() {
    let mut mappers: Vec<_> = BACKENDS.iter().map(|&backend| on(backend, &thinned(700, 100))).collect();
    let mut counts = Vec::new();
    for step in 0..12 {
        for mapper in &mut mappers {
            // The scene, then a window that is all occupied, then all free.
            match step {
                0..6 => drive(mapper, step..step + 1),
                6 => step_with(mapper, 0.6, at(0.0, 0.0), &[], |_| (0.9, 0.0)),
                _ => step_with(mapper, 0.1 * f64::from(step), at(0.0, 0.0), &[], |_| (0.0, 0.9)),
            }
        }
        let (cpu, others) = mappers.split_first_mut().unwrap();
        others.iter_mut().for_each(|other| assert_same(cpu, other, &format!("step {step}")));
        let (count, mass) = count_and_mass(cpu);
        assert_eq!(count, (100 * mass as usize).clamp(700, 6000), "step {step}, mass {mass}");
        counts.push(count);
    }
    assert!((701..6000).contains(&counts[5]) && counts[6] == 6000 && counts[11] == 700, "{counts:?}");
}

#[test]
fn fewer_particles_hold_the_same_mass() {
    let [(few, mass), (all, whole)] = [thinned(1500, 0), thinned(6000, 0)].map(|config| {
        let mut mapper = Mapper::new(&config).unwrap();
        drive(&mut mapper, 0..10);
        count_and_mass(&mut mapper)
    });
    assert!((few, all) == (1500, 6000) && (mass / whole - 1.0).abs() < 0.05, "{few}: {mass}, {all}: {whole}");
}

#[test]
fn all_are_used_where_no_velocity_is_registered() {
    let mut config = thinned(700, 1);
    config.ds_phd.consensus = false;
    let mut mapper = Mapper::new(&config).unwrap();
    drive(&mut mapper, 0..4);
    assert_eq!(count_and_mass(&mut mapper).0, 6000);
}
