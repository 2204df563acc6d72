//! The flags that choose a config.

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dogm::tools::config_file::ConfigFile;
use dogm::{Backend, Config, Filter, Preset};
use std::path::PathBuf;

/// A flag beats `--set`, which beats the config file, which beats the preset.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Settings (a flag beats the config file, which beats the preset)")]
pub struct Settings {
    /// The filter [default: ds-phd]
    #[arg(long, value_parser = choice(Filter::ALL, Filter::name))]
    pub filter: Option<Filter>,
    /// The starting point: road vehicles, the filter as published, or small robots among people
    #[arg(long, value_parser = choice(Preset::ALL, Preset::name))]
    pub preset: Option<Preset>,
    /// A file with any of the keys that `dogm config` prints
    #[arg(long, value_name = "FILE.toml")]
    config: Option<PathBuf>,
    /// Extent of the grid in m: one number for a square, or along x and y as in 120x60
    #[arg(long, value_name = "M|MxM", allow_negative_numbers = true)]
    size: Option<String>,
    /// Edge of a cell in m
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    resolution: Option<String>,
    /// Particles kept from step to step
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub particles: Option<String>,
    /// Seed of all random numbers
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub seed: Option<String>,
    /// Where the filter runs [default: auto]
    #[arg(long, value_parser = choice(Backend::ALL, Backend::name))]
    backend: Option<Backend>,
    /// CPU threads; 0 means one a core, up to 8
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    threads: Option<String>,
    /// Set any config key, as in lidar.max_height=3; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[arg(skip)]
    parameters: Vec<(String, String)>,
}

/// Parses one of the names of `all`, and lists them in the help.
pub fn choice<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: Copy + Send + Sync + std::str::FromStr<Err = dogm::Error> + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|text| text.parse::<T>())
}

/// The sides along x and y in `M` or `MxM`.
pub fn split_extent(text: &str) -> [&str; 2] {
    text.split_once(['x', 'X', '×']).map_or([text; 2], Into::into)
}

impl Settings {
    /// The checked config that the flags ask for.
    pub fn config(&self) -> Result<Config> {
        self.config_for(self.filter, self.preset)
    }

    /// Like [`config`](Self::config), with the caller's filter and preset in place of `--filter` and `--preset`.
    pub fn config_for(&self, filter: impl Into<Option<Filter>>, preset: impl Into<Option<Preset>>) -> Result<Config> {
        self.build(filter.into(), preset.into(), |_| {})
    }

    /// Like [`config`](Self::config), where `adjust` changes the preset before the file and the flags do.
    pub fn config_from(&self, adjust: fn(&mut Config)) -> Result<Config> {
        self.build(self.filter, self.preset, adjust)
    }

    /// The flags, with keys and values that beat the config file and that `--set` beats.
    #[cfg(feature = "ros")]
    pub fn with_parameters(self, parameters: Vec<(String, String)>) -> Self {
        Self { parameters, ..self }
    }

    fn build(&self, filter: Option<Filter>, preset: Option<Preset>, adjust: fn(&mut Config)) -> Result<Config> {
        let mut file = self.config.as_deref().map(ConfigFile::read).transpose()?.unwrap_or_default();
        for (key, value) in &self.parameters {
            file.set(key, value).with_context(|| format!("the parameter {key}"))?;
        }
        for pair in &self.set {
            let (key, value) = pair.split_once('=').with_context(|| format!("--set {pair}: must be KEY=VALUE"))?;
            file.set(key.trim(), value.trim().trim_matches('"')).with_context(|| format!("--set {pair}"))?;
        }
        let mut config = file.adjusted(filter, preset, adjust)?;
        let size = self.size.as_deref().map(split_extent);
        for (flag, key, value) in [
            ("--size (M or MxM)", "grid.size_x", size.map(|size| size[0])),
            ("--size (M or MxM)", "grid.size_y", size.map(|size| size[1])),
            ("--resolution", "grid.resolution", self.resolution.as_deref()),
            ("--particles", "particles", self.particles.as_deref()),
            ("--seed", "seed", self.seed.as_deref()),
            ("--backend", "backend", self.backend.map(Backend::name)),
            ("--threads", "threads", self.threads.as_deref()),
        ] {
            if let Some(value) = value {
                config.set(key, value).context(flag)?;
            }
        }
        config.validate()?;
        Ok(config)
    }
}
