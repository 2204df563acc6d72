//! `dogm bench`.

use crate::console;
use crate::settings::Settings;
use dogm::tools::bench::{self, Workload};
use std::io::{IsTerminal, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// Time the first frames of this recording [default: a simulated street]
    recording: Option<PathBuf>,
    /// Also time one thread, AVX2, extreme spreads and the other filters, and compare with the speed targets
    #[arg(long)]
    all: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let config = args.settings.config_from(bench::set_paper_size)?;
    let workload = match &args.recording {
        Some(path) => {
            Workload::read(&path.display().to_string(), &mut *dogm::tools::io::open(path, &Default::default())?)?
        }
        None => Workload::street()?,
    };
    let report = bench::run(&config, &workload, args.all, |case| {
        if std::io::stderr().is_terminal() {
            let _ = writeln!(std::io::stderr(), "timing: {case}");
        }
    })?;
    if args.json { console::print(serde_json::to_string_pretty(&report)? + "\n") } else { console::print(report) }
}
