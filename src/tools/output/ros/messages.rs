//! The map as ROS 2 messages.

use super::cdr::{Cdr, Stamp};
use crate::tools::render::palette;
use crate::{Layers, Pose, Result};

/// The frames have names of their own, so that the bag can be played beside the recording that it came from.
const VEHICLE_FRAME: &str = "dogm_vehicle";
const GRID_FRAME: &str = "dogm_grid";

/// The low corner of the grid, at the vehicle's height.
fn world_from_grid(layers: &Layers<'_>) -> Result<Pose> {
    let [x, y] = layers.window.origin();
    Pose::from_euler([x, y, layers.world_from_vehicle.translation()[2]], 0.0, 0.0, 0.0)
}

/// A `tf2_msgs/TFMessage` with the vehicle and the grid.
pub(super) fn transforms(stamp: Stamp, world: &str, layers: &Layers<'_>) -> Result<Cdr> {
    let children = [(VEHICLE_FRAME, layers.world_from_vehicle), (GRID_FRAME, world_from_grid(layers)?)];
    let mut cdr = Cdr::new();
    cdr.u32(children.len());
    for (child, world_from_child) in children {
        cdr.header(stamp, world).string(child).pose(&world_from_child);
    }
    Ok(cdr)
}

/// A `nav_msgs/OccupancyGrid`.
pub(super) fn occupancy_grid(stamp: Stamp, world: &str, layers: &Layers<'_>) -> Result<Cdr> {
    let window = layers.window;
    let mut data = vec![0; window.cells()];
    layers.fill_occupancy_grid(&mut data)?;
    let mut cdr = Cdr::new();
    cdr.header(stamp, world).time(stamp).f32s(&[window.resolution() as f32]).u32(window.columns()).u32(window.rows());
    cdr.pose(&world_from_grid(layers)?).bytes(bytemuck::cast_slice(&data));
    Ok(cdr)
}

/// A `sensor_msgs/PointCloud2` of the moving cells. It is in the grid's frame, where `f32` is exact enough.
pub(super) fn moving_cells(stamp: Stamp, layers: &Layers<'_>) -> Cdr {
    const FIELDS: [&str; 8] = ["x", "y", "z", "vx", "vy", "occupied", "dynamic", "rgb"];
    const POINT_STEP: usize = 4 * FIELDS.len();
    const FLOAT32: u8 = 7;
    let mut data = Vec::new();
    for ((row, column), &dynamic) in layers.dynamic.indexed_iter().filter(|(_, dynamic)| **dynamic > 0.5) {
        let cell = [row, column];
        let [x, y] = [column, row].map(|index| ((index as f64 + 0.5) * layers.window.resolution()) as f32);
        let (vx, vy) = (layers.vx[cell], layers.vy[cell]);
        data.extend([x, y, 0.0, vx, vy, layers.occupied[cell], dynamic].into_iter().flat_map(f32::to_le_bytes));
        // By PCL's convention, `rgb` is a float whose bytes are blue, green, red and nothing.
        let [red, green, blue] = palette::rgb(palette::motion([vx.into(), vy.into()]));
        data.extend([blue, green, red, 0]);
    }
    let (height, is_bigendian, is_dense) = (1, 0, 1);
    let mut cdr = Cdr::new();
    cdr.header(stamp, GRID_FRAME).u32(height).u32(data.len() / POINT_STEP).u32(FIELDS.len());
    for (index, name) in FIELDS.into_iter().enumerate() {
        cdr.string(name).u32(4 * index).u8(FLOAT32).u32(1);
    }
    cdr.u8(is_bigendian).u32(POINT_STEP).u32(data.len()).bytes(&data).u8(is_dense);
    cdr
}
