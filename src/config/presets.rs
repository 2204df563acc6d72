//! Named sets of parameters.

use super::schema::choice;
use super::{Config, Filter};

choice! {
    /// A starting point for a [`Config`].
    Preset = "preset" {
        /// Road vehicles, in town and on the highway.
        Default = "default",
        /// The filter exactly as published, with its published parameters.
        Paper = "paper",
        /// Small robots among people.
        Indoor = "indoor",
    }
}

impl Config {
    /// The settings of `preset` for `filter`.
    pub fn preset(filter: Filter, preset: Preset) -> Self {
        let mut config = Self { filter, ..Self::default() };
        if preset == Preset::Indoor {
            (config.grid.size_x, config.grid.size_y, config.grid.resolution) = (30.0, 30.0, 0.1);
            (config.vehicle.front, config.vehicle.rear, config.vehicle.width) = (0.15, 0.15, 0.3);
        }
        config
    }
}
