//! A cloud's ground, obstacles and table of free space.

use super::horizon::Horizon;
use super::observed::Observed;
use super::points::{BLOCK, Block, Cloud};
use super::pool::Pool;
use super::returns::{Returns, is_own_square};
use super::simd::{Vectors, bits, mask, prefetch, vectorized};
use crate::error::Result;
use crate::filter::evidence::Observation;
use crate::filter::particle::OUTSIDE;
use crate::memory::zeroed;
use crate::numerics::round;
use crate::params::{BodyParams, CloudParams, RayParams};
use crate::sensor::cloud::*;
use crate::sensor::ground::{Ground, levelled, nearest_low, seed, seed_rank};
use crate::sensor::motion::image::join;
use crate::sensor::motion::surface::extremes_of;

/// Blocks that are held at a time: a sweep of 128 x 2,048 rays. A larger cloud is read twice.
const BATCH: usize = 1024;
const BLOCKS_PER_TASK: usize = 16;

/// Where a cloud's returns go.
pub(super) struct Targets<'a> {
    pub returns: &'a mut Returns,
    pub observed: &'a mut Observed,
    pub records: &'a [u32],
    /// The pixels of the range image, if one is made.
    pub pixels: Option<&'a mut [u32]>,
}

pub(super) struct Tables {
    blocks: Vec<Block>,
    /// The rank of the highest return, and the directions that have a ray.
    highest: u32,
    has_ray: [bool; RAYS],
    /// `[ring][sector]`: the ranks of -height and of height, and the height of the ground.
    depth: Vec<u32>,
    top: Vec<u32>,
    ground: Vec<f32>,
    /// `[bin][ray]`: the steepest ray that ends there, whether an obstacle is there, and the clearance in 255ths.
    descent: Vec<u32>,
    blocked: Vec<u8>,
    pub free: Vec<u8>,
    pub horizon: Horizon,
}

impl Tables {
    pub fn new() -> Result<Self> {
        let (patches, bins) = (MAX_RINGS * SECTORS, MAX_BINS * RAYS);
        Ok(Self {
            blocks: zeroed(BATCH)?,
            highest: 0,
            has_ray: [false; RAYS],
            depth: zeroed(patches)?,
            top: zeroed(patches)?,
            ground: zeroed(patches)?,
            descent: zeroed(bins)?,
            blocked: zeroed(bins)?,
            free: zeroed(bins)?,
            horizon: bytemuck::Zeroable::zeroed(),
        })
    }

    /// Returns the number of points that are not finite.
    pub fn build(&mut self, pool: &mut Pool, vectors: Vectors, cloud: &Cloud<'_>, mut targets: Targets<'_>) -> usize {
        let (Cloud { p, c, points, .. }, mut blocks) = (cloud, std::mem::take(&mut self.blocks));
        (self.highest, self.has_ray) = (0, [false; RAYS]);
        let (patches, bins) = (c.rings as usize * SECTORS, p.bins as usize * RAYS);
        self.depth[..patches].fill(0);
        self.top[..patches].fill(0);
        let (total, mut dropped) = (points.len().div_ceil(BLOCK), 0);
        // Each is its first block, its length, and whether it is the last. An empty cloud has one too.
        let batches = || (0..total.max(1)).step_by(BATCH).map(|at| (at, BATCH.min(total - at), at + BATCH >= total));
        let read = |pool: &mut Pool, blocks: &mut [Block], first: usize, projects: bool| {
            pool.for_each(
                (first..).step_by(BLOCKS_PER_TASK).zip(blocks.chunks_mut(BLOCKS_PER_TASK)),
                |(at, blocks)| {
                    for (number, block) in (at..).zip(blocks) {
                        vectorized!(vectors, block.read(cloud, number * BLOCK, projects));
                    }
                },
            );
        };
        for (first, len, is_last) in batches() {
            read(pool, &mut blocks[..len], first, targets.pixels.is_some());
            let blocks = &blocks[..len];
            dropped += blocks.iter().map(|block| block.dropped as usize).sum::<usize>();
            let ground = || {
                vectorized!(vectors, self.find_heights(blocks));
                if is_last {
                    vectorized!(vectors, self.follow_ground(c));
                }
            };
            pool.join(ground, || targets.pixels.iter_mut().for_each(|pixels| project(blocks, pixels)));
        }
        self.descent[..bins].fill(0);
        self.blocked[..bins].fill(0);
        for (first, len, is_last) in batches() {
            if total > BATCH {
                read(pool, &mut blocks[..len], first, false);
            }
            pool.for_each(blocks[..len].chunks_mut(BLOCKS_PER_TASK), |blocks| {
                blocks.iter_mut().for_each(|block| vectorized!(vectors, block.classify(cloud, &self.ground)));
            });
            let (blocks, records) = (&blocks[..len], targets.records);
            let free_space = || {
                vectorized!(vectors, self.cast_rays(cloud, blocks, records));
                if is_last {
                    vectorized!(vectors, self.sweep(p, c));
                }
            };
            pool.join(free_space, || vectorized!(vectors, targets.add_obstacles(cloud.b, blocks)));
        }
        self.blocks = blocks;
        dropped
    }

