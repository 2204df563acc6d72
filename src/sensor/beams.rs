//! A 2D scan's part of the plan: its returns, and how far each beam clears.

use super::measurement::Scan;
use super::plan::{Input, MAX_BEAMS, Plan};
use super::scan::{close_holes, extend_grazed_surfaces, shorten_to_neighbours};
use super::skew::{deskewed, resample};
use super::view::View;
use crate::config::{LidarConfig, VehicleConfig};
use crate::error::{Error, Result, check_range};
use crate::params::RayParams;
use std::f64::consts::TAU;

/// No window reaches this far, in m.
const FARTHEST: f64 = 1e9;
/// The longest that a scan may take, in s.
const MAX_DURATION: f64 = 10.0;

impl Plan {
    pub(super) fn add_scan(
        &mut self,
        view: &View,
        lidar: &LidarConfig,
        vehicle: &VehicleConfig,
        scan: &Scan<'_>,
    ) -> Result<Option<(RayParams, Input)>> {
        let beams = scan.ranges.len();
        let earlier_scans = self.passes.iter().filter(|pass| matches!(pass.input, Input::Scan { .. })).count();
        check_range("the number of beams in a step", self.reach.len() - earlier_scans + beams, 0, MAX_BEAMS)?;
        if beams == 0 {
            return Ok(None);
        }
        check_range("scan.angle_min", scan.angle_min, -1000.0, 1000.0)?;
        check_range("the size of scan.angle_increment", scan.angle_increment.abs(), 1e-6, TAU)?;
        check_range("scan.range_min", scan.range_min, 0.0, f64::MAX)?;
        check_range("scan.range_max", scan.range_max, scan.range_min, f64::INFINITY)?;
        check_range("the duration of a scan", scan.time_increment * beams as f64, -MAX_DURATION, MAX_DURATION)?;
        let turn = view.turn();
        let Some(plane) = turn.try_inverse().filter(|_| turn.determinant().abs() > 0.2) else {
            let tilt = libm::acos(turn.determinant().abs().min(1.0)).to_degrees();
            return Err(Error::invalid("the tilt of the scan's plane", format_args!("{tilt:.0}°"), "below 78°"));
        };

        let (first_reach, first_return) = (self.reach.len(), self.returns.len());
        let outline = view.outline(vehicle);
        let is_timed = scan.time_increment != 0.0;
        let point_of = |beam: usize, range: f64| {
            let (sin, cos) = libm::sincos(scan.angle_min + beam as f64 * scan.angle_increment);
            let (point, time) = ([range * cos, range * sin, 0.0], (beam as f64 * scan.time_increment) as f32);
            let [forward, left, _] = view.vehicle_from_sensor.rotate(point);
            let on_vehicle = (outline[0]..outline[1]).contains(&forward) && (outline[2]..outline[3]).contains(&left);
            (
                if is_timed { deskewed(&view.motion, point.map(|v| v as f32), time).map(f64::from) } else { point },
                on_vehicle,
            )
        };
        // Each beam that has a return or no echo, with its end.
        let beams_with_points = scan.ranges.iter().enumerate().map(|(beam, &range)| {
            self.dropped += usize::from(range.is_nan() || range == f32::NEG_INFINITY);
            let (point, on_vehicle) = point_of(beam, f64::from(range).min(scan.range_max.min(FARTHEST)));
            let is_return = range > 0.0 && (scan.range_min..scan.range_max).contains(&range.into()) && !on_vehicle;
            if is_return && f64::from(range) < FARTHEST {
                let [x, y, _] = view.world_from_sensor.rotate(point);
                self.returns.push([x as f32, y as f32]);
            }
            (is_return || range == f32::INFINITY).then_some((point, range))
        });
        let reach_of = |range: f32| if range == f32::INFINITY { scan.range_max as f32 } else { range.max(0.0) };
        let ranges = if is_timed {
            let corrected = |([x, y, _], range): ([f64; 3], f32)| {
                (libm::atan2(y, x) - scan.angle_min, if range.is_finite() { libm::hypot(x, y) as f32 } else { range })
            };
            self.corrected.resize(beams, 0.0);
            resample(beams_with_points.map(|beam| beam.map(corrected)), scan.angle_increment, &mut self.corrected);
            self.reach.extend(self.corrected.iter().map(|&range| reach_of(range)));
            &self.corrected
        } else {
            self.reach.extend(beams_with_points.map(|beam| beam.map_or(0.0, |(_, range)| reach_of(range))));
            scan.ranges
        };
        // A scan that is short of a full turn by less than half a beam closes the circle.
        let per_turn = TAU / scan.angle_increment;
        let is_full = beams as f64 > per_turn.abs() - 0.5;
        extend_grazed_surfaces(&mut self.reach[first_reach..], ranges, scan.angle_increment);
        close_holes(&mut self.reach[first_reach..], ranges, scan.angle_increment);
        shorten_to_neighbours(&mut self.reach[first_reach..], is_full);
        for (reach, _) in self.reach[first_reach..].iter_mut().zip(ranges).filter(|(_, range)| range.is_infinite()) {
            *reach = -*reach;
        }
        self.reach.push(0.0);
        let rays = RayParams {
            plane: [plane.m11, plane.m12, plane.m21, plane.m22].map(|value| value as f32),
            first_turn: ((scan.angle_min - 0.5 * scan.angle_increment) / TAU).rem_euclid(1.0) as f32,
            rays_per_turn: if is_full { per_turn.clamp(-(beams as f64), beams as f64) } else { per_turn } as f32,
            rays: beams as u32,
            ..view.ray_params(lidar)
        };
        Ok(Some((
            rays,
            Input::Scan { reach: first_reach..self.reach.len(), returns: first_return..self.returns.len() },
        )))
    }
}
