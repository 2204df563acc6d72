//! What a caller hands to a step.

use super::points::{Memory, Points};
use crate::config::{DetectionsConfig, LidarConfig, RadarConfig};
use crate::error::{Error, Result};
use crate::grid::{Pose, Twist};
use ndarray::ArrayView2;

/// A sensor's mount and, where it differs from the mapper's config, its own model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sensor {
    /// The mount.
    pub vehicle_from_sensor: Pose,
    /// Replaces the config's `lidar` for this sensor.
    pub lidar: Option<LidarConfig>,
    /// Replaces the config's `radar` for this sensor.
    pub radar: Option<RadarConfig>,
    /// Replaces the config's `detections` for this sensor.
    pub detections: Option<DetectionsConfig>,
}

impl Sensor {
    /// A sensor with the models of the mapper's config.
    pub fn new(vehicle_from_sensor: Pose) -> Self {
        Self { vehicle_from_sensor, lidar: None, radar: None, detections: None }
    }
}

/// Names a sensor of one mapper. [`Mapper::add_sensor`](crate::Mapper::add_sensor) makes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct SensorId(pub(crate) u32);

impl SensorId {
    /// Its place among the mapper's sensors, from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One sweep of a 2D laser, as in a ROS `LaserScan`.
///
/// A range of +inf clears space up to `range_max`. NaN, 0 and other values outside `range_min..range_max` say nothing.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Scan<'a> {
    /// One range a beam, in m.
    pub ranges: &'a [f32],
    /// Angle of the first beam, counter-clockwise from the sensor's x axis, in rad.
    pub angle_min: f64,
    /// Angle from one beam to the next, in rad; negative for a clockwise scan.
    pub angle_increment: f64,
    /// Shortest valid range, in m.
    pub range_min: f64,
    /// The laser's reach, in m.
    pub range_max: f64,
    /// Time from one beam to the next, in s; the first is at the measurement's stamp. Unless it is 0, the scan is
    /// corrected for the vehicle's motion.
    pub time_increment: f64,
}

impl<'a> Scan<'a> {
    /// A scan from its fields.
    pub fn new(ranges: &'a [f32], angle_min: f64, angle_increment: f64, range_min: f64, range_max: f64) -> Self {
        Self { ranges, angle_min, angle_increment, range_min, range_max, time_increment: 0.0 }
    }

    pub(crate) fn with_ranges<'b>(&self, ranges: &'b [f32]) -> Scan<'b> {
        let Self { angle_min, angle_increment, range_min, range_max, time_increment, .. } = *self;
        Scan { ranges, angle_min, angle_increment, range_min, range_max, time_increment }
    }
}

/// An object that a camera or another detector found, in the x-y plane of the sensor's frame.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// Centre, in m.
    pub position: [f64; 2],
    /// Covariance of the centre as `[var_x, var_y, cov_xy]`, in m².
    pub covariance: [f64; 3],
    /// Extent along `yaw`, in m; 0 if unknown.
    pub length: f64,
    /// Extent across `yaw`, in m; 0 if unknown.
    pub width: f64,
    /// Heading of the box, in rad.
    pub yaw: f64,
    /// Velocity over ground along the sensor's axes, in m/s.
    pub velocity: Option<[f64; 2]>,
    /// Standard deviation of each component of `velocity`, in m/s.
    pub velocity_sigma: f64,
    /// From 0 to 1; scales the mass for occupied.
    pub confidence: f64,
}

impl Detection {
    /// A detection with confidence 1 and with no size or velocity.
    pub fn new(position: [f64; 2], covariance: [f64; 3]) -> Self {
        let (length, width, yaw) = (0.0, 0.0, 0.0);
        Self { position, covariance, length, width, yaw, velocity: None, velocity_sigma: 1.0, confidence: 1.0 }
    }
}

/// A radial speed measured in one cell of a caller's own [`MeasurementGrid`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CellDoppler {
    /// The cell, as `[row, column]`.
    pub cell: [usize; 2],
    /// Direction of the measured component, counter-clockwise from world x, in rad.
    pub direction: f64,
    /// Speed over ground along `direction`, in m/s.
    pub speed: f64,
    /// Standard deviation of `speed`, in m/s.
    pub sigma: f64,
    /// Probability that the speed belongs to what is in the cell.
    pub association: f64,
}

impl CellDoppler {
    /// A radial speed from its fields.
    pub fn new(cell: [usize; 2], direction: f64, speed: f64, sigma: f64, association: f64) -> Self {
        Self { cell, direction, speed, sigma, association }
    }
}

