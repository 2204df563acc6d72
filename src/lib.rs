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
//!
//! Units are SI. Frames are right-handed with x forward and z up. Velocities are over ground, along the world's axes.
//! With `default-features = false` the crate has none of the `dogm` command's file, image and argument dependencies.

mod backend;
pub mod config;
mod error;
mod ffi;
mod filter;
mod grid;
mod mapper;
mod memory;
mod numerics;
mod params;
mod sensor;
mod timings;
pub mod track;

// The parts of the `dogm` command. They are public for the command and its tests only, and may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bench;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod eval;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod io;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod output;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod render;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod replay;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod sim;

pub use config::{Backend, Config, Filter, Preset};
pub use error::{Error, Result};
pub use grid::{Layer, Layers, Pose, Twist, Window};
pub use mapper::{Footprint, Mapper, Particle, PathRisk, StepReport, selftest};
pub use ndarray;
pub use sensor::{CellDoppler, Detection, Measurement, MeasurementGrid, Points, Scan, Sensor, SensorId};
pub use timings::{Stage, Timings};
