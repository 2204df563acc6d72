//! The command, and its parsers for Python's keywords, so that a flag and a keyword cannot differ.

use crate::calls::exception;
use crate::command::{Cli, execute};
use crate::config::Config;
use crate::info::RecordingArgs;
use crate::settings::Settings;
use clap::parser::ValueSource;
use clap::{ArgAction, ArgMatches, Args, Command, CommandFactory, FromArgMatches};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::process::ExitCode;

const BATCH: &str = "Map many recordings, each into a folder of its own, and list the results in a table";

/// What `dogm batch` has on top of the flags of `dogm run`.
#[derive(Args, IntoPyObject)]
#[command(next_help_heading = "Batch")]
pub struct BatchArgs {
    /// A file that names more recordings, one a line
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    /// How many recordings are mapped at a time [default: one a core, or what the cluster has room for]
    #[arg(long, value_name = "N")]
    workers: Option<NonZeroU16>,
    /// Use the Ray cluster at this address, or `auto` for that of this machine
    #[arg(long, value_name = "ADDRESS")]
    ray: Option<String>,
}

fn command_of<T: Args>() -> Command {
    T::augment_args(Command::new("dogm").no_binary_name(true).disable_help_flag(true))
}

fn batch_command() -> Command {
    let run = crate::run::Args::augment_args(Command::new("batch").bin_name("dogm batch"))
        .mut_arg("recording", |arg| arg.required(false).required_unless_present("list").action(ArgAction::Append))
        .mut_arg("out", |arg| arg.help("The folder for results.csv and for each recording's folder"))
        .mut_arg("threads", |arg| arg.help("CPU threads for each recording [default: its share of the cores]"));
    BatchArgs::augment_args(run).about(BATCH)
}

fn long_names(command: &Command) -> Vec<String> {
    command.get_arguments().filter_map(|arg| arg.get_long()).map(Into::into).collect()
}

fn parse(command: Command, flags: Vec<OsString>) -> PyResult<ArgMatches> {
    command.try_get_matches_from(flags).map_err(|error| {
        let text = error.to_string();
        PyValueError::new_err(text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned())
    })
}

pub fn parse_recording(flags: Vec<OsString>) -> PyResult<RecordingArgs> {
    RecordingArgs::from_arg_matches(&parse(command_of::<RecordingArgs>(), flags)?).map_err(exception)
}

/// The flags that say how to read a recording.
#[pyfunction]
pub fn recording_flags() -> Vec<String> {
    long_names(&command_of::<RecordingArgs>())
}

/// The flags of `dogm run`, but for the settings and the folder.
#[pyfunction]
pub fn run_flags() -> Vec<String> {
    let settings = long_names(&command_of::<Settings>());
    let mut names = long_names(&command_of::<crate::run::Args>());
    names.retain(|name| name != "out" && !settings.contains(name));
    names
}

#[pyfunction]
pub fn check_run_flags(flags: Vec<OsString>) -> PyResult<()> {
    parse(command_of::<crate::run::Args>(), flags).map(drop)
}

/// The recordings, the folder, the config, and the values of each of `run_flags` that was given.
type Batch = (Vec<PathBuf>, Option<PathBuf>, Config, Vec<(String, Option<Vec<OsString>>)>, BatchArgs);

/// On wrong usage or `--help` this ends the process, as the command does.
#[pyfunction]
pub fn parse_batch(arguments: Vec<OsString>) -> PyResult<Batch> {
    let (command, names) = (batch_command(), run_flags());
    let matches = command.clone().get_matches_from(arguments);
    let given = command.get_arguments().filter_map(|arg| {
        let (id, name) = (arg.get_id().as_str(), arg.get_long()?.to_owned());
        let values = matches.get_raw(id)?.map(Into::into).collect();
        let is_given = names.contains(&name) && matches.value_source(id) == Some(ValueSource::CommandLine);
        is_given.then(|| (name, Some(values).filter(|_| arg.get_action().takes_values())))
    });
    let config = Settings::from_arg_matches(&matches).map_err(exception)?.config().map_err(exception)?;
    Ok((
        matches.get_many("recording").into_iter().flatten().cloned().collect(),
        matches.get_one("out").cloned(),
        Config(config),
        given.collect(),
        BatchArgs::from_arg_matches(&matches).map_err(exception)?,
    ))
}

/// Runs the command, whose help also lists `batch`, and returns its exit status. It takes over signals and the log.
#[pyfunction]
pub fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let matches =
            Cli::command().name("dogm").mut_subcommand("batch", |_| batch_command()).get_matches_from(arguments);
        let status = execute(Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()));
        (0..=u8::MAX).find(|&code| ExitCode::from(code) == status).unwrap_or(1)
    })
}
