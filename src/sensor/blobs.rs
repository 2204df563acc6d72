//! The inverse model of radar returns and detections: a box with Gaussian edges, and no free space.

use super::echoes::Echo;
use super::measurement::{CellDoppler, Detection};
use super::view::View;
use crate::config::{DetectionsConfig, RadarConfig};
use crate::error::{Error, Result, check_range};
use crate::filter::doppler::CLUTTER_SPAN;
use crate::filter::particle::pack_unit;
use crate::filter::step::half_precision;
use crate::numerics::{Symmetric, exp_neg, max};
use crate::params::{Blob, Cue};
use nalgebra::{Matrix2, Vector2};

/// A blob ends where its Gaussian has fallen to e to the minus this.
const BLOB_CUTOFF: f32 = 2.0;
/// The `support` of a velocity that is compared with no others: it shows motion within a few steps.
const UNTESTED_SUPPORT: f32 = 1.0;
/// The most of its way that a radar return covers, in s.
const TRAIL_TIME: f64 = 0.08;
/// The greatest speed that a particle can have along an axis, in m/s.
const MAX_SPEED: f64 = 127.0;
/// The most that a detection can measure in length, width or standard deviation, in m.
const MAX_EXTENT: f64 = 100.0;
/// A blob that spreads farther than this says nothing about any cell, and its shape would not fit an `f32`; in m.
const MAX_BLOB_SPREAD: f64 = 2.0 * MAX_EXTENT;
/// What a radar return may have done across the beam between its stamp and the step, in m/s.
const CROSS_SPEED: f64 = 2.0;

/// The blob's mass for occupied in a cell, and the word of its cue there (see `cue_of`).
#[inline(always)]
pub(crate) fn blob_at(blob: &Blob, row: u32, column: u32) -> (f32, u32) {
    let (dx, dy) = (column as i32 as f32 + 0.5 - blob.x, row as i32 as f32 + 0.5 - blob.y);
    let outside = |offset: f32, half: f32| max(offset.abs() - half, 0.0).copysign(offset);
    let along = outside(dx * blob.axis_x + dy * blob.axis_y, blob.half_length);
    let across = outside(dy * blob.axis_x - dx * blob.axis_y, blob.half_width);
    let exponent = Symmetric { xx: blob.xx, yy: blob.yy, xy: blob.xy }.quadratic(along, across);
    if exponent > BLOB_CUTOFF {
        return (0.0, 0);
    }
    // Rounding can take it below 0 along a thin blob.
    let falloff = exp_neg(max(exponent, 0.0));
    // A speed holds for the whole object, so it reaches farther than the occupancy does.
    let word = pack_unit(blob.association * falloff.sqrt()) << 16 | blob.cue;
    (blob.occupied * falloff, if blob.cue == 0 { 0 } else { word })
}

/// A blob in metres from the sensor along the world's axes, before it is laid on the grid.
pub(super) struct Shape {
    centre: Vector2<f64>,
    covariance: Matrix2<f64>,
    axis: Vector2<f64>,
    size: [f64; 2],
    occupied: f64,
    association: f64,
    pub cue: Option<Cue>,
}

fn cue(direction: Vector2<f64>, speed: f64, cross_speed: Option<f64>, sigma: f64) -> Cue {
    let peak = (f64::from(CLUTTER_SPAN) / (sigma * std::f64::consts::TAU.sqrt())).max(1.0);
    Cue {
        x: direction.x as f32,
        y: direction.y as f32,
        speed: speed as f32,
        cross_speed: cross_speed.unwrap_or(0.0) as f32,
        cross_weight: if cross_speed.is_some() { 1.0 } else { 0.0 },
        sigma: sigma as f32,
        half_precision: half_precision(sigma),
        peak: if cross_speed.is_some() { peak * peak } else { peak } as f32,
        lag: 0.0,
        support: UNTESTED_SUPPORT,
    }
}

fn outer(v: Vector2<f64>) -> Matrix2<f64> {
    v * v.transpose()
}

