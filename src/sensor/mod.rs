//! Scans, clouds, radar returns and detections, and how they become one measurement grid.
//!
//! `plan` checks a step's measurements and works out their geometry on the host. `rays`, `cloud` and `blobs` hold the
//! inverse sensor models, which the back ends run; each of their functions has a twin in `kernels/sensors.cu`.

mod beams;
pub(crate) mod blobs;
pub(crate) mod body;
pub(crate) mod cloud;
pub(crate) mod echoes;
pub(crate) mod ground;
pub(crate) mod kept;
pub(crate) mod measurement;
pub(crate) mod motion;
pub(crate) mod plan;
pub(crate) mod points;
pub(crate) mod rays;
mod scan;
pub(crate) mod skew;
pub(crate) mod trail;
pub(crate) mod view;

pub use measurement::{CellDoppler, Detection, Measurement, MeasurementGrid, Scan, Sensor, SensorId};
pub use points::Points;
