//! Where a measurement was taken, relative to the step's window.

use super::cloud::{MAX_BINS, MAX_RINGS, RAYS};
use super::echoes::Echo;
use super::kept::Kept;
use super::measurement::{Measurement, MeasurementGrid, Sensor, SensorId};
use super::points::Memory;
use super::rays::are_masses;
use super::trail::{Stamp, Trail};
use crate::config::LidarConfig;
use crate::config::{Config, VehicleConfig};
use crate::error::{Error, Result, check_range};
use crate::grid::{Pose, Twist, Window};
use crate::params::{BodyParams, CloudParams, RayParams, SweepMotion};
use nalgebra::Matrix2;

/// How far a measurement's stamp may be from its step's, in s.
const MAX_AGE: f64 = 10.0;

const AXES: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// The row of `a_from_b` that gives the coordinate along an axis of `a`.
fn row(a_from_b: &Pose, axis: [f64; 3]) -> [f32; 3] {
    a_from_b.inverse().rotate(axis).map(|value| value as f32)
}

/// How one measurement sees the window.
pub(super) struct View {
    pub window: Window,
    pub vehicle_from_sensor: Pose,
    pub world_from_sensor: Pose,
    /// The sensor from the window's origin, in m, and its velocity over ground if that is known.
    pub sensor: [f64; 2],
    pub sensor_velocity: Option<[f64; 2]>,
    /// Zero if it is not known.
    pub motion: SweepMotion,
    /// From the measurement's stamp to the step's, in s.
    pub age: f64,
    pub position_sigma: f64,
    pub yaw_sigma: f64,
}

/// What a plan is made from, besides the measurements.
pub(crate) struct Setting<'a> {
    pub config: &'a Config,
    pub sensors: &'a [Sensor],
    pub window: Window,
    /// The window of the last step, and what the sensor stage then kept.
    pub last_window: Window,
    pub kept: &'a Kept,
    pub echoes: &'a [Echo],
    pub now: Stamp,
    pub trail: &'a Trail,
    /// Whether the back end can read device memory.
    pub on_device: bool,
}

impl Setting<'_> {
    pub(super) fn view(&self, id: SensorId, measurement: &Measurement<'_>) -> Result<(&Sensor, View)> {
        let Some(sensor) = self.sensors.get(id.0 as usize) else {
            return Err(Error::invalid(
                "sensor",
                id.0,
                format_args!("one of this mapper's {} sensors", self.sensors.len()),
            ));
        };
        let age = measurement.time.map_or(0.0, |time| self.now.time - time);
        check_range("the step's time minus the measurement's", age, -MAX_AGE, MAX_AGE)?;
        check_range("position_sigma", measurement.position_sigma, 0.0, 100.0)?;
        check_range("yaw_sigma", measurement.yaw_sigma, 0.0, 1.0)?;
        if let Some(Twist { vx, vy, yaw_rate }) = measurement.twist {
            for (name, value) in [("twist.vx", vx), ("twist.vy", vy), ("twist.yaw_rate", yaw_rate)] {
                check_range(name, value, -1000.0, 1000.0)?;
            }
        }
        let time = self.now.time - age;
        let steps = self.trail.around(time, self.now).map(|[a, b]| (a.world_from_vehicle, b, b.time - a.time));
        let world_from_vehicle = match (measurement.world_from_vehicle, steps) {
            (Some(own), _) => own,
            (None, Some((earlier, later, dt))) if age != 0.0 => {
                later.world_from_vehicle.interpolate(&earlier, (later.time - time) / dt)?
            }
            _ => self.now.world_from_vehicle,
        };
        let between =
            |(earlier, later, dt): (Pose, Stamp, f64)| Twist::between(&earlier, &later.world_from_vehicle, dt);
        let twist = measurement.twist.or(steps.map(between));
        let [lever_x, lever_y, _] = world_from_vehicle.rotate(sensor.vehicle_from_sensor.translation());
        let [x, y, _] = world_from_vehicle.translation();
        let [x, y] = self.window.local([x, y]);
        let to_sensor = |along_world| row(&(world_from_vehicle * sensor.vehicle_from_sensor), along_world);
        let motion = twist.map_or_else(SweepMotion::default, |twist| {
            let [vx, vy] = twist.at([lever_x, lever_y]);
            SweepMotion { velocity: to_sensor([vx, vy, 0.0]), spin: to_sensor([0.0, 0.0, twist.yaw_rate]) }
        });
        let view = View {
            motion,
            window: self.window,
            vehicle_from_sensor: sensor.vehicle_from_sensor,
            world_from_sensor: world_from_vehicle * sensor.vehicle_from_sensor,
            sensor: [x + lever_x, y + lever_y],
            sensor_velocity: twist.map(|twist| twist.at([lever_x, lever_y])),
            age,
            position_sigma: measurement.position_sigma,
            yaw_sigma: measurement.yaw_sigma,
        };
        Ok((sensor, view))
    }

    /// The view of a caller's own grid, which lies on the step's window.
    pub(super) fn own_view(&self) -> View {
        let world_from_sensor = self.now.world_from_vehicle;
        let [x, y, _] = world_from_sensor.translation();
        View {
            window: self.window,
            vehicle_from_sensor: Pose::identity(),
            world_from_sensor,
            sensor: self.window.local([x, y]),
            sensor_velocity: None,
            motion: SweepMotion::default(),
            age: 0.0,
            position_sigma: 0.0,
            yaw_sigma: 0.0,
        }
    }

    pub(super) fn check_memory(&self, memory: Memory<'_>) -> Result<()> {
        if matches!(memory, Memory::Device(_)) && !self.on_device {
            return Err(Error::invalid(
                "the memory of a measurement",
                "on the device",
                "on the host for the CPU back end",
            ));
        }
        Ok(())
    }

    pub(super) fn check_grid(&self, grid: &MeasurementGrid<'_>) -> Result<()> {
        let shape = [self.window.rows, self.window.columns];
        if grid.shape != shape {
            return Err(Error::invalid(
                "the measurement grid's shape",
                format_args!("{:?}", grid.shape),
                format_args!("{shape:?}"),
            ));
        }
        self.check_memory(grid.occupied)?;
        let Some((occupied, free)) = grid.on_host() else { return Ok(()) };
        let masses = || occupied.iter().zip(free);
        // The first pass has no early exit, so that it is vectorised.
        if masses().fold(true, |valid, (&occupied, &free)| valid & are_masses(occupied, free)) {
            return Ok(());
        }
        let cell = masses().position(|(&occupied, &free)| !are_masses(occupied, free)).unwrap_or(0);
        Err(Error::invalid(
            format_args!("cell [{}, {}] of the measurement grid", cell / shape[1], cell % shape[1]),
            format_args!("occupied {} and free {}", occupied[cell], free[cell]),
            "two masses of at least 0 that sum to at most 1",
        ))
    }
}

