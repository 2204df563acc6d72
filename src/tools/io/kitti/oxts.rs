//! The poses of a drive's GPS/IMU unit.

use crate::Pose;
use crate::tools::io::text::{numbers, read_text};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

/// The equatorial radius that KITTI's projection uses, in m.
const EARTH_RADIUS: f64 = 6_378_137.0;

/// Projects packets to east-north-up, with the first at the origin.
#[derive(Default)]
pub struct Projection {
    /// Latitude and longitude in degrees, and altitude in m.
    origin: Option<[f64; 3]>,
}

impl Projection {
    /// The IMU's pose in one packet file.
    pub fn read(&mut self, path: &Path) -> Result<Pose> {
        self.pose(&read_text(path)?).with_context(|| path.display().to_string())
    }

    fn pose(&mut self, packet: &str) -> Result<Pose> {
        let values = numbers(packet)?;
        // A seventh value shows that the sixth is whole.
        let [latitude, longitude, altitude, roll, pitch, yaw, _, ..] = values[..] else {
            bail!("a packet has 30 values, but this has {}", values.len())
        };
        ensure!(latitude.abs() < 90.0, "the latitude is {latitude}, but must be between -90 and 90");
        let origin = *self.origin.get_or_insert([latitude, longitude, altitude]);
        let scale = EARTH_RADIUS * origin[0].to_radians().cos();
        let mercator = |latitude: f64| ((90.0 + latitude) / 2.0).to_radians().tan().ln();
        let east = scale * libm::remainder(longitude - origin[1], 360.0).to_radians();
        let north = scale * (mercator(latitude) - mercator(origin[0]));
        Ok(Pose::from_euler([east, north, altitude - origin[2]], roll, pitch, yaw)?)
    }
}
