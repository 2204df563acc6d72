//! The cells of a map.

use super::canvas::Canvas;
use super::palette;
use super::view::View;
use crate::Layers;

/// A moving cell smaller than this many pixels is drawn a pixel larger on every side.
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
        let area = if area.size()[0] < MIN_MOVER_PIXELS { area.grown(1) } else { area };
        canvas.fill(area, palette::motion([layers.vx[cell], layers.vy[cell]].map(f64::from)));
    }
}
