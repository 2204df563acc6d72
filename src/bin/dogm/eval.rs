//! `dogm eval`.

use crate::console::print;
use crate::settings::{Settings, choice};
use anyhow::{Context, Result};
use clap::builder::PossibleValuesParser;
use dogm::tools::eval::{BoxedDrive, Case, DriveCase, DriveTable, Metric, Subject, Table, Variant, html_with_drives};
use dogm::tools::output::OutputDir;
use dogm::tools::sim::Scene;
use dogm::{Filter, Preset};
use std::path::PathBuf;

const JSON: &str = "eval.json";
const REPORT: &str = "report.html";

#[derive(clap::Args)]
#[command(after_help = format!("Built-in scenes: {}", Scene::BUILTIN.join(", ")))]
pub struct Args {
    /// Built-in scenes, scene files, KITTI drives with labels, and folders of clouds with boxes.csv [default: all built-in scenes]
    #[arg(value_name = "SCENE|FILE.toml|FOLDER")]
    subjects: Vec<PathBuf>,
    /// Compare several filters
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "filter")]
    #[arg(value_parser = choice(Filter::ALL, Filter::name))]
    filters: Vec<Filter>,
    /// Compare several presets, each with the grid and the particle count of the default preset
    #[arg(long, value_name = "A,B", value_delimiter = ',', conflicts_with = "preset")]
    #[arg(value_parser = choice(Preset::ALL, Preset::name))]
    presets: Vec<Preset>,
    /// Compare several values of a config key; may be repeated to get every combination
    #[arg(long, value_name = "KEY=A,B,C")]
    sweep: Vec<String>,
    /// Runs of each case, with seeds that count up from --seed
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// Whether scenes use their radars
    #[arg(long, value_enum, default_value_t = Radar::Both)]
    radar: Radar,
    /// The columns of the printed table of scenes; the files hold them all
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    #[arg(default_value = "found_half,false_half,delay,ghosts,v_error,nees,tracked,brier,step_ms,memory_mb")]
    #[arg(value_parser = PossibleValuesParser::new(Metric::ALL.iter().map(|metric| metric.name).chain(["all"])))]
    metrics: Vec<String>,
    /// Also print a row for each object that moved or was taken to move
    #[arg(long)]
    objects: bool,
    /// The boxes of boxes.csv cover only the view of a front camera, as KITTI's do
    #[arg(long)]
    front_only: bool,
    /// In place of any scene, print the 1D+ tables of Teeuwen's thesis beside ours
    #[arg(long, conflicts_with_all = ["subjects", "filters", "presets", "sweep", "seeds", "out"])]
    teeuwen: bool,
    /// In place of any scene, compare the collision probability of paths with what happens, over this many encounters
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "300")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=100_000))]
    #[arg(conflicts_with_all = ["subjects", "filters", "presets", "sweep", "seeds", "out", "teeuwen"])]
    collisions: Option<u64>,
    /// The folder for eval.json and report.html
    #[arg(long, value_name = "DIR", default_value = "dogm-eval")]
    out: PathBuf,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Radar {
    Off,
    On,
    Both,
}

pub fn run(args: Args) -> Result<()> {
    if args.teeuwen {
        let config = args.settings.config_for(Filter::DirectSir, Preset::Paper)?;
        return print(dogm::tools::eval::teeuwen::tables(&config, config.seed)?);
    }
    if let Some(encounters) = args.collisions {
        return print(dogm::tools::eval::Calibration::measure(&args.settings.config()?, encounters)?);
    }
    let (variants, subjects, drives) = (args.variants()?, args.subjects()?, args.drives()?);
    let mut out = OutputDir::open(&args.out, &[JSON, REPORT])?;
    let cases = if subjects.is_empty() { Vec::new() } else { score_subjects(&args, &subjects, &variants)? };
    let drives = if drives.is_empty() { Vec::new() } else { score_drives(&drives, &variants, args.seeds)? };

    #[derive(serde::Serialize)]
    struct Json<'a> {
        version: &'a str,
        cases: &'a [Case],
        drives: &'a [DriveCase],
    }
    out.write(JSON, serde_json::to_vec(&Json { version: env!("CARGO_PKG_VERSION"), cases: &cases, drives: &drives })?)?;
    out.write(REPORT, html_with_drives(&cases, &drives)?)?;
    out.commit()?;
    print(format_args!("Wrote {JSON} and {REPORT} to {}\n", args.out.display()))
}

