//! `hsbof` (Nègre et al.).

use crate::support::*;
use dogm::ndarray::Array2;
use dogm::tools::sim::{Body, Scene};
use dogm::{Filter, Layer, Mapper, Measurement, MeasurementGrid, Particle, Pose, Preset};

/// One cell after a first measurement, with particles up to this speed.
fn measured_once(preset: Preset, max_speed: f64) -> Row {
    let mut config = in_a_row(Filter::Hsbof, preset, 1);
    freeze(&mut config);
    (config.hsbof.epsilon, config.hsbof.appearance, config.hsbof.static_sigma) = (0.1, 0.2, 0.001);
    (config.birth.uniform_share, config.birth.max_speed) = (1.0, max_speed);
    let mut row = Row::new(&config);
    // α is 0.55 static, 0.6 empty and 0.05 of unknown velocity. With 0.8 for occupied, β is 0.44, 0.12 and 0.04.
    assert_near(&row.step(&[[0.6, 0.0]]), &[0.48 / 0.6], 1e-5);
    assert_near(&row.layer(Layer::Dynamic), &[0.04 / 0.6], 1e-5);
    row
}

#[test]
fn the_update_matches_a_hand_calculation() {
    // α is 0.73 static, 0.35333 empty, 0.06 of particles and 0.05 of unknown velocity: 1.19333 in all.
    let mut row = measured_once(Preset::Paper, 15.0);
    assert_near(&row.step(&[UNSEEN]), &[0.84 / 1.193_333], 1e-4);
    assert_near(&row.layer(Layer::Dynamic), &[0.11 / 1.193_333], 1e-4);
}

#[test]
fn slow_particles_hand_their_mass_to_the_static_part() {
    let mut row = measured_once(Preset::Paper, 0.0);
    assert_near(&row.step(&[UNSEEN]), &[0.84 / 1.193_333], 1e-4);
    assert_near(&row.layer(Layer::Dynamic), &[0.05 / 1.193_333], 1e-4);
}

#[test]
fn by_default_nothing_that_moves_appears_unseen() {
    let mut row = measured_once(Preset::Default, 15.0);
    assert_near(&row.step(&[UNSEEN]), &[0.84 / 1.193_333], 1e-4);
    assert_near(&row.layer(Layer::Dynamic), &[0.06 / 1.193_333], 1e-4);
}

#[test]
fn a_particle_moves_with_its_new_velocity() {
    let mut config = sized(Filter::Hsbof, Preset::Default, [10.0, 10.0, 0.05], 1000);
    freeze(&mut config);
    (config.motion.velocity_noise, config.hsbof.static_sigma) = (1.0, 0.001);
    let mut mapper = Mapper::new(&config).unwrap();
    let (mut occupied, free) = (Array2::zeros((200, 200)), Array2::zeros((200, 200)));
    occupied[[100, 100]] = 0.9;
    let grid = MeasurementGrid::new(occupied.view(), free.view()).unwrap();
    mapper.step(0.0, Pose::identity(), &[Measurement::grid(grid)]).unwrap();
    mapper.step(1.0, Pose::identity(), &[]).unwrap();
    // All were born at rest in one cell, so eq. 10 puts each at 1 s times its velocity from there.
    let [x, _] = mapper.window().centre_of([100, 100]);
    let particles: Vec<_> = mapper.particles().unwrap().collect();
    assert!(particles.iter().any(|particle| particle.vx > 1.0));
    assert!(particles.iter().all(|particle| (particle.x - x - f64::from(particle.vx)).abs() < 0.03));
}

fn particles_near(mapper: &mut Mapper, body: &Body, reach: f64) -> Vec<Particle> {
    mapper.particles().unwrap().filter(|particle| body.footprint.distance([particle.x, particle.y]) <= reach).collect()
}

fn median(particles: &[Particle], value: impl Fn(&Particle) -> f64) -> f64 {
    let mut values: Vec<_> = particles.iter().map(value).collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The paper's first experiment. Its grid lies ahead of the lidar, so the lidar is put at the window's edge.
#[test]
fn a_masked_car_keeps_its_place_and_speed_and_particles_gather_on_movers() {
    let text = include_str!("../../scenes/masked-crossing.toml").to_owned()
        + "[vehicle]\nposition = [24.0, 0.0]\n[lidar]\nposition = [-24.0, 0.0, 0.6]\n";
    let config = sized(Filter::Hsbof, Preset::Default, [50.0, 30.0, 0.1], 262_144);
    let (mut gathering, mut masked) = (0.0, Vec::new());
    play(&Scene::parse("masked", &text).unwrap(), &config, false, 44, |frame, mapper, simulation| {
        let (bodies, hits) = (simulation.bodies(), simulation.hits());
        if frame == 28 {
            // The car and the truck come first.
            let [on_movers, at_rest] = [0..2, 2..bodies.len()].map(|some| {
                let particles: usize = bodies[some.clone()].iter().map(|b| particles_near(mapper, b, 0.5).len()).sum();
                let in_window = hits.iter().filter(|hit| mapper.window().cell_at(hit.position).is_some());
                particles as f64 / in_window.filter(|hit| some.contains(&hit.body)).count() as f64
            });
            gathering = on_movers / at_rest;
        }
        if frame > 20 && hits.iter().all(|hit| hit.body != 0) {
            // Medians, because strays from the truck and from the parked cars pass by too.
            let (car, particles) = (&bodies[0], particles_near(mapper, &bodies[0], 2.0));
            let ahead = median(&particles, |p| car.footprint.local([p.x, p.y])[0]) - 0.5 * car.footprint.length;
            let error = (median(&particles, |p| p.vx.into()) - car.velocity[0])
                .hypot(median(&particles, |p| p.vy.into()) - car.velocity[1]);
            masked.push([particles.iter().map(|particle| f64::from(particle.weight)).sum(), ahead, error]);
        }
    });
    println!("particles for each return, movers over things at rest: {gathering:.1}");
    println!("mass, m ahead of the car's front and m/s of error, while masked: {masked:.2?}");
    assert!(gathering > 3.0 && masked.len() >= 14);
    // Particles also fill the body behind the front, so the place to keep is the one that they had at first.
    let [first_mass, first_place, _] = masked[0];
    for [mass, ahead, error] in masked {
        assert!(mass > first_mass / 3.0 && (ahead - first_place).abs() < 1.0 && ahead.abs() < 2.0 && error < 1.0);
    }
}
