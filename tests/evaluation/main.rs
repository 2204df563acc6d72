//! The simulator, the metrics and `dogm eval`.
#![cfg(feature = "cli")]

mod boxes;
mod builtin;
mod command;
mod drives;
mod metrics;
mod scene_files;
mod sensors;
