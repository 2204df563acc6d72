//! The live ROS 2 node: messages from DDS, through the bag reader and the mapper, to publishers.

mod arguments;
mod clock;
mod dds;
mod diagnostics;
mod inputs;
mod mapping;
mod names;
mod node;
mod outputs;
mod parameters;
mod ports;
mod requests;
mod snapshots;
mod value;

pub use arguments::RosArguments;
pub use node::{Node, Options};
