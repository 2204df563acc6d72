//! Tracked objects from the moving cells of a map, and tracks from point detections.
//!
//! [`ObjectTracker`] and [`PointTracker`] both run the MOP-PHD filter of Granström et al., *PHD Filter with
//! Approximate Multiobject Density Measurement Update*, and take their parameters from a [`TrackingConfig`].

mod objects;
mod partition;
mod phd;
mod points;

pub use crate::config::tracking::{TrackingConfig, Update};
pub use objects::{Object, ObjectTracker};
pub use points::{Birth, PointTracker, Track};
