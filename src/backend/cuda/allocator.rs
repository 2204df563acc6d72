//! Device memory that is counted as it is allocated.

use super::driver::{Buffer, Gpu};
use crate::error::Result;

pub(super) struct Allocator<'a> {
    pub gpu: &'a Gpu,
    pub bytes: usize,
}

impl Allocator<'_> {
    /// For what is always written before it is read.
    pub fn scratch<T: bytemuck::Pod>(&mut self, len: usize) -> Result<Buffer<T>> {
        Buffer::new(self.gpu, len).inspect(|buffer| self.bytes += buffer.bytes())
    }

    pub fn zeroed<T: bytemuck::Pod>(&mut self, len: usize) -> Result<Buffer<T>> {
        Buffer::zeroed(self.gpu, len).inspect(|buffer| self.bytes += buffer.bytes())
    }
}
