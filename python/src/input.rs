//! Measurements, as `measurements.py` packs them. Host arrays are read in place.

use crate::pose::Matrix;
use anyhow::{Context, Result, bail};
use dogm::tools::replay;
use dogm::{CellDoppler, Detection, Measurement, MeasurementGrid, Points, Scan, SensorId, Twist};
use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Packed<'py> {
    kind: String,
    sensor: i64,
    values: Vec<Values<'py>>,
    /// A scan's geometry, or a row for each detection or radial speed.
    table: PyReadonlyArray2<'py, f64>,
    /// Whether the fourth column of the points is read: a cloud's times, or a radar's Doppler speeds.
    has_fourth: bool,
    time: Option<f64>,
    pose: Option<Matrix>,
    twist: Option<[f64; 3]>,
    pose_sigma: [f64; 2],
}

#[derive(FromPyObject)]
enum Values<'py> {
    Host(PyReadonlyArray2<'py, f32>),
    /// The address, the shape, and the strides in bytes.
    Device(u64, [usize; 2], [usize; 2]),
}

enum Data<'a> {
    Scan(Scan<'a>),
    Cloud(Points<'a>),
    Radar(Points<'a>),
    Detections(Vec<Detection>),
    Grid(MeasurementGrid<'a>, Vec<CellDoppler>),
}

/// What a [`Packed`] lends to code that runs without the GIL.
pub struct Input<'a> {
    data: Data<'a>,
    sensor: i64,
    time: Option<f64>,
    pose: Option<Matrix>,
    twist: Option<[f64; 3]>,
    pose_sigma: [f64; 2],
}

impl Packed<'_> {
    pub fn lend(&self) -> Result<Input<'_>> {
        let table = self.table.as_slice()?;
        let data = match (self.kind.as_str(), &self.values[..]) {
            ("scan", [Values::Host(ranges)]) => {
                let [angle_min, angle_increment, range_min, range_max, time_increment] = table.try_into()?;
                let mut scan = Scan::new(ranges.as_slice()?, angle_min, angle_increment, range_min, range_max);
                scan.time_increment = time_increment;
                Data::Scan(scan)
            }
            ("cloud", [values]) => Data::Cloud(self.points(values, Points::with_times)?),
            ("radar", [values]) => Data::Radar(self.points(values, Points::with_doppler)?),
            ("detections", []) => Data::Detections(table.as_chunks().0.iter().map(detection).collect()),
            ("grid", [occupied, free]) => {
                Data::Grid(grid(occupied, free)?, table.as_chunks().0.iter().map(cell_doppler).collect())
            }
            _ => bail!("a measurement of the kind {} cannot have these arrays", self.kind),
        };
        let Self { sensor, time, pose, twist, pose_sigma, .. } = *self;
        Ok(Input { data, sensor, time, pose, twist, pose_sigma })
    }

    /// A copy of a sensor's values, as a recording would have them.
    pub fn copy(&self) -> Result<replay::Data> {
        let xyz = |rows: &PyReadonlyArray2<'_, f32>| -> Vec<_> {
            rows.as_array().rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect()
        };
        Ok(match (self.lend()?.data, &self.values[..]) {
            (Data::Scan(Scan { ranges, angle_min, angle_increment, range_min, range_max, .. }), _) => {
                replay::Data::Scan { ranges: ranges.into(), angle_min, angle_increment, range_min, range_max }
            }
            (Data::Cloud(_), [Values::Host(rows)]) => replay::Data::Cloud(xyz(rows)),
            (Data::Radar(_), [Values::Host(rows)]) => {
                replay::Data::Radar(xyz(rows).into_iter().map(|[x, y, z]| [x, y, z, 0.0]).collect())
            }
            (Data::Detections(detections), _) => replay::Data::Detections(detections),
            _ => bail!("labels need a sensor's measurement in host memory"),
        })
    }

    fn points<'a>(
        &self,
        values: &'a Values<'_>,
        with_fourth: fn(Points<'a>, usize) -> dogm::Result<Points<'a>>,
    ) -> Result<Points<'a>> {
        let (points, step) = match *values {
            Values::Host(ref rows) => {
                let (bytes, shape) = (bytemuck::cast_slice(rows.as_slice()?), rows.shape());
                (Points::from_bytes(bytes, shape[0], 4 * shape[1], [0, 4, 8])?, 4)
            }
            Values::Device(address, [count, _], [stride, step]) => {
                // SAFETY: the array's library gave the layout, and `device.py` holds the array until the step has run.
                (unsafe { Points::from_device(address, count, stride, [0, step, 2 * step]) }?, step)
            }
        };
        Ok(if self.has_fourth { with_fourth(points, 3 * step)? } else { points })
    }
}

