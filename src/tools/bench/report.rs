//! The figures of a benchmark, as text and as JSON.

use crate::{Filter, Stage};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;

/// One config on one workload. Times are medians in ms, unless their name says otherwise.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/performance.md describes the fields")]
pub struct Case {
    pub name: String,
    pub backend: &'static str,
    pub description: String,
    pub filter: &'static str,
    pub cells: [usize; 2],
    pub particles: u32,
    pub steps: usize,
    pub yardstick_ms: f64,
    pub step_ms: f64,
    pub step_p99_ms: f64,
    pub stage_ms: BTreeMap<&'static str, f64>,
    pub track_ms: f64,
    pub frame_ms: f64,
    pub first_frame_ms: f64,
    pub path_ms: f64,
    pub paths_ms: f64,
    pub memory_mb: f64,
}

/// A figure beside its target.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/performance.md describes the fields")]
pub struct Check {
    pub name: String,
    pub value: f64,
    pub at_most: f64,
    pub met: bool,
}

/// All that one run measured.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "docs/performance.md describes the fields")]
pub struct Report {
    pub workload: String,
    pub step: Case,
    pub resident_mb: Option<f64>,
    pub scaling: Vec<Case>,
    pub cases: Vec<Case>,
    pub growth_mb: Option<f64>,
    pub saving_ratio: Option<f64>,
    pub checks: Vec<Check>,
}

impl Case {
    /// A call of `Mapper::step`: the sensors and the filter.
    fn whole_step_ms(&self) -> f64 {
        self.stage_ms[Stage::Sensors.name()] + self.step_ms
    }
}

impl Report {
    pub(super) fn new(step: Case) -> Self {
        Self {
            workload: String::new(),
            step,
            resident_mb: None,
            scaling: Vec::new(),
            cases: Vec::new(),
            growth_mb: None,
            saving_ratio: None,
            checks: Vec::new(),
        }
    }

    pub(super) fn check_targets(&self) -> Vec<Check> {
        let (step, usual) = (&self.step, &self.cases[0]);
        let case = |name: &str| self.cases.iter().find(|case| case.name == name);
        let over_usual = |name: &str| case(name).map(|case| case.step_ms / usual.step_ms);
        let usual_over = |name: &str| over_usual(name).map(f64::recip);
        let memory_over = |name: &str| case(name).map(|case| usual.memory_mb / case.memory_mb);
        let of = |name: &str, get: fn(&Case) -> f64| case(name).map(get);
        let (default, avx2) = ("default settings, AVX2", "AVX2 at most");
        let mut checks = vec![
            ("default frame / yardstick".into(), of(default, |it| it.frame_ms / it.yardstick_ms), 1.5),
            ("default run saving grids / not".into(), self.saving_ratio, 2.0),
            ("default path / step".into(), of(default, |it| it.path_ms / it.whole_step_ms()), 0.1),
            ("default 1,000 paths / step".into(), of(default, |it| it.paths_ms / it.whole_step_ms()), 2.0),
            ("path / step".into(), Some(step.path_ms / step.whole_step_ms()), 0.1),
            ("1,000 paths / step".into(), Some(step.paths_ms / step.whole_step_ms()), 2.0),
            ("prefault: first frame / later".into(), of("prefault", |it| it.first_frame_ms / it.frame_ms), 1.2),
            ("step / yardstick".into(), Some(step.step_ms / step.yardstick_ms), 3.0),
            ("step p99 / median".into(), Some(step.step_p99_ms / step.step_ms), 1.5),
            (
                "AVX2 sensors / yardstick".into(),
                of(avx2, |it| it.stage_ms[Stage::Sensors.name()] / it.yardstick_ms),
                1.2,
            ),
            ("tracking / step".into(), Some(step.track_ms / step.step_ms), 0.15),
            ("step / step on one thread".into(), usual_over("one thread"), 1.0 / 1.8),
            ("AVX2 step / yardstick".into(), of(avx2, |it| it.step_ms / it.yardstick_ms), 3.0),
            ("all in one cell / usual".into(), over_usual("all in one cell"), 2.0),
            ("spread evenly / usual".into(), over_usual("spread evenly"), 2.0),
            ("10 x particles: time".into(), usual_over("a tenth of the particles"), 12.0),
            ("10 x particles: memory".into(), memory_over("a tenth of the particles"), 10.0),
            ("10 x cells: time".into(), usual_over("a tenth of the cells"), 12.0),
            ("10 x cells: memory".into(), memory_over("a tenth of the cells"), 10.0),
            ("resident MB".into(), self.resident_mb, 300.0),
            ("MB gained in 100,000 small steps".into(), self.growth_mb, 0.1),
        ];
        let limit = |filter| if filter == Filter::DirectSir { 4.0 } else { 2.0 };
        checks.extend(
            Filter::ALL.iter().map(|&filter| (format!("{filter} / usual"), over_usual(filter.name()), limit(filter))),
        );
        let check = |(name, value, at_most): (String, Option<f64>, f64)| {
            value.map(|value| Check { name, value, at_most, met: value <= at_most })
        };
        checks.into_iter().filter_map(check).collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Case {
            description, filter, cells: [columns, rows], particles, yardstick_ms, step_p99_ms, track_ms, ..
        } = &self.step;
        writeln!(f, "Back end   {description}\nWorkload   {}", self.workload)?;
        writeln!(f, "Filter     {filter}, {columns} x {rows} cells, {particles} particles")?;
        writeln!(f, "Yardstick  {yardstick_ms:.2} ms, for one thread to copy 78 MB")?;
        writeln!(f, "Step p99   {step_p99_ms:.2} ms\nTracking   {track_ms:.2} ms\n")?;
        write!(f, "{:<26}", "median ms")?;
        Stage::ALL.iter().try_for_each(|stage| write!(f, "{:>10}", stage.name()))?;
        writeln!(f, "{:>10}{:>12}{:>10}{:>12}{:>8}", "step", "yardsticks", "frame", "yardsticks", "MB")?;
        for case in [&self.step].into_iter().chain(&self.scaling).chain(&self.cases) {
            write!(f, "{:<26}", case.name)?;
            Stage::ALL.iter().try_for_each(|stage| write!(f, "{:>10.2}", case.stage_ms[stage.name()]))?;
            [case.step_ms, case.frame_ms]
                .iter()
                .try_for_each(|ms| write!(f, "{ms:>10.2}{:>12.2}", ms / case.yardstick_ms))?;
            writeln!(f, "{:>8.0}", case.memory_mb)?;
        }
        if !self.checks.is_empty() {
            writeln!(f, "\n{:<34}{:>8}{:>10}", "target, for two cores", "value", "at most")?;
        }
        self.checks.iter().try_for_each(|Check { name, value, at_most, met }| {
            writeln!(f, "{name:<34}{value:>8.2}{at_most:>10.2}  {}", if *met { "met" } else { "MISSED" })
        })
    }
}
