//! The node's one loop: discover, take what has come, step, publish, answer.

use super::RosArguments;
use super::clock::Clock;
use super::diagnostics::Diagnostics;
use super::inputs::{CLOCK_TYPE, Inputs};
use super::mapping::Mapping;
use super::names::{Kind, Names};
use super::parameters::Own;
use super::ports::Ports;
use super::value::Value;
use crate::Config;
use crate::tools::io::live::{Cause, Now, Reader};
use crate::tools::io::{self, Wire};
use crate::tools::output::ros::{Cdr, Stamp};
use anyhow::{Context, Result};
use std::time::{Duration, Instant};

/// A message wakes the node at once. It looks this often for new publishers, timeouts and the order to stop.
const TICK: Duration = Duration::from_millis(10);
/// How often it checks that DDS still runs.
const CHECK: Duration = Duration::from_millis(500);

/// What the command's flags say. They beat the parameters of the same names.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// How to read the sensors' messages.
    pub reading: io::Options,
    /// If no topic tells the poses, take the sensors to stand still in place of estimating their motion.
    pub no_odometry: bool,
    /// The only folder that the services `save` and `load` reach.
    pub snapshot_folder: Option<String>,
}

/// What services can change.
pub(super) struct State {
    pub own: Own,
    pub mapping: Mapping,
    /// The parameters that have changed, and are not yet announced.
    pub changes: Vec<(String, Value)>,
}

/// A ROS 2 node that maps what it hears.
pub struct Node {
    state: State,
    reader: Reader,
    clock: Clock,
    diagnostics: Diagnostics,
    inputs: Inputs,
    ports: Ports,
    names: Names,
}

impl Node {
    /// Makes the mapper and joins the network. `config` must already hold [`RosArguments::settings`].
    pub fn new(config: &Config, arguments: &RosArguments, options: Options) -> Result<Self> {
        let (names, mut reading) = (arguments.names.clone(), options.reading);
        let mut own = Own::new(&arguments.parameters)?;
        own.snapshot_folder = options.snapshot_folder.unwrap_or(own.snapshot_folder);
        if !own.snapshot_folder.is_empty() {
            let folder = &own.snapshot_folder;
            std::fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {folder}"))?;
        }
        for (flag, parameter) in
            [(&mut reading.world_frame, &mut own.world_frame), (&mut reading.vehicle_frame, &mut own.vehicle_frame)]
        {
            *parameter = flag.take().unwrap_or(std::mem::take(parameter));
            *flag = Some(parameter.clone()).filter(|frame| !frame.is_empty());
        }
        let inputs = Inputs::new(&names, if reading.topics.is_empty() { &own.topics } else { &reading.topics })?;
        (own.topics, reading.topics) = (inputs.named.clone(), inputs.named.clone());
        let mounted = reading.mounts.iter_mut().map(|mount| &mut mount.sensor);
        for topic in mounted.chain(&mut reading.lidars).chain(&mut reading.radars) {
            *topic = names.resolve(Kind::Topic, topic)?;
        }
        let mapping = Mapping::new(config, &names.node(), !options.no_odometry)?;
        Ok(Self {
            ports: Ports::open(&names, mapping.cells())?,
            state: State { own, mapping, changes: Vec::new() },
            reader: Reader::new(reading),
            clock: Clock::new(),
            diagnostics: Diagnostics::new(&names.node()),
            inputs,
            names,
        })
    }

    /// Its name, and where it looks for other nodes.
    pub fn description(&self) -> String {
        format!("{} in {}", self.names.node(), self.ports.domain.description)
    }

    /// The back end, and why it was chosen.
    pub fn backend_description(&self) -> &str {
        self.state.mapping.backend_description()
    }

    /// Runs until `is_stopped`. `tell` gets a line whenever the node takes up other sensors or frames.
    ///
    /// No message ends it. An error is one of the device or of DDS.
    pub fn run(mut self, is_stopped: impl Fn() -> bool, mut tell: impl FnMut(&str)) -> Result<()> {
        let mut checked = Instant::now();
        while !is_stopped() {
            let turn = self.turn(&mut tell);
            if turn.is_err() || checked.elapsed() > CHECK {
                checked = Instant::now();
                if self.ports.domain.has_failed() && !is_stopped() {
                    log::warn!("DDS has stopped, as it does when the process is suspended; joining again");
                    self.inputs.disconnect();
                    drop(self.ports);
                    self.ports = Ports::open(&self.names, self.state.mapping.cells())?;
                    continue;
                }
            }
            if !turn? {
                std::thread::park_timeout(TICK);
            }
        }
        Ok(())
    }

