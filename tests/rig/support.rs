//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::Command;

use bytemuck::Pod;

use crate::Result;
use crate::driver::{Buffer, Device, Gpu, Module, Placement};
use crate::scan::Scanner;
use crate::sort::Sorter;

pub fn open() -> Result<(Gpu, Module)> {
    let gpu = Device::open(Placement::default())?.enter()?;
    let module = Module::load(&gpu)?;
    Ok((gpu, module))
}

pub fn on_device<T: Pod>(gpu: &Gpu, values: &[T]) -> Result<Buffer<T>> {
    let buffer = Buffer::new(gpu, values.len())?;
    buffer.write(gpu, 0, values)?;
    Ok(buffer)
}

pub fn on_host<T: Pod>(gpu: &Gpu, buffer: &Buffer<T>) -> Result<Vec<T>> {
    let mut values = vec![T::zeroed(); buffer.len()];
    buffer.read(gpu, 0, &mut values)?;
    Ok(values)
}

pub fn device_sort(keys: &[u32], bits: u32) -> Result<Vec<u32>> {
    let (gpu, module) = open()?;
    Sorter::new(&gpu, &module, keys.len() as u32, bits)?.order_of(&gpu, keys)
}

/// The scanned arrays, and their totals.
pub fn device_scan<const N: usize>(arrays: &[Vec<u64>; N]) -> Result<(Vec<Vec<u64>>, Vec<u64>)> {
    let (gpu, module) = open()?;
    let buffers = arrays.iter().map(|values| on_device(&gpu, values)).collect::<Result<Vec<_>>>()?;
    let totals = Buffer::new(&gpu, N)?;
    let inputs: [_; N] = std::array::from_fn(|i| (buffers[i].ptr(), buffers[i].len() as u32));
    Scanner::new(&gpu, &module)?.scan(&gpu, inputs, totals.ptr())?;
    Ok((buffers.iter().map(|buffer| on_host(&gpu, buffer)).collect::<Result<_>>()?, on_host(&gpu, &totals)?))
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The standard output of a command that must succeed.
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}:\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A C compiler, set to compile one of this folder's files.
pub fn compile_c(source: &str, output: &Path) -> Command {
    let mut command = Command::new("cc");
    command.args(["-std=c99", "-Wall", "-Wextra", "-Werror", "-o"]).arg(output);
    command.arg(repository("tests/rig").join(source));
    command
}
