//! The digest and the occupancy grid of a step. Each is made on the device, and comes back in one copy.

use super::allocator::{Allocator, warps_of};
use super::args::{BLOCK, DIGEST_TALLIES, DigestArgs, MOVER_WORDS};
use super::driver::{Buffer, Gpu, Kernel, Module, Pinned};
use super::filter::DeviceState;
use super::scan::Scanner;
use crate::error::Result;
use crate::filter::digest::{Digest, MAX_MOVERS, Mover};
use crate::grid::Layer;
use bytemuck::cast_slice;

/// Where the parts of a digest begin, in words. First comes the number of movers, in two. The cells' bytes come last.
const THINNING: usize = 2;
const TALLIES: usize = 3;
const MOVERS: usize = TALLIES + DIGEST_TALLIES as usize;
const _: () = assert!(size_of::<Mover>() == 4 * MOVER_WORDS as usize);

/// An array that is written on the device and read on the host.
struct Mirrored {
    device: Buffer<u32>,
    host: Pinned<u32>,
    is_fresh: bool,
}

impl Mirrored {
    fn new(memory: &mut Allocator<'_>, words: usize) -> Result<Self> {
        memory.ledger.bytes += 4 * words;
        Ok(Self { device: memory.zeroed(words)?, host: Pinned::new(memory.gpu, words)?, is_fresh: false })
    }

    fn fetch(&mut self, gpu: &Gpu) -> Result<()> {
        self.host.download(gpu, 0..self.device.len(), &self.device, 0)?;
        self.host.wait(gpu).map(|_| self.is_fresh = true)
    }

    fn words(&self) -> &[u32] {
        self.host.get().expect("it was fetched")
    }
}

pub(super) struct Digester {
    cells: usize,
    digest: Mirrored,
    percent: Mirrored,
    listed: Buffer<u32>,
    block_counts: Buffer<u64>,
    scanner: Scanner,
    cells_kernel: Kernel<DigestArgs>,
    count_kernel: Kernel<DigestArgs>,
    movers_kernel: Kernel<DigestArgs>,
    percent_kernel: Kernel<DigestArgs>,
}

/// The word at which the bytes of so many cells begin.
fn first_cell(cells: usize) -> usize {
    MOVERS + MAX_MOVERS.min(cells) * MOVER_WORDS as usize
}

impl Digester {
    pub fn new(memory: &mut Allocator<'_>, module: &Module, cells: usize) -> Result<Self> {
        Ok(Self {
            cells,
            digest: Mirrored::new(memory, first_cell(cells) + cells.div_ceil(4))?,
            percent: Mirrored::new(memory, cells.div_ceil(4))?,
            listed: memory.scratch(warps_of(cells))?,
            block_counts: memory.scratch(cells.div_ceil(BLOCK as usize))?,
            scanner: Scanner::new(memory.gpu, module)?,
            cells_kernel: module.kernel(memory.gpu, c"dogm_digest_cells")?,
            count_kernel: module.kernel(memory.gpu, c"dogm_digest_count")?,
            movers_kernel: module.kernel(memory.gpu, c"dogm_digest_movers")?,
            percent_kernel: module.kernel(memory.gpu, c"dogm_percent")?,
        })
    }

    /// The device's state is about to change.
    pub fn forget(&mut self) {
        (self.digest.is_fresh, self.percent.is_fresh) = (false, false);
    }

    fn arguments(&self, state: &DeviceState) -> DigestArgs {
        let [occupied, free, dynamic, vx, vy, var_vx, var_vy, cov_vxy, measured_occupied, measured_free, height] =
            Layer::ALL.map(|layer| state.layers[layer as usize].ptr());
        let at = |word| self.digest.device.ptr().offset(word);
        DigestArgs {
            cells: self.cells as u32,
            occupied,
            free,
            dynamic,
            vx,
            vy,
            var_vx,
            var_vy,
            cov_vxy,
            measured_occupied,
            measured_free,
            height,
            carried: state.carried.ptr(),
            listed: self.listed.ptr(),
            block_counts: self.block_counts.ptr(),
            thinning: at(THINNING),
            tallies: at(TALLIES),
            movers: at(MOVERS),
            bytes: at(first_cell(self.cells)).cast(),
        }
    }

    pub fn fetch_digest(&mut self, gpu: &Gpu, state: &DeviceState) -> Result<()> {
        if self.digest.is_fresh {
            return Ok(());
        }
        let (args, blocks) = (self.arguments(state), self.block_counts.len() as u32);
        self.digest.device.fill_bytes(gpu, 0)?;
        self.cells_kernel.launch(gpu, blocks, &args)?;
        self.count_kernel.launch(gpu, blocks, &args)?;
        self.scanner.scan(gpu, [(args.block_counts, blocks)], self.digest.device.ptr().cast())?;
        self.movers_kernel.launch(gpu, blocks, &args)?;
        self.digest.fetch(gpu)
    }

    /// The digest that was fetched.
    pub fn digest(&self) -> Digest<'_> {
        let words = self.digest.words();
        let (movers, bytes) = words[MOVERS..].split_at(first_cell(self.cells) - MOVERS);
        let movers: &[Mover] = cast_slice(movers);
        Digest {
            bytes: &cast_slice(bytes)[..self.cells],
            // A device that counts wrongly must get as far as the self-test's verdict.
            movers: &movers[..movers.len().min(words[0] as usize)],
            thinning: words[THINNING],
            measured: [words[TALLIES], words[TALLIES + 1]],
        }
    }

    pub fn fill_percent(&mut self, gpu: &Gpu, state: &DeviceState, cells: &mut [i8]) -> Result<()> {
        if !self.percent.is_fresh {
            let args = DigestArgs { bytes: self.percent.device.ptr().cast(), ..self.arguments(state) };
            self.percent_kernel.launch_threads(gpu, args.cells, &args)?;
            self.percent.fetch(gpu)?;
        }
        cells.copy_from_slice(&cast_slice(self.percent.words())[..self.cells]);
        Ok(())
    }
}
