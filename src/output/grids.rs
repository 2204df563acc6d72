//! `grids/000000.npz`: the layers of one frame, for NumPy.

use crate::{Layer, Layers};
use anyhow::Result;
use half::f16;
use ndarray::{ArrayView2, arr0, arr1};
use ndarray_npy::npy::header::{Header, Layout};
use ndarray_npy::{NpzWriter, WriteNpyError, WriteNpyExt};
use std::io::{Cursor, Write};

/// The number type of saved layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// The filter's own values.
    F32,
    /// Rounded to half precision, and held to its largest finite value.
    F16,
}

/// The content of one `.npz` file.
pub(super) fn to_npz(layers: &Layers<'_>, precision: Precision) -> Result<Vec<u8>> {
    let mut npz = NpzWriter::new_compressed(Cursor::new(Vec::new()));
    for &layer in Layer::ESTIMATED {
        match precision {
            Precision::F32 => npz.add_array(layer.name(), &layers.get(layer))?,
            Precision::F16 => npz.add_array(layer.name(), &Halved(layers.get(layer)))?,
        }
    }
    npz.add_array("origin", &arr1(&layers.window.origin()))?;
    npz.add_array("resolution", &arr0(layers.window.resolution()))?;
    npz.add_array("time", &arr0(layers.time))?;
    Ok(npz.finish()?.into_inner())
}

/// A layer that is written as `float16`, which `ndarray_npy` has no element type for.
struct Halved<'a>(ArrayView2<'a, f32>);

impl WriteNpyExt for Halved<'_> {
    fn write_npy<W: Write>(&self, mut writer: W) -> Result<(), WriteNpyError> {
        let type_descriptor = "'<f2'".parse().expect("a Python string");
        Header { type_descriptor, layout: Layout::Standard, shape: self.0.shape().into() }.write(&mut writer)?;
        let largest = f16::MAX.to_f32();
        let halves = self.0.iter().flat_map(|value| f16::from_f32(value.clamp(-largest, largest)).to_le_bytes());
        Ok(writer.write_all(&halves.collect::<Vec<_>>())?)
    }
}
