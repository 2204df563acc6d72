//! A bag whose poses come from a file.

use crate::frontend::trajectory::{Trajectory, twist_at};
use crate::tools::io::pose_file::PoseFile;
use crate::tools::io::steps::{Event, Feed, Opened};
use anyhow::{Context, Result};
use std::path::Path;

/// Moves the vehicle of an opened bag, in which it stands at the origin, by the poses of a file.
pub fn with_poses((mut overview, feed): Opened, path: &Path) -> Result<Opened> {
    let poses = PoseFile::read(path)?.trajectory().context("a bag needs poses with stamps (TUM)")?;
    (overview.poses, overview.world_frame) = (Some(path.display().to_string()), "world".into());
    Ok((overview, Box::new(Given { feed, poses })))
}

struct Given {
    feed: Box<dyn Feed>,
    poses: Trajectory,
}

impl Feed for Given {
    fn next_event(&mut self) -> Result<Option<Event>> {
        Ok(self.feed.next_event()?.map(|event| {
            let Event::Reading(mut reading, _) = event else { return event };
            let Some(pose) = self.poses.at(reading.time) else {
                return Event::Skipped(format!("the pose file ends or has a gap at {:.3} s", reading.time));
            };
            reading.world_from_vehicle = pose * reading.world_from_vehicle;
            reading.twist = twist_at(reading.time, |time| self.poses.at(time));
            Event::Reading(reading, pose)
        }))
    }
}
