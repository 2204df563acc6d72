//! The choice between the back ends.

use super::Engine;
use super::cpu::Cpu;
use crate::config::{Backend, Config};
use crate::error::{Error, Result};

/// The address of a caller's `CUstream`, which the caller has vouched for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CallerStream(pub usize);

pub(crate) struct Chosen {
    pub engine: Box<dyn Engine>,
    pub description: String,
}

pub(crate) fn choose(config: &Config, stream: Option<CallerStream>) -> Result<Chosen> {
    if config.backend == Backend::Cuda || stream.is_some_and(|stream| stream.0 != usize::MAX) {
        return Err(Error::Unavailable("this build has no CUDA kernels".into()));
    }
    let engine = Box::new(Cpu::new(config)?);
    Ok(Chosen { description: engine.description(), engine })
}
