//! The `dogm` command: argument parsing and printing.

mod bench;
mod config;
mod console;
mod demo;
mod drive;
mod eval;
mod info;
mod interrupt;
#[cfg(feature = "ros")]
mod ros;
mod run;
mod selftest;
mod sensors;
mod settings;
mod track;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// Dynamic occupancy grid maps from lidar and radar.
#[derive(Parser)]
#[command(version)]
struct Cli {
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
    console::init();
    let result = match Cli::parse().command {
        Command::Demo(args) => demo::run(args),
        Command::Run(args) => run::run(args),
        #[cfg(feature = "ros")]
        Command::Ros(args) => ros::run(args),
        #[cfg(not(feature = "ros"))]
        Command::Ros { .. } => Err(anyhow::anyhow!("this build has no ROS 2 node; install dogm with --features ros")),
        Command::Info(args) => info::run(args),
        Command::Config(args) => config::run(args),
        Command::Eval(args) => eval::run(args),
        Command::Selftest(args) => selftest::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Track(args) => track::run(args),
    };
    console::finish(result)
}
