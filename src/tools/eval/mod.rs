//! Scores filters against the truth of simulated scenes and labelled drives.

mod boxes;
mod case;
mod collisions;
mod forecast;
mod kitti;
mod labelled;
mod map;
mod metrics;
mod objects;
mod path;
mod plot;
mod report;
mod results;
mod roc;
mod sets;
mod sight;
mod subject;
mod table;
pub mod teeuwen;
#[cfg(test)]
mod tests;
mod tracks;
mod velocity;

pub use boxes::{BoxedDrive, DriveCase, DriveMetric, DriveScore};
pub use case::{Run, run_case};
pub use collisions::{Bin, Calibration};
pub use metrics::{Metric, Metrics};
pub use objects::{ObjectScore, Sample};
pub use report::{html, html_with_drives};
pub use results::{Case, Variant};
pub use roc::Roc;
pub use sets::{gospa, ospa};
pub use subject::Subject;
pub use table::{DriveTable, Table};
