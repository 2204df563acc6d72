//! The config by key and as text.

use super::Config;
use super::schema::{Entry, Section};
use crate::error::{Error, Result};

impl Config {
    /// Sets one key from text. A choice is given without quotes.
    ///
    /// ```
    /// let mut config = dogm::Config::default();
    /// config.set("grid.resolution", "0.1")?;
    /// assert_eq!(config.grid.resolution, 0.1);
    /// assert!(config.set("grid.resolution", "-1").is_err());
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut changed = self.clone();
        changed.with_entry(key, |entry| entry.value.set_text(key, value).and_then(|()| entry.check()))??;
        *self = changed;
        Ok(())
    }

    /// The value of one key, as [`set`](Self::set) takes it.
    pub fn get(&self, key: &str) -> Result<String> {
        self.clone().with_entry(key, |entry| entry.value.text())
    }

    /// Every key with its value, as [`set`](Self::set) takes them.
    pub fn entries(&self) -> Vec<(String, String)> {
        let mut entries = Vec::new();
        self.clone().visit(&mut |entry| entries.push((entry.key(), entry.value.text())));
        entries
    }

    /// The whole config as TOML, with each key's meaning and range in a comment.
    pub fn to_toml(&self) -> String {
        let mut lines = Vec::new();
        let mut section = "";
        self.clone().visit(&mut |entry| {
            if entry.section != section {
                section = entry.section;
                lines.push(format!("\n[{section}]"));
            }
            lines.extend(entry.doc.iter().map(|line| format!("#{line}")));
            let (name, value) = (entry.name, entry.value.text());
            lines.push(match (entry.value.choices(), entry.range) {
                (Some(choices), _) => format!("{name} = \"{value}\"  # {choices}"),
                (None, Some((min, max))) => format!("{name} = {value}  # {min} to {max}"),
                (None, None) => format!("{name} = {value}"),
            });
        });
        lines.join("\n") + "\n"
    }

    fn with_entry<T>(&mut self, key: &str, mut action: impl FnMut(&mut Entry<'_>) -> T) -> Result<T> {
        let mut result = None;
        self.visit(&mut |mut entry| {
            if entry.key() == key {
                result = Some(action(&mut entry));
            }
        });
        result.ok_or_else(|| Error::UnknownKey { key: key.into(), hint: self.keys_near(key) })
    }

    fn keys_near(&self, key: &str) -> String {
        let section = key.split('.').next().unwrap_or(key);
        let (mut siblings, mut top) = (Vec::new(), Vec::new());
        self.clone().visit(&mut |entry| {
            if entry.section == section && !section.is_empty() {
                siblings.push(entry.name);
            }
            top.push(if entry.section.is_empty() { entry.name.into() } else { format!("[{}]", entry.section) });
        });
        top.dedup();
        if siblings.is_empty() {
            format!("the top level has {}", top.join(", "))
        } else {
            format!("[{section}] has {}", siblings.join(", "))
        }
    }
}
