//! The node's mapper and tracker, and the last step's results.

use crate::tools::io::live::{Cause, Drops, Layout, Step};
use crate::tools::output::ros::{Frames, Stamp, View};
use crate::tools::replay::{Frame, Reading, Replay};
use crate::track::{Object, ObjectTracker};
use crate::{Config, Error, Odometry, Pose};
use anyhow::{Result, ensure};

/// The first step after `load` follows the snapshot by no more than this, in s, however long ago that was.
const RESUME: f64 = 0.1;
/// The map has left the world frame once it is turned by this much, in rad, or moved by half a cell at the vehicle.
const NOTABLE_TURN: f64 = 0.002;

pub(super) struct Mapping {
    replay: Replay,
    tracker: ObjectTracker,
    may_estimate_poses: bool,
    odometry: Odometry,
    /// Such as `robot/dogm`.
    node: String,
    layout: Option<Layout>,
    frames: Frames,
    /// The last step's stamp, readings and objects.
    last: Option<Stamp>,
    readings: Vec<Reading>,
    objects: Vec<Object>,
    /// The mapper's time less the stamps', which differ after `load`.
    shift: f64,
    /// The time of a snapshot that has not been stepped yet.
    loaded: Option<f64>,
    /// Whether the map was reset or loaded, and not yet shown.
    is_replaced: bool,
}

impl Mapping {
    pub fn new(config: &Config, node: &str, may_estimate_poses: bool) -> Result<Self> {
        let node = node.trim_start_matches('/');
        Ok(Self {
            replay: Replay::new(config, &[])?,
            tracker: ObjectTracker::new(&config.tracking)?,
            may_estimate_poses,
            odometry: Odometry::new(),
            node: node.into(),
            layout: None,
            frames: Frames::new(node, ""),
            last: None,
            readings: Vec::new(),
            objects: Vec::new(),
            shift: 0.0,
            loaded: None,
            is_replaced: false,
        })
    }

    pub fn config(&self) -> &Config {
        self.replay.mapper.config()
    }

    pub fn cells(&self) -> usize {
        self.replay.mapper.window().cells()
    }

    pub fn backend_description(&self) -> &str {
        self.replay.mapper.backend_description()
    }

    pub fn set_config(&mut self, config: &Config) -> Result<()> {
        self.replay.mapper.set_config(config)?;
        Ok(self.tracker.set_config(&config.tracking)?)
    }

    pub fn reset(&mut self) -> Result<()> {
        self.replay.mapper.reset()?;
        self.tracker.reset();
        self.forget_steps(None);
        Ok(())
    }

    fn forget_steps(&mut self, loaded: Option<f64>) {
        (self.odometry, self.shift, self.loaded) = (Odometry::new(), 0.0, loaded);
        self.readings.clear();
        self.objects.clear();
        self.is_replaced = true;
    }

    pub fn take_replaced(&mut self) -> bool {
        std::mem::take(&mut self.is_replaced)
    }

    /// The mapper's snapshot and the tracker's.
    pub fn save(&mut self) -> Result<[Vec<u8>; 2]> {
        ensure!(self.replay.mapper.has_stepped(), "there is no map to save yet");
        Ok([self.replay.mapper.save()?, self.tracker.save()?])
    }

    /// Takes both snapshots, or changes nothing.
    pub fn load(&mut self, [map, tracks]: &[Vec<u8>; 2]) -> Result<()> {
        let mut tracker = self.tracker.clone();
        tracker.restore(tracks)?;
        self.replay.mapper.restore(map)?;
        self.tracker = tracker;
        let time = self.replay.mapper.layers()?.time;
        self.forget_steps(Some(time));
        Ok(self.replay.use_sensors(self.layout.as_ref().map_or(&[], |layout| &layout.sensors))?)
    }

    /// Takes up other sensors or frames. The map stays if its poses go on as they were.
    fn adopt(&mut self, layout: Layout) -> Result<()> {
        let is_continued =
            |old: &Layout| layout.continues(old) && (old.poses.is_none() || self.frames.anchor.is_none());
        if !self.layout.as_ref().is_some_and(is_continued) {
            if self.loaded.is_none() {
                self.reset()?;
            }
            self.frames = Frames::new(&self.node, &layout.world_frame);
        }
        if layout.poses.is_none() {
            let remedy = match self.may_estimate_poses {
                true => "estimating them from the data (--no-odometry assumes a still sensor)",
                false => "assuming a still sensor",
            };
            log::warn!("no topic tells the vehicle's poses; {remedy}");
        }
        (self.last, self.is_replaced) = (None, false);
        self.replay.use_sensors(&layout.sensors)?;
        self.layout = Some(layout);
        Ok(())
    }

