//! Geometry: poses, the window that follows the vehicle, and the layers of a map.

mod layers;
mod pose;
mod window;

pub(crate) use layers::percent;
pub use layers::{Layer, Layers};
pub use pose::{Pose, Twist};
pub use window::Window;
