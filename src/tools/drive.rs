//! From a source's next frame to a map and its objects: poses, refused readings, the step and the tracker.

use crate::tools::io::Skipped;
use crate::tools::replay::{Frame, Replay, Source};
use crate::track::ObjectTracker;
use crate::{Config, Odometry, StepReport, Timings};
use anyhow::{Context, Result, anyhow, bail};
use std::time::Instant;

/// A drive ends if the mapper refuses every reading of this many frames in a row.
const MAX_REFUSED_FRAMES: usize = 20;

/// What lasts from frame to frame, besides the mapper.
pub struct Drive {
    /// It holds the objects of the last frame.
    pub tracker: ObjectTracker,
    /// The readings that the mapper refused.
    pub refused: Skipped,
    odometry: Option<Odometry>,
    has_warned_of_geometry: bool,
    frames: usize,
}

/// A frame that has been mapped.
pub struct Mapped {
    /// With the poses that were used, and without the readings that were refused.
    pub frame: Frame,
    /// What its step said.
    pub report: StepReport,
    /// How long its step took.
    pub timings: Timings,
    /// How long the tracker took, in ms.
    pub track_ms: f64,
}

impl Drive {
    /// With `odometry` the poses are estimated, from the source's if it has any.
    pub fn new(config: &Config, odometry: bool) -> Result<Self> {
        Ok(Self {
            tracker: ObjectTracker::new(&config.tracking)?,
            refused: Skipped::default(),
            odometry: odometry.then(Odometry::new),
            has_warned_of_geometry: false,
            frames: 0,
        })
    }

    /// Maps the next frame, if there is another. `before_frame` sees it first, and can end the drive with an error.
    pub fn advance(
        &mut self,
        replay: &mut Replay,
        source: &mut dyn Source,
        mut before_frame: impl FnMut(&Frame) -> Result<()>,
    ) -> Result<Option<Mapped>> {
        for _ in 0..MAX_REFUSED_FRAMES {
            let Some(mut frame) = source.next_frame()? else { return Ok(None) };
            before_frame(&frame)?;
            let mut mapped = self.map(replay, &mut frame, source.has_poses());
            // A refused step has changed nothing, so it can be tried again without what was wrong.
            if mapped.as_ref().is_err_and(|error| matches!(error.downcast_ref(), Some(crate::Error::Invalid { .. }))) {
                let reasons = replay.remove_invalid(&mut frame, source.sensors());
                let is_explained = !reasons.is_empty();
                reasons.into_iter().for_each(|reason| self.refused.add(reason));
                if is_explained && frame.readings.is_empty() {
                    continue;
                } else if is_explained {
                    mapped = self.map(replay, &mut frame, source.has_poses());
                }
            }
            let (report, timings, track_ms) =
                mapped.with_context(|| format!("frame {}, at {} s", self.frames, frame.time))?;
            self.frames += 1;
            return Ok(Some(Mapped { frame, report, timings, track_ms }));
        }
        bail!(
            "{MAX_REFUSED_FRAMES} frames in a row are invalid: {}",
            self.refused.latest.as_deref().unwrap_or_default()
        )
    }

    /// Why a source has ended before its first map.
    pub fn why_empty(&self) -> anyhow::Error {
        match &self.refused.first {
            Some(reason) => anyhow!("no reading can be used: {reason}"),
            None => anyhow!("the recording holds no frame to map"),
        }
    }

    fn map(&mut self, replay: &mut Replay, frame: &mut Frame, has_poses: bool) -> Result<(StepReport, Timings, f64)> {
        if let Some(odometry) = &mut self.odometry
            && replay.locate(frame, odometry, has_poses)?.is_degenerate
            && !std::mem::replace(&mut self.has_warned_of_geometry, true)
        {
            log::warn!(
                "at {:.3} s the data do not tell all of the vehicle's motion, as in a corridor or an open field; \
                 the poses may drift",
                frame.time
            );
        }
        let report = replay.step(frame)?;
        let timings = replay.mapper.timings()?;
        let start = Instant::now();
        self.tracker.track(&mut replay.mapper)?;
        Ok((report, timings, 1e3 * start.elapsed().as_secs_f64()))
    }
}
