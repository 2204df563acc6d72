//! `dogm config`.

use crate::console;
use crate::settings::Settings;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    console::print(args.settings.config()?.to_toml())
}
