//! The config by key and as text.

use super::Config;
use super::schema::Section;
use crate::error::Result;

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
        self.set_text(key, value)
    }

    /// The value of one key, as [`set`](Self::set) takes it.
    pub fn get(&self, key: &str) -> Result<String> {
        self.clone().with_entry(key, |entry| entry.value.text())
    }

    /// Every key with its value, as [`set`](Self::set) takes them.
    pub fn entries(&self) -> Vec<(String, String)> {
        self.pairs()
    }

    /// The config that a TOML text gives: the keys that it has, on top of its `filter` and `preset`.
    ///
    /// ```
    /// let config = dogm::Config::from_toml("preset = 'indoor'\n[grid]\nahead = 5")?;
    /// assert_eq!((config.grid.resolution, config.grid.ahead), (0.1, 5.0));
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn from_toml(text: &str) -> Result<Self> {
        let config = super::file::ConfigFile::parse(text)?.config(None, None)?;
        config.validate().map(|()| config)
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
}
