//! Which part of the grid a picture shows, and at what scale.

use super::canvas::{Area, Point};
use crate::{Layers, Window};

/// The most pixels along a side of the map.
const MAX_SIDE: i32 = 900;
/// The fewest pixels across the map: room for the title and the time.
const MIN_WIDTH: i32 = 360;
/// The magnifications to choose from. They are few, so that the view seldom changes.
const ZOOMS: [i32; 7] = [12, 8, 6, 4, 3, 2, 1];
/// Zooming stops at this many pixels a cell.
const MAX_CELL_PIXELS: i32 = 12;

/// A view of the middle of the grid. It zooms in if all that was ever seen is near the vehicle, and from then on only
/// zooms out. Cells are whole pixels, or pixels whole cells, so that the map does not shimmer as it scrolls.
pub(super) struct View {
    /// Where the map is in the picture.
    pub panel: Area,
    window: Window,
    /// Without zoom, the scale is `pixels` for every `cells`.
    pixels: i32,
    cells: i32,
    zoom: i32,
    /// How far from the middle anything has been seen so far, in cells along x and y.
    reach: [i32; 2],
}

impl View {
    /// A view that shows `extent`, in m along x and y, or else the whole window.
    pub fn new(window: &Window, extent: Option<[f64; 2]>, corner: [i32; 2], min_height: i32) -> Self {
        let wanted =
            extent.map_or([i32::MAX; 2], |extent| extent.map(|side| (side / window.resolution()).round() as i32));
        let grid = [wanted[0].clamp(1, window.columns() as i32), wanted[1].clamp(1, window.rows() as i32)];
        let longest = grid[0].max(grid[1]);
        let (pixels, cells) = ((MAX_SIDE / longest).max(1), (longest + MAX_SIDE - 1) / MAX_SIDE);
        // Pixels are counted from the middle, so each half rounds up by itself.
        let side = |count: i32| if cells == 1 { count * pixels } else { 2 * ((count + 2 * cells - 1) / (2 * cells)) };
        let [width, height] = grid.map(side);
        let panel = Area::new(corner, [width.max(MIN_WIDTH), height.max(min_height)]);
        Self { panel, window: *window, pixels, cells, zoom: 1, reach: [0, 0] }
    }

    /// Moves to the window of `layers`, and zooms out if it shows something beyond the view.
    pub fn follow(&mut self, layers: &Layers<'_>) {
        self.window = layers.window;
        if self.zoom == 1 && self.reach != [0, 0] {
            return;
        }
        for ((row, column), _) in layers.occupied.indexed_iter() {
            if (layers.probability([row, column]) - 0.5).abs() > 0.125 {
                let offset = self.offset([row, column]);
                self.reach = [0, 1].map(|axis| self.reach[axis].max(offset[axis].abs() + 1));
            }
        }
        let fits = |zoom: &i32| {
            let pixels = self.pixels * zoom;
            let shows = |axis: usize| 2 * self.reach[axis] * pixels <= self.panel.size()[axis] * self.cells;
            self.reach != [0, 0] && pixels <= MAX_CELL_PIXELS * self.cells && shows(0) && shows(1)
        };
        self.zoom = ZOOMS.into_iter().find(fits).unwrap_or(1);
    }

    pub fn pixels_per_metre(&self) -> f64 {
        f64::from(self.pixels * self.zoom) / f64::from(self.cells) / self.window.resolution()
    }

    /// The pixels of the cell `[row, column]`: at least one.
    pub fn cell(&self, cell: [usize; 2]) -> Area {
        let ([x, y], [left, bottom]) = (self.offset(cell), self.middle());
        let edge = |cells: i32| (cells * self.pixels * self.zoom).div_euclid(self.cells);
        let span = |cells: i32| (edge(cells + 1) - edge(cells)).max(1);
        Area::new([left + edge(x), bottom - edge(y) - span(y)], [span(x), span(y)])
    }

    /// Where a world point is in the picture.
    pub fn point(&self, world: [f64; 2]) -> Point {
        let ([x, y], [left, bottom]) = (self.window.local(world), self.middle().map(f64::from));
        let pixels = |metres: f64, cells: usize| {
            (metres - (cells / 2) as f64 * self.window.resolution()) * self.pixels_per_metre()
        };
        [left + pixels(x, self.window.columns()), bottom - pixels(y, self.window.rows())]
    }

    /// From the middle cell to `[row, column]`, in cells along x and y.
    fn offset(&self, [row, column]: [usize; 2]) -> [i32; 2] {
        [column as i32 - self.window.columns() as i32 / 2, row as i32 - self.window.rows() as i32 / 2]
    }

    /// The low corner of the middle cell, placed so that the grid is centred in the panel.
    fn middle(&self) -> [i32; 2] {
        let odd = |count: usize| count as i32 % 2 * self.pixels * self.zoom / self.cells;
        let [width, height] = self.panel.size();
        [
            self.panel.left + (width - odd(self.window.columns())) / 2,
            self.panel.bottom - (height - odd(self.window.rows())) / 2,
        ]
    }
}
