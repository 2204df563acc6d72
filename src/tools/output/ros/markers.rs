//! Objects, the vehicle and moving cells as `visualization_msgs/MarkerArray`.

use super::cdr::{Cdr, Stamp};
use super::view::{Cuboid, VEHICLE_RGB, View, motion_rgb};
use crate::track::Object;
use crate::{Pose, Result};

const ARROW: usize = 0;
const CUBE: usize = 1;
const CUBE_LIST: usize = 6;
const TEXT_VIEW_FACING: usize = 9;
const ADD: usize = 0;
const DELETE: usize = 2;
const DELETE_ALL: usize = 3;
/// Viewers complain of a marker with no extent, so none is smaller than this, in m.
const MIN_SCALE: f64 = 0.01;
/// Sizes in cells, so that they suit a street and a room alike.
const ARROW_WIDTH: f64 = 1.0;
const LABEL_HEIGHT: f64 = 4.0;
const COLUMN_HEIGHT: f64 = 3.0;
/// No box has this colour, and it shows on free space.
const LABEL_RGB: [u8; 3] = [0; 3];

#[derive(Default)]
struct Marker {
    namespace: &'static str,
    id: usize,
    kind: usize,
    action: usize,
    pose: Pose,
    scale: [f64; 3],
    colour: [f32; 4],
    points: Vec<([f64; 3], [f32; 4])>,
    text: String,
}

/// Clears the last frame's markers, then gives each object a box, an arrow for 1 s of motion and a label.
pub(super) fn objects(view: &View<'_, '_>) -> Result<Cdr> {
    let cell = view.layers.window.resolution();
    let mut markers = vec![Marker { action: DELETE_ALL, ..Marker::default() }];
    for object in view.objects {
        let &Object { vx, vy, .. } = object;
        let (speed, id, rgb) = (vx.hypot(vy), (object.id % (1 << 31)) as usize, motion_rgb(vx, vy));
        let Cuboid { world_from_centre, size } = view.object_box(object)?;
        let [x, y, z] = world_from_centre.translation();
        let heading = Pose::from_euler([x, y, z], 0.0, 0.0, vy.atan2(vx))?;
        let above = Pose::from_euler([x, y, z + 0.5 * size[2] + LABEL_HEIGHT * cell], 0.0, 0.0, 0.0)?;
        let (arrow, text) =
            ([speed, ARROW_WIDTH * cell, ARROW_WIDTH * cell], format!("#{}: {speed:.1} m/s", object.id));
        let label =
            Marker::new("label", TEXT_VIEW_FACING, above, [0.0, 0.0, LABEL_HEIGHT * cell], rgba(LABEL_RGB, 1.0));
        markers.extend([
            Marker { id, ..Marker::new("box", CUBE, world_from_centre, size, rgba(rgb, 0.35)) },
            Marker { id, ..Marker::new("velocity", ARROW, heading, arrow, rgba(rgb, 1.0)) },
            Marker { id, text, ..label },
        ]);
    }
    Ok(array(view, &markers))
}

/// The vehicle's outline, and a column on each moving cell. Unlike a point, a column keeps its size in any viewer.
pub(super) fn vehicle_and_cells(view: &View<'_, '_>) -> Result<Cdr> {
    let Cuboid { world_from_centre, size } = view.vehicle_box()?;
    let vehicle = Marker::new("vehicle", CUBE, world_from_centre, size, rgba(VEHICLE_RGB, 1.0));
    let (layers, edge) = (view.layers, view.layers.window.resolution());
    let height = COLUMN_HEIGHT * edge;
    let column = |(cell, [x, y]): ([usize; 2], [f64; 2])| {
        ([x, y, 0.5 * height], rgba(motion_rgb(layers.vx[cell], layers.vy[cell]), 1.0))
    };
    let points: Vec<_> = view.moving_cells().map(column).collect();
    let cells = Marker::new("moving_cells", CUBE_LIST, view.world_from_grid()?, [edge, edge, height], [1.0; 4]);
    // Viewers complain of an empty list.
    let action = if points.is_empty() { DELETE } else { ADD };
    Ok(array(view, &[vehicle, Marker { action, points, ..cells }]))
}

fn rgba(rgb: [u8; 3], alpha: f32) -> [f32; 4] {
    let [red, green, blue] = rgb.map(|value| f32::from(value) / 255.0);
    [red, green, blue, alpha]
}

fn array(view: &View<'_, '_>, markers: &[Marker]) -> Cdr {
    let mut cdr = Cdr::new();
    cdr.each(markers, |cdr, marker| marker.write(cdr.header(view.stamp, &view.frames.world)));
    cdr
}

impl Marker {
    fn new(namespace: &'static str, kind: usize, pose: Pose, scale: [f64; 3], colour: [f32; 4]) -> Self {
        Self { namespace, kind, pose, scale: scale.map(|extent| extent.max(MIN_SCALE)), colour, ..Self::default() }
    }

    /// Writes what follows the header.
    fn write<'a>(&self, cdr: &'a mut Cdr) -> &'a mut Cdr {
        cdr.string(self.namespace).u32(self.id).u32(self.kind).u32(self.action);
        cdr.pose(&self.pose).f64s(&self.scale).f32s(&self.colour);
        // No lifetime or frame lock.
        cdr.time(Stamp::default()).u8(0);
        cdr.each(&self.points, |cdr, point| cdr.f64s(&point.0)).each(&self.points, |cdr, point| cdr.f32s(&point.1));
        // No texture resource, texture or texture coordinates.
        cdr.string("").header(Stamp::default(), "").string("").bytes(&[]).u32(0);
        cdr.string(&self.text);
        // No mesh resource, mesh file or materials.
        cdr.string("").string("").bytes(&[]).u8(0)
    }
}
