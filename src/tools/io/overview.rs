//! What a recording holds, and what a run takes from it.

use super::Decisions;
use crate::Pose;
use crate::frontend::rounds::Rounds;
use crate::tools::replay::NamedSensor;

/// What a sensor measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SensorKind {
    /// 2D laser scans.
    Scan,
    /// 3D lidar clouds.
    Cloud,
    /// Radar returns.
    Radar,
    /// Bird's-eye detections.
    Detections,
}

impl SensorKind {
    /// The sensors of the lowest rank in a recording set the pace of its steps.
    pub(super) fn rank(self) -> u8 {
        match self {
            Self::Scan | Self::Cloud => 0,
            Self::Radar => 1,
            Self::Detections => 2,
        }
    }

    pub(super) fn is_lidar(self) -> bool {
        self.rank() == 0
    }
}

/// A sensor that a run uses.
#[derive(Debug, Clone, PartialEq)]
pub struct SensorInfo {
    /// The topic, or its like.
    pub name: String,
    /// What it measures.
    pub kind: SensorKind,
    /// The coordinate frame of its values.
    pub frame: String,
    /// The mount.
    pub vehicle_from_sensor: Pose,
    /// The number of readings, if the recording tells it.
    pub count: Option<u64>,
    /// Readings a second, in Hz, if there are several.
    pub rate: Option<f64>,
}

/// A description of a recording.
#[derive(Debug, Clone, PartialEq)]
pub struct Overview {
    /// Such as "ROS 1 bag".
    pub format: String,
    /// Length in s, if the recording tells it.
    pub duration: Option<f64>,
    /// The fixed frame.
    pub world_frame: String,
    /// The frame that the grid follows.
    pub vehicle_frame: String,
    /// Its outline in that frame, if the format tells it.
    pub vehicle: Option<crate::config::VehicleConfig>,
    /// Where the poses come from; `None` if the sensors are taken to stand still.
    pub poses: Option<String>,
    /// The sensors in use.
    pub sensors: Vec<SensorInfo>,
    /// The recording's transforms, as `parent -> child`.
    pub transforms: Vec<String>,
    /// The topics that are not used, each with the reason.
    pub unused: Vec<(String, String)>,
    /// What the reader has concluded so far.
    pub decisions: Decisions,
}

impl Overview {
    /// For a format without named frames.
    pub(super) fn plain(format: &str, duration: f64, poses: Option<String>, sensors: Vec<SensorInfo>) -> Self {
        Self {
            format: format.to_owned(),
            duration: Some(duration),
            vehicle: None,
            world_frame: "world".to_owned(),
            vehicle_frame: "vehicle".to_owned(),
            poses,
            sensors,
            transforms: Vec::new(),
            unused: Vec::new(),
            decisions: Decisions::default(),
        }
    }

    /// The sensors that set the pace of the steps: the lidars, or else the radars, or else all.
    pub fn leaders(&self) -> impl Iterator<Item = (usize, &SensorInfo)> {
        let rank = self.sensors.iter().map(|sensor| sensor.kind.rank()).min();
        self.sensors.iter().enumerate().filter(move |(_, sensor)| Some(sensor.kind.rank()) == rank)
    }

    /// What groups the readings into steps. With one lidar, there is no step without it.
    pub(super) fn rounds<T>(&self) -> Rounds<T> {
        let leaders: Vec<_> = self.leaders().map(|(index, _)| index).collect();
        let one_lidar = matches!(leaders[..], [only] if self.sensors[only].kind.is_lidar());
        Rounds::new(leaders, one_lidar)
    }

    pub(super) fn named_sensors(&self) -> Vec<NamedSensor> {
        let named =
            |it: &SensorInfo| NamedSensor { name: it.name.clone(), vehicle_from_sensor: it.vehicle_from_sensor };
        self.sensors.iter().map(named).collect()
    }

    /// About how many steps a run takes.
    pub fn steps(&self) -> Option<u64> {
        self.leaders().filter_map(|(_, sensor)| sensor.count).max()
    }
}

/// The mean rate in Hz of `count` readings whose stamps span `duration` seconds.
pub(super) fn rate(count: u64, duration: f64) -> Option<f64> {
    (count > 1 && duration > 0.0).then(|| (count - 1) as f64 / duration)
}
