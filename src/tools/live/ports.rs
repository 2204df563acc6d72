//! The node's publishers and services, in one membership of a DDS domain.

use super::dds::{Delivery, Domain, Publisher, Service};
use super::inputs::Inputs;
use super::names::{Kind, Names};
use super::outputs::Outputs;
use super::requests::{Handler, SERVICES};
use anyhow::Result;
use std::time::{Duration, Instant};

const HEARTBEAT: Duration = Duration::from_millis(100);

pub(super) struct Ports {
    pub outputs: Outputs,
    pub services: Vec<(Service, Handler)>,
    pub diagnostics: Publisher,
    pub parameter_events: Publisher,
    directory: Publisher,
    /// What the directory was last told.
    entry: Vec<u8>,
    reminded: Instant,
    /// Last, so that it outlives its readers and writers.
    pub domain: Domain,
}

impl Ports {
    /// `cells` is the size of the grid.
    pub fn open(names: &Names, cells: usize) -> Result<Self> {
        let domain = Domain::join()?;
        let publisher = |name, kind| Publisher::new(&domain, &names.resolve(Kind::Topic, name)?, kind, Delivery::SMALL);
        let service =
            |(name, kind, handler)| Ok((Service::new(&domain, &names.resolve(Kind::Service, name)?, kind)?, handler));
        Ok(Self {
            outputs: Outputs::new(&domain, names, cells)?,
            services: SERVICES.into_iter().map(service).collect::<Result<_>>()?,
            diagnostics: publisher("/diagnostics", "diagnostic_msgs/DiagnosticArray")?,
            parameter_events: publisher("/parameter_events", "rcl_interfaces/ParameterEvent")?,
            directory: domain.directory()?,
            entry: Vec::new(),
            reminded: Instant::now(),
            domain,
        })
    }

    fn publishers(&self) -> impl Iterator<Item = &Publisher> {
        self.outputs.0.iter().map(|output| &output.publisher).chain([&self.diagnostics, &self.parameter_events])
    }

    /// Sends the heartbeats that are due.
    pub fn remind(&mut self) {
        if self.reminded.elapsed() >= HEARTBEAT {
            self.publishers().chain([&self.directory]).for_each(Publisher::remind);
            self.reminded = Instant::now();
        }
    }

    /// Follows changes of publishers and subscribers, and tells the other nodes which are this one's.
    pub fn discover(&mut self, names: &Names, inputs: &mut Inputs, anyway: bool) -> Result<()> {
        if !self.domain.discover(anyway || self.entry.is_empty()) {
            return Ok(());
        }
        inputs.update(&self.domain)?;
        self.outputs.update(&self.domain)?;
        let served = |side: usize| self.services.iter().map(move |(service, _)| service.guids()[side]);
        let readers: Vec<_> = inputs.subscriptions().flat_map(|each| each.guids()).chain(served(0)).collect();
        let writers: Vec<_> = self.publishers().map(Publisher::guid).chain(served(1)).collect();
        let entry = self.domain.entry(names, &readers, &writers);
        if entry != self.entry && self.directory.send(&self.domain, entry.clone())? {
            self.entry = entry;
        }
        Ok(())
    }
}
