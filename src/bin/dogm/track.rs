//! `dogm track`.

use crate::console;
use crate::settings::{Settings, choice};
use anyhow::{Context, Result, bail, ensure};
use dogm::tools::io::detections::{self, Row};
use dogm::tools::output::OutputDir;
use dogm::track::{Birth, PointTracker, Track, Update};
use std::fmt::Write;
use std::path::PathBuf;

const TRACKS: &str = "tracks.csv";
/// The shared flags that only a map has a use for.
const MAP_FLAGS: [&str; 5] = ["filter", "size", "resolution", "backend", "threads"];

#[derive(clap::Args)]
#[command(mut_args = |arg| if MAP_FLAGS.contains(&arg.get_id().as_str()) { arg.hide(true) } else { arg })]
#[command(mut_arg("particles", |arg| arg.help("Multi-object particles for each group of tracks")))]
#[command(mut_arg("set", |arg| arg.help("Set a config key, as in tracking.position_sigma=2; may be repeated")))]
pub struct Args {
    /// Detections with the columns time, x and y, and optionally var_x, var_y and cov_xy
    #[arg(value_name = "FILE.csv")]
    file: PathBuf,
    /// Write tracks.csv into this folder, not to standard output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The measurement update [default: mop-exact]
    #[arg(long, value_parser = choice(Update::ALL, Update::name))]
    update: Option<Update>,
    /// A place where targets appear, with its probability a scan and its spread in m and m/s; may be repeated
    #[arg(long, value_name = "P,X,Y,SIGMA,SPEED_SIGMA", value_parser = birth)]
    birth: Vec<Birth>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> Result<()> {
    let mut config = args.settings.config()?.tracking;
    config.update = args.update.unwrap_or(config.update);
    if let Some(seed) = &args.settings.seed {
        config.seed = seed.trim().parse().context("--seed")?;
    }
    if let Some(particles) = &args.settings.particles {
        config.particles = particles.trim().parse().context("--particles")?;
    }
    let mut tracker = PointTracker::new(&config)?;
    tracker.set_births(&args.birth);
    let scans = detections::read_scans(&args.file)?;
    let out = args.out.map(|path| OutputDir::open(&path, &[TRACKS])).transpose()?;

    let variance = config.position_sigma.powi(2);
    let covariance = |row: &Row| row.covariance.unwrap_or([variance, variance, 0.0]);
    let mut table = String::from("time,id,x,y,vx,vy,existence\n");
    for (time, rows) in scans {
        let (points, covariances): (Vec<_>, Vec<_>) = rows.iter().map(|row| ([row.x, row.y], covariance(row))).unzip();
        let tracks = (tracker.update_with_covariances(time, &points, &covariances))
            .with_context(|| format!("cannot track the scan at {time} s of {}", args.file.display()))?;
        for Track { id, x, y, vx, vy, existence, .. } in tracks {
            writeln!(table, "{time},{id},{x:.4},{y:.4},{vx:.4},{vy:.4},{existence:.4}")?;
        }
    }
    let Some(mut out) = out else { return console::print(table) };
    out.write(TRACKS, table)?;
    out.commit()
}

fn birth(text: &str) -> Result<Birth> {
    let numbers = text.split(',').map(|number| number.trim().parse()).collect::<Result<Vec<f64>, _>>();
    let Ok(&[probability, x, y, sigma, speed_sigma]) = numbers.as_deref() else {
        bail!("it must be five numbers with commas between them");
    };
    ensure!(sigma > 0.0 && speed_sigma > 0.0, "both spreads must be above 0");
    let mut covariance = [[0.0; 4]; 4];
    for (axis, sigma) in [sigma, sigma, speed_sigma, speed_sigma].into_iter().enumerate() {
        covariance[axis][axis] = sigma * sigma;
    }
    Ok(Birth::new(probability, [x, y, 0.0, 0.0], covariance)?)
}
