//! From moving cells to tracked objects.

pub(crate) mod config;
