//! A step's measurements as points and Doppler speeds in the vehicle's frame.

use super::doppler::Echo;
use super::surfels::{Voxels, voxel_of};
use crate::error::{Error, Result};
use crate::mapper::Mapper;
use crate::sensor::Measurement;
use crate::sensor::measurement::Data;
use crate::sensor::points::field;
use nalgebra::Vector3;

/// Points count up to this many voxels from the vehicle.
pub const REACH: f64 = 120.0;
/// Of the points in a cube of this share of a voxel's edge, one is kept.
const KEPT_SHARE: f64 = 0.25;
/// The most radar returns of a step that count.
const MAX_ECHOES: usize = 4096;

pub struct Input {
    pub points: Vec<Vector3<f64>>,
    /// Whether they are all of 2D scans, and so put at z = 0.
    pub is_planar: bool,
    pub echoes: Vec<Echo>,
}

impl Input {
    /// `edge` is that of a voxel, in m.
    pub fn of(mapper: &Mapper, measurements: &[Measurement<'_>], edge: f64) -> Result<Self> {
        let (mut clouds, mut scans, mut echoes) = (Vec::new(), Vec::new(), Vec::new());
        for measurement in measurements {
            let (Data::Scan(id, _) | Data::Cloud(id, _) | Data::Radar(id, _)) = measurement.data else { continue };
            let sensor = mapper.sensors().find(|(other, _)| *other == id);
            let (_, sensor) =
                sensor.ok_or_else(|| Error::invalid("a measurement's sensor", id.0, "one of the mapper's"))?;
            if measurement.is_on_device() {
                return Err(Error::invalid("a cloud for odometry", "in device memory", "in host memory"));
            }
            let mount = sensor.vehicle_from_sensor;
            match measurement.data {
                Data::Cloud(_, points) => {
                    clouds.extend(points.records(0).map(|record| mount.transform(points.xyz(record).map(f64::from))));
                }
                Data::Scan(_, scan) => {
                    let beams = scan.ranges.iter().map(|&range| f64::from(range)).enumerate();
                    for (beam, range) in beams.filter(|(_, range)| (scan.range_min..scan.range_max).contains(range)) {
                        let (sin, cos) = libm::sincos(scan.angle_min + beam as f64 * scan.angle_increment);
                        let [x, y, _] = mount.transform([range * cos, range * sin, 0.0]);
                        scans.push([x, y, 0.0]);
                    }
                }
                Data::Radar(_, points) => {
                    let echo = |record| Echo::new(&mount, points.xyz(record), field(record, points.doppler?));
                    echoes.extend(points.records(0).filter_map(echo).take(MAX_ECHOES - echoes.len()));
                }
                _ => {}
            }
        }
        let (is_planar, outline) = (clouds.is_empty(), &mapper.config().vehicle);
        let is_usable = |point: &Vector3<f64>| {
            let on_vehicle = (-outline.rear..=outline.front).contains(&point.x)
                && (point.y - outline.centre).abs() <= 0.5 * outline.width;
            !on_vehicle && point.norm() < REACH * edge
        };
        let points = if is_planar { scans } else { clouds }.into_iter().map(Vector3::from).filter(is_usable);
        // A scan has few enough points as it is.
        let points = if is_planar { points.collect() } else { thinned(points, KEPT_SHARE * edge, false) };
        Ok(Self { points, is_planar, echoes })
    }
}

/// The first point in each cube with this edge.
pub fn thinned(points: impl Iterator<Item = Vector3<f64>>, edge: f64, is_planar: bool) -> Vec<Vector3<f64>> {
    let mut seen = Voxels::<()>::default();
    points.filter(|point| seen.insert(voxel_of(point, edge, is_planar), ()).is_none()).collect()
}
