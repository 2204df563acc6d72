//! The node's parameters: every config key, and a few of its own.

use super::arguments::is_setting;
use super::snapshots;
use super::value::Value;
use crate::Config;
use crate::config::schema::Section;
use crate::tools::io::live::Patience;
use anyhow::{Result, bail};

/// The parameters that are no config keys.
#[derive(Debug, Clone, Default)]
pub(super) struct Own {
    pub use_sim_time: bool,
    pub topics: Vec<String>,
    pub world_frame: String,
    pub vehicle_frame: String,
    pub snapshot_folder: String,
    pub snapshot: String,
    pub patience: Patience,
}

/// One parameter, as `ros2 param describe` shows it.
pub(super) struct Parameter {
    pub name: String,
    pub value: Value,
    pub description: String,
    pub constraints: String,
    pub is_fixed: bool,
}

impl Own {
    /// From the parameters given at the start. One that the node does not have may be meant for others in the file.
    pub fn new(given: &[(String, Value)]) -> Result<Self> {
        let mut own = Self { snapshot: "map".into(), ..Self::default() };
        for (name, value) in given.iter().filter(|(name, _)| !is_setting(name)) {
            match own.list().iter().any(|parameter| parameter.name == *name) {
                true => own.set(name, value)?,
                false => log::warn!("ignoring the parameter `{name}`, which is no config key and none of the node's"),
            }
        }
        Ok(own)
    }

    fn list(&self) -> [Parameter; 8] {
        let text = |text: &String| Value::Text(text.clone());
        let Patience { transforms, lag } = self.patience;
        [
            ("use_sim_time", Value::Bool(self.use_sim_time), false, "Keep to /clock even while it is silent."),
            ("topics", Value::Texts(self.topics.clone()), true, "The sensors and the odometry; empty for all."),
            ("world_frame", text(&self.world_frame), true, "The fixed frame; empty for the root of tf."),
            ("vehicle_frame", text(&self.vehicle_frame), true, "The frame that the grid follows; empty to find it."),
            ("snapshot_folder", text(&self.snapshot_folder), true, "The only folder that save and load reach."),
            ("snapshot_name", text(&self.snapshot), false, "The name under which save and load keep the map."),
            ("transform_timeout", Value::Double(transforms), false, "How long a reading waits for its pose, in s."),
            ("max_lag", Value::Double(lag), false, "How long the node tries to catch up before it drops data, in s."),
        ]
        .map(|(name, value, is_fixed, description)| Parameter {
            name: name.into(),
            value,
            description: description.into(),
            constraints: String::new(),
            is_fixed,
        })
    }

    fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        let seconds = || match value.to_string().parse() {
            Ok(seconds @ 0.0..=3600.0) => Ok(seconds),
            _ => bail!("{name} is `{value}`, but must be from 0 to 3600 s"),
        };
        match (name, value) {
            ("use_sim_time", Value::Bool(flag)) => self.use_sim_time = *flag,
            ("use_sim_time", _) => bail!("{name} is `{value}`, but must be true or false"),
            ("topics", Value::Texts(topics)) => self.topics.clone_from(topics),
            ("transform_timeout", _) => self.patience.transforms = seconds()?,
            ("max_lag", _) => self.patience.lag = seconds()?,
            ("topics", Value::Text(topic)) => self.topics = vec![topic.clone()],
            ("world_frame", Value::Text(frame)) => self.world_frame.clone_from(frame),
            ("vehicle_frame", Value::Text(frame)) => self.vehicle_frame.clone_from(frame),
            ("snapshot_folder", Value::Text(folder)) => self.snapshot_folder.clone_from(folder),
            ("snapshot_name", Value::Text(_) | Value::Integer(_)) => {
                self.snapshot = snapshots::check_name(value.to_string())?
            }
            _ => bail!("{name} is `{value}`, but must be a string"),
        }
        Ok(())
    }
}

pub(super) fn list(own: &Own, config: &Config) -> Vec<Parameter> {
    let mut all = Vec::from(own.list());
    config.clone().visit(&mut |entry| {
        let range = entry.range.map(|(min, max)| format!("from {min} to {max}"));
        all.push(Parameter {
            name: entry.key(),
            value: Value::of_key(&entry.value.text()),
            description: entry.doc.concat().trim().into(),
            constraints: entry.value.choices().or(range).unwrap_or_default(),
            is_fixed: Config::needs_new_mapper(&entry.key()),
        });
    });
    all
}

/// The parameters with all of the changes, or an error.
pub(super) fn changed(own: &Own, config: &Config, changes: &[(String, Value)]) -> Result<(Own, Config)> {
    let (all, mut own, mut config) = (list(own, config), own.clone(), config.clone());
    for (name, value) in changes {
        match all.iter().find(|parameter| parameter.name == *name) {
            Some(parameter) if parameter.value == *value => {}
            Some(parameter) if parameter.is_fixed => bail!("{name} can be set only when the node starts"),
            Some(_) if !is_setting(name) => own.set(name, value)?,
            _ => config.set(name, &value.to_string())?,
        }
    }
    Ok((own, config))
}
