//! Settings, as text.

use crate::calls::exception;
use dogm::tools::config_file::ConfigFile;
use pyo3::prelude::*;

#[pyclass(frozen, module = "dogm._native")]
pub struct Config(pub dogm::Config);

#[pymethods]
impl Config {
    #[new]
    fn new(toml: &str, filter: Option<&str>, preset: Option<&str>) -> PyResult<Self> {
        let build = || {
            let (filter, preset) = (filter.map(str::parse).transpose()?, preset.map(str::parse).transpose()?);
            ConfigFile::parse(toml)?.config(filter, preset)
        };
        build().map(Self).map_err(exception)
    }

    fn changed(&self, changes: Vec<(String, String)>) -> PyResult<Self> {
        let mut config = self.0.clone();
        changes.iter().try_for_each(|(key, value)| config.set(key, value)).map_err(exception)?;
        config.validate().map(|()| Self(config)).map_err(exception)
    }

    fn entries(&self) -> Vec<(String, String)> {
        self.0.entries()
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    #[staticmethod]
    fn needs_new_mapper(key: &str) -> bool {
        dogm::Config::needs_new_mapper(key)
    }
}
