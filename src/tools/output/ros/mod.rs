//! A step's results as ROS 2 messages, for `map.mcap` and the live node alike.

mod bag;
mod cdr;
mod clouds;
mod grids;
mod markers;
mod schemas;
mod topic;
mod tracks;
mod view;

pub(super) use bag::Bag;
#[cfg(feature = "ros")]
pub(crate) use cdr::Cdr;
pub(crate) use cdr::Stamp;
pub use topic::Topic;
pub(crate) use view::{Frames, View};
