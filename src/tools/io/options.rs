//! What a user can say about a recording.

use super::SensorKind;
use crate::Pose;
use anyhow::{Context, Result, bail, ensure};
use std::path::PathBuf;

/// How to read a recording. The defaults suit the usual case.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The sensors to use, and optionally an `Odometry` topic. Without a sensor's name, all sensors are used.
    pub topics: Vec<String>,
    /// A TUM or KITTI pose file, for clouds and detections.
    pub poses: Option<PathBuf>,
    /// The fixed frame of a bag.
    pub world_frame: Option<String>,
    /// The frame of a bag that the grid follows.
    pub vehicle_frame: Option<String>,
    /// Mounts that the recording lacks or has wrong.
    pub mounts: Vec<Mount>,
    /// Clouds a second, for a folder, in Hz. It replaces the folder's stamps.
    pub rate: Option<f64>,
    /// The recording's Doppler speeds are positive when approaching.
    pub flip_doppler: bool,
    /// Ignore the times of points and beams, as the sweeps are corrected already.
    pub no_deskew: bool,
    /// Sensors whose clouds are a lidar's, and whose clouds are a radar's, whatever they look like.
    pub lidars: Vec<String>,
    /// See `lidars`.
    pub radars: Vec<String>,
    /// The field of a point that holds its Doppler speed, whatever its name.
    pub doppler_field: Option<String>,
    /// The recording's Doppler speeds are over ground.
    pub doppler_over_ground: bool,
    /// The direction of the recording's world frame that points up.
    pub up: Option<Axis>,
    /// The floats in a point of a `.bin` file.
    pub bin_floats: Option<usize>,
    /// What is not to be corrected.
    pub as_recorded: Vec<Correction>,
}

/// Something that a reader corrects where the data show it to be wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Correction {
    /// Doppler speeds that are reversed or over ground
    Doppler,
    /// A world or a vehicle frame that is not upright
    Axes,
    /// Poses that jump, or that come from two publishers
    Poses,
    /// Stamps on another clock than the poses
    Stamps,
    /// Beams at exactly range_max, which are taken to have had no echo
    RangeMax,
}

/// A direction along an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Axis {
    X,
    Y,
    Z,
    #[value(name = "-x")]
    MinusX,
    #[value(name = "-y")]
    MinusY,
    #[value(name = "-z")]
    MinusZ,
}

impl Options {
    pub(super) fn corrects(&self, what: Correction) -> bool {
        !self.as_recorded.contains(&what)
    }

    /// Whether `topics` holds this name.
    pub(super) fn names(&self, topic: &str) -> bool {
        self.topics.iter().any(|given| same_name(given, topic))
    }

    /// The mount that was given for a sensor.
    pub(super) fn mount(&self, sensor: &str) -> Option<Pose> {
        self.mounts.iter().rfind(|mount| same_name(&mount.sensor, sensor)).map(|mount| mount.vehicle_from_sensor)
    }

    /// The kind that was given for a sensor of clouds.
    pub(super) fn kind(&self, sensor: &str) -> Option<SensorKind> {
        let kinds = [(&self.lidars, SensorKind::Cloud), (&self.radars, SensorKind::Radar)];
        kinds.into_iter().find(|(names, _)| names.iter().any(|name| same_name(name, sensor))).map(|(_, kind)| kind)
    }

    /// Refuses a topic or a mount that names nothing in `known`.
    pub(super) fn check_names(&self, known: &[&str]) -> Result<()> {
        let mounted = self.mounts.iter().map(|mount| &mount.sensor);
        for name in self.topics.iter().chain(mounted).chain(&self.lidars).chain(&self.radars) {
            let exists = known.iter().any(|known| same_name(known, name));
            ensure!(exists, "there is no usable topic `{name}`; there are: {}", known.join(", "));
        }
        Ok(())
    }

    /// Refuses each of `--poses`, `--rate`, `--world-frame` and `--vehicle-frame` that is given but not in `allowed`.
    pub(super) fn allow_only(&self, allowed: &[&str], format: &str) -> Result<()> {
        let flags = [
            ("--poses", self.poses.is_some()),
            ("--rate", self.rate.is_some()),
            ("--world-frame", self.world_frame.is_some()),
            ("--vehicle-frame", self.vehicle_frame.is_some()),
        ];
        for (flag, given) in flags {
            ensure!(!given || allowed.contains(&flag), "{flag} does not apply to {format}");
        }
        Ok(())
    }
}

/// Whether two topics are one, with or without the leading slash.
pub(super) fn same_name(a: &str, b: &str) -> bool {
    a.trim_start_matches('/') == b.trim_start_matches('/')
}

/// Where a sensor sits on the vehicle. Its text form is `NAME=x,y,z,yaw[,pitch,roll]`, in m and rad.
#[derive(Debug, Clone, PartialEq)]
pub struct Mount {
    /// The topic, or the name in a CSV file's `sensor` column.
    pub sensor: String,
    /// The mount.
    pub vehicle_from_sensor: Pose,
}

impl std::str::FromStr for Mount {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        const FORM: &str = "a mount is NAME=x,y,z,yaw or NAME=x,y,z,yaw,pitch,roll, in m and rad";
        let (sensor, values) = text.rsplit_once('=').context(FORM)?;
        let values: Vec<f64> = values.split(',').map(|v| v.trim().parse()).collect::<Result<_, _>>().context(FORM)?;
        let vehicle_from_sensor = match values[..] {
            [x, y, z, yaw] => Pose::from_euler([x, y, z], 0.0, 0.0, yaw)?,
            [x, y, z, yaw, pitch, roll] => Pose::from_euler([x, y, z], roll, pitch, yaw)?,
            _ => bail!(FORM),
        };
        Ok(Self { sensor: sensor.to_owned(), vehicle_from_sensor })
    }
}
