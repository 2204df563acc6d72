//! `grids/000000.npz`: the layers of one frame, for NumPy.

use crate::{Layer, Layers, Window};
use anyhow::{Context, Result};
use half::f16;
use std::io::{Cursor, Write};
use std::panic::resume_unwind;
use std::thread::{Builder, JoinHandle};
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

/// Higher levels take several times as long, and the noise in the layers does not shrink.
const DEFLATE_LEVEL: i64 = 1;

/// Packs a frame's layers on a thread of its own, beside the next step.
pub(super) struct Packer {
    precision: Precision,
    /// The number of the frame that is being packed, and its thread.
    busy: Option<(usize, JoinHandle<Result<Vec<u8>>>)>,
}

impl Packer {
    pub fn new(precision: Precision) -> Self {
        Self { precision, busy: None }
    }

    /// Starts on a frame, and returns the one before as `finish` does.
    pub fn add(&mut self, frame: usize, layers: &Layers<'_>) -> Result<Option<(usize, Vec<u8>)>> {
        let (precision, window, time) = (self.precision, layers.window, layers.time);
        let saved = Layer::ESTIMATED.iter().chain(&[Layer::Height]);
        let copy = |layer| layers.get(layer).to_slice().expect("layers are in plain row order").to_vec();
        let layers: Vec<_> = saved.map(|&layer| (layer, copy(layer))).collect();
        let before = self.finish()?;
        let thread = Builder::new().name("dogm-grids".into()).spawn(move || to_npz(&layers, window, time, precision));
        self.busy = Some((frame, thread.context("could not start a thread to pack the grids")?));
        Ok(before)
    }

    /// Waits for the last frame, and returns its number and the content of its file.
    pub fn finish(&mut self) -> Result<Option<(usize, Vec<u8>)>> {
        let Some((frame, thread)) = self.busy.take() else { return Ok(None) };
        Ok(Some((frame, thread.join().unwrap_or_else(|panic| resume_unwind(panic))?)))
    }
}

/// The content of one `.npz` file.
fn to_npz(layers: &[(Layer, Vec<f32>)], window: Window, time: f64, precision: Precision) -> Result<Vec<u8>> {
    let mut npz = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, kind: &str, shape: &str, values: &[u8]| -> Result<()> {
        npz.start_file(format!("{name}.npy"), SimpleFileOptions::default().compression_level(Some(DEFLATE_LEVEL)))?;
        npz.write_all(&npy_header(kind, shape))?;
        Ok(npz.write_all(values)?)
    };
    let shape = format!("{}, {}", window.rows(), window.columns());
    for (layer, cells) in layers {
        match precision {
            Precision::F32 => add(layer.name(), "f4", &shape, bytemuck::cast_slice(cells))?,
            Precision::F16 => add(layer.name(), "f2", &shape, &halved(cells))?,
        }
    }
    add("origin", "f8", "2,", bytemuck::cast_slice(&window.origin()))?;
    add("resolution", "f8", "", &window.resolution().to_le_bytes())?;
    add("time", "f8", "", &time.to_le_bytes())?;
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
