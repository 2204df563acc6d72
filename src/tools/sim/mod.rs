//! Simulated scenes with known truth: noisy lidar and radar, with occlusion.

mod body;
mod builtin;
mod exact;
mod lidar;
mod motion;
mod mount;
mod object;
pub(crate) mod plane;
mod radar;
mod rays;
mod scene;
mod simulation;
mod terrain;

pub use body::{Body, Footprint, Hit};
pub use scene::Scene;
pub use simulation::Simulation;
