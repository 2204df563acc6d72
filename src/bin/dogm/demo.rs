//! `dogm demo`.

use crate::drive::{OutputArgs, drive};
use crate::settings::Settings;
use dogm::sim::{Scene, Simulation};

/// The part of the map that holds the street, in m along x and y.
const STREET_VIEW: [f64; 2] = [90.0, 44.0];

#[derive(clap::Args)]
pub struct Args {
    /// Give the vehicle radars as well as its lidar
    #[arg(long)]
    radar: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(mut args: Args) -> anyhow::Result<()> {
    let config = args.settings.config()?;
    args.output.view.get_or_insert(STREET_VIEW);
    drive(&mut Simulation::new(&Scene::builtin("street")?, config.seed, args.radar), &config, args.output, |_| {})
}
