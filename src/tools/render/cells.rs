//! The cells of a map.

use super::canvas::Canvas;
use super::palette;
use super::view::View;
use crate::Layers;

/// A moving cell smaller than this many pixels is drawn a pixel larger on every side, where that hides no obstacle.
const MIN_MOVER_PIXELS: i32 = 3;

pub(super) fn draw(canvas: &mut Canvas, view: &View, layers: &Layers<'_>) {
    let mut movers = Vec::new();
    for ((row, column), &dynamic) in layers.dynamic.indexed_iter() {
        let cell = [row, column];
        let grey = palette::occupancy(layers.probability(cell));
        canvas.repaint(view.cell(cell), |_, old| old.max(grey));
        if dynamic > 0.5 {
            movers.push(cell);
        }
    }
    for cell in movers {
        let area = view.cell(cell);
        let hue = palette::motion([layers.vx[cell], layers.vy[cell]].map(f64::from));
        if area.size()[0] < MIN_MOVER_PIXELS {
            canvas.repaint(area.grown(1), |_, old| if old <= palette::FREE { hue } else { old });
        }
        canvas.fill(area, hue);
    }
}
