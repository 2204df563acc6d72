//! Line plots as SVG. They hold no names from outside: the report writes titles and legends.

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's colours, which people with any colour vision can tell apart, less their yellow.
const PALETTE: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// A line that breaks wherever a value is missing.
pub struct Line {
    pub colour: RGBColor,
    pub points: Vec<(f64, Option<f64>)>,
}

/// The colour of the case at `index`. Each round through the palette is darker than the last.
pub fn colour(index: usize) -> RGBColor {
    let RGBColor(red, green, blue) = PALETTE[index % PALETTE.len()];
    let shade = |value: u8| (f64::from(value) * 0.6f64.powi((index / PALETTE.len() % 3) as i32)) as u8;
    RGBColor(shade(red), shade(green), shade(blue))
}

/// How the values along an axis are written.
#[derive(Clone, Copy)]
pub enum Axis {
    Linear(&'static str),
    /// The values are logarithms to the base 10.
    Decades(&'static str),
}

impl Axis {
    fn title(self) -> &'static str {
        let (Self::Linear(title) | Self::Decades(title)) = self;
        title
    }

    fn label(self, value: f64) -> String {
        let rounded = |value: f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
        match self {
            Self::Linear(_) => rounded(value),
            Self::Decades(_) if (value - value.round()).abs() < 1e-6 => rounded(10f64.powf(value.round())),
            Self::Decades(_) => String::new(),
        }
    }
}

pub fn svg(x: Axis, y: Axis, lines: &[Line]) -> Result<String> {
    let points = || lines.iter().flat_map(|line| &line.points);
    let (xs, ys) = (span(points().map(|point| point.0), 0.0), span(points().filter_map(|point| point.1), 0.05));
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (380, 240)).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        let mut chart = builder.margin(12).x_label_area_size(34).y_label_area_size(54).build_cartesian_2d(xs, ys)?;
        (chart.configure_mesh().max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style(("sans-serif", 14)))
            .x_desc(x.title())
            .y_desc(y.title())
            .x_labels(7)
            .y_labels(7)
            .x_label_formatter(&|&value| x.label(value))
            .y_label_formatter(&|&value| y.label(value))
            .draw()?;
        for line in lines {
            for piece in line.points.split(|point| point.1.is_none()) {
                let piece = piece.iter().filter_map(|&(x, y)| Some((x, y?)));
                chart.draw_series(LineSeries::new(piece, line.colour.stroke_width(2)))?;
            }
        }
        area.present()?;
    }
    Ok(svg)
}

/// From the least value to the greatest, with the share `margin` more at each end, and at least 1 long.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> std::ops::Range<f64> {
    let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
    let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
    let extra = (margin * (high - low)).max(0.5 * (1.0 - (high - low)));
    low - extra..high + extra
}
