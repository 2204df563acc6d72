//! Speed and memory, as ratios within one run. `dogm bench` prints the report, and `cargo bench` times a [`Player`].

mod measure;
mod player;
mod report;
mod workload;

pub use player::{FrameTimes, Player};
pub use report::{Case, Check, Report};
pub use workload::Workload;

use crate::config::Simd;
use crate::{Backend, Config, Filter, Preset};
use anyhow::Result;
use workload::Spread;

/// The most that a config allows.
const MAX_PARTICLES: u32 = 33_554_432;
/// Multiples of the config's particle count, as in figure 15 of Nuss et al.
const PARTICLE_SCALES: [f64; 5] = [0.05, 0.1, 0.25, 0.5, 2.5];

/// Sets the size at which Nuss et al. time their filter: 1200 x 1200 cells and 2,000,000 particles, all alive.
pub fn set_paper_size(config: &mut Config) {
    let paper = Config::preset(Filter::DsPhd, Preset::Paper);
    (config.grid, config.particles) = (paper.grid, paper.particles);
    config.ds_phd.min_particles = MAX_PARTICLES;
}

/// Times the stages of a step, and how it scales with the particle count. With `all`, also the cases behind the
/// project's speed targets. `progress` is given the name of each case as it starts.
pub fn run(config: &Config, workload: &Workload, all: bool, mut progress: impl FnMut(&str)) -> Result<Report> {
    let changed = |change: &dyn Fn(&mut Config)| {
        let mut changed = config.clone();
        change(&mut changed);
        changed
    };
    let scaled = |config: &mut Config, scale: f64| {
        config.particles = (f64::from(config.particles) * scale).clamp(1.0, MAX_PARTICLES.into()) as u32
    };
    let mut measure = |name: &str, config: &Config, workload: &Workload, frames: usize| {
        progress(name);
        measure::case(name, config, workload, frames)
    };
    let step = measure("step", config, workload, usize::MAX)?;
    let resident_mb = measure::resident_mb().map(|resident| resident - workload.megabytes());
    let mut measure = |name: &str, config: &Config, workload: &Workload| measure(name, config, workload, 40);
    let mut report = Report { workload: workload.name.clone(), resident_mb, ..Report::new(step) };
    for scale in PARTICLE_SCALES {
        let config = changed(&|config| scaled(config, scale));
        report.scaling.push(measure(&format!("{} particles", config.particles), &config, workload)?);
    }
    if !all {
        return Ok(report);
    }

    let usual = measure("usual", config, workload)?;
    let mut cases = Vec::new();
    if usual.backend == Backend::Cpu.name() {
        cases.push(measure("one thread", &changed(&|config| config.threads = 1), workload)?);
        cases.push(measure("AVX2 at most", &changed(&|config| config.simd = Simd::Avx2), workload)?);
        let default = Config { backend: Backend::Cpu, threads: config.threads, simd: Simd::Avx2, ..Config::default() };
        cases.push(measure("default settings, AVX2", &default, workload)?);
        report.saving_ratio = Some(measure::saving_ratio(&default, workload, 40)?);
        cases.push(measure("prefault", &changed(&|config| config.prefault = true), workload)?);
    }
    for (name, spread) in [
        ("all in one cell", Spread::OneCell),
        ("spread evenly", Spread::Even),
        ("all measured occupied", Spread::Measured),
    ] {
        cases.push(measure(name, &spread.config(config), &Workload::of_grid(spread))?);
    }
    cases.push(measure("a tenth of the particles", &changed(&|config| scaled(config, 0.1)), workload)?);
    cases.push(measure("a tenth of the cells", &changed(&|config| config.grid.resolution *= 10f64.sqrt()), workload)?);
    let others =
        Filter::ALL.iter().filter(|&&filter| filter != Filter::DirectSir || usual.backend == Backend::Cpu.name());
    for (filter, preset) in
        [(Filter::DsPhd, Preset::Paper)].into_iter().chain(others.skip(1).map(|&filter| (filter, Preset::Default)))
    {
        let Config { backend, threads, simd, particles, grid, .. } = config.clone();
        let other = Config { backend, threads, simd, particles, grid, ..Config::preset(filter, preset) };
        cases.push(measure(
            &if preset == Preset::Paper { format!("{filter} paper") } else { filter.to_string() },
            &other,
            workload,
        )?);
    }
    report.cases = [usual].into_iter().chain(cases).collect();
    report.growth_mb = measure::growth_mb(config)?;
    report.checks = report.check_targets();
    Ok(report)
}
