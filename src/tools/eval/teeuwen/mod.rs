//! The 1D+ study of Teeuwen's thesis (chapters 3 and 4), run by the stages of `direct-sir`.

mod grid;
mod radar;
mod scenarios;
mod score;

pub use radar::{detection_probability, required_snr};
pub use scenarios::Scenario;

use super::metrics::{Mean, Metrics};
use crate::backend::cpu::direct_sir::line::Line;
use crate::{Config, Filter, Preset, Result};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use scenarios::Target;
use std::fmt::Write;

/// The length of the map, in m.
const RANGE: f64 = 60.0;
/// The period of the algorithm, in s, and its steps in a run.
const PERIOD: f64 = 0.1;
const STEPS: usize = 70;
/// Runs on one set of measurements (section 4.1.1).
const RUNS: u64 = 20;

/// GOSPA, map score, map error, false positive rate and false negative rate.
pub type Figures = [f64; 5];

/// The parameters behind one of the thesis's tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Setup {
    /// Table 4.5.
    Baseline,
    /// Table 4.7.
    Tuned,
    /// Table 4.8.
    NoVelocity,
}

impl Setup {
    /// Tables 4.3 and 4.6: the config, and the steps from one measurement to the next.
    fn parameters(self, noise: &Config) -> (Config, usize) {
        let mut config = Config::preset(Filter::DirectSir, Preset::Paper);
        (config.radar, config.motion) = (noise.radar.clone(), noise.motion.clone());
        let (cell, particles, measurement_steps) = if self == Self::Tuned { (0.4, 8000, 1) } else { (0.2, 2000, 2) };
        (config.grid.size_x, config.grid.size_y, config.grid.resolution) = (RANGE, cell, cell);
        (config.particles, config.threads) = (particles, 1);
        let own = &mut config.direct_sir;
        match self {
            Self::Baseline => {}
            Self::NoVelocity => own.velocity_weight = 0.0,
            Self::Tuned => (own.position_weight, own.velocity_weight, own.new_weight_share) = (3.0, 2.0, 0.75),
        }
        (config, measurement_steps)
    }

    /// The table's title, and its rows in the order of `Scenario::ALL`.
    pub fn published(self) -> (&'static str, [Figures; 5]) {
        match self {
            Self::Baseline => ("Table 4.5: baseline", TABLE_4_5),
            Self::Tuned => ("Table 4.7: tuned", TABLE_4_7),
            Self::NoVelocity => ("Table 4.8: no velocity weight", TABLE_4_8),
        }
    }
}

const TABLE_4_5: [Figures; 5] = [
    [1.614, 0.966, 0.039, 0.027, 0.226],
    [1.139, 0.964, 0.042, 0.030, 0.113],
    [1.530, 0.969, 0.036, 0.025, 0.158],
    [4.477, 0.956, 0.050, 0.030, 0.433],
    [4.525, 0.934, 0.074, 0.048, 0.672],
];
const TABLE_4_7: [Figures; 5] = [
    [0.407, 0.986, 0.017, 0.010, 0.131],
    [0.543, 0.982, 0.021, 0.012, 0.184],
    [1.047, 0.981, 0.022, 0.012, 0.326],
    [4.311, 0.969, 0.035, 0.010, 0.474],
    [4.282, 0.967, 0.037, 0.009, 0.586],
];
const TABLE_4_8: [Figures; 5] = [
    [1.107, 0.958, 0.048, 0.036, 0.067],
    [1.274, 0.957, 0.049, 0.038, 0.098],
    [1.803, 0.956, 0.050, 0.040, 0.157],
    [4.558, 0.948, 0.059, 0.038, 0.455],
    [4.745, 0.893, 0.120, 0.089, 0.686],
];
/// Map score, map error and the two rates of the direct map alone, in the first three scenarios.
const TABLE_4_1: [[f64; 4]; 3] =
    [[0.659, 0.409, 0.010, 0.540], [0.618, 0.459, 0.009, 0.535], [0.664, 0.402, 0.013, 0.347]];