/// Masses from a caller's own sensor model, on the cells of [`Mapper::window_at`](crate::Mapper::window_at).
///
/// ```
/// # use dogm::{Config, Layer, Mapper, Measurement, MeasurementGrid, Pose, ndarray::Array2};
/// # let mut config = Config::default();
/// # (config.grid.size_x, config.grid.size_y, config.particles) = (20.0, 10.0, 1000);
/// # let mut mapper = Mapper::new(&config)?;
/// let pose = Pose::planar(50.0, 0.0, 0.0)?;
/// let window = mapper.window_at(&pose);
/// let cell = window.cell_at([55.0, 1.0]).expect("it is in the window");
/// let free = Array2::zeros((window.rows(), window.columns()));
/// let mut occupied = free.clone();
/// occupied[cell] = 0.75;
/// mapper.step(0.0, pose, &[Measurement::grid(MeasurementGrid::new(occupied.view(), free.view())?)])?;
/// assert_eq!(mapper.layer(Layer::Occupied)?[cell], 0.75);
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct MeasurementGrid<'a> {
    pub(crate) shape: [usize; 2],
    pub(crate) occupied: Memory<'a>,
    pub(crate) free: Memory<'a>,
    pub(crate) doppler: &'a [CellDoppler],
}

impl<'a> MeasurementGrid<'a> {
    /// From two `[y, x]` arrays in plain row order. In each cell both masses are at least 0 and sum to at most 1.
    pub fn new(occupied: ArrayView2<'a, f32>, free: ArrayView2<'a, f32>) -> Result<Self> {
        if occupied.dim() != free.dim() {
            let allowed = format_args!("that of occupied, {:?}", occupied.shape());
            return Err(Error::invalid("the shape of free", format_args!("{:?}", free.shape()), allowed));
        }
        let memory = |name, view: ArrayView2<'a, f32>| match view.to_slice() {
            Some(cells) => Ok(Memory::Host(bytemuck::cast_slice(cells))),
            None => Err(Error::invalid(name, "strided", "in plain row order")),
        };
        Ok(Self {
            shape: occupied.dim().into(),
            occupied: memory("occupied", occupied)?,
            free: memory("free", free)?,
            doppler: &[],
        })
    }

    /// From two arrays of `[rows, columns]` in CUDA device memory. Their values cannot be checked without waiting for
    /// the device, so a cell with invalid masses counts as unmeasured.
    ///
    /// # Safety
    /// Each address must point to `rows * columns` values of `f32` in the mapper's CUDA context. They must stay valid
    /// and unchanged until the mapper's stream has finished the step that takes them.
    pub unsafe fn from_device(occupied: u64, free: u64, shape: [usize; 2]) -> Result<Self> {
        if !(occupied | free).is_multiple_of(4) {
            return Err(Error::invalid(
                "a device grid's address",
                format_args!("{occupied:#x}, {free:#x}"),
                "a multiple of 4",
            ));
        }
        Ok(Self { shape, occupied: Memory::Device(occupied), free: Memory::Device(free), doppler: &[] })
    }

    /// Both masses, unless they are on the device.
    pub(crate) fn on_host(&self) -> Option<(&'a [f32], &'a [f32])> {
        match (self.occupied, self.free) {
            (Memory::Host(occupied), Memory::Host(free)) => {
                Some((bytemuck::cast_slice(occupied), bytemuck::cast_slice(free)))
            }
            _ => None,
        }
    }

    /// Adds radial speeds.
    pub fn with_doppler(self, doppler: &'a [CellDoppler]) -> Self {
        Self { doppler, ..self }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Data<'a> {
    Scan(SensorId, Scan<'a>),
    Cloud(SensorId, Points<'a>),
    Radar(SensorId, Points<'a>),
    Detections(SensorId, &'a [Detection]),
    Grid(MeasurementGrid<'a>),
}

/// One sensor's data for a step. Unless told otherwise, it was taken at the step's time and pose.
///
/// ```
/// # use dogm::{Config, Detection, Mapper, Measurement, Points, Pose, Sensor, Twist};
/// # let mut config = Config::default();
/// # (config.grid.size_x, config.grid.size_y, config.particles) = (40.0, 40.0, 1000);
/// # let mut mapper = Mapper::new(&config)?;
/// let roof = mapper.add_sensor(Sensor::new(Pose::from_euler([1.0, 0.0, 1.8], 0.0, 0.0, 0.0)?))?;
/// let bumper = mapper.add_sensor(Sensor::new(Pose::planar(3.6, 0.0, 0.0)?))?;
/// let cloud = [[10.0, 2.0, -1.8], [f32::NAN, 0.0, 0.0]];
/// let returns = [[12.0, 0.0, 0.0, -3.0]];
/// let cars = [Detection::new([15.0, -3.0], [0.2, 0.1, 0.0])];
/// let report = mapper.step(100.0, Pose::identity(), &[
///     Measurement::cloud(roof, Points::from_xyz(&cloud)),
///     Measurement::radar(bumper, Points::from_xyz_doppler(&returns)).at(99.97).with_twist(Twist::new(8.0, 0.0, 0.0)),
///     Measurement::detections(roof, &cars).with_pose_sigma(0.1, 0.01),
/// ])?;
/// assert_eq!(report.dropped_points, 1);
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Measurement<'a> {
    pub(crate) data: Data<'a>,
    pub(crate) time: Option<f64>,
    pub(crate) world_from_vehicle: Option<Pose>,
    pub(crate) twist: Option<Twist>,
    pub(crate) position_sigma: f64,
    pub(crate) yaw_sigma: f64,
}

impl<'a> Measurement<'a> {
    fn of(data: Data<'a>) -> Self {
        Self { data, time: None, world_from_vehicle: None, twist: None, position_sigma: 0.0, yaw_sigma: 0.0 }
    }

    pub(crate) fn with_data<'b>(&self, data: Data<'b>) -> Measurement<'b> {
        let Self { time, world_from_vehicle, twist, position_sigma, yaw_sigma, .. } = *self;
        Measurement { data, time, world_from_vehicle, twist, position_sigma, yaw_sigma }
    }

    pub(crate) fn sensor(&self) -> Option<SensorId> {
        match self.data {
            Data::Scan(id, _) | Data::Cloud(id, _) | Data::Radar(id, _) | Data::Detections(id, _) => Some(id),
            Data::Grid(_) => None,
        }
    }

    pub(crate) fn is_on_device(&self) -> bool {
        match &self.data {
            Data::Cloud(_, points) => matches!(points.memory, Memory::Device(_)),
            Data::Grid(grid) => grid.on_host().is_none() && grid.doppler.is_empty(),
            _ => false,
        }
    }

    /// The points of what a plan has found to be a cloud.
    pub(crate) fn points(&self) -> &Points<'a> {
        let Data::Cloud(_, points) = &self.data else { unreachable!("the plan names a cloud") };
        points
    }

    /// The masses of what a plan has found to be a grid.
    pub(crate) fn own_grid(&self) -> &MeasurementGrid<'a> {
        let Data::Grid(grid) = &self.data else { unreachable!("the plan names a grid") };
        grid
    }

    /// A 2D laser scan.
    pub fn scan(sensor: SensorId, scan: Scan<'a>) -> Self {
        Self::of(Data::Scan(sensor, scan))
    }

    /// A 3D lidar cloud, ground included.
    pub fn cloud(sensor: SensorId, points: Points<'a>) -> Self {
        Self::of(Data::Cloud(sensor, points))
    }

    /// Radar returns, in host memory. Points without a Doppler field give occupancy alone.
    pub fn radar(sensor: SensorId, points: Points<'a>) -> Self {
        Self::of(Data::Radar(sensor, points))
    }

    /// Bird's-eye detections.
    pub fn detections(sensor: SensorId, detections: &'a [Detection]) -> Self {
        Self::of(Data::Detections(sensor, detections))
    }

    /// A caller's own measurement grid. It lies on the step's window, so a stamp, pose, twist or sigma has no effect on it.
    pub fn grid(grid: MeasurementGrid<'a>) -> Self {
        Self::of(Data::Grid(grid))
    }

    /// The measurement's own stamp, in s. The vehicle's pose is interpolated to it from the steps before and after it.
    pub fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// The vehicle's pose at the stamp, in place of the interpolated one.
    pub fn with_pose(self, world_from_vehicle: Pose) -> Self {
        Self { world_from_vehicle: Some(world_from_vehicle), ..self }
    }

    /// The vehicle's motion at the stamp, for Doppler and timed sweeps. Without it, the motion between those steps is used,
    /// and the first step has neither.
    pub fn with_twist(self, twist: Twist) -> Self {
        Self { twist: Some(twist), ..self }
    }

    /// Standard deviations of the vehicle's position in m and of its heading in rad. They widen the evidence.
    pub fn with_pose_sigma(self, position_sigma: f64, yaw_sigma: f64) -> Self {
        Self { position_sigma, yaw_sigma, ..self }
    }
}
