use super::palette::{self, Colour};
use super::*;
use crate::{Layer, Pose};

/// A map that is free all over, unless a test says otherwise.
struct Map {
    config: Config,
    layers: [Vec<f32>; Layer::COUNT],
}

impl Map {
    fn new([columns, rows]: [usize; 2], free: f32) -> Self {
        let mut config = Config::default();
        (config.grid.size_x, config.grid.size_y, config.grid.resolution) = (columns as f64, rows as f64, 1.0);
        let mut layers: [_; Layer::COUNT] = std::array::from_fn(|_| vec![0.0; columns * rows]);
        layers[Layer::Free as usize].fill(free);
        Self { config, layers }
    }

    fn occupy(&mut self, [row, column]: [usize; 2], [vx, vy]: [f32; 2]) {
        let dynamic = f32::from([vx, vy] != [0.0; 2]);
        let index = row * self.config.grid.window().columns() + column;
        for (layer, value) in self.layers.iter_mut().zip([1.0, 0.0, dynamic, vx, vy]) {
            layer[index] = value;
        }
    }

    fn draw(&self, painter: &mut Painter) -> Canvas {
        let data = self.layers.each_ref().map(Vec::as_slice);
        painter.draw(&Layers::new(self.config.grid.window(), 0.0, Pose::identity(), data), &[], 0.0)
    }
}

/// The pixels of the map, not of the legend, that have this colour, from the map's top left corner.
fn find(painter: &Painter, canvas: &Canvas, colour: Colour) -> Vec<[i32; 2]> {
    let (panel, [width, _]) = (painter.view.panel, canvas.dimensions());
    let pixels = (panel.top..panel.bottom).flat_map(|y| (panel.left..panel.right).map(move |x| [x, y]));
    let found = pixels.filter(|&[x, y]| canvas.pixels()[y as usize * width + x as usize] == colour);
    found.map(|[x, y]| [x - panel.left, y - panel.top]).collect()
}

#[test]
fn x_runs_right_and_y_up() {
    let mut map = Map::new([90, 60], 1.0);
    map.occupy([59, 80], [0.0, 0.0]);
    let mut painter = Painter::new(&map.config, None);
    let canvas = map.draw(&mut painter);
    let wall = find(&painter, &canvas, palette::OCCUPIED);
    assert_eq!((wall.len(), wall[0]), (100, [800, 0]));
    // The cell's top left corner is at world (35, 30), where overlays must find it too.
    assert_eq!(painter.view.point([35.0, 30.0]), [f64::from(MARGIN + 800), f64::from(HEADER)]);
}

#[test]
fn one_cell_shows_on_a_grid_of_any_size() {
    for [columns, rows] in [[9, 9], [600, 600], [901, 33], [7, 2000], [2500, 1000], [16_384, 3]] {
        let mut map = Map::new([columns, rows], 1.0);
        map.occupy([rows - 1, columns - 2], [0.0, 3.0]);
        map.occupy([rows - 1, 0], [0.0, 0.0]);
        let mut painter = Painter::new(&map.config, None);
        let canvas = map.draw(&mut painter);
        // 3 x 3 pixels, less a row beyond the picture's edge, and on the narrowest grid the wall's pixel.
        assert!(find(&painter, &canvas, palette::motion([0.0, 1.0])).len() >= 5, "mover, {columns} x {rows}");
        assert!(!find(&painter, &canvas, palette::OCCUPIED).is_empty(), "wall, {columns} x {rows}");
        assert!(canvas.dimensions().iter().all(|side| (400..1200).contains(side)));
    }
}

#[test]
fn the_view_zooms_in_on_what_was_seen_and_then_only_out() {
    let (mut near, mut far) = (Map::new([600, 600], 0.0), Map::new([600, 600], 0.0));
    near.occupy([300, 340], [0.0, 0.0]);
    far.occupy([300, 420], [0.0, 0.0]);
    let mut painter = Painter::new(&near.config, None);
    let wall_pixels = [&near, &far, &near].map(|map| {
        let canvas = map.draw(&mut painter);
        find(&painter, &canvas, palette::OCCUPIED).len()
    });
    assert_eq!(wall_pixels, [6 * 6, 2 * 2, 2 * 2]);
}

#[test]
fn greys_darken_with_occupancy_and_directions_have_their_hues() {
    let greys: Vec<_> =
        (0..=100u8).map(|percent| palette::rgb(palette::occupancy(f32::from(percent) / 100.0))).collect();
    assert!(greys.is_sorted_by(|a, b| a >= b));
    assert_eq!([greys[0], greys[50], greys[100]], [[255; 3], [210; 3], [40; 3]]);
    let [east, west] = [1.0, -1.0].map(|vx| palette::rgb(palette::motion([vx, 0.0])));
    assert_eq!([east, west], [[235, 0, 0], [0, 185, 245]]);
}
