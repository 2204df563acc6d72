//! The measurement grid on the device: one upload of all that a step measured, then the launches of each pass.

use super::allocator::{Allocator, warps_of};
use super::args::{BlobArgs, CloudArgs, ForgetArgs, FuseArgs, ReturnArgs, StepArgs, SweepArgs};
use super::clouds::Clouds;
use super::driver::{Buffer, DevicePtr, Gpu, Kernel, Module, Staging};
use super::staging::{address_of, parts_of, place, tables_of};
use super::sweeps::Sweeps;
use crate::config::Config;
use crate::error::Result;
use crate::params::Cue;
use crate::sensor::Measurement;
use crate::sensor::motion::image::PIXELS;
use crate::sensor::plan::{Input, Plan};

/// Floats that can be uploaded in a step before the buffers have to grow: a cloud of 300,000 points and more.
const INITIAL_CAPACITY: usize = 5 << 18;

/// What the filter takes from the sensor stage, besides the measurement grid.
pub(super) struct Sensed {
    /// The cells' words and the table of cues, if the step has any.
    pub cues: Option<(DevicePtr<u32>, DevicePtr<Cue>)>,
    pub observations: DevicePtr<u64>,
    pub heights: DevicePtr<u32>,
    pub marks: DevicePtr<[u32; 4]>,
}

pub(super) struct Sensors {
    staging: Staging<f32>,
    /// The parts of `tables_of`, then those of the passes, each starting on a vector.
    input: Buffer<f32>,
    hits: Buffer<u32>,
    cue_words: Buffer<u32>,
    observations: Buffer<u64>,
    heights: Buffer<u32>,
    marks: Buffer<[u32; 4]>,
    clouds: Clouds,
    pub sweeps: Sweeps,
    forget: Kernel<ForgetArgs>,
    gather_returns: Kernel<ReturnArgs>,
    paint_blobs: Kernel<BlobArgs>,
    fuse: Kernel<FuseArgs>,
}

impl Sensors {
    pub fn new(memory: &mut Allocator<'_>, module: &Module, config: &Config) -> Result<Self> {
        let (gpu, cells) = (memory.gpu, config.grid.window().cells());
        Ok(Self {
            staging: Staging::new(gpu, INITIAL_CAPACITY)?,
            input: Buffer::new(gpu, INITIAL_CAPACITY)?,
            hits: memory.zeroed(cells)?,
            cue_words: memory.zeroed(cells)?,
            observations: memory.zeroed(cells)?,
            heights: memory.zeroed(cells)?,
            marks: memory.zeroed(warps_of(cells))?,
            clouds: Clouds::new(memory, module)?,
            sweeps: Sweeps::new(memory, module, config)?,
            forget: module.kernel(gpu, c"dogm_forget")?,
            gather_returns: module.kernel(gpu, c"dogm_gather_returns")?,
            paint_blobs: module.kernel(gpu, c"dogm_paint_blobs")?,
            fuse: module.kernel(gpu, c"dogm_fuse")?,
        })
    }

    /// Of the buffers that can grow.
    pub fn bytes(&self) -> usize {
        self.staging.bytes() + self.input.bytes()
    }

    pub fn forget_what_is_zero(&self, gpu: &Gpu) -> Result<()> {
        self.marks.fill_bytes(gpu, 0xff)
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
        Sensed { cues, observations: self.observations.ptr(), heights: self.heights.ptr(), marks: self.marks.ptr() }
    }

    /// Builds the measurement grid of `step`. Returns whether that has predicted the particles on the way.
    pub fn sense(&self, gpu: &Gpu, plan: &Plan, measurements: &[Measurement<'_>], step: &StepArgs) -> Result<bool> {
        let StepArgs { dynamic, vx, vy, measured_occupied: occupied, measured_free: free, marks, observations, .. } =
            *step;
        let (mut next, mut prediction) = (self.input.ptr(), Some(*step));
        let [_, blobs, all_reach, all_returns] = place(&mut next, tables_of(plan));
        let (hits, heights, cue_words) = (self.hits.ptr(), self.heights.ptr(), self.cue_words.ptr());
        let (cells, columns) = (self.hits.len() as u32, step.p.columns);
        let forget = ForgetArgs { cells, marks, observations, heights, cue_words };
        self.forget.launch_threads(gpu, self.marks.len() as u32, &forget)?;
        let mut hits_alone = FuseArgs { cells, is_first: 1, hits, occupied, free, marks, ..FuseArgs::default() };
        if !plan.blobs.is_empty() || plan.passes.is_empty() {
            let args = BlobArgs { columns, blobs: blobs.cast(), hits, cue_words, marks };
            self.paint_blobs.launch(gpu, plan.blobs.len() as u32, &args)?;
            self.fuse.launch_threads(gpu, cells, &hits_alone)?;
            hits_alone.is_first = 0;
        }

        let StepArgs { cue_words, cues, .. } = *step;
        let present =
            SweepArgs { dynamic, vx, vy, cue_words, cues, hits, observations, heights, marks, ..SweepArgs::default() };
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
                    let (rays, body, returns) = (pass.rays, pass.body, gather.to);
                    let mut args = CloudArgs { rays, body, cloud: *cloud, returns, heights, ..CloudArgs::default() };
                    if is_kept {
                        args.image = self.sweeps.images.ptr().offset(pass.sweep.slot as usize * PIXELS);
                    }
                    let args = self.clouds.arguments(measurements[*measurement].points(), uploaded[0], args);
                    self.clouds.gather(gpu, &args, prediction.take())?;
                    (tables, fuse.clearances) = (Some(args), args.clearances);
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
        Ok(prediction.is_none())
    }
}
