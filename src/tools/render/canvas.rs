//! An image of palette colours, with the few shapes that a map needs. x runs right and y down.

use super::palette::{self, Colour};
use embedded_graphics::mono_font::{MonoFont, MonoTextStyle, ascii};
use embedded_graphics::pixelcolor::Gray8;
use embedded_graphics::prelude::{DrawTarget, Drawable, GrayColor, OriginDimensions, Pixel, Size};
use embedded_graphics::text::{Baseline, Text};
use std::convert::Infallible;

/// A position in pixels. The centre of the first pixel is at 0.5, 0.5.
pub(super) type Point = [f64; 2];

/// The pixels `left..right` by `top..bottom`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Area {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Area {
    pub fn new([left, top]: [i32; 2], [width, height]: [i32; 2]) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    /// The pixels within `margin` of the bounding box of `points`.
    pub fn around(points: &[Point], margin: f64) -> Self {
        let bound = |axis: usize, pick: fn(f64, f64) -> f64, margin: f64| {
            let extreme = points.iter().map(|point| point[axis]).fold(f64::NAN, pick);
            (extreme + margin).clamp(-1e6, 1e6) as i32
        };
        let (left, top) = (bound(0, f64::min, -margin), bound(1, f64::min, -margin));
        Self { left, top, right: bound(0, f64::max, margin + 1.0), bottom: bound(1, f64::max, margin + 1.0) }
    }

    pub fn size(self) -> [i32; 2] {
        [self.right - self.left, self.bottom - self.top]
    }

    pub fn grown(self, by: i32) -> Self {
        Self { left: self.left - by, top: self.top - by, right: self.right + by, bottom: self.bottom + by }
    }

    /// The pixels that are in both, if there are any.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let (left, top) = (self.left.max(other.left), self.top.max(other.top));
        let (right, bottom) = (self.right.min(other.right), self.bottom.min(other.bottom));
        (left < right && top < bottom).then_some(Self { left, top, right, bottom })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Font {
    Title,
    Heading,
    Body,
    Label,
}

impl Font {
    fn glyphs(self) -> &'static MonoFont<'static> {
        match self {
            Self::Title => &ascii::FONT_9X18_BOLD,
            Self::Heading => &ascii::FONT_9X15_BOLD,
            Self::Body => &ascii::FONT_7X14,
            Self::Label => &ascii::FONT_7X13_BOLD,
        }
    }

    /// Width and height of one line, in pixels.
    pub fn size(self, text: &str) -> [i32; 2] {
        let size = self.glyphs().character_size;
        [size.width as i32 * text.len() as i32, size.height as i32]
    }
}

/// A picture.
#[derive(Clone)]
pub struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
    /// Nothing is drawn outside this.
    clip: Area,
}

impl Canvas {
    pub(super) fn new(width: i32, height: i32) -> Self {
        let pixels = vec![palette::PAPER; (width * height) as usize];
        Self { width: width as usize, pixels, clip: Area::new([0, 0], [width, height]) }
    }

    /// Width and height, in pixels.
    pub fn dimensions(&self) -> [usize; 2] {
        [self.width, self.pixels.len() / self.width]
    }

    /// The colours, row by row from the top.
    pub fn pixels(&self) -> &[Colour] {
        &self.pixels
    }

    /// The picture as a PNG file, in 8-bit RGB.
    pub fn to_png(&self) -> anyhow::Result<Vec<u8>> {
        let [width, height] = self.dimensions();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels.iter().copied().flat_map(palette::rgb).collect::<Vec<_>>())?;
        writer.finish()?;
        Ok(bytes)
    }

    /// Confines all further drawing to `area`, which must lie within the picture.
    pub(super) fn clip(&mut self, area: Area) {
        self.clip = area;
    }

    /// Replaces each pixel of `area` with what `change` makes of its centre and its colour.
    pub(super) fn repaint(&mut self, area: Area, change: impl Fn(Point, Colour) -> Colour) {
        let Some(area) = area.overlap(self.clip) else { return };
        for y in area.top..area.bottom {
            for x in area.left..area.right {
                let pixel = &mut self.pixels[y as usize * self.width + x as usize];
                *pixel = change([f64::from(x) + 0.5, f64::from(y) + 0.5], *pixel);
            }
        }
    }

    pub(super) fn fill(&mut self, area: Area, colour: Colour) {
        self.repaint(area, |_, _| colour);
    }

    pub(super) fn line(&mut self, from: Point, to: Point, width: f64, colour: Colour) {
        let along = minus(to, from);
        let length_squared = dot(along, along).max(1e-9);
        self.repaint(Area::around(&[from, to], width), |point, old| {
            let offset = minus(point, from);
            let share = (dot(offset, along) / length_squared).clamp(0.0, 1.0);
            let away = minus(offset, along.map(|value| value * share));
            if dot(away, away) <= width * width / 4.0 { colour } else { old }
        });
    }

    pub(super) fn outline(&mut self, corners: &[Point], width: f64, colour: Colour) {
        edges(corners).for_each(|(from, to)| self.line(from, to, width, colour));
    }

    /// Fills a convex polygon.
    pub(super) fn polygon(&mut self, corners: &[Point], colour: Colour) {
        self.repaint(Area::around(corners, 0.0), |point, old| {
            let sides = || edges(corners).map(|(from, to)| dot(across(minus(to, from)), minus(point, from)));
            if sides().all(|side| side >= 0.0) || sides().all(|side| side <= 0.0) { colour } else { old }
        });
    }

    /// Draws an arrow of a length above 0.
    pub(super) fn arrow(&mut self, from: Point, to: Point, colour: Colour) {
        let along = minus(to, from);
        let unit = along.map(|value| value / dot(along, along).sqrt());
        let neck = minus(to, unit.map(|value| 9.0 * value));
        let barb = |side: f64| minus(neck, across(unit).map(|value| side * value));
        self.line(from, neck, 2.0, colour);
        self.polygon(&[to, barb(4.5), barb(-4.5)], colour);
    }

    /// Writes ASCII text from its top left corner.
    pub(super) fn text(&mut self, corner: [i32; 2], text: &str, font: Font, colour: Colour) {
        let style = MonoTextStyle::new(font.glyphs(), Gray8::new(colour));
        let Ok(_) = Text::with_baseline(text, corner.into(), style, Baseline::Top).draw(&mut Glyphs(self));
    }
}

/// Takes the pixels of text, with the palette index in the place of a grey value.
struct Glyphs<'a>(&'a mut Canvas);

impl OriginDimensions for Glyphs<'_> {
    fn size(&self) -> Size {
        self.0.dimensions().map(|pixels| pixels as u32).into()
    }
}

impl DrawTarget for Glyphs<'_> {
    type Color = Gray8;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Gray8>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        pixels.into_iter().for_each(|Pixel(at, colour)| self.0.fill(Area::new(at.into(), [1, 1]), colour.luma()));
        Ok(())
    }
}

fn edges(corners: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn across([x, y]: Point) -> Point {
    [-y, x]
}
