//! The choice between the back ends.

use super::selftest;
use crate::backend::cpu::Cpu;
use crate::backend::cuda::Cuda;
use crate::backend::{CallerStream, Engine};
use crate::config::{Backend, Config, Filter};
use crate::error::{Error, Result};

pub(super) struct Chosen {
    pub engine: Box<dyn Engine>,
    pub description: String,
}

impl Chosen {
    fn of(engine: impl Engine + 'static) -> Self {
        Self { description: engine.description(), engine: Box::new(engine) }
    }
}

pub(super) fn choose(config: &Config, stream: Option<CallerStream>) -> Result<Chosen> {
    match (config.backend, stream) {
        (Backend::Cpu, None) => Cpu::new(config).map(Chosen::of),
        (Backend::Cpu, Some(_)) => Err(Error::invalid("backend", "cpu", "auto or cuda for a mapper on a CUDA stream")),
        (Backend::Cuda, _) | (Backend::Auto, Some(_)) => cuda(config, stream).map(Chosen::of),
        (Backend::Auto, None) => trusted_cuda(config).map(Chosen::of).or_else(|reason| {
            let Chosen { engine, description } = Chosen::of(Cpu::new(config)?);
            log::info!("CUDA is not used: {reason}");
            Ok(Chosen { engine, description: format!("{description}; CUDA is not used: {reason}") })
        }),
    }
}

/// Whether a mapper on `backend` may go on there with the config of a snapshot.
pub(super) fn can_stay_on(backend: Backend, config: &Config, stream: Option<CallerStream>) -> bool {
    let is_trusted = || config.backend == Backend::Cuda || stream.is_some() || selftest::vouch_for(config).is_ok();
    backend == Backend::Cpu || (config.filter != Filter::DirectSir && is_trusted())
}

fn cuda(config: &Config, stream: Option<CallerStream>) -> Result<Cuda> {
    if config.filter == Filter::DirectSir {
        return Err(Error::Unavailable("the filter direct-sir runs on the CPU only".into()));
    }
    Cuda::new(config, stream)
}

fn trusted_cuda(config: &Config) -> Result<Cuda> {
    let engine = cuda(config, None)?;
    selftest::vouch_for(config).map(|()| engine)
}