    #[inline(always)]
    fn find_heights(&mut self, blocks: &[Block]) {
        let (depths, tops) = (self.depth.as_mut_slice(), self.top.as_mut_slice());
        for Block { patch, ranks: [depth, top], highest, .. } in blocks {
            self.highest = self.highest.max(*highest);
            for ((&patch, &depth), &top) in patch.iter().zip(depth).zip(top) {
                let patch = patch as usize;
                (depths[patch], tops[patch]) = (depths[patch].max(depth), tops[patch].max(top));
            }
        }
    }

    #[inline(always)]
    fn follow_ground(&mut self, c: &CloudParams) {
        let patches = c.rings as usize * SECTORS;
        let patch_at = |patch: usize| [self.depth[patch], self.top[patch]];
        let nearest: [(f32, bool); SECTORS] =
            std::array::from_fn(|sector| nearest_low(c, |ring| patch_at(ring as usize * SECTORS + sector)));
        let mut lows: [f32; SECTORS] =
            std::array::from_fn(|sector| levelled(nearest[sector].0, nearest[(sector + SECTORS / 2) % SECTORS].0));
        lows.sort_unstable_by(f32::total_cmp);
        let with_returns = lows.partition_point(|low| low.is_finite()) as u32;
        let level = nearest.iter().filter(|(_, is_level)| *is_level).count() as u32;
        let seed = seed(c, lows[seed_rank(with_returns) as usize], with_returns, level, from_rank(self.highest));
        if seed.is_nan() {
            return self.ground[..patches].fill(f32::NAN);
        }
        let mut sectors = [Ground::under_sensor(seed); SECTORS];
        let rings = self.depth.chunks_exact(SECTORS).zip(self.top.chunks_exact(SECTORS));
        for ((depth, top), ground) in rings.zip(self.ground[..patches].chunks_exact_mut(SECTORS)) {
            let mut heights = [[0.0; 2]; SECTORS + 4];
            for i in 0..SECTORS {
                sectors[i] = sectors[i].follow(c, depth[i], top[i]);
                heights[i + 2] = [sectors[i].height, sectors[i].gap];
            }
            heights.copy_within(SECTORS..SECTORS + 2, 0);
            heights.copy_within(2..4, SECTORS + 2);
            for i in 0..SECTORS {
                sectors[i] = sectors[i].reconcile(c, [heights[i], heights[i + 1], heights[i + 3], heights[i + 4]]);
                ground[i] = sectors[i].height;
            }
        }
    }

    #[inline(always)]
    fn cast_rays(&mut self, Cloud { p, b, .. }: &Cloud<'_>, blocks: &[Block], records: &[u32]) {
        for block in blocks {
            for i in (0..BLOCK).filter(|&i| block.ray[i] < RAYS as u32) {
                let ray = block.ray[i] as usize;
                if block.is_obstacle[i] {
                    if is_own_square(b, records, block.square[i]) {
                        continue;
                    }
                    self.blocked[bin_of(p, block.range[i]) as usize * RAYS + ray] = 1;
                }
                let last = &mut self.descent[block.last[i] as usize];
                (*last, self.has_ray[ray]) = (block.descent[i].max(*last), true);
            }
        }
    }

