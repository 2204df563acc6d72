//! An object tracker as bytes. docs/internals/layouts.md describes the layout.

use super::ObjectTracker;
use super::body::Body;
use super::history::History;
use super::rest::Rest;
use crate::error::{Result, check_range};
use crate::stored::{Format, Reader, put, put_pose};
use crate::track::phd::{Phd, read_numbers};
use nalgebra::{Matrix2, Vector2};

const FORMAT: Format = Format { magic: "DOGMOBJS", version: 1 };

impl ObjectTracker {
    /// The config and the tracks, in a versioned format that later releases also read. Save the mapper at the same step.
    pub fn save(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.phd.put(&mut bytes, put_body);
        put_pose(&mut bytes, &self.world_from_first);
        put(&mut bytes, &[self.ground]);
        FORMAT.seal([bytes.as_slice()].into_iter())
    }

    /// Continues from what [`save`](Self::save) gave, bit for bit as the saved tracker would have. Damaged bytes are refused.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<()> {
        let read =
            |_, reader: &mut Reader<'_>| Ok((Phd::read(reader, read_body)?, reader.pose()?, read_numbers(reader)?));
        (self.phd, self.world_from_first, [self.ground]) = FORMAT.open(snapshot, read)?;
        self.report();
        Ok(())
    }
}

fn put_body(bytes: &mut Vec<u8>, Body { axes, size, height, rest, history, .. }: &Body) {
    let History { last_seen, last_certain, detections, followed, first_seen, origin, has_left } = *history;
    put(bytes, &[axes.m11, axes.m21, size.x, size.y, *height]);
    put(bytes, &[last_seen, last_certain, detections, followed, first_seen, origin.x, origin.y, has_left.into()]);
    let rest =
        rest.map(|rest| [1.0 + f64::from(rest.is_settled), rest.centre.x, rest.centre.y, rest.returns, rest.since]);
    put(bytes, &rest.unwrap_or_default());
}

fn read_body(reader: &mut Reader<'_>) -> Result<Body> {
    let [cos, sin, length, width, height] = read_numbers(reader)?;
    check_range("the length of a heading", libm::hypot(cos, sin), 0.99, 1.01)?;
    [length, width, height].into_iter().try_for_each(|size| check_range("the size of a box", size, 0.0, 1e6))?;
    let [last_seen, last_certain, detections, followed, first_seen, x, y, has_left] = read_numbers(reader)?;
    let (origin, has_left) = (Vector2::new(x, y), has_left != 0.0);
    let history = History { last_seen, last_certain, detections, followed, first_seen, origin, has_left };
    let [state, x, y, returns, since] = read_numbers(reader)?;
    let rest = (state > 0.0).then(|| Rest { centre: Vector2::new(x, y), returns, since, is_settled: state > 1.0 });
    let (axes, size) = (Matrix2::new(cos, -sin, sin, cos), Vector2::new(length, width));
    Ok(Body { axes, size, height, rest, history, views: Vec::new() })
}
