//! What happens to single objects, with 200,000 particles and one seed.
#![cfg(feature = "cli")]

use crate::support::mean;
use dogm::tools::eval::{Run, Sample, Subject, run_case};
use dogm::tools::replay::{Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::{Backend, Config, Filter, Preset};

pub fn reduced(preset: Preset) -> Config {
    let mut config = Config::preset(Filter::DsPhd, preset);
    (config.grid.resolution, config.particles, config.backend, config.threads) = (0.2, 200_000, Backend::Cpu, 1);
    config
}

fn run(scene: &str, config: &Config, radar: bool) -> Run {
    run_case(&Subject::open(scene).unwrap(), config, radar).unwrap()
}

#[test]
fn a_car_hidden_for_a_second_and_a_half_keeps_its_occupancy_at_the_right_place() {
    let run = run("masked-crossing", &reduced(Preset::Default), false);
    let series = &run.object("car").unwrap().series;
    let hidden: Vec<_> =
        series.iter().filter(|sample| sample.cells == 0 && (2.0..5.0).contains(&sample.time)).collect();
    assert!(hidden.len() >= 15);
    let (first, last) = (hidden[0], hidden[hidden.len() - 1]);
    println!(
        "the hidden car keeps {:.2} of its mass, with a peak of {:.2}",
        last.total_occupied / first.total_occupied,
        last.peak_occupied
    );
    // Only the car's front is ever seen, and half of a blur about it lies ahead of the car.
    assert!(
        hidden
            .iter()
            .all(|sample| sample.peak_occupied > 0.25 && sample.total_occupied > 0.4 * hidden[0].total_occupied),
        "{hidden:?}"
    );
}

#[test]
fn a_pedestrian_who_stops_stays_occupied_and_is_moving_within_half_a_second_of_walking_on() {
    let run = run("t-junction", &reduced(Preset::Default), false);
    let during = |times: std::ops::Range<f64>| {
        run.object("pedestrian").unwrap().series.iter().filter(move |sample| times.contains(&sample.time))
    };
    // The scene stops him from 3.4 s to 6.4 s, and he is back at 1 m/s after 6.6 s.
    assert!(during(3.4..6.4).all(|sample| sample.peak_occupied > 0.9));
    assert!(mean(during(4.4..6.4).map(|sample| sample.moving.unwrap())) < 0.1);
    let moving_again = during(6.4..7.15).find(|sample| sample.moving.unwrap() > 0.5).expect("he is moving by 7.1 s");
    println!("the pedestrian is moving {:.1} s after he reaches 1 m/s", moving_again.time - 6.6);
}

#[test]
fn unseen_space_stays_unknown() {
    let haze = |preset| {
        let mut simulation = Simulation::new(&Scene::builtin("segway-parked").unwrap(), 0, false);
        let mut replay = Replay::of(&reduced(preset), &simulation).unwrap();
        (0..40).for_each(|_| _ = replay.step(&simulation.next_frame().unwrap().unwrap()).unwrap());
        let layers = replay.mapper.layers().unwrap();
        // The mass that lies in hidden cells and claims to move.
        let hidden = layers
            .measured_occupied
            .indexed_iter()
            .filter(|&(cell, &mass)| mass == 0.0 && layers.measured_free[cell] == 0.0);
        hidden
            .filter(|&(cell, _)| layers.vx[cell].hypot(layers.vy[cell]) > 1.0)
            .map(|(cell, _)| layers.occupied[cell])
            .sum::<f32>()
    };
    let (default, paper) = (haze(Preset::Default), haze(Preset::Paper));
    assert!(default < 0.05 * paper, "{default} against {paper}");
}

/// Nuss et al., sections VIII-B and VIII-C. They do not give their laser's mass for occupied.
#[test]
fn the_paper_preset_repeats_the_papers_findings() {
    let measure = |birth_probability| {
        let mut config = reduced(Preset::Paper);
        (config.grid.size_y, config.grid.resolution, config.lidar.occupied, config.birth.probability) =
            (30.0, 0.1, 0.6, birth_probability);
        let run = run("segway-approach", &config, false);
        let series = &run.object("segway").unwrap().series;
        let errors = |times: std::ops::Range<f64>| {
            let samples = series.iter().filter(move |sample| times.contains(&sample.time));
            samples.filter_map(|sample| Some((sample.velocity?[0] - sample.true_velocity[0], sample.sigma?[0])))
        };
        // It comes toward us, along -x, so a positive error is toward zero.
        let bias = mean(errors(6.0..9.5).map(|(error, _)| error));
        let worst_nees = errors(9.5..11.2).map(|(error, sigma)| (error / sigma).powi(2)).fold(0.0, f64::max);
        (bias, worst_nees)
    };
    let (low, high) = (measure(0.005), measure(0.1));
    println!("bias and worst NEES: {low:.2?} at a birth probability of 0.005, and {high:.2?} at 0.1");
    assert!(high.0 > 0.4 && low.0.abs() < 0.25 * high.0, "bias");
    assert!(low.1 > 3.84 && high.1 < 3.84, "consistency");
}

#[test]
fn doppler_makes_the_published_filter_converge_sooner() {
    let [without, with] = [false, true].map(|radar| {
        let run = run("constant-velocity", &reduced(Preset::Paper), radar);
        let series = &run.object("van").unwrap().series;
        let is_near =
            |sample: &&Sample| sample.velocity.is_some_and(|[vx, _]| (vx - sample.true_velocity[0]).abs() < 1.0);
        series.iter().find(is_near).unwrap().time
    });
    println!("within 1 m/s after {with:.1} s with radar, and after {without:.1} s without");
    assert!(with < 0.5 * without);
}
