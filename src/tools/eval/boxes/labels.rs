//! Boxes with the velocities that their paths give them.

use crate::Pose;
use crate::tools::eval::path::velocity_at;
use crate::tools::io::boxes::LabelledBox;
use crate::tools::sim::plane::{norm, rotate};
use std::collections::BTreeMap;

/// A box moves above the first speed and is at rest below the second, in m/s.
const MOVING_SPEED: f64 = 1.0;
const RESTING_SPEED: f64 = 0.4;
/// A velocity is the slope of a line through the centres within this time on either side, in s.
const SMOOTHING: f64 = 0.45;
/// It takes this many centres.
const FEWEST_CENTRES: usize = 3;

/// A box in one frame.
#[derive(Debug, Clone)]
pub struct Label {
    /// The same for one object in every frame.
    pub object: usize,
    /// In the sensor's frame, in m.
    pub centre: [f64; 3],
    pub size: [f64; 3],
    yaw: f64,
    /// Along the world's axes, in m/s, if the box is labelled for long enough.
    pub velocity: Option<[f64; 2]>,
    pub has_moved: bool,
}

impl Label {
    pub fn moves(&self) -> bool {
        self.velocity.is_some_and(|velocity| norm(velocity) > MOVING_SPEED)
    }

    pub fn rests(&self) -> bool {
        self.velocity.is_some_and(|velocity| norm(velocity) < RESTING_SPEED)
    }

    /// How far a point in the sensor's frame is outside the footprint, and how high above the bottom, in m.
    pub fn place_of(&self, [x, y, z]: [f64; 3]) -> (f64, f64) {
        let [along, across] = rotate([x - self.centre[0], y - self.centre[1]], -self.yaw);
        let beyond = (along.abs() - 0.5 * self.size[0]).max(across.abs() - 0.5 * self.size[1]);
        (beyond, z - self.centre[2] + 0.5 * self.size[2])
    }
}

/// The labels of each sweep, which is given by its stamp and `world_from_sensor`.
pub fn by_frame(boxes: &[LabelledBox], sweeps: &[(f64, Pose)]) -> Vec<Vec<Label>> {
    let mut objects = BTreeMap::<&str, Vec<&LabelledBox>>::new();
    boxes.iter().for_each(|labelled| objects.entry(&labelled.id).or_default().push(labelled));
    let mut frames = vec![Vec::new(); sweeps.len()];
    for (object, mut rows) in objects.into_values().enumerate() {
        rows.sort_by_key(|row| row.frame);
        let place = |row: &&LabelledBox| {
            let [x, y, _] = sweeps[row.frame].1.transform(row.centre);
            (sweeps[row.frame].0, [x, y])
        };
        let (path, mut has_moved) = (rows.iter().map(place).collect::<Vec<_>>(), false);
        for (&LabelledBox { frame, centre, size, yaw, .. }, &(time, _)) in rows.into_iter().zip(&path) {
            let velocity = velocity_at(time, &path, SMOOTHING, FEWEST_CENTRES);
            let label = Label { object, centre, size, yaw, velocity, has_moved };
            has_moved |= label.moves();
            frames[frame].push(Label { has_moved, ..label });
        }
    }
    frames
}
