//! Clouds that are stored one a file.

mod files;

pub(super) use files::{CloudFile, CloudFiles, list};
