//! The CUDA foundation: the driver layer, scan and sort, and the stand-in driver that tests them without a GPU.
#![cfg(target_os = "linux")]

// The library keeps these modules private, so they are compiled again here.
#[path = "../../src/backend/cuda/args.rs"]
mod args;
#[allow(dead_code, unused_imports)]
#[path = "../../src/backend/cuda/driver/mod.rs"]
mod driver;
#[allow(dead_code)]
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/backend/cuda/nvtx.rs"]
mod nvtx;
#[allow(dead_code)]
#[path = "../../src/params.rs"]
mod params;
#[path = "../../src/backend/cuda/scan.rs"]
mod scan;
#[allow(dead_code)]
#[path = "../../src/backend/cuda/sort.rs"]
mod sort;
#[path = "../standin/control.rs"]
mod standin;

mod faults;
mod layer;
mod primitives;
mod profiler;
mod ptx;
mod resources;
mod support;

use error::{Error, Result};
