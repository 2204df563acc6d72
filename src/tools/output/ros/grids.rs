//! The map as grids.

use super::View;
use super::cdr::Cdr;
use crate::{Layer, Pose, Result};

/// A cell is an obstacle from this probability on, as for Nav2's map server, and free up to one minus it.
const OBSTACLE: f32 = 0.65;

/// A `nav_msgs/OccupancyGrid` of probabilities.
pub(super) fn occupancy(view: &View<'_, '_>) -> Result<Cdr> {
    let mut data = vec![0; view.layers.window.cells()];
    view.layers.fill_occupancy_grid(&mut data)?;
    occupancy_grid(view, &data)
}

/// A `nav_msgs/OccupancyGrid` of 100, 0 and -1, since Nav2's static layer takes anything under 100 as free.
pub(super) fn costmap(view: &View<'_, '_>) -> Result<Cdr> {
    let masses = view.layers.occupied.iter().zip(&view.layers.free);
    occupancy_grid(view, &masses.map(|(&occupied, &free)| cost(occupied, free)).collect::<Vec<_>>())
}

fn cost(occupied: f32, free: f32) -> i8 {
    match 0.5 * (1.0 + occupied - free) {
        OBSTACLE.. => 100,
        probability if probability <= 1.0 - OBSTACLE => 0,
        _ => -1,
    }
}

fn occupancy_grid(view: &View<'_, '_>, data: &[i8]) -> Result<Cdr> {
    let (window, mut cdr) = (view.layers.window, Cdr::new());
    cdr.header(view.stamp, &view.frames.world).time(view.stamp);
    cdr.f32s(&[window.resolution() as f32]).u32(window.columns()).u32(window.rows());
    cdr.pose(&view.world_from_grid()?).bytes(bytemuck::cast_slice(data));
    Ok(cdr)
}

/// A `grid_map_msgs/GridMap` of every layer.
pub(super) fn grid_map(view: &View<'_, '_>) -> Result<Cdr> {
    let (window, mut cdr) = (view.layers.window, Cdr::new());
    let [length_x, length_y] = [window.columns(), window.rows()].map(|cells| cells as f64 * window.resolution());
    let world_from_centre = view.world_from_grid()? * Pose::planar(0.5 * length_x, 0.5 * length_y, 0.0)?;
    cdr.header(view.stamp, &view.frames.world).f64s(&[window.resolution(), length_x, length_y]);
    cdr.pose(&world_from_centre).each(&Layer::ALL, |cdr, layer| cdr.string(layer.name()));
    let (basic_layers, data_offset, start_index) = (0, 0, 0);
    cdr.u32(basic_layers).each(&Layer::ALL, |cdr, &layer| {
        // grid_map's rows run against x and its columns against y, and it stores column after column.
        let mut cells: Vec<_> = view.layers.get(layer).iter().copied().collect();
        cells.reverse();
        let dimensions =
            [("column_index", window.rows(), cells.len()), ("row_index", window.columns(), window.columns())];
        cdr.each(&dimensions, |cdr, &(label, size, stride)| cdr.string(label).u32(size).u32(stride));
        cdr.u32(data_offset).u32(cells.len()).f32s(&cells)
    });
    cdr.u16(start_index).u16(start_index);
    Ok(cdr)
}
