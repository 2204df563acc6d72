//! A whole run: frames from a source, through the mapper and the tracker, into files.

use super::files::{LABELS, TRAJECTORY};
use super::{Files, Options, Summary, Topic, labels};
use crate::tools::io::Skipped;
use crate::tools::replay::{Frame, Replay, Source};
use crate::track::{Object, ObjectTracker};
use crate::{Config, Odometry};
use anyhow::{Context, Result, anyhow, bail};
use std::time::Instant;

/// A run ends if the mapper refuses every reading of this many frames in a row.
const MAX_REFUSED_FRAMES: usize = 20;

/// What a run does besides mapping.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extras<'a> {
    /// Write `labels/*.label`.
    pub labels: bool,
    /// Estimate the poses, from the source's if it has any, and write `trajectory.tum`.
    pub odometry: bool,
    /// Those of [`Topic::OPTIONAL`] that `map.mcap` holds.
    pub topics: &'a [Topic],
}

/// A run that is ready for its first frame.
pub struct Run<'a> {
    source: &'a mut dyn Source,
    replay: Replay,
    tracker: ObjectTracker,
    odometry: Option<Odometry>,
    has_warned_of_geometry: bool,
    /// The readings that the mapper refused.
    refused: Skipped,
    /// The objects of the last frame.
    objects: Vec<Object>,
    files: Files,
    names: Vec<&'static str>,
    summary: Summary,
    frame_limit: Option<usize>,
    first_time: Option<f64>,
}

/// A run whose files are in place.
pub struct Outcome {
    /// What `summary.json` says.
    pub summary: Summary,
    /// What ended the run early. The files then hold the frames before it, and are marked as incomplete.
    pub stopped_by: Option<anyhow::Error>,
}

impl<'a> Run<'a> {
    /// Makes the mapper and opens the output folder.
    pub fn new(source: &'a mut dyn Source, config: &Config, options: &Options) -> Result<Self> {
        Self::with(source, config, options, Extras::default())
    }

    /// Like [`new`](Self::new), with extras.
    pub fn with(source: &'a mut dyn Source, config: &Config, options: &Options, extras: Extras<'_>) -> Result<Self> {
        let replay = Replay::of(config, source)?;
        let tracker = ObjectTracker::new(&config.tracking)?;
        let summary = Summary::new(&replay.mapper, source);
        let names: Vec<_> = [extras.labels.then_some(LABELS), extras.odometry.then_some(TRAJECTORY)]
            .into_iter()
            .flatten()
            .chain(options.names())
            .collect();
        let files = Files::create_named(
            &names,
            extras.topics,
            options,
            replay.mapper.config(),
            source.world_frame(),
            fewest(source.frame_count(), options.frames),
        )?;
        let (objects, frame_limit) = (Vec::new(), options.frames);
        let odometry = extras.odometry.then(Odometry::new);
        Ok(Self {
            source,
            replay,
            tracker,
            odometry,
            has_warned_of_geometry: false,
            refused: Skipped::default(),
            objects,
            files,
            names,
            summary,
            frame_limit,
            first_time: None,
        })
    }

    /// The back end, and why it was chosen.
    pub fn backend_description(&self) -> &str {
        &self.summary.backend_description
    }

    /// The files of a complete run, with `#` for a frame's number.
    pub fn names(&self) -> &[&'static str] {
        &self.names
    }

    /// About how many frames there will be.
    pub fn expected_frames(&self) -> Option<usize> {
        fewest(self.source.frame_count(), self.frame_limit)
    }