fn grid<'a>(occupied: &'a Values<'_>, free: &'a Values<'_>) -> Result<MeasurementGrid<'a>> {
    Ok(match (occupied, free) {
        (Values::Host(occupied), Values::Host(free)) => MeasurementGrid::new(occupied.as_array(), free.as_array())?,
        (&Values::Device(occupied, shape, strides), &Values::Device(free, other_shape, other_strides))
            if shape == other_shape && [strides, other_strides] == [[4 * shape[1], 4]; 2] =>
        {
            // SAFETY: as for points.
            unsafe { MeasurementGrid::from_device(occupied, free, shape) }?
        }
        _ => bail!("occupied and free must both be on the host, or both on the device, contiguous and of one shape"),
    })
}

fn detection(&[x, y, xx, yy, xy, length, width, yaw, vx, vy, sigma, confidence]: &[f64; 12]) -> Detection {
    let mut detection = Detection::new([x, y], [xx, yy, xy]);
    (detection.length, detection.width, detection.yaw) = (length, width, yaw);
    detection.velocity = Some([vx, vy]).filter(|_| !(vx.is_nan() && vy.is_nan()));
    (detection.velocity_sigma, detection.confidence) = (sigma, confidence);
    detection
}

/// The inverse of [`detection`].
pub fn detection_row(detection: &Detection) -> [f64; 12] {
    let Detection { position: [x, y], covariance: [xx, yy, xy], length, width, yaw, .. } = *detection;
    let [vx, vy] = detection.velocity.unwrap_or([f64::NAN; 2]);
    [x, y, xx, yy, xy, length, width, yaw, vx, vy, detection.velocity_sigma, detection.confidence]
}

fn cell_doppler(&[row, column, direction, speed, sigma, association]: &[f64; 6]) -> CellDoppler {
    CellDoppler::new([row as usize, column as usize], direction, speed, sigma, association)
}

pub fn sensor_id(ids: &[SensorId], index: i64) -> Result<SensorId> {
    let id = usize::try_from(index).ok().and_then(|index| ids.get(index)).copied();
    id.with_context(|| format!("sensor is {index}, but must be one of the {} that add_sensor has given", ids.len()))
}

pub fn sensor_ids(mapper: &dogm::Mapper) -> Vec<SensorId> {
    mapper.sensors().map(|(id, _)| id).collect()
}

pub fn lend_all<'a>(packed: &'a [Packed<'_>]) -> PyResult<Vec<Input<'a>>> {
    packed.iter().map(Packed::lend).collect::<Result<_>>().map_err(crate::calls::exception)
}

pub fn measurements<'a>(inputs: &'a [Input<'_>], ids: &[SensorId]) -> Result<Vec<Measurement<'a>>> {
    inputs.iter().map(|input| input.measurement(ids)).collect()
}

impl Input<'_> {
    pub fn measurement(&self, ids: &[SensorId]) -> Result<Measurement<'_>> {
        let sensor = || sensor_id(ids, self.sensor);
        let measurement = match &self.data {
            Data::Scan(scan) => Measurement::scan(sensor()?, *scan),
            Data::Cloud(points) => Measurement::cloud(sensor()?, *points),
            Data::Radar(points) => Measurement::radar(sensor()?, *points),
            Data::Detections(detections) => Measurement::detections(sensor()?, detections),
            Data::Grid(grid, doppler) => Measurement::grid(grid.with_doppler(doppler)),
        };
        let measurement = self.time.map_or(measurement, |time| measurement.at(time));
        let measurement = self.pose.map_or(measurement, |pose| measurement.with_pose(pose.0));
        let measurement = self.twist.map_or(measurement, |[x, y, rate]| measurement.with_twist(Twist::new(x, y, rate)));
        Ok(measurement.with_pose_sigma(self.pose_sigma[0], self.pose_sigma[1]))
    }
}
