//! What is drawn over the cells: tracked objects, the vehicle and the scale bar.

use super::canvas::{Area, Canvas, Font, Point};
use super::palette::{self, INK, PAPER};
use super::view::View;
use crate::Pose;
use crate::config::VehicleConfig;
use crate::track::Object;

/// No box and no vehicle is drawn smaller than this, in pixels.
const MIN_BODY: f64 = 7.0;
/// Space between an object's cells and its box, in pixels.
const BOX_PADDING: f64 = 3.0;
/// No arrow is shorter than this, in pixels.
const MIN_ARROW: f64 = 12.0;

/// A rectangle in the picture.
pub(super) struct Body {
    pub centre: Point,
    /// Counter-clockwise from the right, in rad.
    pub yaw: f64,
    /// Length and width, in pixels.
    pub size: [f64; 2],
}

impl Body {
    /// The point at `[forward, left]`, where 1 is the edge.
    fn at(&self, [forward, left]: [f64; 2]) -> Point {
        let (sin, cos) = self.yaw.sin_cos();
        let (x, y) = (forward * self.size[0] / 2.0, left * self.size[1] / 2.0);
        [self.centre[0] + x * cos - y * sin, self.centre[1] - x * sin - y * cos]
    }

    fn corners(&self) -> [Point; 4] {
        [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].map(|corner| self.at(corner))
    }

    pub fn draw_as_vehicle(&self, canvas: &mut Canvas) {
        canvas.polygon(&self.corners(), INK);
        canvas.outline(&self.corners(), 2.0, INK);
        canvas.polygon(&[[0.8, 0.0], [-0.4, 0.8], [-0.4, -0.8]].map(|corner| self.at(corner)), PAPER);
    }

    /// Draws the box, and an arrow from its leading edge for `velocity`, in pixels along world x and y.
    pub fn draw_as_object(&self, canvas: &mut Canvas, velocity: [f64; 2]) {
        let (colour, length) = (palette::motion(velocity), velocity[0].hypot(velocity[1]));
        if length > 0.0 {
            let heading = velocity[1].atan2(velocity[0]);
            let (sin, cos) = (heading - self.yaw).sin_cos();
            let edge = 0.5 * (self.size[0] / cos.abs()).min(self.size[1] / sin.abs());
            let ahead = |by: f64| [self.centre[0] + by * heading.cos(), self.centre[1] - by * heading.sin()];
            canvas.arrow(ahead(edge), ahead(edge + length.max(MIN_ARROW)), colour);
        }
        canvas.outline(&self.corners(), 1.2, INK);
    }
}

pub(super) fn draw(canvas: &mut Canvas, view: &View, pose: &Pose, vehicle: &VehicleConfig, objects: &[Object]) {
    let scale = view.pixels_per_metre();
    let mut labels = Vec::new();

    let [x, y, _] = pose.transform([(vehicle.front - vehicle.rear) / 2.0, vehicle.centre, 0.0]);
    let size = [((vehicle.front + vehicle.rear) * scale).max(1.5 * MIN_BODY), (vehicle.width * scale).max(MIN_BODY)];
    let own = Body { centre: view.point([x, y]), yaw: pose.yaw(), size };
    labels.push((Area::around(&own.corners(), 1.0), "our vehicle".into()));

    for object in objects {
        let size = [object.length, object.width].map(|metres| (metres * scale + 2.0 * BOX_PADDING).max(MIN_BODY));
        let body = Body { centre: view.point([object.x, object.y]), yaw: object.yaw, size };
        body.draw_as_object(canvas, [object.vx, object.vy].map(|speed| speed * scale));
        let speed = object.vx.hypot(object.vy);
        labels.push((Area::around(&body.corners(), 1.0), format!("{speed:.1} m/s")));
    }
    own.draw_as_vehicle(canvas);
    let scale_bar = draw_scale_bar(canvas, view);
    draw_labels(canvas, view.panel, &labels, scale_bar);
}

/// Puts each text next to its body, where it hides no body and no other text. A text with no such place is left out.
fn draw_labels(canvas: &mut Canvas, panel: Area, labels: &[(Area, String)], reserved: Area) {
    let mut taken: Vec<_> = labels.iter().map(|(body, _)| *body).chain([reserved]).collect();
    for (body, text) in labels {
        let [width, height] = Font::Label.size(text);
        let (left, top) = ((body.left + body.right - width) / 2, (body.top + body.bottom - height) / 2);
        let (above, below) = (body.top - height - 2, body.bottom + 2);
        let places = [[left, above], [left, below], [body.left - width - 3, top], [body.right + 3, top]];
        let is_clear = |area: &Area| {
            area.overlap(panel) == Some(*area) && taken.iter().all(|other| area.overlap(*other).is_none())
        };
        if let Some(area) = places.into_iter().map(|corner| Area::new(corner, [width, height])).find(is_clear) {
            canvas.fill(area.grown(1), PAPER);
            canvas.text([area.left, area.top], text, Font::Label, INK);
            taken.push(area.grown(2));
        }
    }
}

/// Draws a bar of 1, 2 or 5 times a power of ten metres, and returns the area that it covers.
fn draw_scale_bar(canvas: &mut Canvas, view: &View) -> Area {
    let longest = 140.0 / view.pixels_per_metre();
    let exponent = longest.log10().floor();
    let decade = 10f64.powf(exponent);
    let metres = [5.0, 2.0].into_iter().map(|step| step * decade).find(|&metres| metres <= longest).unwrap_or(decade);
    let text = format!("{metres:.*} m", -exponent.min(0.0) as usize);
    let length = (metres * view.pixels_per_metre()).round() as i32;
    let (left, top) = (view.panel.left + 14, view.panel.bottom - 26);
    let area = Area::new([left, top], [length + 6 + Font::Label.size(&text)[0], 13]).grown(5);
    canvas.fill(area, PAPER);
    canvas.fill(Area::new([left, top + 5], [length, 3]), INK);
    for end in [left, left + length - 2] {
        canvas.fill(Area::new([end, top + 1], [2, 11]), INK);
    }
    canvas.text([left + length + 6, top], &text, Font::Label, INK);
    area
}
