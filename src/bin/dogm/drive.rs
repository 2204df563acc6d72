//! What `dogm run` and `dogm demo` share: the output flags, and the report on a run.

use crate::settings::split_extent;
use crate::{console, interrupt};
use anyhow::Result;
use clap::builder::PossibleValuesParser;
use dogm::Config;
use dogm::tools::output::{Extras, Options, Precision, Run, Summary, Topic};
use dogm::tools::replay::{Frame, Source};
use std::fmt::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// The output folder. The last run's files in it are replaced; no other file is touched
    #[arg(long, value_name = "DIR", default_value = "dogm-out")]
    out: PathBuf,
    /// Write the layers of every frame to grids/000000.npz, ...
    #[arg(long)]
    save_grids: bool,
    /// Like --save-grids, with float16 layers in place of float32
    #[arg(long)]
    f16: bool,
    /// Write moving (251) or static (9) for each point to labels/000000.label, ..., as SemanticKITTI does
    #[arg(long)]
    save_labels: bool,
    /// Write map.mcap, a ROS 2 bag for Foxglove, Rerun and RViz
    #[arg(long)]
    mcap: bool,
    /// Like --mcap, with these topics of the live node as well
    #[arg(long, value_name = "TOPIC,...", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(Topic::OPTIONAL.map(Topic::name)))]
    mcap_with: Vec<String>,
    /// Write no map.gif and no map.png
    #[arg(long)]
    no_images: bool,
    /// Show only this much of the grid in the pictures, in m around the vehicle
    #[arg(long, value_name = "M|MxM", value_parser = parse_view)]
    pub view: Option<[f64; 2]>,
    /// Stop after this many frames
    #[arg(long, value_name = "N")]
    frames: Option<NonZeroUsize>,
}

fn parse_view(text: &str) -> Result<[f64; 2], &'static str> {
    let [x, y] = split_extent(text).map(|side| side.trim().parse().ok().filter(|metres| *metres > 0.0));
    x.zip(y).map(Into::into).ok_or("must be one or two lengths above 0, as in 60 or 60x40")
}

/// Maps `source`, writes the files and says how it went.
pub fn drive(
    source: &mut dyn Source,
    config: &Config,
    args: OutputArgs,
    odometry: bool,
    on_first_frame: impl FnOnce(&Frame),
) -> Result<()> {
    let options = Options {
        folder: args.out,
        images: !args.no_images,
        view: args.view,
        grids: if args.f16 { Some(Precision::F16) } else { args.save_grids.then_some(Precision::F32) },
        mcap: args.mcap || !args.mcap_with.is_empty(),
        frames: args.frames.map(usize::from),
    };
    let is_asked = |topic: &Topic| args.mcap_with.iter().any(|name| name == topic.name());
    let topics: Vec<_> = Topic::OPTIONAL.into_iter().filter(is_asked).collect();
    interrupt::watch();
    let run = Run::with(source, config, &options, Extras { labels: args.save_labels, odometry, topics: &topics })?;
    let names = run.names().to_vec();
    let (backend, grid) = (run.backend_description(), &config.grid);
    console::print(format_args!(
        "back end  {backend}\nfilter    {}, {} x {} m in cells of {} m\n",
        config.filter, grid.size_x, grid.size_y, grid.resolution
    ))?;

    let mut progress = console::Progress::start(run.expected_frames());
    let mut on_first_frame = Some(on_first_frame);
    let outcome = run.execute(|frame| {
        if let Some(action) = on_first_frame.take() {
            action(frame);
        }
        progress.advance();
        interrupt::check()
    })?;
    drop(progress);

    console::print(report(&outcome.summary, &options.folder, &names)?)?;
    let (frames, folder) = (outcome.summary.frames, options.folder.display());
    let kept = format!("{folder} holds only the first {frames} frames, marked as incomplete");
    outcome.stopped_by.map_or(Ok(()), |error| Err(error.context(kept)))
}

fn report(summary: &Summary, folder: &Path, names: &[&str]) -> Result<String> {
    let Summary { frames, duration_s, wall_s, dropped_points, .. } = summary;
    let mut text = format!("frames    {frames}, covering {duration_s:.1} s, in {wall_s:.1} s\n");
    for (name, durations) in
        [("sensors", &summary.sensor_ms), ("step", &summary.step_ms), ("tracking", &summary.track_ms)]
    {
        let statistics = durations.statistics().map(|(name, ms)| format!("{name} {ms:.2} ms"));
        writeln!(text, "{name:<9} {}", statistics.join(", "))?;
    }
    writeln!(text, "dropped   {dropped_points} points that are not finite")?;
    if summary.skipped_readings > 0 {
        writeln!(text, "skipped   {} readings that are invalid or have no pose", summary.skipped_readings)?;
    }
    for (index, name) in names.iter().enumerate() {
        let heading = if index == 0 { "files" } else { "" };
        writeln!(text, "{heading:<9} {}", folder.join(name.replace('#', "*")).display())?;
    }
    Ok(text)
}
