//! `objects.csv`: one row for each tracked object in each frame.

use crate::track::Object;
use std::io::{Result, Write};

pub(super) fn write_header(csv: &mut impl Write) -> Result<()> {
    writeln!(csv, "time,id,x,y,vx,vy,length,width,yaw,existence")
}

/// The time keeps all its digits, so that it equals the `time` of the frame's grid.
pub(super) fn write_rows(csv: &mut impl Write, time: f64, objects: &[Object]) -> Result<()> {
    for Object { id, x, y, vx, vy, length, width, yaw, existence, .. } in objects {
        writeln!(csv, "{time},{id},{x:.3},{y:.3},{vx:.3},{vy:.3},{length:.3},{width:.3},{yaw:.4},{existence:.4}")?;
    }
    Ok(())
}
