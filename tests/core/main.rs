//! The mapper through its public API: against the paper, on both back ends, and with bad input.

mod accuracy;
mod count;
mod cuda;
mod edges;
mod errors;
mod forecast;
mod odometry;
mod oracle;
mod paper;
mod property;
mod radar;
mod rays;
mod recorded;
mod same_bits;
mod scenes;
mod skew;
mod snapshot;
#[path = "../standin/control.rs"]
mod standin;
mod support;
mod sweeps;
