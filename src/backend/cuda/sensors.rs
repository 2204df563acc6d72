//! The measurement grid on the device: one upload of all that a step measured, then the launches of each pass.

use super::allocator::Allocator;
use super::args::{BlobArgs, CloudArgs, FuseArgs, IMAGE_STRIP, ReturnArgs, SweepArgs};
use super::driver::{Buffer, DevicePtr, Gpu, Kernel, Module, Staging};
use super::staging::{address_of, packed_width, parts_of, place, tables_of};
use super::sweeps::Sweeps;
use crate::config::Config;
use crate::error::Result;
use crate::grid::Layer;
use crate::params::{CloudParams, Cue};
use crate::sensor::cloud::{MAX_BINS, MAX_RINGS, RAYS, SECTORS};
use crate::sensor::motion::image::{IMAGE_COLUMNS, PIXELS};
use crate::sensor::plan::{Input, Pass, Plan};
use crate::sensor::points::Memory;
use crate::sensor::{Measurement, Points};

/// Floats that can be uploaded in a step before the buffers have to grow: a cloud of 300,000 points and more.
const INITIAL_CAPACITY: usize = 1 << 20;
const PATCHES: usize = MAX_RINGS * SECTORS;
const BINS: usize = MAX_BINS * RAYS;

/// What the filter takes from the sensor stage, besides the measurement grid.
pub(super) struct Sensed {
    /// The cells' words and the table of cues, if the step has any.
    pub cues: Option<(DevicePtr<u32>, DevicePtr<Cue>)>,
    pub observations: DevicePtr<u64>,
    pub heights: DevicePtr<u32>,
}

pub(super) struct Sensors {
    staging: Staging<f32>,
    /// The parts of `tables_of`, then those of the passes, each starting on a vector.
    input: Buffer<f32>,
    hits: Buffer<u32>,
    cue_words: Buffer<u32>,
    has_cues: bool,
    /// A cloud's `depth`, `top`, `descent`, `blocked`, `highest`, `has_ray` and `pixels`, which are cleared together.
    ranks: Buffer<u32>,
    ground: Buffer<f32>,
    clearances: Buffer<u8>,
    observations: Buffer<u64>,
    heights: Buffer<u32>,
    /// Whether those two may hold anything but 0.
    has_observed: bool,
    pub sweeps: Sweeps,
    bytes: usize,
    gather_returns: Kernel<ReturnArgs>,
    paint_blobs: Kernel<BlobArgs>,
    fuse: Kernel<FuseArgs>,
    cloud_heights: Kernel<CloudArgs>,
    cloud_ground: Kernel<CloudArgs>,
    cloud_rays: Kernel<CloudArgs>,
}

impl Sensors {
    pub fn new(gpu: &Gpu, module: &Module, config: &Config) -> Result<Self> {
        let (cells, mut memory) = (config.grid.window().cells(), Allocator { gpu, bytes: 0 });
        Ok(Self {
            staging: Staging::new(gpu, INITIAL_CAPACITY)?,
            input: Buffer::new(gpu, INITIAL_CAPACITY)?,
            hits: memory.zeroed(cells)?,
            cue_words: memory.zeroed(cells)?,
            has_cues: false,
            ranks: memory.scratch(2 * (PATCHES + BINS + RAYS + PIXELS))?,
            ground: memory.scratch(PATCHES)?,
            clearances: memory.scratch(BINS)?,
            observations: memory.zeroed(cells)?,
            heights: memory.zeroed(cells)?,
            has_observed: false,
            sweeps: Sweeps::new(&mut memory, module, config)?,
            bytes: memory.bytes,
            gather_returns: module.kernel(gpu, c"dogm_gather_returns")?,
            paint_blobs: module.kernel(gpu, c"dogm_paint_blobs")?,
            fuse: module.kernel(gpu, c"dogm_fuse")?,
            cloud_heights: module.kernel(gpu, c"dogm_cloud_heights")?,
            cloud_ground: module.kernel(gpu, c"dogm_cloud_ground")?,
            cloud_rays: module.kernel(gpu, c"dogm_cloud_rays")?,
        })
    }

