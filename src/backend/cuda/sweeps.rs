//! The kept sweeps on the device, and the launches that find a sweep's motion.

use super::allocator::{Allocator, warps_of};
use super::args::{BLOCK, CloudArgs, CloudSweepArgs, FINE_PARTS, MOTION_WORDS, ReturnBuffers, SweepArgs};
use super::driver::{Buffer, Gpu, Kernel, Module};
use crate::backend::{State, SweepRanges};
use crate::config::Config;
use crate::error::Result;
use crate::memory::zeroed;
use crate::sensor::body::{RECORDS, SQUARES};
use crate::sensor::cloud::RAYS;
use crate::sensor::kept::{seeks_motion, tile_size};
use crate::sensor::motion::history::SLOTS;
use crate::sensor::motion::image::PIXELS;
use crate::sensor::motion::register::SAMPLES;
use crate::sensor::plan::Pass;

/// Threads in a warp.
const WARP: u32 = 32;
/// The most blocks that share out a list of tasks. With so many, a block seldom has two in a street.
const MAX_WORKERS: u32 = 4096;

/// `SweepArgs` says what each buffer holds.
pub(super) struct Sweeps {
    pub images: Buffer<u32>,
    pub fields: Buffer<u8>,
    records: Buffer<u32>,
    extremes: Buffer<u32>,
    has_returns: Buffer<u32>,
    squares: Buffer<u32>,
    changes: Buffer<[u32; 2]>,
    parents: Buffer<u32>,
    counts: Buffer<u32>,
    keys: Buffer<u32>,
    leaders: Buffer<u32>,
    motions: Buffer<u32>,
    segments: Buffer<u32>,
    parts: Buffer<u32>,
    lengths: Buffer<u32>,
    promising: Buffer<[u32; 2]>,
    bests: Buffer<u32>,
    scores: Buffer<f32>,
    pub nearness: Buffer<u32>,
    cloud_sweep: Kernel<CloudSweepArgs>,
    compare: Kernel<SweepArgs>,
    link: Kernel<SweepArgs>,
    claim: Kernel<SweepArgs>,
    coarse: Kernel<SweepArgs>,
    screen: Kernel<SweepArgs>,
    fine: Kernel<SweepArgs>,
    verdict: Kernel<SweepArgs>,
    follow: Kernel<SweepArgs>,
    observe: Kernel<SweepArgs>,
}

impl Sweeps {
    pub fn new(memory: &mut Allocator<'_>, module: &Module, config: &Config) -> Result<Self> {
        let (gpu, window, wanted) = (memory.gpu, config.grid.window(), usize::from(seeks_motion(config)));
        let [columns, rows] = [window.columns, window.rows].map(|cells| wanted * cells.div_ceil(tile_size(config)));
        let (cells, places) = (window.cells(), columns.div_ceil(2) * rows.div_ceil(2));
        Ok(Self {
            images: memory.scratch(wanted * SLOTS * PIXELS)?,
            fields: memory.scratch(wanted * SLOTS * cells)?,
            records: memory.zeroed(RECORDS * SQUARES)?,
            extremes: memory.zeroed(2 * cells)?,
            has_returns: memory.zeroed(warps_of(cells))?,
            squares: memory.zeroed(SQUARES)?,
            changes: memory.scratch(wanted * cells)?,
            parents: memory.scratch(2 * columns * rows)?,
            counts: memory.zeroed(2 * places)?,
            keys: memory.zeroed(2 * places * SAMPLES)?,
            leaders: memory.scratch(2 * places)?,
            motions: memory.scratch(places * MOTION_WORDS as usize)?,
            segments: memory.scratch(places)?,
            parts: memory.scratch(2 * places)?,
            lengths: memory.scratch(3)?,
            promising: memory.scratch(places)?,
            bests: memory.scratch(places)?,
            scores: memory.scratch(places * (FINE_PARTS * WARP) as usize)?,
            nearness: memory.zeroed(wanted * cells)?,
            cloud_sweep: module.kernel(gpu, c"dogm_cloud_sweep")?,
            compare: module.kernel(gpu, c"dogm_compare")?,
            link: module.kernel(gpu, c"dogm_link")?,
            claim: module.kernel(gpu, c"dogm_claim")?,
            coarse: module.kernel(gpu, c"dogm_search_coarse")?,
            screen: module.kernel(gpu, c"dogm_search_screen")?,
            fine: module.kernel(gpu, c"dogm_search_fine")?,
            verdict: module.kernel(gpu, c"dogm_search_verdict")?,
            follow: module.kernel(gpu, c"dogm_follow")?,
            observe: module.kernel(gpu, c"dogm_observe")?,
        })
    }

