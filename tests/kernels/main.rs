//! The CUDA back end through the stand-in driver: nvcc's own output, the self-test's reach, and what hosts rely on.
#![cfg(target_os = "linux")]

mod counts;
mod hosts;
mod planted;
#[path = "../standin/control.rs"]
mod standin;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;
mod translated;
