//! A whole run: frames from a source, through the mapper and the tracker, into files.

use super::files::{LABELS, TRAJECTORY};
use super::{Files, Options, Summary, Topic, labels};
use crate::Config;
use crate::tools::drive::{Drive, Mapped};
use crate::tools::replay::{Frame, Replay, Source};
use anyhow::Result;
use std::time::Instant;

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
    drive: Drive,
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
        let drive = Drive::new(config, extras.odometry)?;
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
        Ok(Self { source, replay, drive, files, names, summary, frame_limit: options.frames, first_time: None })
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
            return Err(stopped_by.unwrap_or_else(|| self.drive.why_empty()));
        }
        summary.skipped_readings = self.source.skipped() + self.drive.refused.count;
        summary.complete = stopped_by.is_none();
        summary.stopped_by = stopped_by.as_ref().map(|error| format!("{error:#}"));
        summary.wall_s = start.elapsed().as_secs_f64();
        match self.replay.mapper.layers() {
            Ok(layers) => self.files.finish(&summary, &layers, self.drive.tracker.objects())?,
            // The device has failed, and the first error says how.
            Err(error) => return Err(stopped_by.unwrap_or(error.into())),
        }
        Ok(Outcome { summary, stopped_by })
    }

    /// Returns the frame, if there was another.
    fn map_next_frame(&mut self, before_frame: &mut impl FnMut(&Frame) -> Result<()>) -> Result<Option<Frame>> {
        if self.frame_limit == Some(self.summary.frames) {
            return Ok(None);
        }
        let mapped = self.drive.advance(&mut self.replay, self.source, before_frame)?;
        let Some(Mapped { frame, report, timings, track_ms }) = mapped else { return Ok(None) };
        let elapsed = frame.time - *self.first_time.get_or_insert(frame.time);
        self.summary.add_frame(elapsed, report, &timings, track_ms);
        Ok(Some(frame))
    }

    fn write(&mut self, frame: &Frame) -> Result<()> {
        let (index, lidar) = (self.summary.frames - 1, self.replay.mapper.config().lidar.clone());
        let layers = self.replay.mapper.layers()?;
        if self.names.contains(&LABELS) {
            self.files.add_labels(index, &labels::to_bytes(frame, self.source.sensors(), &layers, &lidar))?;
        }
        let measured = (self.source.sensors(), &frame.readings[..]);
        self.files.add_measured(index, self.summary.duration_s, &layers, self.drive.tracker.objects(), measured)
    }
}

fn fewest(count: Option<usize>, limit: Option<usize>) -> Option<usize> {
    count.into_iter().chain(limit).min()
}
