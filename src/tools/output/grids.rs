//! `grids/000000.npz`: the layers of one frame, for NumPy.

use crate::{Layer, Layers};
use anyhow::Result;
use half::f16;
use std::io::{Cursor, Write};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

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
    let mut npz = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, kind: &str, shape: &str, values: &[u8]| -> Result<()> {
        npz.start_file(format!("{name}.npy"), SimpleFileOptions::default())?;
        npz.write_all(&npy_header(kind, shape))?;
        Ok(npz.write_all(values)?)
    };
    let shape = format!("{}, {}", layers.window.rows(), layers.window.columns());
    for &layer in Layer::ESTIMATED.iter().chain(&[Layer::Height]) {
        let cells = layers.get(layer).to_slice().expect("layers are in plain row order");
        match precision {
            Precision::F32 => add(layer.name(), "f4", &shape, bytemuck::cast_slice(cells))?,
            Precision::F16 => add(layer.name(), "f2", &shape, &halved(cells))?,
        }
    }
    add("origin", "f8", "2,", bytemuck::cast_slice(&layers.window.origin()))?;
    add("resolution", "f8", "", &layers.window.resolution().to_le_bytes())?;
    add("time", "f8", "", &layers.time.to_le_bytes())?;
    Ok(npz.finish()?.into_inner())
}

/// Version 1.0 of NumPy's format, padded so that the values start at byte 128.
fn npy_header(kind: &str, shape: &str) -> Vec<u8> {
    let fields = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({shape})}}");
    [b"\x93NUMPY\x01\x00".as_slice(), &118u16.to_le_bytes(), format!("{fields:117}\n").as_bytes()].concat()
}

fn halved(cells: &[f32]) -> Vec<u8> {
    let largest = f16::MAX.to_f32();
    cells.iter().flat_map(|value| f16::from_f32(value.clamp(-largest, largest)).to_le_bytes()).collect()
}