    pub fn bytes(&self) -> usize {
        self.staging.bytes() + self.input.bytes() + self.bytes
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

    pub fn sensed(&self, plan: &Plan) -> Sensed {
        let cues = plan.has_cues().then(|| (self.cue_words.ptr(), self.input.ptr().cast()));
        Sensed { cues, observations: self.observations.ptr(), heights: self.heights.ptr() }
    }

    pub fn sense(
        &mut self,
        gpu: &Gpu,
        plan: &Plan,
        measurements: &[Measurement<'_>],
        columns: u32,
        layers: [DevicePtr<f32>; Layer::COUNT],
    ) -> Result<()> {
        let ([_, _, dynamic, vx, vy, .., occupied, free, _], mut next) = (layers, self.input.ptr());
        let [_, blobs, all_reach, all_returns] = place(&mut next, tables_of(plan));
        let (hits, cells) = (self.hits.ptr(), self.hits.len() as u32);
        if std::mem::replace(&mut self.has_cues, plan.has_cues()) {
            self.cue_words.fill_bytes(gpu, 0)?;
        }
        if std::mem::replace(&mut self.has_observed, !plan.passes.is_empty()) {
            self.observations.fill_bytes(gpu, 0)?;
            self.heights.fill_bytes(gpu, 0)?;
        }
        let mut hits_alone = FuseArgs { cells, is_first: 1, hits, occupied, free, ..FuseArgs::default() };
        if !plan.blobs.is_empty() || plan.passes.is_empty() {
            let args = BlobArgs { columns, blobs: blobs.cast(), hits, cue_words: self.cue_words.ptr() };
            self.paint_blobs.launch(gpu, plan.blobs.len() as u32, &args)?;
            self.fuse.launch_threads(gpu, cells, &hits_alone)?;
            hits_alone.is_first = 0;
        }

        let Sensed { cues, observations, heights } = self.sensed(plan);
        let (cue_words, cues) = cues.unwrap_or_default();
        let present =
            SweepArgs { dynamic, vx, vy, cue_words, cues, hits, observations, heights, ..SweepArgs::default() };
        for pass in &plan.passes {
            let (uploaded, is_kept) = (place(&mut next, parts_of(pass, measurements)), pass.sweep.enabled != 0);
            let mut gather =
                ReturnArgs { rays: pass.rays, body: pass.body, to: self.sweeps.returns(), ..ReturnArgs::default() };
            let mut fuse = FuseArgs { rays: pass.rays, nearness: self.sweeps.nearness.ptr(), ..hits_alone };
            let mut tables = None;
            match &pass.input {
                Input::Scan { reach, returns } => {
                    (gather.count, gather.returns) = (returns.len() as u32, all_returns.cast().offset(returns.start));
                    fuse.reach = all_reach.offset(reach.start);
                }
                Input::Cloud { cloud, measurement } => {
                    tables =
                        Some(self.build_tables(gpu, pass, cloud, measurements[*measurement].points(), uploaded[0])?);
                    fuse.clearances = self.clearances.ptr();
                }
                Input::Grid { measurement } => {
                    let grid = measurements[*measurement].own_grid();
                    (fuse.own_occupied, fuse.own_free) =
                        (address_of(grid.occupied, uploaded[0]), address_of(grid.free, uploaded[1]));
                    (gather.own_occupied, gather.own_free) = (fuse.own_occupied, fuse.own_free);
                    gather.count = if is_kept { cells } else { 0 };
                }
            }
            if is_kept {
                fuse.field = self.sweeps.fields.ptr().offset(pass.sweep.slot as usize * cells as usize);
            }
            self.gather_returns.launch_threads(gpu, gather.count, &gather)?;
            let FuseArgs { reach, own_occupied, own_free, .. } = fuse;
            self.sweeps.observe(gpu, pass, tables, SweepArgs { reach, own_occupied, own_free, ..present })?;
            self.fuse.launch_threads(gpu, cells, &fuse)?;
            hits_alone.is_first = 0;
        }
        Ok(())
    }

    fn build_tables(
        &self,
        gpu: &Gpu,
        pass: &Pass,
        cloud: &CloudParams,
        points: &Points<'_>,
        uploaded: DevicePtr<f32>,
    ) -> Result<CloudArgs> {
        let (stride, offsets, time_offset) = match points.memory {
            Memory::Host(_) => (packed_width(points) as u32, [0, 1, 2], 3),
            Memory::Device(_) => (
                points.stride as u32 / 4,
                points.offsets.map(|bytes| bytes as u32 / 4),
                points.time.unwrap_or(0) as u32 / 4,
            ),
        };
        let ranks = self.ranks.ptr();
        let by_ray = ranks.offset(2 * (PATCHES + BINS));
        let mut args = CloudArgs {
            rays: pass.rays,
            body: pass.body,
            cloud: *cloud,
            count: points.len() as u32,
            stride,
            offsets,
            time_offset,
            has_times: points.time.is_some().into(),
            points: address_of(points.memory, uploaded),
            depth: ranks,
            top: ranks.offset(PATCHES),
            ground: self.ground.ptr(),
            descent: ranks.offset(2 * PATCHES),
            blocked: ranks.offset(2 * PATCHES + BINS),
            clearances: self.clearances.ptr(),
            highest: by_ray,
            has_ray: by_ray.offset(RAYS),
            returns: self.sweeps.returns(),
            heights: self.heights.ptr(),
            ..CloudArgs::default()
        };
        let mut strips = 0;
        if pass.sweep.enabled != 0 {
            (args.pixels, strips) = (by_ray.offset(2 * RAYS), IMAGE_COLUMNS as u32 / IMAGE_STRIP);
            args.image = self.sweeps.images.ptr().offset(pass.sweep.slot as usize * PIXELS);
        }
        self.ranks.fill_bytes(gpu, 0)?;
        self.cloud_heights.launch_threads(gpu, args.count, &args)?;
        self.cloud_ground.launch(gpu, 1 + strips, &args)?;
        self.cloud_rays.launch_threads(gpu, args.count, &args)?;
        Ok(args)
    }
}
