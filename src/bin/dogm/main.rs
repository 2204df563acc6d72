//! The `dogm` command: argument parsing and printing. The Python package compiles these files too, as a module.

pub(crate) mod bench;
pub(crate) mod config;
pub(crate) mod console;
pub(crate) mod demo;
pub(crate) mod drive;
pub(crate) mod eval;
pub(crate) mod info;
pub(crate) mod interrupt;
#[cfg(feature = "ros")]
pub(crate) mod ros;
pub(crate) mod run;
pub(crate) mod selftest;
pub(crate) mod sensors;
pub(crate) mod settings;
pub(crate) mod track;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// Dynamic occupancy grid maps from lidar and radar.
#[derive(Parser)]
#[command(version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Map a built-in simulated street
    Demo(demo::Args),
    /// Map a recording
    Run(run::Args),
    /// Map live as a ROS 2 node
    #[cfg(feature = "ros")]
    Ros(ros::Args),
    /// Map live as a ROS 2 node; not in this build
    #[cfg(not(feature = "ros"))]
    Ros {
        #[arg(allow_hyphen_values = true, hide = true)]
        ignored: Vec<String>,
    },
    /// Map many recordings; only in the Python package
    Batch {
        #[arg(allow_hyphen_values = true, hide = true)]
        ignored: Vec<String>,
    },
    /// List a recording's sensors, frames and rates, and what `run` would use
    Info(info::Args),
    /// Print the effective configuration as commented TOML
    Config(config::Args),
    /// Score filters on simulated scenes or a labelled KITTI drive
    Eval(eval::Args),
    /// Track point detections from a CSV file
    Track(track::Args),
    /// Time each stage of a step at the size of Nuss et al., against a copy of memory
    Bench(bench::Args),
    /// Compare the CUDA kernels with the CPU on this machine's device
    Selftest(selftest::Args),
}

fn main() -> ExitCode {
    execute(Cli::parse())
}

pub(crate) fn execute(cli: Cli) -> ExitCode {
    console::init();
    let result = match cli.command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        #[cfg(feature = "ros")]
        Command::Ros(args) => ros::run(args),
        #[cfg(not(feature = "ros"))]
        Command::Ros { .. } => Err(anyhow::anyhow!("this build has no ROS 2 node; install dogm with --features ros")),
        Command::Batch { .. } => {
            Err(anyhow::anyhow!("`dogm batch` comes with the Python package; install dogm with pip"))
        }
        Command::Info(args) => info::run(args),
        Command::Config(args) => config::run(args),
        Command::Eval(args) => eval::run(args),
        Command::Selftest(args) => selftest::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Track(args) => track::run(args),
    };
    console::finish(result)
}
