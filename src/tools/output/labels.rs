//! `labels/000000.label`: moving or static for each point of a frame, as SemanticKITTI's MOS tools read it.

use crate::Layers;
use crate::config::LidarConfig;
use crate::tools::lowest::Lowest;
use crate::tools::replay::{Data, Frame, NamedSensor, Reading};
use std::collections::HashMap;

const STATIC: u32 = 9;
const MOVING: u32 = 251;
/// A return up to this far above the ground is part of it, in m.
const GROUND: f64 = 0.12;
/// A return this far above the top of what moves in its cell hangs over it, in m.
const HEADROOM: f64 = 0.5;
/// No road vehicle is taller, in m.
const TALLEST: f64 = 4.5;
/// The ground is sought up to this far from the vehicle, in m.
const GROUND_REACH: usize = 128;

/// One little-endian `u32` a point, sensor after sensor, in the order of each reading's points.
pub fn to_bytes(frame: &Frame, sensors: &[NamedSensor], layers: &Layers<'_>, lidar: &LidarConfig) -> Vec<u8> {
    let mut readings: Vec<_> = frame.readings.iter().collect();
    readings.sort_by_key(|reading| reading.sensor);
    // A lidar that measures Doppler repeats some of its points as a radar's.
    readings.dedup_by(|later, first| {
        later.sensor == first.sensor && matches!((&first.data, &later.data), (Data::Cloud(_), Data::Radar(_)))
    });
    let label = |reading: &Reading| {
        let world_from_sensor = reading.world_from_vehicle * sensors[reading.sensor].vehicle_from_sensor;
        let points: Vec<_> =
            reading.data.points().into_iter().map(|point| world_from_sensor.transform(point)).collect();
        let moving_cell = |&[x, y, _]: &[f64; 3]| layers.window.cell_at([x, y]).filter(|&at| layers.dynamic[at] > 0.5);
        let mut cells: Vec<_> = points.iter().map(moving_cell).collect();
        if matches!(reading.data, Data::Cloud(_)) && lidar.remove_ground {
            keep_objects(&points, &mut cells, layers, lidar.max_height);
        }
        cells.into_iter().map(|cell| if cell.is_some() { MOVING } else { STATIC })
    };
    readings.into_iter().flat_map(label).flat_map(u32::to_le_bytes).collect()
}

/// Takes the cell from each return of the ground under something that moves, or of what hangs over it.
fn keep_objects(points: &[[f64; 3]], cells: &mut [Option<[usize; 2]>], layers: &Layers<'_>, max_height: f64) {
    let [x0, y0, _] = layers.world_from_vehicle.translation();
    let local = |&[x, y, z]: &[f64; 3]| [x - x0, y - y0, z];
    let resting = points.iter().zip(&*cells).filter(|(point, cell)| cell.is_none() && point[2].is_finite());
    let lowest = Lowest::of(GROUND_REACH, resting.map(|(point, _)| local(point)));
    let mut tops = HashMap::new();
    for (point, cell) in points.iter().zip(&*cells).filter_map(|(point, cell)| Some((point, (*cell)?))) {
        tops.entry(cell).and_modify(|top: &mut f64| *top = top.max(point[2])).or_insert(point[2]);
    }
    for (point, cell) in points.iter().zip(cells) {
        cell.take_if(|&mut cell| {
            // Far away no return of the ground is near, and the height layer tells where it is.
            let height = f64::from(layers.height[cell]);
            let above = point[2] - lowest.around(local(point)).min(tops[&cell] - height);
            let limit = if height + HEADROOM > max_height { TALLEST.max(max_height) } else { height + HEADROOM };
            above <= GROUND || above > limit
        });
    }
}