    /// Maps every frame. `before_frame` sees each one first, and can end the run with an error.
    ///
    /// If no frame could be mapped, or a file could not be written, the result is an error and the folder is as it was.
    pub fn execute(mut self, mut before_frame: impl FnMut(&Frame) -> Result<()>) -> Result<Outcome> {
        let start = Instant::now();
        let stopped_by = loop {
            match self.map_next_frame(&mut before_frame) {
                Ok(Some(frame)) => self.write(&frame)?,
                ended => break ended.err(),
            }
        };
        let mut summary = self.summary;
        if summary.frames == 0 {
            let refused = self.refused.first.map(|reason| anyhow!("no reading can be used: {reason}"));
            return Err(stopped_by.or(refused).unwrap_or_else(|| anyhow!("the recording holds no frame to map")));
        }
        summary.skipped_readings = self.source.skipped() + self.refused.count;
        summary.complete = stopped_by.is_none();
        summary.stopped_by = stopped_by.as_ref().map(|error| format!("{error:#}"));
        summary.wall_s = start.elapsed().as_secs_f64();
        match self.replay.mapper.layers() {
            Ok(layers) => self.files.finish(&summary, &layers, &self.objects)?,
            // The device has failed, and the first error says how.
            Err(error) => return Err(stopped_by.unwrap_or(error.into())),
        }
        Ok(Outcome { summary, stopped_by })
    }

    /// Returns the frame, if there was another.
    fn map_next_frame(&mut self, before_frame: &mut impl FnMut(&Frame) -> Result<()>) -> Result<Option<Frame>> {
        let index = self.summary.frames;
        if self.frame_limit == Some(index) {
            return Ok(None);
        }
        for _ in 0..MAX_REFUSED_FRAMES {
            let Some(mut frame) = self.source.next_frame()? else { return Ok(None) };
            before_frame(&frame)?;
            let mut mapped = self.map(&mut frame);
            // A refused step has changed nothing, so it can be tried again without what was wrong.
            if mapped.as_ref().is_err_and(|error| matches!(error.downcast_ref(), Some(crate::Error::Invalid { .. }))) {
                let reasons = self.replay.remove_invalid(&mut frame, self.source.sensors());
                let is_explained = !reasons.is_empty();
                reasons.into_iter().for_each(|reason| self.refused.add(reason));
                if is_explained && frame.readings.is_empty() {
                    continue;
                } else if is_explained {
                    mapped = self.map(&mut frame);
                }
            }
            return mapped.with_context(|| format!("frame {index}, at {} s", frame.time)).map(|()| Some(frame));
        }
        bail!(
            "{MAX_REFUSED_FRAMES} frames in a row are invalid: {}",
            self.refused.latest.as_deref().unwrap_or_default()
        )
    }

    fn write(&mut self, frame: &Frame) -> Result<()> {
        let (index, lidar) = (self.summary.frames - 1, self.replay.mapper.config().lidar.clone());
        let layers = self.replay.mapper.layers()?;
        if self.names.contains(&LABELS) {
            self.files.add_labels(index, &labels::to_bytes(frame, self.source.sensors(), &layers, &lidar))?;
        }
        let measured = (self.source.sensors(), &frame.readings[..]);
        self.files.add_measured(index, self.summary.duration_s, &layers, &self.objects, measured)
    }

    fn map(&mut self, frame: &mut Frame) -> Result<()> {
        if let Some(odometry) = &mut self.odometry
            && self.replay.locate(frame, odometry, self.source.has_poses())?.is_degenerate
            && !std::mem::replace(&mut self.has_warned_of_geometry, true)
        {
            log::warn!(
                "at {:.3} s the data do not tell all of the vehicle's motion, as in a corridor or an open field; \
                 the poses may drift",
                frame.time
            );
        }
        let report = self.replay.step(frame)?;
        let timings = self.replay.mapper.timings()?;
        let start = Instant::now();
        self.tracker.track(&mut self.replay.mapper)?.clone_into(&mut self.objects);
        let track_ms = 1e3 * start.elapsed().as_secs_f64();
        let elapsed = frame.time - *self.first_time.get_or_insert(frame.time);
        self.summary.add_frame(elapsed, report, &timings, track_ms);
        Ok(())
    }
}

fn fewest(count: Option<usize>, limit: Option<usize>) -> Option<usize> {
    count.into_iter().chain(limit).min()
}