fn score_subjects(args: &Args, subjects: &[Subject], variants: &[Variant]) -> Result<Vec<Case>> {
    let table = Table::new(args.columns(), subjects, variants);
    print(table.heading())?;
    let mut cases = Vec::new();
    for subject in subjects {
        for &radar in args.radar.uses(subject) {
            for variant in variants {
                let case = Case::run(subject, variant, radar, args.seeds)?;
                print(table.row(&case))?;
                if args.objects {
                    print(table.objects(&case))?;
                }
                cases.push(case);
            }
        }
    }
    print(table.means(&cases))?;
    Ok(cases)
}

fn score_drives(drives: &[BoxedDrive], variants: &[Variant], seeds: u64) -> Result<Vec<DriveCase>> {
    let table = DriveTable::new(drives, variants);
    print(table.heading())?;
    let mut cases = Vec::new();
    for drive in drives {
        for variant in variants {
            let case = drive.run(variant, seeds)?;
            print(table.row(&case))?;
            cases.push(case);
        }
    }
    Ok(cases)
}

impl Args {
    fn drives(&self) -> Result<Vec<BoxedDrive>> {
        let open = |path: &PathBuf| {
            let mut drive = BoxedDrive::open(path)?;
            drive.front_only = self.front_only;
            Ok(drive)
        };
        self.subjects.iter().filter(|path| BoxedDrive::is_at(path)).map(open).collect()
    }

    fn subjects(&self) -> Result<Vec<Subject>> {
        if self.subjects.is_empty() {
            Scene::BUILTIN.iter().map(Subject::open).collect()
        } else {
            self.subjects.iter().filter(|path| !BoxedDrive::is_at(path)).map(Subject::open).collect()
        }
    }

    fn variants(&self) -> Result<Vec<Variant>> {
        // Presets differ in size. Only figures on the same cells and with as many particles can be compared.
        let common = self.settings.config_for(Filter::DsPhd, Preset::Default)?;
        let mut variants = Vec::new();
        for filter in several_or(&self.filters, self.settings.filter) {
            for preset in several_or(&self.presets, self.settings.preset) {
                let mut config = self.settings.config_for(filter, preset)?;
                (config.grid, config.particles) = (common.grid.clone(), common.particles);
                let label = preset.map_or(config.filter.to_string(), |preset| format!("{} {preset}", config.filter));
                variants.push(Variant { label, config });
            }
        }
        self.sweep.iter().try_fold(variants, |variants, sweep| {
            Variant::sweep(&variants, sweep).with_context(|| format!("--sweep {sweep}"))
        })
    }

    fn columns(&self) -> Vec<&'static Metric> {
        let named = |name| Metric::ALL.iter().filter(move |metric| name == "all" || name == metric.name);
        self.metrics.iter().map(String::as_str).flat_map(named).collect()
    }
}

fn several_or<T: Copy>(several: &[T], one: Option<T>) -> Vec<Option<T>> {
    if several.is_empty() { vec![one] } else { several.iter().copied().map(Some).collect() }
}

impl Radar {
    /// A subject without radar runs once, on its lidar.
    fn uses(self, subject: &Subject) -> &'static [bool] {
        match self {
            Self::On if subject.has_radar() => &[true],
            Self::Both if subject.has_radar() => &[false, true],
            _ => &[false],
        }
    }
}
