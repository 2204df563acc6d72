//! `dogm demo`.

use crate::drive::{OutputArgs, drive};
use crate::settings::Settings;
use dogm::tools::eval::Subject;
use dogm::tools::sim::{Scene, Simulation};
use std::path::PathBuf;

/// The part of the map that holds the street, in m along x and y.
const STREET_VIEW: [f64; 2] = [90.0, 44.0];

#[derive(clap::Args)]
pub struct Args {
    /// A built-in scene, as `dogm eval --help` lists them, or a scene file [default: street]
    #[arg(value_name = "SCENE|FILE.toml")]
    scene: Option<PathBuf>,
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
    let scene = match args.scene.as_ref().map(Subject::open).transpose()? {
        Some(Subject::Scene(scene)) => *scene,
        Some(Subject::Drive(_)) => anyhow::bail!("that is a recording; map it with `dogm run`"),
        None => {
            args.output.view.get_or_insert(STREET_VIEW);
            Scene::builtin("street")?
        }
    };
    drive(&mut Simulation::new(&scene, config.seed, args.radar), &config, args.output, false, |_| {})
}
