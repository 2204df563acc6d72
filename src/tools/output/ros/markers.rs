//! Tracked objects as a `visualization_msgs/MarkerArray`.

use super::cdr::{Cdr, Stamp};
use crate::tools::render::palette;
use crate::track::Object;
use crate::{Pose, Result};

const ARROW: usize = 0;
const CUBE: usize = 1;
const TEXT_VIEW_FACING: usize = 9;
const ADD: usize = 0;
const DELETE_ALL: usize = 3;
/// The height at which boxes are drawn, in m. A grid knows none.
const BOX_HEIGHT: f64 = 1.0;
/// Viewers complain of a marker with no extent, so none is smaller than this, in m.
const MIN_SCALE: f64 = 0.01;

#[derive(Default)]
struct Marker {
    namespace: &'static str,
    id: usize,
    kind: usize,
    action: usize,
    pose: Pose,
    scale: [f64; 3],
    colour: [f32; 4],
    text: String,
}

/// Clears the last frame's markers, then gives each object a box, an arrow for 1 s of motion and a label.
pub(super) fn objects(stamp: Stamp, world: &str, ground: f64, objects: &[Object]) -> Result<Cdr> {
    let mut markers = vec![Marker { action: DELETE_ALL, ..Marker::default() }];
    for object in objects {
        let &Object { x, y, vx, vy, .. } = object;
        let (speed, id) = (vx.hypot(vy), (object.id % (1 << 31)) as usize);
        let [red, green, blue] = palette::rgb(palette::motion([vx, vy])).map(|value| f32::from(value) / 255.0);
        for (namespace, kind, height, yaw, scale, alpha) in [
            ("box", CUBE, 0.5 * BOX_HEIGHT, object.yaw, [object.length, object.width, BOX_HEIGHT], 0.5),
            ("velocity", ARROW, 0.5 * BOX_HEIGHT, vy.atan2(vx), [speed, 0.15, 0.15], 1.0),
            ("label", TEXT_VIEW_FACING, 1.5 * BOX_HEIGHT, 0.0, [0.0, 0.0, 0.6], 1.0),
        ] {
            let pose = Pose::from_euler([x, y, ground + height], 0.0, 0.0, yaw)?;
            let text = if kind == TEXT_VIEW_FACING { format!("#{}: {speed:.1} m/s", object.id) } else { String::new() };
            let (scale, colour) = (scale.map(|extent| extent.max(MIN_SCALE)), [red, green, blue, alpha]);
            markers.push(Marker { namespace, id, kind, action: ADD, pose, scale, colour, text });
        }
    }
    let mut cdr = Cdr::new();
    cdr.u32(markers.len());
    markers.iter().for_each(|marker| marker.write(&mut cdr, stamp, world));
    Ok(cdr)
}

impl Marker {
    fn write(&self, cdr: &mut Cdr, stamp: Stamp, world: &str) {
        cdr.header(stamp, world).string(self.namespace).u32(self.id).u32(self.kind).u32(self.action);
        cdr.pose(&self.pose).f64s(&self.scale).f32s(&self.colour);
        // No lifetime, frame lock, points or colours.
        cdr.time(Stamp::default()).u8(0).u32(0).u32(0);
        // No texture resource, texture or texture coordinates.
        cdr.string("").header(Stamp::default(), "").string("").bytes(&[]).u32(0);
        cdr.string(&self.text);
        // No mesh resource, mesh file or materials.
        cdr.string("").string("").bytes(&[]).u8(0);
    }
}
