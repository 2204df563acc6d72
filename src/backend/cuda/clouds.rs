//! A cloud's tables on the device, and the launches that find its ground and its obstacles.

use super::allocator::Allocator;
use super::args::{
    BLOCK, CloudArgs, GROUND_RINGS, GroundArgs, IMAGE_TILE_COLUMNS, IMAGE_TILE_ROWS, StepArgs, TREND_WORDS,
};
use super::driver::{Buffer, DevicePtr, Gpu, Kernel, Module};
use super::staging::address_of;
use crate::error::Result;
use crate::sensor::Points;
use crate::sensor::cloud::{MAX_BINS, MAX_RINGS, RAYS, SECTORS};
use crate::sensor::motion::image::PIXELS;
use crate::sensor::points::Memory;

const PATCHES: usize = MAX_RINGS * SECTORS;
const BINS: usize = MAX_BINS * RAYS;
/// The lengths of `depth`, `top`, `descent`, `blocked`, `highest`, `has_ray` and `pixels`, which are cleared together.
const RANKS: [usize; 7] = [PATCHES, PATCHES, BINS, BINS / 32, RAYS, RAYS, 2 * PIXELS];

/// `CloudArgs` says what each buffer holds.
pub(super) struct Clouds {
    ranks: Buffer<u32>,
    ground: Buffer<f32>,
    trend: Buffer<f32>,
    clearances: Buffer<u32>,
    heights_kernel: Kernel<CloudArgs>,
    seed_kernel: Kernel<CloudArgs>,
    ground_kernel: Kernel<GroundArgs>,
    rays_kernel: Kernel<CloudArgs>,
}

impl Clouds {
    pub fn new(memory: &mut Allocator<'_>, module: &Module) -> Result<Self> {
        Ok(Self {
            ranks: memory.scratch(RANKS.iter().sum())?,
            ground: memory.scratch(PATCHES)?,
            trend: memory.scratch(TREND_WORDS as usize * SECTORS)?,
            clearances: memory.scratch(BINS / 4)?,
            heights_kernel: module.kernel(memory.gpu, c"dogm_cloud_heights")?,
            seed_kernel: module.kernel(memory.gpu, c"dogm_cloud_seed")?,
            ground_kernel: module.kernel(memory.gpu, c"dogm_cloud_ground")?,
            rays_kernel: module.kernel(memory.gpu, c"dogm_cloud_rays")?,
        })
    }

    /// Adds the points and the tables to `pass`, which holds all else.
    pub fn arguments(&self, points: &Points<'_>, uploaded: DevicePtr<f32>, pass: CloudArgs) -> CloudArgs {
        let mut next = self.ranks.ptr();
        let [depth, top, descent, blocked, highest, has_ray, pixels] = RANKS.map(|len| {
            let start = next;
            next = next.offset(len);
            start
        });
        CloudArgs {
            count: points.len() as u32,
            stride: if matches!(points.memory, Memory::Host(_)) { 0 } else { points.stride as u32 / 4 },
            offsets: points.offsets.map(|bytes| bytes as u32 / 4),
            time_offset: points.time.unwrap_or(0) as u32 / 4,
            has_times: points.time.is_some().into(),
            points: address_of(points.memory, uploaded),
            depth,
            top,
            ground: self.ground.ptr(),
            trend: self.trend.ptr(),
            descent,
            blocked,
            clearances: self.clearances.ptr(),
            highest,
            has_ray,
            pixels: if pass.image.address() != 0 { pixels } else { DevicePtr::default() },
            ..pass
        }
    }

    /// Gathers the cloud's returns. The particles of `prediction` are predicted while the ground is followed.
    pub fn gather(&self, gpu: &Gpu, cloud: &CloudArgs, prediction: Option<StepArgs>) -> Result<()> {
        let tiles = if cloud.image.address() != 0 { PIXELS as u32 / (IMAGE_TILE_COLUMNS * IMAGE_TILE_ROWS) } else { 0 };
        self.ranks.fill_bytes(gpu, 0)?;
        self.heights_kernel.launch_threads(gpu, cloud.count, cloud)?;
        self.seed_kernel.launch(gpu, 1 + tiles, cloud)?;
        let (step, stretches) = (prediction.unwrap_or_default(), cloud.cloud.rings.div_ceil(GROUND_RINGS));
        let share = step.particle_blocks.div_ceil(stretches);
        for stretch in 0..stretches {
            let (first_ring, first_particle) = (stretch * GROUND_RINGS, stretch * share * BLOCK);
            self.ground_kernel.launch(
                gpu,
                1 + share,
                &GroundArgs { cloud: *cloud, step, first_ring, first_particle },
            )?;
        }
        self.rays_kernel.launch_threads(gpu, cloud.count, cloud)
    }
}
