//! What the messages of one step are made from, and the frames that they are in.

use super::cdr::{Cdr, Stamp};
use crate::config::VehicleConfig;
use crate::tools::render::palette;
use crate::tools::replay::{NamedSensor, Reading};
use crate::track::Object;
use crate::{Layers, Pose, Result};

/// The height at which a box is drawn if no sensor has told it, in m.
const BOX_HEIGHT: f64 = 1.0;

/// The names of the frames. dogm's have names of their own, so that they can join the tree of the sensors.
#[derive(Debug, Clone)]
pub(crate) struct Frames {
    pub world: String,
    pub vehicle: String,
    pub grid: String,
    /// If the world frame is dogm's own too, its parent and `parent_from_world`.
    pub anchor: Option<(String, Pose)>,
}

impl Frames {
    /// The frames of a node such as `dogm` or `robot/dogm`.
    pub fn new(node: &str, world: &str) -> Self {
        Self { world: world.into(), vehicle: format!("{node}_vehicle"), grid: format!("{node}_grid"), anchor: None }
    }
}

/// One step's input and results.
pub(crate) struct View<'a, 'map> {
    pub stamp: Stamp,
    pub frames: &'a Frames,
    pub vehicle: &'a VehicleConfig,
    pub sensors: &'a [NamedSensor],
    pub readings: &'a [Reading],
    pub layers: &'a Layers<'map>,
    pub objects: &'a [Object],
}

/// A box that stands on the ground.
pub(super) struct Cuboid {
    pub world_from_centre: Pose,
    pub size: [f64; 3],
}

impl View<'_, '_> {
    /// The height of the vehicle's frame, at which the grid is drawn.
    pub(super) fn ground(&self) -> f64 {
        self.layers.world_from_vehicle.translation()[2]
    }

    /// The low corner of the grid.
    pub(super) fn world_from_grid(&self) -> Result<Pose> {
        let [x, y] = self.layers.window.origin();
        Pose::from_euler([x, y, self.ground()], 0.0, 0.0, 0.0)
    }

    /// Each moving cell, with its centre in the grid's frame.
    pub(super) fn moving_cells(&self) -> impl Iterator<Item = ([usize; 2], [f64; 2])> {
        let (window, dynamic) = (self.layers.window, self.layers.dynamic.iter().enumerate());
        dynamic.filter(|(_, dynamic)| **dynamic > 0.5).map(move |(index, _)| {
            let (row, column) = (index / window.columns(), index % window.columns());
            ([row, column], [column, row].map(|index| (index as f64 + 0.5) * window.resolution()))
        })
    }

    pub(super) fn object_box(&self, object: &Object) -> Result<Cuboid> {
        let height = if object.height > 0.0 { object.height } else { BOX_HEIGHT };
        let centre = [object.x, object.y, self.ground() + 0.5 * height];
        let world_from_centre = Pose::from_euler(centre, 0.0, 0.0, object.yaw)?;
        Ok(Cuboid { world_from_centre, size: [object.length, object.width, height] })
    }

    pub(super) fn vehicle_box(&self) -> Result<Cuboid> {
        let &VehicleConfig { front, rear, width, centre, .. } = self.vehicle;
        let height = 0.5 * width;
        let vehicle_from_centre = Pose::from_euler([0.5 * (front - rear), centre, 0.5 * height], 0.0, 0.0, 0.0)?;
        let world_from_centre = self.layers.world_from_vehicle * vehicle_from_centre;
        Ok(Cuboid { world_from_centre, size: [front + rear, width, height] })
    }

    /// A `tf2_msgs/TFMessage` with dogm's frames.
    pub(super) fn transforms(&self) -> Result<Cdr> {
        let Frames { world, vehicle, grid, anchor } = self.frames;
        let mut links = vec![(world, vehicle, self.layers.world_from_vehicle), (world, grid, self.world_from_grid()?)];
        links.extend(anchor.as_ref().map(|(parent, parent_from_world)| (parent, world, *parent_from_world)));
        let mut cdr = Cdr::new();
        cdr.each(&links, |cdr, (parent, child, pose)| cdr.header(self.stamp, parent).string(child).pose(pose));
        Ok(cdr)
    }
}

/// The vehicle's colour, which no direction of motion has.
pub(super) const VEHICLE_RGB: [u8; 3] = [70, 100, 130];

/// The colour of a direction of motion, as in the pictures.
pub(super) fn motion_rgb(vx: impl Into<f64>, vy: impl Into<f64>) -> [u8; 3] {
    palette::rgb(palette::motion([vx.into(), vy.into()]))
}
