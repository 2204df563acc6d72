//! How a step's host data lies in its one upload.

use super::driver::DevicePtr;
use crate::sensor::plan::{Input, Pass, Plan};
use crate::sensor::points::{Memory, field};
use crate::sensor::{Measurement, Points};
use bytemuck::cast_slice;

/// Host data that goes to the device.
#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Floats(&'a [f32]),
    /// Packed as vectors of x, y, z and any time.
    Points(&'a Points<'a>),
}

impl Part<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Floats(floats) => floats.len().next_multiple_of(4),
            Self::Points(points) => 4 * points.len(),
        }
    }

    /// Returns the number of points that are not finite.
    pub fn write(&self, to: &mut [f32]) -> usize {
        match self {
            Self::Floats(floats) => {
                to[..floats.len()].copy_from_slice(floats);
                0
            }
            Self::Points(points) => {
                let mut dropped = 0;
                for (to, record) in to.chunks_exact_mut(4).zip(points.records(0)) {
                    to[..3].copy_from_slice(&points.xyz(record));
                    to[3] = points.time.map_or(0.0, |offset| field(record, offset));
                    dropped += usize::from(!to.iter().all(|value| value.is_finite()));
                }
                dropped
            }
        }
    }
}

/// The cues, the blobs, the scans' reach and their returns.
pub(super) fn tables_of(plan: &Plan) -> [Part<'_>; 4] {
    [cast_slice(&plan.cues), cast_slice(&plan.blobs), &plan.reach, cast_slice(&plan.returns)].map(Part::Floats)
}

/// What a pass has on the host, besides the plan's tables.
pub(super) fn parts_of<'a>(pass: &Pass, measurements: &'a [Measurement<'a>]) -> [Part<'a>; 2] {
    let nothing = Part::Floats(&[]);
    match &pass.input {
        Input::Scan { .. } => [nothing; 2],
        Input::Cloud { measurement, .. } => {
            let points = measurements[*measurement].points();
            [if matches!(points.memory, Memory::Host(_)) { Part::Points(points) } else { nothing }, nothing]
        }
        Input::Grid { measurement } => measurements[*measurement]
            .own_grid()
            .on_host()
            .map_or([nothing; 2], |masses| <[_; 2]>::from(masses).map(Part::Floats)),
    }
}

/// The address of each part, from `next` on, which moves past them.
pub(super) fn place<const N: usize>(next: &mut DevicePtr<f32>, parts: [Part<'_>; N]) -> [DevicePtr<f32>; N] {
    parts.map(|part| std::mem::replace(next, next.offset(part.len())))
}

/// The caller's device memory, or else its uploaded copy.
pub(super) fn address_of(memory: Memory<'_>, uploaded: DevicePtr<f32>) -> DevicePtr<f32> {
    if let Memory::Device(address) = memory { DevicePtr::from_address(address) } else { uploaded }
}
