//! A GIF that is written as its pictures come.

use super::{Canvas, palette};
use anyhow::Result;
use std::io::Write;

/// A looping GIF. Each picture stores only the rectangle in which it differs from the one before.
pub struct Animation<W: Write> {
    encoder: gif::Encoder<W>,
    shown: Option<Canvas>,
}

impl<W: Write> Animation<W> {
    /// Starts a GIF for pictures of this width and height in pixels.
    pub fn new(writer: W, [width, height]: [usize; 2]) -> Result<Self> {
        let mut encoder = gif::Encoder::new(writer, width.try_into()?, height.try_into()?, &palette::table())?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        Ok(Self { encoder, shown: None })
    }

    /// Adds a picture that stays for `seconds`.
    pub fn add(&mut self, picture: Canvas, seconds: f64) -> Result<()> {
        let [width, height] = picture.dimensions();
        let [left, top, right, bottom] =
            self.shown.as_ref().map_or([0, 0, width, height], |shown| changed_rectangle(shown, &picture));
        let rows = picture.pixels().chunks(width).take(bottom).skip(top);
        self.encoder.write_frame(&gif::Frame {
            delay: (100.0 * seconds).round() as u16,
            dispose: gif::DisposalMethod::Keep,
            left: left as u16,
            top: top as u16,
            width: (right - left) as u16,
            height: (bottom - top) as u16,
            buffer: rows.map(|row| &row[left..right]).collect::<Vec<_>>().concat().into(),
            ..Default::default()
        })?;
        self.shown = Some(picture);
        Ok(())
    }

    /// Ends the file and flushes it.
    pub fn finish(self) -> Result<()> {
        Ok(self.encoder.into_inner()?.flush()?)
    }
}

/// Left, top, right and bottom of the pixels that differ; one pixel if none does.
fn changed_rectangle(old: &Canvas, new: &Canvas) -> [usize; 4] {
    let [width, _] = new.dimensions();
    let rows = old.pixels().chunks(width).zip(new.pixels().chunks(width)).enumerate();
    let spans = rows.filter_map(|(y, (old, new))| {
        let differs = |x: &usize| old[*x] != new[*x];
        Some([(0..width).find(differs)?, y, (0..width).rfind(differs)? + 1, y + 1])
    });
    spans.reduce(|all, row| [all[0].min(row[0]), all[1], all[2].max(row[2]), row[3]]).unwrap_or([0, 0, 1, 1])
}
