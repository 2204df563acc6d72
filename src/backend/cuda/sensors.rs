//! The measurement grid on the device: one upload of all that a step measured, then the launches of each pass.

use super::args::{BlobArgs, CloudArgs, FuseArgs, ReturnArgs};
use super::driver::{Buffer, DevicePtr, Gpu, Kernel, Module, Staging};
use crate::error::Result;
use crate::params::{CloudParams, Cue, RayParams};
use crate::sensor::cloud::{MAX_BINS, MAX_RINGS, RAYS, SECTORS};
use crate::sensor::plan::{Pass, Plan};
use crate::sensor::points::Memory;
use crate::sensor::{Measurement, Points};
use bytemuck::cast_slice;

/// Floats that can be uploaded in a step before the buffers have to grow: a cloud of 300,000 points and more.
const INITIAL_CAPACITY: usize = 1 << 20;
const PATCHES: usize = MAX_RINGS * SECTORS;
const BINS: usize = MAX_BINS * RAYS;

pub(super) struct Sensors {
    staging: Staging<f32>,
    /// The parts of `tables_of`, then those of the passes, each starting on a vector.
    input: Buffer<f32>,
    hits: Buffer<u32>,
    cue_words: Buffer<u32>,
    has_cues: bool,
    /// A cloud's `depth`, `top`, `descent` and `blocked`, which are cleared together.
    ranks: Buffer<u32>,
    ground: Buffer<f32>,
    clearances: Buffer<u8>,
    mark_returns: Kernel<ReturnArgs>,
    paint_blobs: Kernel<BlobArgs>,
    fuse: Kernel<FuseArgs>,
    cloud_heights: Kernel<CloudArgs>,
    cloud_ground: Kernel<CloudArgs>,
    cloud_rays: Kernel<CloudArgs>,
    cloud_sweep: Kernel<CloudArgs>,
}

/// Host data that goes to the device.
#[derive(Clone, Copy)]
enum Part<'a> {
    Floats(&'a [f32]),
    /// Packed as x, y, z.
    Points(&'a Points<'a>),
}

impl Part<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Floats(floats) => floats.len().next_multiple_of(4),
            Self::Points(points) => (3 * points.len()).next_multiple_of(4),
        }
    }

    /// Returns the number of points that are not finite.
    fn write(&self, to: &mut [f32]) -> usize {
        match self {
            Self::Floats(floats) => {
                to[..floats.len()].copy_from_slice(floats);
                0
            }
            Self::Points(points) => {
                let mut dropped = 0;
                for (to, record) in to.as_chunks_mut().0.iter_mut().zip(points.records(0)) {
                    *to = points.xyz(record);
                    dropped += usize::from(!to.iter().all(|value| value.is_finite()));
                }
                dropped
            }
        }
    }
}

/// The cues, the blobs, the scans' reach and their returns.
fn tables_of(plan: &Plan) -> [Part<'_>; 4] {
    [cast_slice(&plan.cues), cast_slice(&plan.blobs), &plan.reach, cast_slice(&plan.returns)].map(Part::Floats)
}

/// What a pass has on the host, besides the plan's tables.
fn parts_of<'a>(pass: &Pass, measurements: &'a [Measurement<'a>]) -> [Part<'a>; 2] {
    let nothing = Part::Floats(&[]);
    match pass {
        Pass::Scan { .. } => [nothing; 2],
        Pass::Cloud { measurement, .. } => {
            let points = measurements[*measurement].points();
            [if matches!(points.memory, Memory::Host(_)) { Part::Points(points) } else { nothing }, nothing]
        }
        Pass::Grid { measurement } => measurements[*measurement]
            .own_grid()
            .on_host()
            .map_or([nothing; 2], |masses| <[_; 2]>::from(masses).map(Part::Floats)),
    }
}

