//! The key to a picture, in words and with a colour wheel.

use super::canvas::{Area, Canvas, Font};
use super::overlay::Body;
use super::palette::{self, FAINT, INK};

/// Width of the legend, in pixels.
pub(super) const WIDTH: i32 = 190;
/// Height of the legend, in pixels.
pub(super) const HEIGHT: i32 = 430;
/// From the legend's left edge to the text beside a symbol, in pixels.
const INDENT: i32 = 40;

pub(super) fn draw(canvas: &mut Canvas, [left, top]: [i32; 2]) {
    canvas.text([left, top], "Seen from above", Font::Heading, INK);
    let greys = [(palette::FREE, "free"), (palette::UNKNOWN, "unknown"), (palette::OCCUPIED, "occupied, still")];
    for (row, (colour, text)) in (0..).zip(greys) {
        let swatch = Area::new([left + 1, top + 26 + 23 * row], [28, 14]);
        canvas.fill(swatch.grown(1), FAINT);
        canvas.fill(swatch, colour);
        canvas.text([left + INDENT, swatch.top], text, Font::Body, INK);
    }
    let symbol = |x: i32, y: i32, size| Body { centre: [left + x, top + y].map(f64::from), yaw: 0.0, size };
    symbol(15, 102, [26.0, 12.0]).draw_as_vehicle(canvas);
    canvas.text([left + INDENT, top + 95], "our vehicle", Font::Body, INK);

    canvas.text([left, top + 134], "Moving", Font::Heading, INK);
    canvas.text([left, top + 154], "Colour shows which way.", Font::Body, INK);
    draw_wheel(canvas, [left + 84, top + 260]);

    symbol(8, 371, [15.0, 11.0]).draw_as_object(canvas, [18.0, 0.0]);
    canvas.text(
        [left + INDENT, top + 364],
        "tracked object, with\nits speed and where\nit will be in 1 s",
        Font::Body,
        INK,
    );
}

fn draw_wheel(canvas: &mut Canvas, centre: [i32; 2]) {
    const RADIUS: i32 = 60;
    const HOLE: f64 = 40.0;
    let [x, y] = centre.map(f64::from);
    canvas.repaint(Area::new(centre, [0, 0]).grown(RADIUS), |point, old| {
        let direction = [point[0] - x, y - point[1]];
        let on_ring = (HOLE..RADIUS.into()).contains(&direction[0].hypot(direction[1]));
        if on_ring { palette::motion(direction) } else { old }
    });
    for (text, [right, up]) in [("+x", [1, 0]), ("+y", [0, 1]), ("-x", [-1, 0]), ("-y", [0, -1])] {
        let direction = [right, up].map(f64::from);
        let along = |distance: f64| [x + direction[0] * distance, y - direction[1] * distance];
        canvas.arrow(along(6.0), along(HOLE - 5.0), palette::motion(direction));
        let [width, height] = Font::Label.size(text);
        let corner = [centre[0] + right * (RADIUS + 12) - width / 2, centre[1] - up * (RADIUS + 10) - height / 2];
        canvas.text(corner, text, Font::Label, INK);
    }
}
