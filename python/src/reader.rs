//! A recording that is read on a thread of its own, one frame ahead. Python then answers Ctrl-C however slow the file is.

use crate::calls::{patiently, receive};
use crate::info::RecordingArgs;
use anyhow::Result;
use dogm::config::VehicleConfig;
use dogm::tools::replay::{Frame, NamedSensor, Source};
use pyo3::prelude::*;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

/// That of a main thread, on which the command reads.
const STACK_BYTES: usize = 8 << 20;

/// What the source gave, and how many readings it had skipped by then.
type Message = (Result<Option<Frame>>, usize);

pub struct Reader {
    sensors: Vec<NamedSensor>,
    world_frame: String,
    vehicle: Option<VehicleConfig>,
    has_poses: bool,
    can_be_located: bool,
    frame_count: Option<usize>,
    skipped: usize,
    frames: Receiver<Message>,
    next: Option<Message>,
}

impl Reader {
    pub fn open(py: Python<'_>, args: RecordingArgs, no_odometry: bool) -> PyResult<Self> {
        let (opened, reader) = sync_channel(1);
        std::thread::Builder::new().name("dogm-reader".into()).stack_size(STACK_BYTES).spawn(move || {
            let mut source = match if no_odometry { args.open() } else { args.open_to_locate() } {
                Ok(source) => source,
                Err(error) => return drop(opened.send(Err(error))),
            };
            let (sender, frames) = sync_channel(0);
            let mut goes_on = opened.send(Ok(Self::of(source.as_ref(), frames))).is_ok();
            drop(opened);
            while goes_on {
                let frame = source.next_frame();
                goes_on = matches!(frame, Ok(Some(_))) & sender.send((frame, source.skipped())).is_ok();
            }
        })?;
        patiently(py, move |timeout| receive(&reader, timeout)?.transpose())
    }

    fn of(source: &dyn Source, frames: Receiver<Message>) -> Self {
        Self {
            sensors: source.sensors().into(),
            world_frame: source.world_frame().into(),
            vehicle: source.vehicle(),
            has_poses: source.has_poses(),
            can_be_located: source.can_be_located(),
            frame_count: source.frame_count(),
            skipped: source.skipped(),
            frames,
            next: None,
        }
    }

    /// Whether the next frame, or the end, has been read within `timeout`.
    pub fn is_ready(&mut self, timeout: Duration) -> Result<bool> {
        if self.next.is_none() {
            self.next = receive(&self.frames, timeout)?;
        }
        Ok(self.next.is_some())
    }
}

impl Source for Reader {
    fn sensors(&self) -> &[NamedSensor] {
        &self.sensors
    }

    fn world_frame(&self) -> &str {
        &self.world_frame
    }

    fn vehicle(&self) -> Option<VehicleConfig> {
        self.vehicle.clone()
    }

    fn has_poses(&self) -> bool {
        self.has_poses
    }

    fn can_be_located(&self) -> bool {
        self.can_be_located
    }

    fn skipped(&self) -> usize {
        self.skipped
    }

    fn frame_count(&self) -> Option<usize> {
        self.frame_count
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        let (frame, skipped) = self.next.take().map_or_else(|| self.frames.recv(), Ok)?;
        self.skipped = skipped;
        frame
    }
}