    /// Returns whether there was a step to take.
    fn turn(&mut self, tell: &mut impl FnMut(&str)) -> Result<bool> {
        self.ports.discover(&self.names, &mut self.inputs, self.diagnostics.is_due())?;
        self.ports.remind();
        let now = self.receive();
        let is_busy = self.step(now, tell)?;
        self.answer(now)?;
        self.report(now).map(|()| is_busy)
    }

    fn receive(&mut self) -> Now {
        for (topic, type_name, sample) in self.inputs.take(&self.ports.domain, &mut self.reader.drops) {
            self.diagnostics.count_message(&topic);
            if type_name != CLOCK_TYPE {
                let now = self.clock.now(self.state.own.use_sim_time);
                self.reader.push(&topic, &type_name, sample.data, sample.arrived, now);
                continue;
            }
            match self.clock.follow(&sample.data) {
                Ok(true) => self.reader.restart(&topic),
                Ok(false) => {}
                Err(error) => self.reader.drops.add(&topic, Cause::Invalid, 1, error),
            }
        }
        self.clock.now(self.state.own.use_sim_time)
    }

    fn step(&mut self, now: Now, tell: &mut impl FnMut(&str)) -> Result<bool> {
        let Some(step) = self.reader.next_step(now, self.state.own.patience) else {
            return if self.ports.outputs.is_owing() { self.publish(false).map(|()| false) } else { Ok(false) };
        };
        if let Some(layout) = &step.layout {
            tell(&layout.to_string());
        }
        let (arrived, start) = (step.arrived, Instant::now());
        if self.state.mapping.step(step, &mut self.reader.drops)? {
            let mapping = start.elapsed();
            self.publish(true)?;
            self.diagnostics.count_step(arrived.elapsed(), mapping);
        }
        Ok(true)
    }

    fn publish(&mut self, is_new: bool) -> Result<()> {
        self.state
            .mapping
            .show(|view| self.ports.outputs.send(&self.ports.domain, view, is_new, &mut self.reader.drops))
    }

    /// Answers at most one request of each service, so that clients cannot keep the node from mapping.
    fn answer(&mut self, now: Now) -> Result<()> {
        for (service, handler) in &mut self.ports.services {
            let Some(request) = service.next_request(&self.ports.domain) else { continue };
            let mut reply = Cdr::new();
            match Wire::new("cdr", &request.data).and_then(|mut wire| handler(&mut self.state, &mut wire, &mut reply)) {
                Ok(()) => service.reply(request, reply.into_bytes()),
                Err(error) => self.reader.drops.add("service requests", Cause::Invalid, 1, error),
            }
        }
        if self.state.mapping.take_replaced() {
            self.ports.outputs.outdate();
        }
        let changes = std::mem::take(&mut self.state.changes);
        if !changes.is_empty() && self.ports.parameter_events.has_subscribers(&self.ports.domain) {
            let (mut event, new, deleted) = (Cdr::new(), 0, 0);
            event.time(Stamp::new(now.ros).unwrap_or_default()).string(&self.names.node()).u32(new);
            event.each(&changes, |cdr, (name, value)| value.write(cdr.string(name))).u32(deleted);
            self.ports.parameter_events.send(&self.ports.domain, event.into_bytes())?;
        }
        Ok(())
    }

    fn report(&mut self, now: Now) -> Result<()> {
        if !self.diagnostics.is_due() {
            return Ok(());
        }
        self.diagnostics.warn_if_idle(&self.reader);
        if self.ports.diagnostics.has_subscribers(&self.ports.domain) {
            let clock = if self.clock.is_simulated() { "/clock" } else { "system" };
            let facts = [("clock", clock), ("backend", self.state.mapping.backend_description())];
            let stamp = Stamp::new(now.ros).unwrap_or_default();
            let report = self.diagnostics.report(stamp, &self.reader, &self.ports.outputs, &facts);
            self.ports.diagnostics.send(&self.ports.domain, report)?;
        } else {
            self.diagnostics.skip();
        }
        Ok(())
    }
}
