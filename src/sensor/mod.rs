//! Scans, clouds, radar returns and detections, and how they become one measurement grid.

pub(crate) mod config;
mod measurement;
mod points;

pub use measurement::{CellDoppler, Detection, Measurement, MeasurementGrid, Scan, Sensor, SensorId};
pub use points::Points;
