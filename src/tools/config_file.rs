//! Config files on disk.

pub use crate::config::file::ConfigFile;
use anyhow::{Context, Result};
use std::path::Path;

impl ConfigFile {
    /// Reads a file. An error names the file, the line and the key.
    pub fn read(path: &Path) -> Result<Self> {
        let text = crate::tools::io::read_text(path)?;
        Self::parse(&text).with_context(|| format!("config file {}", path.display()))
    }
}