impl View {
    /// Maps the sensor's x-y plane onto the world's.
    pub fn turn(&self) -> Matrix2<f64> {
        let [x, y] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|axis| self.world_from_sensor.rotate(axis));
        Matrix2::new(x[0], y[0], x[1], y[1])
    }

    /// The vehicle's rear, front, right and left, from the sensor.
    pub(super) fn outline(&self, vehicle: &VehicleConfig) -> [f64; 4] {
        let [x, y, _] = self.vehicle_from_sensor.translation();
        [
            -vehicle.rear - x,
            vehicle.front - x,
            vehicle.centre - 0.5 * vehicle.width - y,
            vehicle.centre + 0.5 * vehicle.width - y,
        ]
    }

    /// `record` and `gain` are from `Odometers::advance`.
    pub(super) fn body_params(&self, vehicle: &VehicleConfig, (record, gain): (u32, f32)) -> BodyParams {
        let vehicle_from_world = self.vehicle_from_sensor * self.world_from_sensor.inverse();
        let [rear, front, right, left] = self.outline(vehicle).map(|value| value as f32);
        let (half_length, half_width) = (0.5 * (front - rear), 0.5 * (left - right));
        BodyParams {
            to_forward: row(&vehicle_from_world, AXES[0]),
            to_left: row(&vehicle_from_world, AXES[1]),
            forward: rear + half_length,
            left: right + half_width,
            half_length,
            half_width,
            squares_per_metre: BodyParams::squares_per_metre(half_length, half_width),
            record,
            gain,
        }
    }

    pub(super) fn ray_params(&self, lidar: &LidarConfig) -> RayParams {
        let resolution = self.window.resolution;
        RayParams {
            columns: self.window.columns as u32,
            rows: self.window.rows as u32,
            resolution: resolution as f32,
            cells_per_metre: (1.0 / resolution) as f32,
            sensor_x: self.sensor[0] as f32,
            sensor_y: self.sensor[1] as f32,
            occupied: lidar.occupied as f32,
            free: lidar.free as f32,
            position_variance: self.position_sigma.powi(2) as f32,
            yaw_variance: self.yaw_sigma.powi(2) as f32,
            margin: (0.5 * resolution + 2.0 * libm::hypot(lidar.range_sigma, self.position_sigma)) as f32,
            half_width: (0.5 * resolution + 2.0 * self.position_sigma) as f32,
            half_angle: (2.0 * self.yaw_sigma) as f32,
            ..RayParams::default()
        }
    }

    pub(super) fn cloud_params(&self, lidar: &LidarConfig) -> (RayParams, CloudParams) {
        let window = &self.window;
        let farthest =
            |position: f64, cells: usize| position.abs().max((cells as f64 * window.resolution - position).abs());
        let rays = self.ray_params(lidar);
        let reach = libm::hypot(farthest(self.sensor[0], window.columns), farthest(self.sensor[1], window.rows))
            + f64::from(rays.margin);
        let divide = |finest: f64, most: usize| {
            let width = finest.max(reach / (most - 2) as f64);
            ((reach / width) as u32 + 2, (1.0 / width) as f32)
        };
        let (bins, bins_per_metre) = divide(window.resolution, MAX_BINS);
        let (rings, rings_per_metre) = divide(0.5, MAX_RINGS);
        let [x, y, z] = AXES;
        let cloud = CloudParams {
            to_x: row(&self.world_from_sensor, x),
            to_y: row(&self.world_from_sensor, y),
            to_z: row(&self.world_from_sensor, z),
            to_up: row(&self.vehicle_from_sensor, z),
            origin_height: -self.vehicle_from_sensor.translation()[2] as f32,
            min_height: lidar.min_height as f32,
            max_height: lidar.max_height as f32,
            max_slope: lidar.max_slope as f32,
            max_bank: lidar.max_bank as f32,
            remove_ground: lidar.remove_ground.into(),
            rings,
            rings_per_metre,
            motion: self.motion,
        };
        (
            RayParams {
                plane: [1.0, 0.0, 0.0, 1.0],
                rays_per_turn: RAYS as f32,
                rays: RAYS as u32,
                bins,
                bins_per_metre,
                ..rays
            },
            cloud,
        )
    }
}
