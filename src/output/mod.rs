//! The files that a run writes.

mod dir;
mod manifest;

pub use dir::OutputDir;
