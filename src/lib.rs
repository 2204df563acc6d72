//! Dynamic occupancy grid maps.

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
