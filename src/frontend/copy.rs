//! A measurement that owns its data, so that it can wait.

use crate::error::{Error, Result};
use crate::memory::reserved;
use crate::sensor::measurement::Data;
use crate::sensor::points::{Memory, field};
use crate::sensor::{Detection, Measurement, Points, SensorId};

pub(super) struct Copy {
    /// With no data.
    pub head: Measurement<'static>,
    pub sensor: SensorId,
    /// A scan's ranges, or x, y, z, the Doppler speed and the time of each point, as far as it has them.
    floats: Vec<f32>,
    detections: Vec<Detection>,
}

impl Copy {
    pub fn of(measurement: &Measurement<'_>) -> Result<Self> {
        let (mut floats, mut detections) = (Vec::new(), Vec::new());
        let mut pack = |points: &Points<'_>| {
            if matches!(points.memory, Memory::Device(_)) {
                return Err(Error::invalid("the memory of a measurement", "on the device", "on the host for an inbox"));
            }
            let offsets: Vec<_> = points.offsets.into_iter().chain(points.doppler).chain(points.time).collect();
            floats = reserved(offsets.len() * points.len())?;
            points.records(0).for_each(|record| floats.extend(offsets.iter().map(|&offset| field(record, offset))));
            let (stride, doppler) = (4 * offsets.len(), points.doppler.map(|_| 12));
            Ok(Points {
                count: points.len(),
                stride,
                doppler,
                time: points.time.map(|_| stride - 4),
                ..Points::from_xyz(&[])
            })
        };
        let (sensor, data) = match measurement.data {
            Data::Cloud(id, points) => (id, Data::Cloud(id, pack(&points)?)),
            Data::Radar(id, points) => (id, Data::Radar(id, pack(&points)?)),
            Data::Scan(id, scan) => {
                floats = scan.ranges.to_vec();
                (id, Data::Scan(id, scan.with_ranges(&[])))
            }
            Data::Detections(id, list) => {
                detections = list.to_vec();
                (id, Data::Detections(id, &[]))
            }
            Data::Grid(_) => return Err(Error::invalid("a measurement", "a grid", "a sensor's for an inbox")),
        };
        Ok(Self { head: measurement.with_data(data), sensor, floats, detections })
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.floats.as_slice()) + size_of_val(self.detections.as_slice())
    }

    /// Sensors of the lowest rank set the pace of the steps: lidars, or else radars.
    pub fn rank(&self) -> u8 {
        match self.head.data {
            Data::Scan(..) | Data::Cloud(..) => 0,
            Data::Radar(..) => 1,
            _ => 2,
        }
    }

    pub fn measurement(&self) -> Measurement<'_> {
        let memory = Memory::Host(bytemuck::cast_slice(&self.floats));
        self.head.with_data(match self.head.data {
            Data::Scan(id, scan) => Data::Scan(id, scan.with_ranges(&self.floats)),
            Data::Cloud(id, points) => Data::Cloud(id, Points { memory, ..points }),
            Data::Radar(id, points) => Data::Radar(id, Points { memory, ..points }),
            _ => Data::Detections(self.sensor, &self.detections),
        })
    }
}
