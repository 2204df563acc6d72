//! Feeds a mapper from a source of frames: a recording or a simulated scene.

use crate::config::VehicleConfig;
use crate::{Config, Detection, Mapper, Measurement, Points, Pose, Scan, Sensor, SensorId, StepReport, Twist};

/// A sensor of a source.
#[derive(Debug, Clone, PartialEq)]
pub struct NamedSensor {
    /// The topic, or the sensor's name in a scene.
    pub name: String,
    /// The mount.
    pub vehicle_from_sensor: Pose,
}

/// What one sensor measured, in its own frame.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the fields are those of `Scan`")]
pub enum Data {
    /// A 2D laser scan.
    Scan { ranges: Vec<f32>, angle_min: f64, angle_increment: f64, range_min: f64, range_max: f64 },
    /// A 3D lidar cloud.
    Cloud(Vec<[f32; 3]>),
    /// Radar returns as x, y, z and Doppler.
    Radar(Vec<[f32; 4]>),
    /// Bird's-eye detections.
    Detections(Vec<Detection>),
}

/// One message of one sensor.
#[derive(Debug, Clone, PartialEq)]
pub struct Reading {
    /// Index into [`Source::sensors`].
    pub sensor: usize,
    /// The stamp, in s.
    pub time: f64,
    /// The vehicle's pose at the stamp.
    pub world_from_vehicle: Pose,
    /// The vehicle's motion at the stamp, if it is known.
    pub twist: Option<Twist>,
    /// The values.
    pub data: Data,
}

/// The input of one step.
#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    /// Time of the step, in s. It never decreases from one frame to the next.
    pub time: f64,
    /// The vehicle's pose at that time.
    pub world_from_vehicle: Pose,
    /// What was measured since the last frame.
    pub readings: Vec<Reading>,
}

/// A stream of frames. Warnings go to the `log` crate.
pub trait Source {
    /// The sensors, all known before the first frame.
    fn sensors(&self) -> &[NamedSensor];
    /// The name of the world frame.
    fn world_frame(&self) -> &str {
        "world"
    }
    /// The outline of the recording's vehicle, if its format tells it.
    fn vehicle(&self) -> Option<VehicleConfig> {
        None
    }
    /// About how many frames there are, for a progress bar.
    fn frame_count(&self) -> Option<usize>;
    /// The next frame, or `None` at the end.
    fn next_frame(&mut self) -> anyhow::Result<Option<Frame>>;
}

/// The config with a source's own vehicle in place of the default one.
pub(crate) fn config_for(config: &Config, vehicle: Option<VehicleConfig>) -> Config {
    let vehicle = vehicle.filter(|_| config.vehicle == VehicleConfig::default());
    Config { vehicle: vehicle.unwrap_or_else(|| config.vehicle.clone()), ..config.clone() }
}

/// A mapper that knows the sensors of a source.
pub struct Replay {
    /// The mapper, for reading its results.
    pub mapper: Mapper,
    sensors: Vec<SensorId>,
}

impl Replay {
    /// Makes a mapper and adds the sensors.
    pub fn new(config: &Config, sensors: &[NamedSensor]) -> crate::Result<Self> {
        let mut mapper = Mapper::new(config)?;
        let sensors = sensors.iter().map(|sensor| mapper.add_sensor(Sensor::new(sensor.vehicle_from_sensor)));
        let sensors = sensors.collect::<crate::Result<_>>()?;
        Ok(Self { mapper, sensors })
    }

    /// Like [`new`](Self::new), with the source's own vehicle unless the config describes one.
    pub fn of(config: &Config, source: &dyn Source) -> crate::Result<Self> {
        Self::new(&config_for(config, source.vehicle()), source.sensors())
    }

    /// Steps the mapper with one frame.
    pub fn step(&mut self, frame: &Frame) -> crate::Result<StepReport> {
        let measurements: Vec<_> = frame.readings.iter().map(|reading| self.measurement(reading)).collect();
        self.mapper.step(frame.time, frame.world_from_vehicle, &measurements)
    }

    fn measurement<'a>(&self, reading: &'a Reading) -> Measurement<'a> {
        let sensor = self.sensors[reading.sensor];
        let measurement = match &reading.data {
            Data::Scan { ranges, angle_min, angle_increment, range_min, range_max } => {
                Measurement::scan(sensor, Scan::new(ranges, *angle_min, *angle_increment, *range_min, *range_max))
            }
            Data::Cloud(points) => Measurement::cloud(sensor, Points::from_xyz(points)),
            Data::Radar(points) => Measurement::radar(sensor, Points::from_xyz_doppler(points)),
            Data::Detections(detections) => Measurement::detections(sensor, detections),
        };
        let measurement = measurement.at(reading.time).with_pose(reading.world_from_vehicle);
        reading.twist.map_or(measurement, |twist| measurement.with_twist(twist))
    }
}