/// The means over the steps and runs of one scenario.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    /// Of the particle filter's map.
    pub particles: Figures,
    /// Of the direct map, which has no GOSPA.
    pub direct: [f64; 4],
}

/// Measures a scenario once, and filters those measurements `runs` times. Of `noise`, `radar` and `motion` count.
pub fn run(setup: Setup, scenario: Scenario, noise: &Config, seed: u64, runs: u64) -> Result<Outcome> {
    let ((config, measurement_steps), mut random) = (setup.parameters(noise), Pcg64::seed_from_u64(seed));
    // All steps are measured, so that the set-ups have the same measurements in the steps that they share.
    let times = (0..STEPS).map(|step| step as f64 * PERIOD);
    let mut scans: Vec<_> = times.clone().map(|time| radar::scan(scenario, time, &mut random)).collect();
    scans.chunks_mut(measurement_steps).flat_map(|scans| &mut scans[1..]).for_each(Vec::clear);

    let mut play = |range_sigma: f64, runs: u64, score: fn(&Line, &[Target]) -> Metrics| -> Result<Figures> {
        let grids: Vec<_> = scans.iter().map(|scan| grid::measure(&config, scan, range_sigma)).collect();
        let mut steps = Vec::new();
        for _ in 0..runs {
            let mut line = Line::new(Config { seed: random.random(), ..config.clone() })?;
            for (time, (cells, cues)) in times.clone().zip(&grids) {
                line.step(PERIOD, cells, cues);
                steps.push(score(&line, &scenario.targets(time)));
            }
        }
        Ok(figures(&steps))
    };
    // The direct map owes nothing to chance, and its peak is as wide as the sensor's own noise.
    let [_, direct @ ..] = play(radar::SIGMAS[0], 1, |line, targets| score::map(&line.direct_map(), targets))?;
    Ok(Outcome { particles: play(noise.radar.range_sigma, runs, score::particles)?, direct })
}

fn figures(steps: &[Metrics]) -> Figures {
    let m = Metrics::mean(steps.iter());
    [m.gospa, m.map_score, m.map_error, m.map_fpr, m.map_fnr].map(Option::unwrap_or_default)
}

/// Tables 4.5, 4.7 and 4.8, and the direct map's rows of Table 4.1, each figure beside the published one.
pub fn tables(noise: &Config, seed: u64) -> Result<String> {
    let heading = |title: &str, names: &[&str]| {
        names.iter().fold(format!("{title:<30}"), |line, name| format!("{line}{name:>15}")) + "\n"
    };
    let names = ["GOSPA", "MS", "ME", "FPR", "FNR"];
    let mut text = format!("Means over {RUNS} runs, with the thesis's figures in brackets\n");
    let mut direct = heading("Table 4.1: direct map alone", &names[1..]);
    for setup in [Setup::Baseline, Setup::Tuned, Setup::NoVelocity] {
        let (title, published) = setup.published();
        let outcomes = Scenario::ALL.iter().map(|&scenario| run(setup, scenario, noise, seed, RUNS));
        let outcomes = outcomes.collect::<Result<Vec<_>>>()?;
        text = text + "\n" + &heading(title, &names);
        for (i, (scenario, outcome)) in Scenario::ALL.iter().zip(&outcomes).enumerate() {
            text += &row(scenario.name(), &outcome.particles, &published[i]);
            if let (Setup::Baseline, Some(published)) = (setup, TABLE_4_1.get(i)) {
                direct += &row(scenario.name(), &outcome.direct, published);
            }
        }
        text += &row(
            "mean",
            &mean(&outcomes.iter().map(|outcome| outcome.particles).collect::<Vec<_>>()),
            &mean(&published),
        );
    }
    Ok(text + "\n" + &direct)
}

fn mean(rows: &[Figures]) -> Figures {
    std::array::from_fn(|i| rows.iter().map(|row| row[i]).collect::<Mean>().get().unwrap_or_default())
}

fn row(name: &str, ours: &[f64], published: &[f64]) -> String {
    let mut line = format!("{name:<30}");
    ours.iter().zip(published).for_each(|(ours, published)| _ = write!(line, "  {ours:.3} ({published:.3})"));
    line + "\n"
}