    pub fn returns(&self) -> ReturnBuffers {
        ReturnBuffers {
            extremes: self.extremes.ptr(),
            has_returns: self.has_returns.ptr(),
            squares: self.squares.ptr(),
            records: self.records.ptr(),
        }
    }

    /// Finds the motion of the returns that have been gathered, and marks them. `present` holds what is not kept here.
    /// A cloud's table of free space is finished on the way.
    pub fn observe(&self, gpu: &Gpu, pass: &Pass, cloud: Option<CloudArgs>, present: SweepArgs) -> Result<()> {
        let (cells, places) = (pass.rays.columns * pass.rays.rows, self.counts.len() as u32 / 2);
        let args = SweepArgs {
            rays: pass.rays,
            body: pass.body,
            sweep: pass.sweep,
            places,
            returns: self.returns(),
            images: self.images.ptr(),
            fields: self.fields.ptr(),
            changes: self.changes.ptr(),
            parents: self.parents.ptr(),
            counts: self.counts.ptr(),
            keys: self.keys.ptr(),
            leaders: self.leaders.ptr(),
            motions: self.motions.ptr(),
            segments: self.segments.ptr(),
            parts: self.parts.ptr(),
            lengths: self.lengths.ptr(),
            promising: self.promising.ptr(),
            bests: self.bests.ptr(),
            scores: self.scores.ptr(),
            nearness: self.nearness.ptr(),
            ..present
        };
        let comparing = if pass.sweep.references > 0 { cells.div_ceil(BLOCK) } else { 0 };
        if comparing > 0 {
            self.parents.fill_bytes(gpu, 0xff)?;
        }
        match cloud.map(|cloud| CloudSweepArgs { cloud, sweep: args }) {
            Some(both) => self.cloud_sweep.launch(gpu, RAYS as u32 / (BLOCK / WARP) + comparing, &both)?,
            None => self.compare.launch(gpu, comparing, &args)?,
        }
        if comparing > 0 {
            self.link.launch_threads(gpu, self.parents.len() as u32, &args)?;
            self.claim.launch_threads(gpu, cells, &args)?;
            // Few places ever hold a segment.
            let workers = |parts: u32| (places.div_ceil(WARP) * parts).min(MAX_WORKERS);
            self.coarse.launch(gpu, workers((2 * pass.sweep.search_steps + 1).pow(2).div_ceil(BLOCK)), &args)?;
            self.screen.launch(gpu, workers(1), &args)?;
            self.fine.launch(gpu, workers(FINE_PARTS), &args)?;
            self.verdict.launch(gpu, workers(1), &args)?;
            self.follow.launch(gpu, workers(2), &args)?;
        }
        self.observe.launch(gpu, cells.div_ceil(BLOCK) + 1, &args)
    }

    /// Copies the records, and these sweeps, to the host.
    pub fn read(&self, gpu: &Gpu, ranges: &[SweepRanges], state: &mut State) -> Result<()> {
        (state.images, state.fields, state.records) =
            (zeroed(self.images.len())?, zeroed(self.fields.len())?, zeroed(self.records.len())?);
        for (image, field) in ranges.iter().cloned() {
            self.images.read(gpu, image.start, &mut state.images[image])?;
            self.fields.read(gpu, field.start, &mut state.fields[field])?;
        }
        self.records.read(gpu, 0, &mut state.records)
    }

    pub fn write(&self, gpu: &Gpu, ranges: &[SweepRanges], state: &State) -> Result<()> {
        for (image, field) in ranges.iter().cloned() {
            self.images.write(gpu, image.start, &state.images[image])?;
            self.fields.write(gpu, field.start, &state.fields[field])?;
        }
        self.records.write(gpu, 0, &state.records)
    }
}
