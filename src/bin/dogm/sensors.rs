//! The flags that say how to read sensors, from a recording or live.

use dogm::tools::io::{Axis, Correction, Mount, Options};

#[derive(clap::Args)]
#[command(next_help_heading = "Sensors")]
pub struct SensorArgs {
    /// Use only this sensor, or take poses from this Odometry or PoseStamped topic; can be repeated
    #[arg(long, value_name = "NAME")]
    topic: Vec<String>,
    /// The fixed frame [default: the root of the transforms]
    #[arg(long, value_name = "FRAME")]
    world_frame: Option<String>,
    /// The frame that the grid follows [default: base_link or its like]
    #[arg(long, value_name = "FRAME")]
    vehicle_frame: Option<String>,
    /// Where a sensor sits on the vehicle, in m and rad; can be repeated
    #[arg(long, value_name = "NAME=X,Y,Z,YAW[,PITCH,ROLL]")]
    mount: Vec<Mount>,
    /// Doppler speeds are positive when approaching
    #[arg(long)]
    flip_doppler: bool,
    /// Ignore the times of points and beams, for sweeps that are corrected for motion already
    #[arg(long)]
    no_deskew: bool,
    /// This sensor's clouds are a lidar's, even if they have a Doppler field; can be repeated
    #[arg(long, value_name = "NAME")]
    as_lidar: Vec<String>,
    /// This sensor's clouds are a radar's, however many points they have; can be repeated
    #[arg(long, value_name = "NAME")]
    as_radar: Vec<String>,
    /// The field of a point that holds its Doppler speed [default: one with a usual name]
    #[arg(long, value_name = "NAME")]
    doppler_field: Option<String>,
    /// Doppler speeds are over ground, and not relative to the sensor
    #[arg(long)]
    doppler_over_ground: bool,
    /// The axis of the world frame that points up [default: as the data show]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    up: Option<Axis>,
    /// Do not correct this, even if the data show it to be wrong; can be repeated
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    as_recorded: Vec<Correction>,
}

impl SensorArgs {
    pub fn options(&self) -> Options {
        Options {
            topics: self.topic.clone(),
            world_frame: self.world_frame.clone(),
            vehicle_frame: self.vehicle_frame.clone(),
            mounts: self.mount.clone(),
            flip_doppler: self.flip_doppler,
            no_deskew: self.no_deskew,
            lidars: self.as_lidar.clone(),
            radars: self.as_radar.clone(),
            doppler_field: self.doppler_field.clone(),
            doppler_over_ground: self.doppler_over_ground,
            up: self.up,
            as_recorded: self.as_recorded.clone(),
            ..Options::default()
        }
    }
}
