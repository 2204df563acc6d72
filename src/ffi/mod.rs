//! The C ABI. `scripts/generate.sh` writes `include/dogm.h` from it, doc comments included.
//!
//! The preamble in `cbindgen.toml` is the safety contract of every function here. Handles and plain outputs are taken
//! as optional references, so only strings, arrays and structs that can grow need `unsafe`. Nothing that a caller
//! fills in is a Rust enum or `bool`, for which a bad value would be undefined behaviour.
#![allow(non_camel_case_types)]

mod boundary;
mod change;
mod config;
mod forecast;
mod geometry;
mod growable;
mod inbox;
mod library;
mod map;
mod mapper;
mod measurement;
mod message;
mod object_tracker;
mod odometry;
mod point_tracker;
mod pointers;
mod scratch;
mod snapshot;
mod step;
