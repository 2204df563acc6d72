//! KITTI raw drives (Geiger et al., "Vision meets Robotics: The KITTI Dataset").

mod drive;
mod oxts;
mod tracklets;

pub(super) use drive::{is_drive, open};
pub use tracklets::{Tracklet, TrackletPose, tracklets};
