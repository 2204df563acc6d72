//! ROS time: that of `/clock` once it is published, and the system's until then.

use crate::tools::io::Wire;
use crate::tools::io::live::Now;
use anyhow::Result;
use std::time::{Duration, Instant, SystemTime};

/// Waits stretch with a slow or paused `/clock`, but no more than to this pace.
const SLOWEST: f64 = 0.25;
/// How long the pace of `/clock` is measured for.
const WINDOW: Duration = Duration::from_millis(500);
/// A step back by more than this is a restart, in s.
const RESTART: f64 = 0.25;
/// The system's time holds again when `/clock` has been silent for this long, unless `use_sim_time` is set.
const SILENCE: Duration = Duration::from_secs(10);

pub(super) struct Clock {
    /// The last time on `/clock`, and when it came.
    simulated: Option<(f64, Instant)>,
    /// When the measurement of the pace began, and the time then.
    window: (Instant, f64),
    pace: f64,
    steady: (Instant, f64),
}

impl Clock {
    pub fn new() -> Self {
        let start = (Instant::now(), 0.0);
        Self { simulated: None, window: start, pace: 1.0, steady: start }
    }

    /// Takes a `rosgraph_msgs/Clock`. Returns whether time has gone back.
    pub fn follow(&mut self, message: &[u8]) -> Result<bool> {
        let mut wire = Wire::new("cdr", message)?;
        let time = f64::from(wire.u32()? as i32) + f64::from(wire.u32()?) / 1e9;
        Ok(self.simulated.replace((time, Instant::now())).is_some_and(|(last, _)| time < last - RESTART))
    }

    pub fn is_simulated(&self) -> bool {
        self.simulated.is_some()
    }

    pub fn now(&mut self, use_sim_time: bool) -> Now {
        let instant = Instant::now();
        self.simulated.take_if(|(_, heard)| !use_sim_time && instant - *heard > SILENCE);
        let system = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let ros = self.simulated.map_or_else(system, |(time, _)| time);
        if instant - self.window.0 >= WINDOW {
            let pace = (ros - self.window.1) / (instant - self.window.0).as_secs_f64();
            (self.pace, self.window) = (if pace < 0.0 { 1.0 } else { pace.clamp(SLOWEST, 1.0) }, (instant, ros));
        }
        self.steady = (instant, self.steady.1 + self.pace * (instant - self.steady.0).as_secs_f64());
        Now { ros, steady: self.steady.1 }
    }
}
