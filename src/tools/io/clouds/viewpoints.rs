//! Poses from the `VIEWPOINT` of each PCD file.

use super::{files, pcd};
use crate::Pose;
use crate::tools::replay::Data;
use std::io::Read;
use std::path::PathBuf;

/// A header is sought in this many bytes.
const HEADER_BYTES: u64 = 1 << 14;
/// Points can be told to lie around a viewpoint and not around the origin once those are this far apart, in m.
const TELLING_DISTANCE: f64 = 15.0;

/// In which frame the points of files with viewpoints are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Viewpoints {
    InSensor,
    InWorld,
}

impl Viewpoints {
    /// The pose of each cloud that has one, if they are not all the same.
    pub fn read(clouds: &[PathBuf]) -> Option<(Self, Vec<Option<Pose>>)> {
        let of_file = |path: &PathBuf| {
            let mut head = Vec::new();
            std::fs::File::open(path).ok()?.take(HEADER_BYTES).read_to_end(&mut head).ok()?;
            pcd::viewpoint(&head)
        };
        let first = of_file(&clouds[0])?;
        let poses: Vec<_> = clouds.iter().map(of_file).collect();
        poses.iter().flatten().find(|&&pose| pose != first)?;
        let places = clouds.iter().zip(&poses).filter_map(|(path, pose)| Some((path, (*pose)?.translation())));
        let (path, [x, y, _]) = places.max_by(|(_, a), (_, b)| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1])))?;
        let is_around = |point: &&[f32; 3]| (point[0] - x as f32).hypot(point[1] - y as f32) < point[0].hypot(point[1]);
        let is_in_world = x.hypot(y) > TELLING_DISTANCE
            && matches!(files::read(path, 0.0, false, &Default::default()).map(|content| content.data), Ok(Data::Cloud(points)) if 3 * points.iter().filter(is_around).count() > 2 * points.len());
        Some((if is_in_world { Self::InWorld } else { Self::InSensor }, poses))
    }

    /// Brings a file's points into its sensor's frame.
    pub fn to_sensor(self, data: &mut Data, world_from_sensor: &Pose) {
        if let (Self::InWorld, Data::Cloud(points)) = (self, data) {
            let sensor_from_world = world_from_sensor.inverse();
            points
                .iter_mut()
                .for_each(|point| *point = sensor_from_world.transform(point.map(f64::from)).map(|v| v as f32));
        }
    }
}