/// The address of each part, from `next` on, which moves past them.
fn place<const N: usize>(next: &mut DevicePtr<f32>, parts: [Part<'_>; N]) -> [DevicePtr<f32>; N] {
    parts.map(|part| std::mem::replace(next, next.offset(part.len())))
}

/// The caller's device memory, or else its uploaded copy.
fn address_of(memory: Memory<'_>, uploaded: DevicePtr<f32>) -> DevicePtr<f32> {
    if let Memory::Device(address) = memory { DevicePtr::from_address(address) } else { uploaded }
}

impl Sensors {
    pub fn new(gpu: &Gpu, module: &Module, cells: usize) -> Result<Self> {
        Ok(Self {
            staging: Staging::new(gpu, INITIAL_CAPACITY)?,
            input: Buffer::new(gpu, INITIAL_CAPACITY)?,
            hits: Buffer::zeroed(gpu, cells)?,
            cue_words: Buffer::zeroed(gpu, cells)?,
            has_cues: false,
            ranks: Buffer::new(gpu, 2 * (PATCHES + BINS))?,
            ground: Buffer::new(gpu, PATCHES)?,
            clearances: Buffer::new(gpu, BINS)?,
            mark_returns: module.kernel(gpu, c"dogm_mark_returns")?,
            paint_blobs: module.kernel(gpu, c"dogm_paint_blobs")?,
            fuse: module.kernel(gpu, c"dogm_fuse")?,
            cloud_heights: module.kernel(gpu, c"dogm_cloud_heights")?,
            cloud_ground: module.kernel(gpu, c"dogm_cloud_ground")?,
            cloud_rays: module.kernel(gpu, c"dogm_cloud_rays")?,
            cloud_sweep: module.kernel(gpu, c"dogm_cloud_sweep")?,
        })
    }

    pub fn bytes(&self) -> usize {
        let tables = self.ranks.bytes() + self.ground.bytes() + self.clearances.bytes();
        self.staging.bytes() + self.input.bytes() + self.hits.bytes() + self.cue_words.bytes() + tables
    }

    /// Queues the copy of all host data. Returns the number of points of clouds that are not finite.
    pub fn upload(&mut self, gpu: &Gpu, plan: &Plan, measurements: &[Measurement<'_>]) -> Result<usize> {
        let parts =
            || tables_of(plan).into_iter().chain(plan.passes.iter().flat_map(|pass| parts_of(pass, measurements)));
        let len: usize = parts().map(|part| part.len()).sum();
        if len > self.staging.capacity() {
            let capacity = len + len / 4;
            (self.staging, self.input) = (Staging::new(gpu, capacity)?, Buffer::new(gpu, capacity)?);
        }
        let mut dropped = 0;
        if !measurements.iter().all(Measurement::is_on_device) {
            self.staging.upload(gpu, &self.input, 0, len, |mut slot| {
                for part in parts() {
                    dropped += part.write(slot);
                    slot = &mut slot[part.len()..];
                }
            })?;
        }
        Ok(dropped)
    }

    /// The cells' words and the table of cues, if the step has any.
    pub fn cues(&self, plan: &Plan) -> Option<(DevicePtr<u32>, DevicePtr<Cue>)> {
        plan.has_cues().then(|| (self.cue_words.ptr(), self.input.ptr().cast()))
    }

    pub fn sense(
        &mut self,
        gpu: &Gpu,
        plan: &Plan,
        measurements: &[Measurement<'_>],
        columns: u32,
        [occupied, free]: [DevicePtr<f32>; 2],
    ) -> Result<()> {
        let mut next = self.input.ptr();
        let [_, blobs, all_reach, all_returns] = place(&mut next, tables_of(plan));
        let (hits, cells) = (self.hits.ptr(), self.hits.len() as u32);
        let mut hits_alone = FuseArgs { cells, is_first: 1, hits, occupied, free, ..FuseArgs::default() };
        for pass in &plan.passes {
            let uploaded = place(&mut next, parts_of(pass, measurements));
            let args = match pass {
                Pass::Scan { rays, reach, returns } => {
                    let args = ReturnArgs {
                        rays: *rays,
                        count: returns.len() as u32,
                        returns: all_returns.cast().offset(returns.start),
                        hits,
                    };
                    self.mark_returns.launch_threads(gpu, args.count, &args)?;
                    FuseArgs { rays: *rays, reach: all_reach.offset(reach.start), ..hits_alone }
                }
                Pass::Cloud { rays, cloud, measurement } => {
                    self.build_tables(gpu, rays, cloud, measurements[*measurement].points(), uploaded[0])?;
                    FuseArgs { rays: *rays, clearances: self.clearances.ptr(), ..hits_alone }
                }
                Pass::Grid { measurement } => {
                    let grid = measurements[*measurement].own_grid();
                    FuseArgs {
                        own_occupied: address_of(grid.occupied, uploaded[0]),
                        own_free: address_of(grid.free, uploaded[1]),
                        ..hits_alone
                    }
                }
            };
            self.fuse.launch_threads(gpu, cells, &args)?;
            hits_alone.is_first = 0;
        }

        if std::mem::replace(&mut self.has_cues, plan.has_cues()) {
            self.cue_words.fill_bytes(gpu, 0)?;
        }
        if !plan.blobs.is_empty() || plan.passes.is_empty() {
            let args = BlobArgs { columns, blobs: blobs.cast(), hits, cue_words: self.cue_words.ptr() };
            self.paint_blobs.launch(gpu, plan.blobs.len() as u32, &args)?;
            self.fuse.launch_threads(gpu, cells, &hits_alone)?;
        }
        Ok(())
    }

    fn build_tables(
        &self,
        gpu: &Gpu,
        rays: &RayParams,
        cloud: &CloudParams,
        points: &Points<'_>,
        uploaded: DevicePtr<f32>,
    ) -> Result<()> {
        let (stride, offsets) = match points.memory {
            Memory::Host(_) => (3, [0, 1, 2]),
            Memory::Device(_) => (points.stride as u32 / 4, points.offsets.map(|bytes| bytes as u32 / 4)),
        };
        let ranks = self.ranks.ptr();
        let args = CloudArgs {
            rays: *rays,
            cloud: *cloud,
            count: points.len() as u32,
            stride,
            offsets,
            points: address_of(points.memory, uploaded),
            depth: ranks,
            top: ranks.offset(PATCHES),
            ground: self.ground.ptr(),
            descent: ranks.offset(2 * PATCHES),
            blocked: ranks.offset(2 * PATCHES + BINS),
            clearances: self.clearances.ptr(),
            hits: self.hits.ptr(),
        };
        self.ranks.fill_bytes(gpu, 0)?;
        self.cloud_heights.launch_threads(gpu, args.count, &args)?;
        self.cloud_ground.launch(gpu, 1, &args)?;
        self.cloud_rays.launch_threads(gpu, args.count, &args)?;
        self.cloud_sweep.launch_threads(gpu, RAYS as u32, &args)
    }
}
