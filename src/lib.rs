//! Dynamic occupancy grid maps. From lidar, radar and the vehicle's pose, a [`Mapper`] estimates for every cell around the
//! vehicle whether it is occupied and how it moves, on SIMD threads or on CUDA.
//!
//! ```
#![doc = include_str!("../examples/first_map.rs")]
//! ```
//!
//! - [`Config`] holds every setting, and [`Config::preset`] the starting points.
//! - A [`Measurement`] is a scan, a cloud, radar returns, detections or your own [`MeasurementGrid`].
//! - [`Layers`] are the result. [`Mapper::forecast`] looks ahead, and [`track`] turns moving cells into objects.
//! - An [`Inbox`] makes steps of sensors that report at their own rates, late and from several threads.
//! - [`Odometry`] estimates the poses, if you have none.
//!
//! Units are SI. Frames are right-handed with x forward and z up. Velocities are over ground, along the world's axes.
//! With `default-features = false` the crate has none of the `dogm` command's file, image and argument dependencies.

mod backend;
pub mod config;
mod error;
mod ffi;
mod filter;
mod frontend;
mod grid;
mod mapper;
mod memory;
mod numerics;
mod odometry;
mod params;
mod sensor;
mod stored;
mod timings;
pub mod track;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod tools;

// The paths that the tools had in release 1.0.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use tools::{bench, eval, io, output, render, sim};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod replay {
    pub use crate::tools::config_file;
    pub use crate::tools::replay::*;
}

pub use config::{Backend, Config, Filter, Preset};
pub use error::{Error, Result};
pub use frontend::{Inbox, InboxDrops};
pub use grid::{Layer, Layers, Pose, Twist, Window};
#[cfg(feature = "cudarc")]
pub use mapper::DeviceStep;
pub use mapper::{Footprint, Mapper, Particle, PathRisk, StepReport, selftest, selftest_on};
pub use ndarray;
pub use odometry::{Odometry, PoseEstimate};
pub use sensor::{CellDoppler, Detection, Measurement, MeasurementGrid, Points, Scan, Sensor, SensorId};
pub use timings::{Stage, Timings};
