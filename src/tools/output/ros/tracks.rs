//! Tracked objects as Autoware's `TrackedObjects`.

use super::View;
use super::cdr::Cdr;
use crate::Result;
use crate::track::Object;
use nalgebra::{Matrix2, Rotation2};

const UNKNOWN_CLASS: u8 = 0;
/// A box's long axis is known, but not which end is the front.
const SIGN_UNKNOWN: u8 = 1;
const BOUNDING_BOX: u8 = 0;
/// The variance of what is not estimated. Zero would claim that it is exact, and cannot be inverted.
const UNKNOWN_VARIANCE: f64 = 1e3;

pub(super) fn tracked_objects(view: &View<'_, '_>) -> Result<Cdr> {
    let mut cdr = Cdr::new();
    cdr.header(view.stamp, &view.frames.world).u32(view.objects.len());
    for object in view.objects {
        let cuboid = view.object_box(object)?;
        cdr.array(&u128::from(object.id).to_be_bytes()).f32s(&[object.existence as f32]);
        cdr.each(&[UNKNOWN_CLASS], |cdr, &label| cdr.u8(label).f32s(&[1.0]));
        cdr.pose(&cuboid.world_from_centre).f64s(&covariance(block(object, 0)));
        // Autoware gives a twist along the object's own axes.
        let object_from_world = Rotation2::new(-object.yaw).into_inner();
        let velocity = object_from_world * nalgebra::Vector2::new(object.vx, object.vy);
        cdr.f64s(&[velocity.x, velocity.y, 0.0, 0.0, 0.0, 0.0]);
        cdr.f64s(&covariance(object_from_world * block(object, 2) * object_from_world.transpose()));
        let (acceleration, footprint) = ([0.0; 6], 0);
        cdr.f64s(&acceleration).f64s(&covariance(Matrix2::identity() * UNKNOWN_VARIANCE));
        cdr.u8(SIGN_UNKNOWN).u8(object.is_at_rest.into()).u8(BOUNDING_BOX).u32(footprint).f64s(&cuboid.size);
    }
    Ok(cdr)
}

/// The covariance of the position, from index 0, or of the velocity, from index 2.
fn block(object: &Object, from: usize) -> Matrix2<f64> {
    Matrix2::from_fn(|row, column| object.covariance[from + row][from + column])
}

/// The 6 by 6 covariance of which only the part along x and y is known.
fn covariance(planar: Matrix2<f64>) -> [f64; 36] {
    std::array::from_fn(|index| match (index / 6, index % 6) {
        (row @ ..2, column @ ..2) => planar[(row, column)],
        (row, column) if row == column => UNKNOWN_VARIANCE,
        _ => 0.0,
    })
}
