//! Changes of the settings between steps.

use super::{Mapper, check_sensor};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::sensor::{Sensor, SensorId};

/// The keys that decide what a mapper allocates and keeps, and where it runs.
const FIXED: &[&str] = &[
    "backend",
    "threads",
    "simd",
    "cuda_device",
    "blocking_waits",
    "prefault",
    "filter",
    "particles",
    "grid.size_x",
    "grid.size_y",
    "grid.resolution",
    "ds_phd.static_mass",
    "ds_phd.evidence",
    "ds_phd.consensus",
    "ds_phd.consensus_reach",
];

impl Config {
    /// Whether [`Mapper::set_config`] refuses a change of this key.
    pub fn needs_new_mapper(key: &str) -> bool {
        FIXED.contains(&key)
    }
}

impl Mapper {
    /// Replaces the config from the next step on, and keeps the map.
    ///
    /// A change is refused for the keys that say where the mapper runs, and for `filter`, `particles`, the grid's size and
    /// resolution, and `static_mass`, `evidence`, `consensus` and `consensus_reach` of `ds_phd`.
    ///
    /// ```
    /// # let mut config = dogm::Config::default();
    /// # (config.grid.size_x, config.grid.size_y, config.particles) = (10.0, 10.0, 1000);
    /// # let mut mapper = dogm::Mapper::new(&config)?;
    /// let mut config = mapper.config().clone();
    /// config.grid.ahead = 3.0;
    /// mapper.set_config(&config)?;
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn set_config(&mut self, config: &Config) -> Result<()> {
        config.validate()?;
        let mut allowed = config.clone();
        FIXED.iter().try_for_each(|key| allowed.set(key, &self.config.get(key)?))?;
        match config.entries().into_iter().zip(allowed.entries()).find(|(given, allowed)| given != allowed) {
            Some(((key, given), (_, kept))) => {
                Err(Error::invalid(key, given, format_args!("{kept} for this mapper's life")))
            }
            None => {
                self.config = allowed;
                Ok(())
            }
        }
    }

    /// Replaces a sensor's mount and models from the next step on, as after a new calibration.
    pub fn set_sensor(&mut self, id: SensorId, sensor: Sensor) -> Result<()> {
        check_sensor(&sensor, 0)?;
        let count = self.sensors.len();
        let unknown = || Error::invalid("sensor", id.0, format_args!("one of this mapper's {count} sensors"));
        *self.sensors.get_mut(id.0 as usize).ok_or_else(unknown)? = sensor;
        Ok(())
    }
}
