//! `dogm info`, and the flags that say how to read a recording.

use anyhow::Result;
use dogm::io::{self, Mount, Options};
use dogm::replay::Source;
use std::path::PathBuf;

/// A recording, and how to read it.
#[derive(clap::Args)]
pub struct RecordingArgs {
    /// A ROS bag (file or folder), a KITTI drive, a folder of PCD or .bin clouds, or a CSV of detections
    pub recording: PathBuf,
    /// Use only this sensor, or take poses from this Odometry topic; can be repeated
    #[arg(long, value_name = "NAME", help_heading = "Recording")]
    topic: Vec<String>,
    /// TUM or KITTI pose file, for clouds or a CSV
    #[arg(long, value_name = "FILE", help_heading = "Recording")]
    poses: Option<PathBuf>,
    /// The fixed frame of a bag [default: the root of its transforms]
    #[arg(long, value_name = "FRAME", help_heading = "Recording")]
    world_frame: Option<String>,
    /// The frame of a bag that the grid follows [default: base_link or its like]
    #[arg(long, value_name = "FRAME", help_heading = "Recording")]
    vehicle_frame: Option<String>,
    /// Where a sensor sits on the vehicle, in m and rad; can be repeated
    #[arg(long, value_name = "NAME=X,Y,Z,YAW[,PITCH,ROLL]", help_heading = "Recording")]
    mount: Vec<Mount>,
    /// Clouds a second, for a folder [default: its stamps, or else 10]
    #[arg(long, value_name = "HZ", help_heading = "Recording")]
    rate: Option<f64>,
    /// The recording's Doppler speeds are positive when approaching
    #[arg(long, help_heading = "Recording")]
    flip_doppler: bool,
}

impl RecordingArgs {
    /// Opens the recording as a stream of frames.
    pub fn open(&self) -> Result<Box<dyn Source>> {
        io::open(&self.recording, &self.options())
    }

    fn options(&self) -> Options {
        Options {
            topics: self.topic.clone(),
            poses: self.poses.clone(),
            world_frame: self.world_frame.clone(),
            vehicle_frame: self.vehicle_frame.clone(),
            mounts: self.mount.clone(),
            rate: self.rate,
            flip_doppler: self.flip_doppler,
        }
    }
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    recording: RecordingArgs,
}

pub fn run(args: Args) -> Result<()> {
    let mut source = args.recording.open()?;
    println!("{:?}", source.next_frame()?.map(|frame| (frame.time, frame.world_from_vehicle)));
    Ok(())
}
