//! Results as `sensor_msgs/PointCloud2`. All are in the grid's frame, where `f32` is exact enough.

use super::cdr::Cdr;
use super::view::{Cuboid, VEHICLE_RGB, View, motion_rgb};
use crate::Result;

/// A larger reading is thinned to about this many points.
const SCAN_POINTS: usize = 20_000;
const SCAN_RGB: [u8; 3] = [200, 150, 60];
/// The points of a line are this far apart, in cells.
const LINE_STEP: f64 = 0.25;
/// The most points of one line.
const LINE_POINTS: f64 = 200.0;

/// Points of `f32` fields and a colour.
#[derive(Default)]
struct Cloud(Vec<u8>);

impl Cloud {
    fn add(&mut self, values: &[f32], [red, green, blue]: [u8; 3]) {
        self.0.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        // By PCL's convention, `rgb` is a float whose bytes are blue, green, red and nothing.
        self.0.extend([blue, green, red, 0]);
    }

    fn add_line(&mut self, [from, to]: [[f64; 3]; 2], step: f64, rgb: [u8; 3]) {
        let length = (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>().sqrt();
        let steps = (length / step).ceil().clamp(1.0, LINE_POINTS);
        for share in (0..=steps as usize).map(|index| index as f64 / steps) {
            self.add(&[0, 1, 2].map(|axis| (from[axis] + share * (to[axis] - from[axis])) as f32), rgb);
        }
    }

    fn message(&self, view: &View<'_, '_>, fields: &[&str]) -> Cdr {
        const FLOAT32: u8 = 7;
        let (height, is_bigendian, is_dense, point_step) = (1, 0, 1, 4 * (fields.len() + 1));
        let mut cdr = Cdr::new();
        cdr.header(view.stamp, &view.frames.grid).u32(height).u32(self.0.len() / point_step).u32(fields.len() + 1);
        for (index, name) in fields.iter().chain(&["rgb"]).enumerate() {
            cdr.string(name).u32(4 * index).u8(FLOAT32).u32(1);
        }
        cdr.u8(is_bigendian).u32(point_step).u32(self.0.len()).bytes(&self.0).u8(is_dense);
        cdr
    }
}

pub(super) fn moving_cells(view: &View<'_, '_>) -> Cdr {
    let (layers, mut cloud) = (view.layers, Cloud::default());
    for (cell, [x, y]) in view.moving_cells() {
        let (vx, vy) = (layers.vx[cell], layers.vy[cell]);
        cloud.add(&[x as f32, y as f32, 0.0, vx, vy, layers.occupied[cell], layers.dynamic[cell]], motion_rgb(vx, vy));
    }
    cloud.message(view, &["x", "y", "z", "vx", "vy", "occupied", "dynamic"])
}

/// The returns of the step's readings.
pub(super) fn scan(view: &View<'_, '_>) -> Result<Cdr> {
    let (grid_from_world, mut cloud) = (view.world_from_grid()?.inverse(), Cloud::default());
    for reading in view.readings {
        let mount = view.sensors[reading.sensor].vehicle_from_sensor;
        let (grid_from_sensor, points) = (grid_from_world * reading.world_from_vehicle * mount, reading.data.points());
        // An odd stride reaches every beam of a lidar that lists its points column by column.
        for &point in points.iter().step_by(points.len().div_ceil(SCAN_POINTS) | 1) {
            let point = grid_from_sensor.transform(point).map(|value| value as f32);
            if point.iter().all(|value| value.is_finite()) {
                cloud.add(&point, SCAN_RGB);
            }
        }
    }
    Ok(cloud.message(view, &["x", "y", "z"]))
}

/// The edges of the vehicle's box and of each object's, and a line for 1 s of each object's motion.
pub(super) fn outlines(view: &View<'_, '_>) -> Result<Cdr> {
    let (grid_from_world, step) = (view.world_from_grid()?.inverse(), LINE_STEP * view.layers.window.resolution());
    let mut cloud = Cloud::default();
    let mut draw = |line: [[f64; 3]; 2], rgb| cloud.add_line(line.map(|end| grid_from_world.transform(end)), step, rgb);
    edges(&view.vehicle_box()?).for_each(|edge| draw(edge, VEHICLE_RGB));
    for object in view.objects {
        let (cuboid, rgb) = (view.object_box(object)?, motion_rgb(object.vx, object.vy));
        let [x, y, z] = cuboid.world_from_centre.translation();
        edges(&cuboid).chain([[[x, y, z], [x + object.vx, y + object.vy, z]]]).for_each(|line| draw(line, rgb));
    }
    Ok(cloud.message(view, &["x", "y", "z"]))
}

/// The twelve edges, in the world. Bit `n` of a corner's number tells its side along axis `n`.
fn edges(cuboid: &Cuboid) -> impl Iterator<Item = [[f64; 3]; 2]> {
    let corner = |number: usize| {
        let local = [0, 1, 2].map(|axis| ((number >> axis & 1) as f64 - 0.5) * cuboid.size[axis]);
        cuboid.world_from_centre.transform(local)
    };
    let pairs = (0..8).flat_map(|from| [1, 2, 4].map(|bit| [from, from | bit]));
    pairs.filter(|[from, to]| from != to).map(move |pair| pair.map(corner))
}