fn left_of(v: Vector2<f64>) -> Vector2<f64> {
    Vector2::new(-v.y, v.x)
}

impl Shape {
    /// `None` for a return straight above or below the sensor.
    pub fn of_radar(view: &View, config: &RadarConfig, point: [f32; 3], doppler: Option<f32>) -> Option<Self> {
        let [x, y, z] = view.world_from_sensor.rotate(point.map(f64::from));
        let offset = Vector2::new(x, y);
        let range = offset.norm();
        let direction = (range > 0.01).then(|| offset / range)?;
        // Over ground and in the plane: undo the elevation, and add the mount's own velocity.
        let speed = doppler.zip(view.sensor_velocity).map(|(doppler, velocity)| {
            let velocity = Vector2::from(velocity);
            let blur = velocity.dot(&left_of(direction)) * libm::hypot(config.azimuth_sigma, view.yaw_sigma);
            (
                f64::from(doppler) * libm::hypot(range, z) / range + velocity.dot(&direction),
                libm::hypot(config.doppler_sigma, blur),
            )
        });
        let speed = speed.filter(|(speed, _)| speed.abs() <= MAX_SPEED);
        // A return is some point of a longer body, so it stands for the last of its way since its stamp as well.
        let trail = speed.map_or(0.0, |(speed, _)| speed * view.age.clamp(0.0, TRAIL_TIME));
        let cross_sigma = libm::hypot(range * config.azimuth_sigma, view.age * CROSS_SPEED);
        Some(Self {
            centre: offset + direction * speed.map_or(0.0, |(speed, _)| speed * view.age - 0.5 * trail),
            covariance: outer(direction * config.range_sigma) + outer(left_of(direction) * cross_sigma),
            axis: direction,
            size: [trail.abs(), 0.0],
            occupied: config.occupied,
            association: config.association,
            cue: speed.map(|(speed, sigma)| cue(direction, speed, None, sigma)),
        })
    }

    /// The radar return at `point` that it was made from, if that has a speed. The step is at `time`.
    pub fn echo(&self, view: &View, point: [f32; 3], time: f64) -> Option<Echo> {
        let (cue, [x, y, _]) = (self.cue?, view.world_from_sensor.transform(point.map(f64::from)));
        let (position, range) = ([x, y], libm::hypotf(point[0], point[1]));
        Some(Echo { time: time - view.age, position, direction: [cue.x, cue.y], range, speed: cue.speed, support: 1.0 })
    }

    /// `None` if a value is not finite.
    pub fn of_detection(view: &View, config: &DetectionsConfig, detection: &Detection) -> Result<Option<Self>> {
        let Detection {
            position: [x, y],
            covariance: [xx, yy, xy],
            length,
            width,
            yaw,
            velocity_sigma,
            confidence,
            ..
        } = *detection;
        let [vx, vy] = detection.velocity.unwrap_or_default();
        if ![x, y, xx, yy, xy, length, width, yaw, vx, vy, velocity_sigma, confidence]
            .iter()
            .all(|value| value.is_finite())
        {
            return Ok(None);
        }
        for (name, value, limit) in [
            ("detection.var_x", xx, MAX_EXTENT * MAX_EXTENT),
            ("detection.var_y", yy, MAX_EXTENT * MAX_EXTENT),
            ("detection.length", length, MAX_EXTENT),
            ("detection.width", width, MAX_EXTENT),
            ("detection.confidence", confidence, 1.0),
            ("the speed of a detection", libm::hypot(vx, vy), MAX_SPEED),
        ] {
            check_range(name, value, 0.0, limit)?;
        }
        if xy * xy > xx * yy * (1.0 + 1e-6) {
            return Err(Error::invalid(
                "detection.cov_xy",
                xy,
                format_args!("at most √(var_x·var_y) = {} in size", (xx * yy).sqrt()),
            ));
        }
        let turn = view.turn();
        let velocity = turn * Vector2::new(vx, vy);
        let measured =
            detection.velocity.map(|_| check_range("detection.velocity_sigma", velocity_sigma, 0.001, MAX_SPEED));
        Ok(Some(Self {
            centre: turn * Vector2::new(x, y) + velocity * view.age,
            covariance: turn * Matrix2::new(xx, xy, xy, yy) * turn.transpose(),
            axis: (turn * Vector2::new(libm::cos(yaw), libm::sin(yaw))).try_normalize(1e-9).unwrap_or_else(Vector2::x),
            size: [length, width],
            occupied: config.occupied * confidence,
            association: config.association,
            cue: measured.transpose()?.map(|()| cue(Vector2::x(), velocity.x, Some(velocity.y), velocity_sigma)),
        }))
    }

