//! The files that a run writes.

mod dir;
mod files;
mod grids;
pub(super) mod labels;
mod manifest;
mod objects;
mod pictures;
pub(crate) mod ros;
mod run;
mod summary;

pub use dir::OutputDir;
pub use files::{Files, Options};
pub use grids::Precision;
pub use ros::Topic;
pub use run::{Extras, Outcome, Run};
pub use summary::{Durations, Summary};
