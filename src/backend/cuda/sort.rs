//! The stable radix sort (`kernels/sort.cu`).

use super::args::{SORT_BINS_PER_BLOCK, SORT_MAX_DIGIT_BITS, SORT_MAX_TILES, SORT_ROUND, SortArgs};
use super::driver::{Buffer, DevicePtr, Gpu, Kernel, Module};
use crate::Result;
use crate::error::check_range;

/// Keeps the kernels' 32-bit indices far from overflow.
const MAX_KEYS: u32 = 1 << 30;

/// Sorts keys of a fixed width, in three launches for every 12 bits.
pub(crate) struct Sorter {
    count: Kernel<SortArgs>,
    offsets: Kernel<SortArgs>,
    scatter: Kernel<SortArgs>,
    sorted: Buffer<u32>,
    spare: Buffer<u32>,
    counts: Buffer<u32>,
    totals: Buffer<u32>,
    key_bits: u32,
}

impl Sorter {
    /// A sorter for up to `capacity` keys below `2^key_bits`.
    pub fn new(gpu: &Gpu, module: &Module, capacity: u32, key_bits: u32) -> Result<Self> {
        check_range("the number of sort keys", capacity, 0, MAX_KEYS)?;
        check_range("the bits of a sort key", key_bits, 0, u32::BITS)?;
        let most_bins = digits(key_bits).map(|(_, bins)| bins as usize).max().unwrap_or(0);
        let most_tiles = capacity.div_ceil(SORT_ROUND).min(SORT_MAX_TILES) as usize;
        Ok(Self {
            count: module.kernel(gpu, c"dogm_sort_count")?,
            offsets: module.kernel(gpu, c"dogm_sort_offsets")?,
            scatter: module.kernel(gpu, c"dogm_sort_scatter")?,
            sorted: Buffer::new(gpu, capacity as usize)?,
            spare: Buffer::new(gpu, capacity as usize)?,
            counts: Buffer::new(gpu, most_tiles * most_bins)?,
            totals: Buffer::new(gpu, most_bins)?,
            key_bits,
        })
    }

    /// Queues the sort of `length` keys into [`sorted`](Self::sorted). The keys are left as they are.
    pub fn sort(&self, gpu: &Gpu, keys: DevicePtr<u32>, length: u32) -> Result<()> {
        check_range("the number of sort keys", length as usize, 0, self.sorted.len())?;
        if length == 0 {
            return Ok(());
        }
        let tile_length = length.div_ceil(SORT_MAX_TILES).next_multiple_of(SORT_ROUND);
        let tiles = length.div_ceil(tile_length);
        let (counts, totals) = (self.counts.ptr(), self.totals.ptr());
        let mut args = SortArgs { keys, counts, totals, length, tile_length, tiles, ..Default::default() };
        let passes = digits(self.key_bits).len();
        let (mut to, mut from) = (self.sorted.ptr(), self.spare.ptr());
        if passes.is_multiple_of(2) {
            (to, from) = (from, to);
        }
        // The first digit is not needed again, so the index takes its place in a word.
        let first_bits = digits(self.key_bits).next().map_or(0, |(_, bins)| bins.ilog2());
        let index_bits = length.next_power_of_two().ilog2().max(first_bits);
        args.key_shift = index_bits - first_bits;
        let key_mask = if self.key_bits + args.key_shift <= u32::BITS { u32::MAX << index_bits } else { 0 };
        for (pass, digit) in (1..).zip(digits(self.key_bits)) {
            (args.shift, args.bins) = digit;
            (args.sorted, args.sorted_key_mask) = (to, if pass < passes { key_mask } else { 0 });
            self.count.launch(gpu, tiles, &args)?;
            self.offsets.launch(gpu, args.bins / SORT_BINS_PER_BLOCK, &args)?;
            self.scatter.launch(gpu, tiles, &args)?;
            (args.words, args.key_mask, to, from) = (to, key_mask, from, to);
        }
        Ok(())
    }

    /// Sorts as many keys from the host as there is room for, and waits for their indices.
    pub fn order_of(&self, gpu: &Gpu, keys: &[u32]) -> Result<Vec<u32>> {
        let (input, mut order) = (Buffer::new(gpu, keys.len())?, vec![0; keys.len()]);
        input.write(gpu, 0, keys)?;
        self.sort(gpu, input.ptr(), keys.len() as u32)?;
        self.sorted.read(gpu, 0, &mut order).map(|()| order)
    }

    /// The original indices, by key and then by index.
    pub fn sorted(&self) -> &Buffer<u32> {
        &self.sorted
    }

    /// The device memory held.
    pub fn bytes(&self) -> usize {
        self.sorted.bytes() + self.spare.bytes() + self.counts.bytes() + self.totals.bytes()
    }
}

/// The shift and the number of bins of each pass: as few passes as can be, of nearly equal width, the widest first.
fn digits(key_bits: u32) -> impl ExactSizeIterator<Item = (u32, u32)> {
    let bits = key_bits.max(SORT_BINS_PER_BLOCK.ilog2());
    let passes = bits.div_ceil(SORT_MAX_DIGIT_BITS);
    let shift = move |pass: u32| (bits * pass).div_ceil(passes);
    (0..passes).map(move |pass| (shift(pass), 1 << (shift(pass + 1) - shift(pass))))
}
