//! The cases of an evaluation: each subject with each variant, over several seeds.

use super::{Metrics, Run, Subject, run_case};
use crate::Config;
use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use std::collections::BTreeMap;

/// The most variants in one evaluation.
const MAX_VARIANTS: usize = 1000;

/// A config under the name that sets it apart from the others.
#[derive(Debug, Clone, PartialEq)]
pub struct Variant {
    /// Such as `ds-phd paper particles=100000`.
    pub label: String,
    /// The checked config.
    pub config: Config,
}

impl Variant {
    /// Each of `variants` with each value of `sweep`, which reads `key=a,b,c`.
    pub fn sweep(variants: &[Self], sweep: &str) -> Result<Vec<Self>> {
        let (key, values) = sweep.split_once('=').context("must be KEY=A,B,C")?;
        let key = key.trim();
        if ["filter", "preset", "seed"].contains(&key) {
            bail!("use --{key}s for that");
        }
        let count = variants.len() * values.split(',').count();
        ensure!(count <= MAX_VARIANTS, "it makes {count} variants, but at most {MAX_VARIANTS} are allowed");
        let pairs = variants.iter().flat_map(|variant| values.split(',').map(move |value| (variant, value.trim())));
        let swept = pairs.map(|(Self { label, config }, value)| {
            let mut config = config.clone();
            config.set(key, value)?;
            config.validate()?;
            Ok(Self { label: format!("{label} {key}={value}"), config })
        });
        swept.collect()
    }
}

/// One variant on one subject.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Case {
    /// The subject's name.
    pub scene: String,
    /// What happens in it.
    pub description: String,
    /// The variant's label.
    pub variant: String,
    /// Whether radar was used.
    pub radar: bool,
    /// Every key of the config, with the first seed.
    pub config: BTreeMap<String, String>,
    /// The mean over the runs.
    pub metrics: Metrics,
    /// One run a seed.
    pub runs: Vec<Run>,
}

impl Case {
    /// Runs `seeds` seeds, counting up from the config's, one after another so that the times hold.
    pub fn run(subject: &Subject, variant: &Variant, radar: bool, seeds: u64) -> Result<Self> {
        let runs = (0..seeds).map(|offset| {
            let config = Config { seed: variant.config.seed.wrapping_add(offset), ..variant.config.clone() };
            run_case(subject, &config, radar).with_context(|| format!("{} on {}", variant.label, subject.name()))
        });
        let runs = runs.collect::<Result<Vec<_>>>()?;
        Ok(Self {
            scene: subject.name().into(),
            description: subject.description().into(),
            variant: variant.label.clone(),
            radar,
            config: variant.config.entries().into_iter().collect(),
            metrics: Metrics::mean(runs.iter().map(|run| &run.metrics)),
            runs,
        })
    }

    /// The variant, and whether it had radar.
    pub(super) fn label(&self) -> String {
        format!("{}{}", self.variant, if self.radar { Self::WITH_RADAR } else { "" })
    }

    pub(super) const WITH_RADAR: &str = " +radar";
}

/// For each label that several cases have, the mean over them.
pub fn means(cases: &[Case]) -> Vec<(String, Metrics)> {
    let groups = groups(cases, Case::label).into_iter().filter(|(_, group)| group.len() > 1);
    groups.map(|(label, group)| (label, Metrics::mean(group.iter().map(|case| &case.metrics)))).collect()
}

/// The items with each key, in the order in which the keys first appear.
pub fn groups<T: Copy, K: PartialEq>(items: impl IntoIterator<Item = T>, key: impl Fn(T) -> K) -> Vec<(K, Vec<T>)> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        let key = key(item);
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups
}
