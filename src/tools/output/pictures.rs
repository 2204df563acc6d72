//! `map.gif` and `map.png`: which frames are drawn, and how long each stays.

use crate::Layers;
use crate::tools::render::{Animation, Canvas, Painter};
use crate::track::Object;
use anyhow::Result;
use std::io::Write;

/// Frames that come sooner than this after the last picture are skipped, in s.
const MIN_INTERVAL: f64 = 0.08;
/// No picture but the last stays longer than this, in s.
const MAX_DELAY: f64 = 0.2;
/// The last picture stays this long before the GIF starts again, in s.
const LAST_DELAY: f64 = 2.0;
/// A longer run becomes a time lapse of about this many pictures.
const MAX_PICTURES: usize = 400;

struct Shot {
    frame: usize,
    elapsed: f64,
    picture: Canvas,
}

pub(super) struct Pictures<W: Write> {
    painter: Painter,
    animation: Animation<W>,
    /// The fewest frames from one picture to the next.
    stride: usize,
    /// The latest picture, which waits for the next to know how long it stays.
    waiting: Option<Shot>,
}

impl<W: Write> Pictures<W> {
    pub fn new(gif: W, painter: Painter, expected_frames: Option<usize>) -> Result<Self> {
        let animation = Animation::new(gif, painter.dimensions())?;
        Ok(Self { painter, animation, stride: expected_frames.unwrap_or(0).div_ceil(MAX_PICTURES), waiting: None })
    }

    pub fn add(&mut self, frame: usize, elapsed: f64, layers: &Layers<'_>, objects: &[Object]) -> Result<()> {
        let is_due = |last: &Shot| frame >= last.frame + self.stride && elapsed >= last.elapsed + MIN_INTERVAL;
        if self.waiting.as_ref().is_none_or(is_due) {
            self.show_waiting(elapsed)?;
            self.waiting = Some(Shot { frame, elapsed, picture: self.painter.draw(layers, objects, elapsed) });
        }
        Ok(())
    }

    /// Ends the GIF with the run's last frame, and returns that picture.
    pub fn finish(
        mut self,
        frame: usize,
        elapsed: f64,
        layers: &Layers<'_>,
        objects: &[Object],
        complete: bool,
    ) -> Result<Canvas> {
        self.waiting.take_if(|shot| shot.frame == frame);
        self.show_waiting(elapsed)?;
        let mut picture = self.painter.draw(layers, objects, elapsed);
        if !complete {
            self.painter.mark_incomplete(&mut picture);
        }
        self.animation.add(picture.clone(), LAST_DELAY)?;
        self.animation.finish()?;
        Ok(picture)
    }

    fn show_waiting(&mut self, until: f64) -> Result<()> {
        let Some(shot) = self.waiting.take() else { return Ok(()) };
        self.animation.add(shot.picture, (until - shot.elapsed).clamp(MIN_INTERVAL, MAX_DELAY))
    }
}