    /// Inward for the lowest ray over each bin, then outward for the shadows of obstacles.
    #[inline(always)]
    fn sweep(&mut self, p: &RayParams, c: &CloudParams) {
        // For each direction, the nearest to each side that has a ray, or itself.
        let beside = |ray: usize, step: usize| {
            (1..=RAY_REACH).map(|n| (ray + n * step) % RAYS).find(|&other| self.has_ray[other]).unwrap_or(ray) as u16
        };
        let [left, right] = [RAYS - 1, 1].map(|step| std::array::from_fn::<_, RAYS, _>(|ray| beside(ray, step)));
        // Those for which these are not simply the two beside it.
        let (mut irregular, mut count) = ([0u16; RAYS], 0);
        for ray in (0..RAYS as u16).filter(|&ray| [left[ray as usize] + 1, right[ray as usize]] != [ray, ray + 1]) {
            (irregular[count], count) = (ray, count + 1);
        }
        let irregular = &irregular[..count];
        let (p, mut descent, mut lowest) = (*p, [0; RAYS], [0; RAYS]);
        for bin in (0..p.bins).rev() {
            let (row, mut ending_here) = (bin as usize * RAYS..(bin as usize + 1) * RAYS, 0);
            for (steepest, &ending) in descent.iter_mut().zip(&self.descent[row.clone()]) {
                (*steepest, ending_here) = (ending.max(*steepest), ending_here | ending);
            }
            if ending_here != 0 {
                for ray in 1..RAYS - 1 {
                    lowest[ray] = steepest(descent[ray - 1], descent[ray], descent[ray + 1]);
                }
                for ray in irregular.iter().map(|&ray| usize::from(ray)) {
                    lowest[ray] = steepest(descent[left[ray] as usize], descent[ray], descent[right[ray] as usize]);
                }
            }
            let ring = &self.ground[patch_of(c, (bin as f32 + 0.5) / p.bins_per_metre, 0) as usize..][..SECTORS];
            let mut ground = [0.0; RAYS];
            ground.chunks_exact_mut(RAYS_PER_SECTOR).zip(ring).for_each(|(rays, &height)| rays.fill(height));
            for (ray, free) in (0..RAYS).zip(&mut self.free[row]) {
                *free = round(CLEARANCE_STEPS * clearance(&p, bin, lowest[ray], ground[ray])) as u8;
            }
        }
        let (mut behind, mut cleared) = ([f32::NEG_INFINITY; RAYS], [0; RAYS]);
        let rows = self.free.chunks_exact_mut(RAYS).zip(self.blocked.chunks_exact(RAYS));
        for (bins, (free, blocked)) in (1..=p.bins as u16).zip(rows) {
            for ((free, &blocked), behind) in free.iter_mut().zip(blocked).zip(&mut behind) {
                *behind = if blocked != 0 { 0.0 } else { *behind + 1.0 };
                *free = round(f32::from(*free) * shadow(&p, *behind)) as u8;
            }
            cleared
                .iter_mut()
                .zip(free)
                .for_each(|(cleared, free)| *cleared = if *free != 0 { bins } else { *cleared });
        }
        self.horizon.set(cleared);
    }
}

impl Targets<'_> {
    #[inline(always)]
    fn add_obstacles(&mut self, b: &BodyParams, blocks: &[Block]) {
        for Block { cell, highest_word, height, square, is_obstacle, .. } in blocks {
            let groups: [u64; BLOCK / 64] =
                std::array::from_fn(|group| mask(&is_obstacle[64 * group..][..64], |is| is));
            let obstacles =
                || (0..).step_by(64).zip(groups).flat_map(|(first, group)| bits(group).map(move |i| first + i));
            obstacles().for_each(|i| {
                prefetch(&self.returns.extremes, cell[i] as usize);
                self.observed.prefetch(cell[i]);
            });
            obstacles().for_each(|i| {
                if !self.returns.is_own(b, self.records, square[i]) && cell[i] != OUTSIDE {
                    self.returns.add_to(cell[i], extremes_of(highest_word[i]));
                    self.observed.raise(cell[i], Observation::default(), height[i]);
                }
            });
        }
    }
}

#[inline(never)]
fn project(blocks: &[Block], pixels: &mut [u32]) {
    for block in blocks {
        for (&pixel, &word) in block.pixel.iter().zip(&block.word) {
            pixels[pixel as usize] = join(pixels[pixel as usize], word);
        }
    }
}
