//! `dogm._native`: the library's calls on checked arrays, without the GIL. The package in `python/dogm` gives them
//! their keywords, types and docstrings.

mod arguments;
mod calls;
#[path = "../../src/bin/dogm/main.rs"]
#[allow(dead_code, reason = "its `main` is the binary's")]
mod command;
mod config;
mod dlpack;
mod frames;
mod inbox;
mod input;
mod map;
mod mapper;
mod pose;
mod reader;
mod track;

// The command's modules name each other from the root of the crate.
use command::*;

#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        arguments::{check_run_flags, parse_batch, recording_flags, run_command, run_flags},
        config::Config,
        dlpack::{from_capsule, to_capsule},
        frames::Frames,
        inbox::Inbox,
        map::{Map, layer_names},
        mapper::{Mapper, Odometry, selftest},
        pose::{interpolate, pose_from_euler, pose_from_quaternion, twist_between},
        track::{ObjectTracker, PointTracker},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
