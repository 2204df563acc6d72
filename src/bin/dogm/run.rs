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
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let config = args.settings.config()?;
    drive(args.recording.open()?.as_mut(), &config, args.output, |frame| suggest_indoor_preset(frame, &config))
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
