//! A workload, frame after frame, through a mapper and a tracker.

use super::workload::Workload;
use crate::tools::replay::{Replay, config_for};
use crate::track::ObjectTracker;
use crate::{Config, Timings};
use anyhow::Result;
use std::time::{Duration, Instant};

/// Steps that are not timed while the map fills, at most a quarter of all.
const WARM_UP: usize = 15;

/// What one frame took.
#[derive(Debug, Clone, Copy)]
pub struct FrameTimes {
    /// The stages of its step.
    pub stages: Timings,
    /// Tracking.
    pub track: Duration,
    /// Sensors, step and tracking, by the wall clock.
    pub whole: Duration,
}

/// Plays a workload.
pub struct Player<'a> {
    workload: &'a Workload,
    pub(super) replay: Replay,
    pub(super) tracker: ObjectTracker,
    next: usize,
}

/// How many of some frames are not timed.
pub(super) fn warm_up(frames: usize) -> usize {
    WARM_UP.min(frames / 4)
}

impl<'a> Player<'a> {
    /// At the first frame, with a new mapper.
    pub fn new(config: &Config, workload: &'a Workload) -> Result<Self> {
        let replay = Replay::new(&config_for(config, workload.vehicle.clone()), &workload.sensors)?;
        Ok(Self { workload, replay, tracker: ObjectTracker::new(&config.tracking)?, next: 0 })
    }

    /// Plays a frame on a map that has filled. After the last frame it starts again.
    pub fn play_warm(&mut self) -> Result<FrameTimes> {
        if self.next == self.workload.len() {
            self.replay.mapper.reset()?;
            self.tracker.reset();
            self.next = 0;
        }
        while self.next < warm_up(self.workload.len()) {
            self.play()?;
        }
        self.play()
    }

    pub(super) fn play(&mut self) -> Result<FrameTimes> {
        let start = Instant::now();
        self.workload.step(&mut self.replay, self.next)?;
        self.next += 1;
        let (stages, stepped) = (self.replay.mapper.timings()?, Instant::now());
        self.tracker.track(&mut self.replay.mapper)?;
        Ok(FrameTimes { stages, track: stepped.elapsed(), whole: start.elapsed() })
    }
}
