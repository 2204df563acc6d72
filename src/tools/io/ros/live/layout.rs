//! The sensors and frames that a survey has found.

use crate::tools::io::Overview;
use crate::tools::replay::NamedSensor;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Layout {
    pub sensors: Vec<NamedSensor>,
    pub world_frame: String,
    /// The topics that tell the poses.
    pub poses: Option<String>,
    vehicle_frame: String,
    sensor_frames: Vec<String>,
    epoch: u64,
}

impl Layout {
    pub(super) fn new(overview: &Overview, epoch: u64) -> Self {
        Self {
            sensors: overview.named_sensors(),
            world_frame: overview.world_frame.clone(),
            poses: overview.poses.clone(),
            vehicle_frame: overview.vehicle_frame.clone(),
            sensor_frames: overview.sensors.iter().map(|sensor| sensor.frame.clone()).collect(),
            epoch,
        }
    }

    pub(super) fn with_sensors(&self, sensors: &[NamedSensor]) -> Self {
        Self { sensors: sensors.into(), ..self.clone() }
    }

    /// Whether a map that was begun with `old` can go on with this one.
    pub fn continues(&self, old: &Self) -> bool {
        self.epoch == old.epoch
            && self.poses == old.poses
            && (&self.world_frame, &self.vehicle_frame) == (&old.world_frame, &old.vehicle_frame)
    }

    /// Whether there is no need to change to `new`. A frame that appears above the world's is no reason to.
    pub(super) fn serves_for(&self, new: &Self) -> bool {
        let has_source =
            |old: &String, new: &String| old.split(", ").all(|topic| new.split(", ").any(|it| it == topic));
        let keeps_poses = self.poses.as_ref().zip(new.poses.as_ref()).is_some_and(|(old, new)| has_source(old, new));
        self == new
            || keeps_poses
                && (&self.sensors, &self.sensor_frames, &self.vehicle_frame)
                    == (&new.sensors, &new.sensor_frames, &new.vehicle_frame)
    }
}

impl std::fmt::Display for Layout {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<_> = self.sensors.iter().map(|sensor| sensor.name.as_str()).collect();
        write!(f, "{} around `{}` in `{}`", names.join(", "), self.vehicle_frame, self.world_frame)?;
        self.poses.iter().try_for_each(|poses| write!(f, ", with poses from {poses}"))
    }
}
