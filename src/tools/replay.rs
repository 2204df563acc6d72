//! Feeds a mapper from a source of frames: a recording or a simulated scene.

use crate::config::VehicleConfig;
use crate::{
    Config, Detection, Mapper, Measurement, Odometry, Points, Pose, PoseEstimate, Scan, Sensor, SensorId, StepReport,
    Twist,
};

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

impl Data {
    /// The number of beams, points or detections.
    pub fn len(&self) -> usize {
        match self {
            Data::Scan { ranges, .. } => ranges.len(),
            Data::Cloud(points) => points.len(),
            Data::Radar(points) => points.len(),
            Data::Detections(detections) => detections.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// In the sensor's frame. A beam without a return gives a point that is not finite.
    pub fn points(&self) -> Vec<[f64; 3]> {
        match self {
            Data::Scan { ranges, angle_min, angle_increment, range_min, range_max } => {
                let point = |(beam, &range): (usize, &f32)| {
                    let range = Some(f64::from(range)).filter(|range| (*range_min..*range_max).contains(range));
                    let (sin, cos) = (angle_min + beam as f64 * angle_increment).sin_cos();
                    [cos, sin, 0.0].map(|part| part * range.unwrap_or(f64::NAN))
                };
                ranges.iter().enumerate().map(point).collect()
            }
            Data::Cloud(points) => points.iter().map(|point| point.map(f64::from)).collect(),
            Data::Radar(points) => points.iter().map(|&[x, y, z, _]| [x, y, z].map(f64::from)).collect(),
            Data::Detections(detections) => detections.iter().map(|at| [at.position[0], at.position[1], 0.0]).collect(),
        }
    }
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
    /// When each part of them was taken.
    pub timing: Timing,
}

/// When the parts of a sweep were taken, in s after its stamp.
#[derive(Debug, Clone, PartialEq, Default)]
pub enum Timing {
    /// All at the stamp, or corrected already.
    #[default]
    Instant,
    /// From one beam of a scan to the next.
    Increment(f64),
    /// One for each point of a cloud.
    Points(Vec<f32>),
}

impl Reading {
    /// A timed cloud's points as x, y, z and time; none for any other reading.
    fn timed_points(&self) -> Vec<[f32; 4]> {
        let (Data::Cloud(points), Timing::Points(times)) = (&self.data, &self.timing) else { return Vec::new() };
        points.iter().zip(times).map(|(&[x, y, z], &time)| [x, y, z, time]).collect()
    }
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
    /// Whether the frames' poses are known. Otherwise they are all the identity.
    fn has_poses(&self) -> bool {
        true
    }
    /// Whether it has a lidar or a radar, whose data can tell the poses.
    fn can_be_located(&self) -> bool {
        true
    }
    /// How many readings have been left out as invalid or without a pose.
    fn skipped(&self) -> usize {
        0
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

impl From<Mapper> for Replay {
    /// For a source with no sensors.
    fn from(mapper: Mapper) -> Self {
        Self { mapper, sensors: Vec::new() }
    }
}

impl Replay {
    /// Makes a mapper and adds the sensors.
    pub fn new(config: &Config, sensors: &[NamedSensor]) -> crate::Result<Self> {
        let mut replay = Self { mapper: Mapper::new(config)?, sensors: Vec::new() };
        replay.use_sensors(sensors).map(|()| replay)
    }

    /// Makes these the sensors of the frames to come. One that the mapper has already is not added again.
    pub(crate) fn use_sensors(&mut self, sensors: &[NamedSensor]) -> crate::Result<()> {
        let mut ids = Vec::new();
        for sensor in sensors.iter().map(|sensor| Sensor::new(sensor.vehicle_from_sensor)) {
            let known = self.mapper.sensors().find(|(id, known)| **known == sensor && !ids.contains(id)).map(|it| it.0);
            ids.push(known.map_or_else(|| self.mapper.add_sensor(sensor), Ok)?);
        }
        self.sensors = ids;
        Ok(())
    }

    /// Like [`new`](Self::new), with the source's own vehicle unless the config describes one.
    pub fn of(config: &Config, source: &dyn Source) -> crate::Result<Self> {
        Self::new(&config_for(config, source.vehicle()), source.sensors())
    }

    /// Steps the mapper with one frame.
    pub fn step(&mut self, frame: &Frame) -> crate::Result<StepReport> {
        let timed: Vec<_> = frame.readings.iter().map(Reading::timed_points).collect();
        let readings = frame.readings.iter().zip(&timed);
        let measurements: Vec<_> = readings.map(|(reading, timed)| self.measurement(reading, timed)).collect();
        self.mapper.step(frame.time, frame.world_from_vehicle, &measurements)
    }

    /// Takes the readings that the mapper would refuse out of a frame, and says why for each.
    pub fn remove_invalid(&mut self, frame: &mut Frame, sensors: &[NamedSensor]) -> Vec<String> {
        let mut reasons = Vec::new();
        self.retain_valid(frame, |reading, error| {
            reasons.push(format!("{} at {:.3} s: {error}", sensors[reading.sensor].name, reading.time));
        });
        reasons
    }

    /// Like [`remove_invalid`](Self::remove_invalid), showing each to `refuse`.
    pub(crate) fn retain_valid(&mut self, frame: &mut Frame, mut refuse: impl FnMut(&Reading, crate::Error)) {
        frame.readings.retain(|reading| {
            let checked = self.mapper.check(frame.time, frame.world_from_vehicle, &[self.measurement(reading, &[])]);
            checked.map_err(|error| refuse(reading, error)).is_ok()
        });
    }

    /// Replaces a frame's poses by estimated ones. With `refine`, its own are the guess.
    pub fn locate(&mut self, frame: &mut Frame, odometry: &mut Odometry, refine: bool) -> crate::Result<PoseEstimate> {
        let measurements: Vec<_> = frame.readings.iter().map(|reading| self.measurement(reading, &[])).collect();
        let guess = refine.then_some(frame.world_from_vehicle);
        let estimate = odometry.estimate(&mut self.mapper, frame.time, guess, &measurements)?;
        let PoseEstimate { world_from_vehicle: pose, twist, .. } = estimate;
        for reading in &mut frame.readings {
            // Given poses already tell the motion between the reading's stamp and the frame's.
            let age = if refine { 0.0 } else { frame.time - reading.time };
            let [x, y, _] = pose.inverse().rotate([twist.vx, twist.vy, 0.0]);
            let earlier = Pose::planar(-x * age, -y * age, -twist.yaw_rate * age)?;
            reading.world_from_vehicle =
                pose * earlier * frame.world_from_vehicle.inverse() * reading.world_from_vehicle;
            reading.twist = Some(twist).filter(|_| self.mapper.has_stepped());
        }
        frame.world_from_vehicle = pose;
        Ok(estimate)
    }

    fn measurement<'a>(&self, reading: &'a Reading, timed: &'a [[f32; 4]]) -> Measurement<'a> {
        let sensor = self.sensors[reading.sensor];
        let measurement = match &reading.data {
            Data::Scan { ranges, angle_min, angle_increment, range_min, range_max } => {
                let mut scan = Scan::new(ranges, *angle_min, *angle_increment, *range_min, *range_max);
                if let Timing::Increment(increment) = reading.timing {
                    scan.time_increment = increment;
                }
                Measurement::scan(sensor, scan)
            }
            Data::Cloud(_) if !timed.is_empty() => Measurement::cloud(sensor, Points::from_xyz_time(timed)),
            Data::Cloud(points) => Measurement::cloud(sensor, Points::from_xyz(points)),
            Data::Radar(points) => Measurement::radar(sensor, Points::from_xyz_doppler(points)),
            Data::Detections(detections) => Measurement::detections(sensor, detections),
        };
        let measurement = measurement.at(reading.time).with_pose(reading.world_from_vehicle);
        reading.twist.map_or(measurement, |twist| measurement.with_twist(twist))
    }
}