    /// The blob on the window's cells, or `None` if it touches none or could be anywhere.
    pub fn on_grid(&self, view: &View) -> Option<Blob> {
        let (window, resolution) = (&view.window, view.window.resolution);
        let own = self.covariance + Matrix2::identity() * (resolution * resolution / 4.0);
        let widened =
            own + Matrix2::identity() * view.position_sigma.powi(2) + outer(left_of(self.centre) * view.yaw_sigma);
        if widened.trace() > MAX_BLOB_SPREAD * MAX_BLOB_SPREAD {
            return None;
        }
        let box_from_world = Matrix2::new(self.axis.x, self.axis.y, -self.axis.y, self.axis.x);
        let precision =
            (box_from_world * widened * box_from_world.transpose()).try_inverse()? * (0.5 * resolution * resolution);
        let centre = (self.centre + Vector2::from(view.sensor)) / resolution;
        let [half_length, half_width] = self.size.map(|size| 0.5 * size / resolution);
        let span = |axis: usize, cells: usize| {
            let body = half_length * self.axis[axis].abs() + half_width * self.axis[1 - axis].abs();
            let reach = body + (2.0 * f64::from(BLOB_CUTOFF) * widened[(axis, axis)]).sqrt() / resolution;
            let (first, end) =
                ((centre[axis] - reach).max(0.0) as u32, (centre[axis] + reach + 1.0).min(cells as f64) as u32);
            (first < end).then(|| (first, end - first))
        };
        let ((first_column, columns), (first_row, rows)) = (span(0, window.columns)?, span(1, window.rows)?);
        Some(Blob {
            x: centre.x as f32,
            y: centre.y as f32,
            axis_x: self.axis.x as f32,
            axis_y: self.axis.y as f32,
            half_length: half_length as f32,
            half_width: half_width as f32,
            xx: precision.m11 as f32,
            yy: precision.m22 as f32,
            xy: precision.m12 as f32,
            occupied: (self.occupied * (own.determinant() / widened.determinant()).clamp(0.0, 1.0).sqrt().sqrt())
                as f32,
            association: self.association as f32,
            cue: 0,
            first_column,
            first_row,
            columns,
            rows,
        })
    }
}

/// A blob of one cell with no mass, which carries a caller's own radial speed.
pub(super) fn of_cell_doppler(doppler: &CellDoppler, [rows, columns]: [usize; 2]) -> Result<(Blob, Cue)> {
    let [row, column] = doppler.cell;
    check_range("doppler.row", row, 0, rows - 1)?;
    check_range("doppler.column", column, 0, columns - 1)?;
    check_range("doppler.direction", doppler.direction, -1e6, 1e6)?;
    check_range("doppler.speed", doppler.speed, -MAX_SPEED, MAX_SPEED)?;
    check_range("doppler.sigma", doppler.sigma, 0.001, MAX_SPEED)?;
    check_range("doppler.association", doppler.association, 0.0, 1.0)?;
    let (first_row, first_column, association) = (row as u32, column as u32, doppler.association as f32);
    let direction = Vector2::new(libm::cos(doppler.direction), libm::sin(doppler.direction));
    let blob = Blob { association, first_row, first_column, rows: 1, columns: 1, ..Blob::default() };
    Ok((blob, cue(direction, doppler.speed, None, doppler.sigma)))
}
