//! The conversion of a step's measurements into the core's types.

use super::boundary::Outcome;
use super::growable::{Growable, MAX_ELEMENTS, read, read_array};
use super::measurement::{
    dogm_cell_doppler, dogm_detection, dogm_grid, dogm_measurement, dogm_memory, dogm_points, dogm_scan,
};
use super::pointers::{check_array, slice};
use crate::error::{Error, check_range};
use crate::memory::reserved;
use crate::sensor::plan::MAX_MEASUREMENTS;
use crate::{CellDoppler, Detection, Measurement, MeasurementGrid, Points, Scan, SensorId, Twist};
use ndarray::ArrayView2;

/// Room for a step's measurements in the core's types. No vector ever outgrows its first capacity.
pub(super) struct Scratch {
    /// Not truly static: they borrow from the caller and from the other vectors, for the length of one call.
    pub measurements: Vec<Measurement<'static>>,
    detections: Vec<Detection>,
    doppler: Vec<CellDoppler>,
}

// Every pointer that the functions below follow must be null or valid, as the header asks, until the result is dropped.
impl Scratch {
    pub(super) fn new() -> crate::Result<Self> {
        let measurements = reserved(MAX_MEASUREMENTS)?;
        Ok(Self { measurements, detections: reserved(MAX_ELEMENTS)?, doppler: reserved(MAX_ELEMENTS)? })
    }

    /// Calls `then` with one measurement, which needs no room that lasts.
    pub(super) unsafe fn with_one(
        given: *const dogm_measurement,
        stride: usize,
        then: impl FnOnce(&Measurement<'_>) -> crate::Result<()>,
    ) -> Outcome {
        let mut scratch = Self { measurements: Vec::new(), detections: Vec::new(), doppler: Vec::new() };
        // SAFETY: the caller's promise. Each vector is appended to once at most, so nothing that is borrowed moves.
        unsafe { scratch.load(given, 1, stride) }?;
        Ok(then(&scratch.measurements[0])?)
    }

    pub(super) unsafe fn load(&mut self, first: *const dogm_measurement, count: usize, stride: usize) -> Outcome {
        check_range("the number of measurements in a step", count, 0, MAX_MEASUREMENTS)?;
        self.measurements.clear();
        self.detections.clear();
        self.doppler.clear();
        // SAFETY: the caller's promise.
        for given in unsafe { read_array("measurements", first, count, stride) }? {
            // SAFETY: the caller's promise.
            let measurement = unsafe { self.measurement(&given?) }?;
            self.measurements.push(measurement);
        }
        Ok(())
    }

    unsafe fn measurement(&mut self, given: &dogm_measurement) -> Outcome<Measurement<'static>> {
        // SAFETY: the caller's promise.
        let mut measurement = unsafe { self.data(given) }?.with_pose_sigma(given.position_sigma, given.yaw_sigma);
        if given.has_time != 0 {
            measurement = measurement.at(given.time);
        }
        // SAFETY: the caller's promise.
        if let Some(pose) = unsafe { given.world_from_vehicle.as_ref() } {
            measurement = measurement.with_pose(pose.checked()?);
        }
        if !given.twist.is_null() {
            // SAFETY: the caller's promise.
            let twist = unsafe { read("twist", given.twist) }?;
            measurement = measurement.with_twist(Twist::new(twist.vx, twist.vy, twist.yaw_rate));
        }
        Ok(measurement)
    }

    unsafe fn data(&mut self, given: &dogm_measurement) -> Outcome<Measurement<'static>> {
        let dogm_measurement { scan, cloud, radar, detections, grid, .. } = *given;
        let sensor = SensorId(given.sensor);
        let nulls = [scan.is_null(), cloud.is_null(), radar.is_null(), detections.is_null(), grid.is_null()];
        // SAFETY: the caller's promise.
        unsafe {
            Ok(match nulls.map(|is_null| u8::from(!is_null)) {
                [1, 0, 0, 0, 0] => Measurement::scan(sensor, to_scan(read("scan", scan)?)?),
                [0, 1, 0, 0, 0] => Measurement::cloud(sensor, to_points(read("cloud", cloud)?)?),
                [0, 0, 1, 0, 0] => Measurement::radar(sensor, to_points(read("radar", radar)?)?),
                [0, 0, 0, 1, 0] => {
                    let list = read("detections", detections)?;
                    let items = append(&mut self.detections, "detections.items", list.items, list.count, list.stride)?;
                    Measurement::detections(sensor, items)
                }
                [0, 0, 0, 0, 1] => {
                    let grid = read("grid", grid)?;
                    let (count, stride) = (grid.doppler_count, grid.doppler_stride);
                    let doppler = append(&mut self.doppler, "grid.doppler", grid.doppler, count, stride)?;
                    Measurement::grid(to_grid(grid)?.with_doppler(doppler))
                }
                set => {
                    let name = "the number of scan, cloud, radar, detections and grid that a measurement sets";
                    return Err(Error::invalid(name, set.iter().sum::<u8>(), 1).into());
                }
            })
        }
    }
}