    /// Returns whether there is a new map. An error is one of the device; what is wrong with a step is a drop.
    pub fn step(&mut self, Step { mut frame, layout, reported, .. }: Step, drops: &mut Drops) -> Result<bool> {
        layout.map(|layout| self.adopt(layout)).transpose()?;
        let Some(Layout { sensors, .. }) = self.layout.clone() else { return Ok(false) };
        let mut refuse = |reading: &Reading, reason: &dyn std::fmt::Display| {
            drops.add(&sensors[reading.sensor].name, Cause::Invalid, 1, reason);
        };
        let stamp = match Stamp::new(frame.time) {
            Ok(stamp) => stamp,
            Err(error) => {
                frame.readings.iter().for_each(|reading| refuse(reading, &error));
                return Ok(false);
            }
        };
        if let Some(time) = self.loaded.take().filter(|time| !(0.0..=RESUME).contains(&(frame.time - time))) {
            self.shift = time + RESUME - frame.time;
        }
        frame.time += self.shift;
        frame.readings.iter_mut().for_each(|reading| reading.time += self.shift);
        let mut mapped = self.map(&mut frame);
        if matches!(mapped, Err(Error::Invalid { .. })) {
            self.replay.retain_valid(&mut frame, |reading, error| refuse(reading, &error));
            if frame.readings.is_empty() {
                return Ok(false);
            }
            mapped = self.map(&mut frame);
        }
        if let Err(error @ Error::Invalid { .. }) = &mapped {
            frame.readings.iter().for_each(|reading| refuse(reading, error));
            return Ok(false);
        }
        mapped?;
        self.anchor(reported, frame.world_from_vehicle);
        (self.last, self.readings) = (Some(stamp), frame.readings);
        Ok(true)
    }

    fn map(&mut self, frame: &mut Frame) -> crate::Result<()> {
        if self.may_estimate_poses && self.layout.as_ref().is_some_and(|layout| layout.poses.is_none()) {
            self.replay.locate(frame, &mut self.odometry, false)?;
        }
        self.replay.step(frame)?;
        self.tracker.track(&mut self.replay.mapper)?.clone_into(&mut self.objects);
        Ok(())
    }

    /// The map does not follow a jump or a correction of the poses. From the first, it has a frame of its own, which
    /// is placed so that the vehicle is where tf reports it.
    fn anchor(&mut self, reported: Pose, mapped: Pose) {
        let (offset, world_from_map) = (mapped.inverse() * reported, reported * mapped.inverse());
        let is_turned = offset.quaternion()[..3].iter().any(|half_angle| 2.0 * half_angle.abs() > NOTABLE_TURN);
        let is_moved = offset.translation().iter().any(|metres| metres.abs() > 0.5 * self.config().grid.resolution);
        let Frames { world, anchor, .. } = &mut self.frames;
        match anchor {
            Some(anchor) => anchor.1 = world_from_map,
            None if is_turned || is_moved => {
                let parent = std::mem::replace(world, format!("{}_world", self.node));
                log::warn!("the map no longer lies in `{parent}`, so it goes out in `{world}`, which tf places there");
                *anchor = Some((parent, world_from_map));
            }
            None => {}
        }
    }

    /// Shows the map as it is, with the last step's stamp. Before the first step there is nothing to show.
    pub fn show(&mut self, action: impl FnOnce(&View<'_, '_>) -> Result<()>) -> Result<()> {
        let (Some(stamp), Some(layout)) = (self.last, &self.layout) else { return Ok(()) };
        let (vehicle, layers) = (&self.replay.mapper.config().vehicle.clone(), &self.replay.mapper.layers()?);
        let (frames, readings, objects) = (&self.frames, &self.readings, &self.objects);
        action(&View { stamp, frames, vehicle, sensors: &layout.sensors, readings, layers, objects })
    }
}
