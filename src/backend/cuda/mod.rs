//! The CUDA back end.
#![allow(dead_code, unused_imports)]

mod args;
mod driver;
pub(crate) mod nvtx;
mod scan;
mod sort;
