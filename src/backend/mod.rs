//! The stages of a step, on the CPU and on CUDA.

pub(crate) mod cuda;
