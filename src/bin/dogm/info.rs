//! `dogm info`, and the flags that say how to read a recording.

use crate::sensors::SensorArgs;
use anyhow::Result;
use dogm::tools::io::{self, Options, Overview, SensorInfo, SensorKind};
use dogm::tools::replay::Source;
use std::io::Write;
use std::path::PathBuf;

/// A recording, and how to read it.
#[derive(clap::Args)]
pub struct RecordingArgs {
    /// A ROS bag (file or folder), a KITTI drive, a folder of PCD, PLY or .bin clouds, or a CSV of detections
    pub recording: PathBuf,
    /// TUM pose file, or KITTI's for clouds; it replaces a bag's own poses
    #[arg(long, value_name = "FILE", help_heading = "Recording")]
    poses: Option<PathBuf>,
    /// Clouds a second, for a folder [default: its stamps, or else 10]
    #[arg(long, value_name = "HZ", help_heading = "Recording")]
    rate: Option<f64>,
    /// The floats in a point of a .bin file [default: as the data show]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(3..), help_heading = "Recording")]
    bin_floats: Option<u8>,
    #[command(flatten)]
    sensors: SensorArgs,
}

impl RecordingArgs {
    /// Opens the recording as a stream of frames.
    pub fn open(&self) -> Result<Box<dyn Source>> {
        io::open(&self.recording, &self.options())
    }

    /// Like `open`, with no word about missing poses.
    pub fn open_to_locate(&self) -> Result<Box<dyn Source>> {
        io::open_to_locate(&self.recording, &self.options())
    }

    fn options(&self) -> Options {
        Options {
            poses: self.poses.clone(),
            rate: self.rate,
            bin_floats: self.bin_floats.map(usize::from),
            ..self.sensors.options()
        }
    }
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    recording: RecordingArgs,
}

pub fn run(args: Args) -> Result<()> {
    let overview = io::inspect(&args.recording.recording, &args.recording.options())?;
    match print(&mut std::io::stdout().lock(), &overview) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        result => Ok(result?),
    }
}

fn print(out: &mut impl Write, overview: &Overview) -> std::io::Result<()> {
    let unknown = || "unknown".to_owned();
    writeln!(out, "format         {}", overview.format)?;
    writeln!(out, "duration       {}", overview.duration.map_or_else(unknown, |seconds| format!("{seconds:.2} s")))?;
    writeln!(out, "world frame    {}", overview.world_frame)?;
    writeln!(out, "vehicle frame  {}", overview.vehicle_frame)?;
    let can_be_located = overview.sensors.iter().any(|sensor| sensor.kind != SensorKind::Detections);
    let no_poses = if can_be_located {
        "none; `run` estimates them, and with --no-odometry assumes a still sensor"
    } else {
        "none; assuming a still sensor"
    };
    writeln!(out, "poses          {}", overview.poses.as_deref().unwrap_or(no_poses))?;
    let leaders: Vec<_> = overview.leaders().map(|(_, sensor)| sensor.name.as_str()).collect();
    let steps = overview.steps().map_or_else(unknown, |steps| steps.to_string());
    match leaders[..] {
        [only] => writeln!(out, "steps          {steps}, one for each reading of {only}")?,
        _ => writeln!(out, "steps          about {steps}, one for each round of {}", leaders.join(", "))?,
    }
    let heading = ["name", "kind", "frame", "readings", "rate", "mount: x y z in m, yaw pitch roll in rad"];
    let sensors = overview.sensors.iter().map(sensor_row);
    table(out, "sensors that `run` uses", [heading.map(str::to_owned)].into_iter().chain(sensors).collect())?;
    table(out, "transforms", overview.transforms.iter().map(|line| [line.clone()]).collect())?;
    table(out, "not used", overview.unused.iter().cloned().map(Into::into).collect::<Vec<[_; 2]>>())?;
    let decisions = overview.decisions.iter().flat_map(|decision| {
        let flag = (!decision.flag.is_empty()).then(|| [String::new(), format!("to override: {}", decision.flag)]);
        [[decision.subject.clone(), decision.finding.clone()]].into_iter().chain(flag)
    });
    table(out, "decisions", decisions.collect())
}

fn sensor_row(sensor: &SensorInfo) -> [String; 6] {
    let kind = match sensor.kind {
        SensorKind::Scan => "2D laser",
        SensorKind::Cloud => "3D lidar",
        SensorKind::Radar => "radar",
        SensorKind::Detections => "detections",
    };
    let mount = &sensor.vehicle_from_sensor;
    let [forward, left, up] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| mount.rotate(axis)[2]);
    let angles = [mount.yaw(), -forward.clamp(-1.0, 1.0).asin(), left.atan2(up)];
    // Adding 0 turns -0 into 0.
    let three = |values: [f64; 3]| values.map(|value| format!("{:.3}", (value * 1e3).round() / 1e3 + 0.0)).join(" ");
    [
        sensor.name.clone(),
        kind.to_owned(),
        sensor.frame.clone(),
        sensor.count.map_or("-".to_owned(), |count| count.to_string()),
        sensor.rate.map_or("-".to_owned(), |rate| format!("{rate:.1} Hz")),
        format!("{}, {}", three(mount.translation()), three(angles)),
    ]
}

fn table<const N: usize>(out: &mut impl Write, title: &str, rows: Vec<[String; N]>) -> std::io::Result<()> {
    if !rows.is_empty() {
        writeln!(out, "\n{title}")?;
    }
    let widths: [_; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    for row in &rows {
        let line: String = row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}
