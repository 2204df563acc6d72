//! Device memory that is counted as it is allocated, and that can be set to how it began.

use super::args::BLOCK;
use super::driver::{Buffer, Extent, Gpu};
use crate::error::Result;

/// The length of an array with an item for each warp of a launch that has a thread for each cell.
pub(super) fn warps_of(cells: usize) -> usize {
    cells.next_multiple_of(BLOCK as usize) / 32
}

/// What has been allocated for a map. The buffers must outlive it.
#[derive(Default)]
pub(super) struct Ledger {
    pub bytes: usize,
    /// The buffers that have a content to begin with, and its bytes.
    filled: Vec<(Extent, u8)>,
}

impl Ledger {
    /// Queues giving every buffer its first content.
    pub fn refill(&self, gpu: &Gpu) -> Result<()> {
        self.filled.iter().try_for_each(|(extent, byte)| extent.fill(gpu, *byte))
    }
}

pub(super) struct Allocator<'a> {
    pub gpu: &'a Gpu,
    pub ledger: Ledger,
}

impl Allocator<'_> {
    /// For what is always written before it is read.
    pub fn scratch<T: bytemuck::Pod>(&mut self, len: usize) -> Result<Buffer<T>> {
        Buffer::new(self.gpu, len).inspect(|buffer| self.ledger.bytes += buffer.bytes())
    }

    /// Its content is there after [`Ledger::refill`].
    pub fn filled<T: bytemuck::Pod>(&mut self, len: usize, byte: u8) -> Result<Buffer<T>> {
        self.scratch(len).inspect(|buffer| self.ledger.filled.push((buffer.extent(), byte)))
    }

    pub fn zeroed<T: bytemuck::Pod>(&mut self, len: usize) -> Result<Buffer<T>> {
        self.filled(len, 0)
    }
}
