//! Every built-in scene against the figures that docs/accuracy.md gives for it.
#![cfg(feature = "cli")]

use crate::support::mean;
use dogm::tools::eval::{Case, Metrics, Subject, Variant};
use dogm::tools::sim::Scene;
use dogm::{Backend, Config};

/// The figures in the manual's row for a scene, with shares from 0 to 1.
fn stated(scene: &str, sensors: &str) -> [f64; 8] {
    let start = format!("| `{scene}` | {sensors} |");
    let row = include_str!("../../docs/accuracy.md").lines().find_map(|line| line.strip_prefix(&start)).expect(&start);
    let figure = |text: &str| match text.strip_suffix('%') {
        Some(percent) => percent.parse::<f64>().unwrap() / 100.0,
        None => text.parse().unwrap(),
    };
    row.replace(['|', '*'], " ").split_whitespace().map(figure).collect::<Vec<_>>().try_into().unwrap()
}

/// The figures that are worse than the stated ones by more than seeds differ.
fn misses(metrics: &Metrics, [found, wrong, delay, ghosts, error, nees, tracked, brier]: [f64; 8]) -> Vec<String> {
    let figures = [
        ("found", metrics.found_half, found - f64::max(1.0 - found, 0.01)..=1.0),
        ("false", metrics.false_half, 0.0..=2.0 * wrong + 0.0005),
        ("delay", metrics.delay, 0.0..=delay + 0.15),
        ("ghosts", metrics.ghosts, 0.0..=1.5 * ghosts + 0.15),
        ("error", metrics.v_error, 0.0..=1.1 * error + 0.05),
        ("NEES", metrics.nees, f64::max(0.7 * nees - 0.5, 0.1)..=1.3 * nees + 0.3),
        ("tracked", metrics.tracked, tracked - 0.03..=1.0),
        ("Brier", metrics.brier, 0.0..=1.25 * brier),
    ];
    let outside = figures.into_iter().filter(|(_, value, allowed)| !allowed.contains(&value.unwrap()));
    outside.map(|(name, value, allowed)| format!("{name} is {value:.4?}, outside {allowed:.4?}")).collect()
}

fn check_all(radar: bool) {
    let mut variant = Variant { label: "default".into(), config: Config::default() };
    (variant.config.backend, variant.config.threads) = (Backend::Cpu, 1);
    let (mut all_nees, mut failures) = (Vec::new(), Vec::new());
    let subjects = Scene::BUILTIN.iter().map(|name| Subject::open(name).unwrap());
    for subject in subjects.filter(|subject| !radar || subject.has_radar()) {
        let stated = stated(subject.name(), if radar { "with radar" } else { "lidar" });
        let measure = |seeds| Case::run(&subject, &variant, radar, seeds).unwrap().metrics;
        // The manual gives means over three seeds. To save time, the first is enough if it agrees with them.
        let first = measure(1);
        let metrics = if misses(&first, stated).is_empty() { first } else { measure(3) };
        failures.extend(misses(&metrics, stated).iter().map(|miss| format!("{}: {miss}", subject.name())));
        all_nees.extend(metrics.nees);
    }
    assert!(failures.is_empty(), "{failures:#?}");
    let nees = mean(all_nees);
    assert!((1.0..=3.0).contains(&nees), "the mean NEES is {nees}, where 2 is right");
}

#[test]
fn with_lidar_every_scene_has_its_figures_and_the_covariance_is_calibrated() {
    check_all(false);
}

#[test]
fn with_radar_too() {
    check_all(true);
}
