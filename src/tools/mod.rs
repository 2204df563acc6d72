//! What only the `dogm` command needs. It is public for the command and its tests, and may change in any release.
//!
//! A recording (`io`) or a scene (`sim`) is a source of frames, `replay` steps a mapper with them, and `output`, `eval`
//! and `bench` take the maps. `live` does all three for a ROS 2 network.

pub mod bench;
pub mod config_file;
pub mod drive;
pub mod eval;
pub mod held;
pub mod io;
#[cfg(feature = "ros")]
pub mod live;
mod lowest;
pub mod output;
pub mod render;
pub mod replay;
pub mod sim;
