//! Config files: TOML whose keys are those of [`Config::set`], and `preset`.

use super::{Config, Filter, Preset};
use crate::error::{Error, Result};
use toml::de::{DeTable, DeValue};

/// The checked content of a config file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ConfigFile {
    /// The filter that the file names.
    pub filter: Option<Filter>,
    /// The preset that the file starts from.
    pub preset: Option<Preset>,
    /// Every other key with its value.
    values: Vec<(String, String)>,
}

impl ConfigFile {
    /// Parses TOML. An error names the line and the key.
    pub fn parse(text: &str) -> Result<Self> {
        let mut file = Self::default();
        // `toml::Table` would refuse seeds above `i64::MAX`, and knows no line numbers.
        file.add_table(
            text,
            "",
            DeTable::parse(text).map_err(|error| Error::ConfigFile(error.to_string()))?.get_ref(),
        )?;
        Ok(file)
    }

    /// The file's values on top of a preset. The arguments, where given, replace the file's own filter and preset.
    pub fn config(&self, filter: Option<Filter>, preset: Option<Preset>) -> Result<Config> {
        self.adjusted(filter, preset, |_| {})
    }

    /// Like [`config`](Self::config), where `adjust` changes the preset before the file's keys do.
    pub fn adjusted(&self, filter: Option<Filter>, preset: Option<Preset>, adjust: fn(&mut Config)) -> Result<Config> {
        let filter = filter.or(self.filter).unwrap_or(Config::default().filter);
        let mut config = Config::preset(filter, preset.or(self.preset).unwrap_or(Preset::Default));
        adjust(&mut config);
        for (key, value) in &self.values {
            config.set(key, value)?;
        }
        Ok(config)
    }

    /// Checks one key and its value, and lets it replace what the file said.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        match key {
            "filter" => self.filter = Some(value.parse()?),
            "preset" => self.preset = Some(value.parse()?),
            _ => {
                Config::default().set(key, value)?;
                self.values.push((key.into(), value.into()));
            }
        }
        Ok(())
    }

    fn add_table(&mut self, text: &str, prefix: &str, table: &DeTable<'_>) -> Result<()> {
        for (name, value) in table {
            let key = format!("{prefix}{}", name.get_ref());
            let line = |error| {
                Error::ConfigFile(format!("line {}: {error}", text[..name.span().start].matches('\n').count() + 1))
            };
            match value.get_ref() {
                DeValue::Table(section) => {
                    check_section(&key).map_err(line)?;
                    self.add_table(text, &format!("{key}."), section)?;
                }
                value => plain_text(&key, value).and_then(|value| self.set(&key, &value)).map_err(line)?,
            }
        }
        Ok(())
    }
}

fn check_section(name: &str) -> Result<()> {
    let entries = Config::default().entries();
    let mut sections: Vec<_> = entries.iter().filter_map(|(key, _)| Some(key.rsplit_once('.')?.0)).collect();
    sections.dedup();
    if !sections.contains(&name) {
        return Err(Error::ConfigFile(format!(
            "unknown config section `[{name}]`; the sections are {}",
            sections.join(", ")
        )));
    }
    Ok(())
}

fn plain_text(key: &str, value: &DeValue<'_>) -> Result<String> {
    Ok(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_or_else(|_| number.to_string(), |number| number.to_string()),
        DeValue::Float(number) => number.as_str().into(),
        DeValue::Boolean(flag) => flag.to_string(),
        other => {
            return Err(Error::invalid(
                key,
                format_args!("a TOML {}", other.type_str()),
                "one number, name, true or false",
            ));
        }
    })
}
