//! Pictures of a map: occupancy in grey, motion as hue, with tracks, the vehicle and a legend.

mod animation;
mod canvas;
mod cells;
mod legend;
mod overlay;
pub mod palette;
#[cfg(test)]
mod tests;
mod view;

pub use animation::Animation;
pub use canvas::Canvas;

use crate::config::VehicleConfig;
use crate::track::Object;
use crate::{Config, Layers};
use canvas::{Area, Font};
use view::View;

/// Space around the parts of a picture, in pixels.
const MARGIN: i32 = 12;
/// Height of the strip above the map, in pixels.
const HEADER: i32 = 40;

/// Draws the frames of one run, all of the same size and layout.
pub struct Painter {
    /// All that never changes.
    background: Canvas,
    view: View,
    vehicle: VehicleConfig,
}

impl Painter {
    /// A painter for the maps of a checked config. It shows `extent` around the vehicle, in m along x and y, or all.
    pub fn new(config: &Config, extent: Option<[f64; 2]>) -> Self {
        let view = View::new(&config.grid.window(), extent, [MARGIN, HEADER], legend::HEIGHT);
        let panel = view.panel;
        let legend_left = panel.right + 2 * MARGIN;
        let mut background = Canvas::new(legend_left + legend::WIDTH, panel.bottom + MARGIN);
        background.fill(panel.grown(1), palette::FAINT);
        background.fill(panel, palette::OUTSIDE);
        background.text([MARGIN, 12], "Dynamic occupancy grid", Font::Title, palette::INK);
        legend::draw(&mut background, [legend_left, HEADER]);
        Self { background, view, vehicle: config.vehicle.clone() }
    }

    /// Width and height of every picture, in pixels.
    pub fn dimensions(&self) -> [usize; 2] {
        self.background.dimensions()
    }

    /// The picture of one map, `elapsed` seconds into the run.
    pub fn draw(&mut self, layers: &Layers<'_>, objects: &[Object], elapsed: f64) -> Canvas {
        self.view.follow(layers);
        let panel = self.view.panel;
        let mut canvas = self.background.clone();
        let time = format!("t = {elapsed:.1} s");
        canvas.text([panel.right - Font::Title.size(&time)[0], 12], &time, Font::Title, palette::INK);
        canvas.clip(panel);
        cells::draw(&mut canvas, &self.view, layers);
        overlay::draw(&mut canvas, &self.view, &layers.world_from_vehicle, &self.vehicle, objects);
        canvas
    }

    /// Says on a picture that the run stopped before the end of its recording.
    pub fn mark_incomplete(&self, canvas: &mut Canvas) {
        let panel = self.view.panel;
        canvas.fill(Area { bottom: panel.top + 28, ..panel }, palette::ALERT);
        canvas.text([panel.left + 8, panel.top + 5], "INCOMPLETE: the run stopped early", Font::Title, palette::PAPER);
    }
}
