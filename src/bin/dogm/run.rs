//! `dogm run`.

use crate::drive::{OutputArgs, drive};
use crate::info::RecordingArgs;
use crate::settings::Settings;
use dogm::Config;
use dogm::tools::replay::{Data, Frame};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    recording: RecordingArgs,
    /// If the recording has no poses, take the sensors to stand still in place of estimating their motion
    #[arg(long, help_heading = "Recording")]
    no_odometry: bool,
    /// Correct the recording's poses by matching its sweeps
    #[arg(long, help_heading = "Recording", conflicts_with = "no_odometry")]
    refine_poses: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let config = args.settings.config()?;
    let mut source = if args.no_odometry { args.recording.open() } else { args.recording.open_to_locate() }?;
    let estimates = !source.has_poses() && source.can_be_located() && !args.no_odometry;
    if estimates {
        let path = args.recording.recording.display();
        log::warn!("{path} has no poses; estimating them from the data (--no-odometry assumes a still sensor)");
    }
    drive(source.as_mut(), &config, args.output, estimates || args.refine_poses, |frame| {
        suggest_indoor_preset(frame, &config)
    })
}

fn suggest_indoor_preset(frame: &Frame, config: &Config) {
    let only_scans = frame.readings.iter().all(|reading| matches!(reading.data, Data::Scan { .. }));
    let default = Config::default();
    if only_scans && !frame.readings.is_empty() && config.vehicle == default.vehicle && config.grid == default.grid {
        let (length, width) = (config.vehicle.front + config.vehicle.rear, config.vehicle.width);
        log::warn!(
            "these settings are for a car of {length} x {width} m, and drop returns inside it; \
             for a small robot with a 2D laser, add --preset indoor"
        );
    }
}