/// Converts a caller's array onto the end of `store`. The result is valid until `store` is cleared.
unsafe fn append<C: Growable, T: From<C>>(
    store: &mut Vec<T>,
    name: &'static str,
    first: *const C,
    count: usize,
    stride: usize,
) -> Outcome<&'static [T]> {
    let start = store.len();
    check_range(format_args!("the number of {name} in a step"), start.saturating_add(count), 0, MAX_ELEMENTS)?;
    // SAFETY: the caller's promise.
    for item in unsafe { read_array(name, first, count, stride) }? {
        store.push(item?.into());
    }
    // SAFETY: these were just pushed, and later pushes stay within the capacity, so they do not move them.
    Ok(unsafe { std::slice::from_raw_parts(store.as_ptr().add(start), count) })
}

fn is_on_device(name: &str, memory: u32) -> Outcome<bool> {
    check_range(name, memory, dogm_memory::DOGM_MEMORY_HOST as u32, dogm_memory::DOGM_MEMORY_DEVICE as u32)?;
    Ok(memory == dogm_memory::DOGM_MEMORY_DEVICE as u32)
}

unsafe fn to_scan(scan: dogm_scan) -> Outcome<Scan<'static>> {
    // SAFETY: the caller's promise.
    let ranges = unsafe { slice("scan.ranges", scan.ranges, scan.count) }?;
    let untimed = Scan::new(ranges, scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max);
    Ok(Scan { time_increment: scan.time_increment, ..untimed })
}

unsafe fn to_points(given: dogm_points) -> Outcome<Points<'static>> {
    let dogm_points { data, data_size, count, stride, .. } = given;
    let offsets = [given.x_offset, given.y_offset, given.z_offset];
    let needed = count.saturating_mul(stride);
    if data_size < needed {
        let allowed = format_args!("at least {needed} for {count} points of {stride} bytes");
        return Err(Error::invalid("points.data_size", data_size, allowed).into());
    }
    // An empty cloud has no address to speak of, and is the same on the host.
    let points = if is_on_device("points.memory", given.memory)? && count > 0 {
        check_array("points.data", data.cast::<u8>(), needed)?;
        // SAFETY: the caller's promise.
        unsafe { Points::from_device(data.addr() as u64, count, stride, offsets) }?
    } else {
        // SAFETY: the caller's promise.
        Points::from_bytes(unsafe { slice("points.data", data.cast(), needed) }?, count, stride, offsets)?
    };
    let points = if given.has_times != 0 { points.with_times(given.time_offset)? } else { points };
    Ok(if given.has_doppler != 0 { points.with_doppler(given.doppler_offset)? } else { points })
}

unsafe fn to_grid(grid: dogm_grid) -> Outcome<MeasurementGrid<'static>> {
    check_range("grid.reserved", grid.reserved, 0, 0)?;
    let shape = [grid.rows, grid.columns];
    for (name, side) in ["grid.rows", "grid.columns"].into_iter().zip(shape) {
        check_range(name, side, 1, usize::from(u16::MAX))?;
    }
    check_array("grid.occupied", grid.occupied, grid.rows * grid.columns)?;
    check_array("grid.free", grid.free, grid.rows * grid.columns)?;
    // SAFETY: the addresses and the size were checked, and the caller vouches for the values.
    Ok(unsafe {
        if is_on_device("grid.memory", grid.memory)? {
            MeasurementGrid::from_device(grid.occupied.addr() as u64, grid.free.addr() as u64, shape)?
        } else {
            let view = |cells| ArrayView2::from_shape_ptr(shape, cells);
            MeasurementGrid::new(view(grid.occupied), view(grid.free))?
        }
    })
}

impl From<dogm_detection> for Detection {
    fn from(given: dogm_detection) -> Self {
        let dogm_detection { length, width, yaw, confidence, velocity_sigma, .. } = given;
        let plain = Self::new([given.x, given.y], [given.var_x, given.var_y, given.cov_xy]);
        let boxed = Self { length, width, yaw, confidence, ..plain };
        if velocity_sigma == 0.0 {
            boxed
        } else {
            Self { velocity: Some([given.vx, given.vy]), velocity_sigma, ..boxed }
        }
    }
}

impl From<dogm_cell_doppler> for CellDoppler {
    fn from(given: dogm_cell_doppler) -> Self {
        Self::new([given.row, given.column], given.direction, given.speed, given.sigma, given.association)
    }
}
