//! A cloud's ground, obstacles and table of free space.

use super::simd::{Vectors, vectorized};
use crate::error::Result;
use crate::memory::zeroed;
use crate::numerics::round;
use crate::params::{CloudParams, RayParams};
use crate::sensor::Points;
use crate::sensor::cloud::*;
use crate::sensor::rays::mark_return;

/// Points that are transformed at a time.
const BLOCK: usize = 256;

pub(super) struct Tables {
    /// `[ring][sector]`: the ranks of -height and of height, and the height of the ground.
    depth: Vec<u32>,
    top: Vec<u32>,
    ground: Vec<f32>,
    /// `[bin][ray]`: the steepest ray that ends there, whether an obstacle is there, and the clearance in 255ths.
    descent: Vec<u32>,
    blocked: Vec<u8>,
    pub free: Vec<u8>,
}

impl Tables {
    pub fn new() -> Result<Self> {
        let (patches, bins) = (MAX_RINGS * SECTORS, MAX_BINS * RAYS);
        Ok(Self {
            depth: zeroed(patches)?,
            top: zeroed(patches)?,
            ground: zeroed(patches)?,
            descent: zeroed(bins)?,
            blocked: zeroed(bins)?,
            free: zeroed(bins)?,
        })
    }

    /// Also marks the obstacles in `hits`. Returns the number of points that are not finite.
    pub fn build(
        &mut self,
        vectors: Vectors,
        p: &RayParams,
        c: &CloudParams,
        points: &Points<'_>,
        hits: &mut [f32],
    ) -> usize {
        let (patches, bins) = (c.rings as usize * SECTORS, p.bins as usize * RAYS);
        self.depth[..patches].fill(0);
        self.top[..patches].fill(0);
        self.descent[..bins].fill(0);
        self.blocked[..bins].fill(0);
        let dropped = vectorized!(vectors, self.find_heights(p, c, points));
        vectorized!(vectors, self.follow_ground(c));
        vectorized!(vectors, self.cast_rays(p, c, points, hits));
        vectorized!(vectors, self.sweep(p, c));
        dropped
    }

    #[inline(always)]
    fn find_heights(&mut self, p: &RayParams, c: &CloudParams, points: &Points<'_>) -> usize {
        let mut dropped = 0;
        for first in (0..points.len()).step_by(BLOCK) {
            let block = Block::read(p, c, points, first);
            dropped += block.dropped;
            let mut ranks = [[0; BLOCK]; 2];
            for (i, &height) in block.height.iter().enumerate() {
                (ranks[0][i], ranks[1][i]) = (to_rank(-height), to_rank(height));
            }
            for i in block.usable() {
                let patch = block.patch[i] as usize;
                (self.depth[patch], self.top[patch]) =
                    (self.depth[patch].max(ranks[0][i]), self.top[patch].max(ranks[1][i]));
            }
        }
        dropped
    }

    #[inline(always)]
    fn follow_ground(&mut self, c: &CloudParams) {
        let patches = c.rings as usize * SECTORS;
        let nearest: [f32; SECTORS] =
            std::array::from_fn(|sector| nearest_low(c, |ring| self.depth[ring as usize * SECTORS + sector]));
        let mut lows: [f32; SECTORS] =
            std::array::from_fn(|sector| levelled(nearest[sector], nearest[(sector + SECTORS / 2) % SECTORS]));
        lows.sort_unstable_by(f32::total_cmp);
        let seed = lows[seed_rank(lows.partition_point(|low| low.is_finite()) as u32) as usize];
        let highest = from_rank(self.top[..patches].iter().copied().fold(0, u32::max));
        if c.remove_ground == 0 || is_level_sweep(seed, highest) {
            return self.ground[..patches].fill(f32::NAN);
        }
        let mut sectors = [Ground::under_sensor(seed); SECTORS];
        let rings = self.depth.chunks_exact(SECTORS).zip(self.top.chunks_exact(SECTORS));
        for ((depth, top), ground) in rings.zip(self.ground[..patches].chunks_exact_mut(SECTORS)) {
            let mut heights = [0.0; SECTORS + 4];
            for i in 0..SECTORS {
                sectors[i] = sectors[i].follow(c, depth[i], top[i]);
                heights[i + 2] = sectors[i].height;
            }
            heights.copy_within(SECTORS..SECTORS + 2, 0);
            heights.copy_within(2..4, SECTORS + 2);
            for i in 0..SECTORS {
                sectors[i] = sectors[i]
                    .reconcile(c, [heights[i], heights[i + 1], heights[i + 2], heights[i + 3], heights[i + 4]]);
                ground[i] = sectors[i].height;
            }
        }
    }

    #[inline(always)]
    fn cast_rays(&mut self, p: &RayParams, c: &CloudParams, points: &Points<'_>, hits: &mut [f32]) {
        for first in (0..points.len()).step_by(BLOCK) {
            let block = Block::read(p, c, points, first);
            for i in block.usable() {
                let point = Return {
                    x: block.x[i],
                    y: block.y[i],
                    height: block.height[i],
                    range: block.range[i],
                    ray: block.ray[i],
                };
                let contribution = classify(p, c, &point, self.ground[block.patch[i] as usize]);
                let last = &mut self.descent[contribution.last_bin as usize * RAYS + point.ray as usize];
                *last = contribution.descent.max(*last);
                if contribution.is_obstacle {
                    self.blocked[bin_of(p, point.range) as usize * RAYS + point.ray as usize] = 1;
                    mark_return(p, point.x, point.y, hits);
                }
            }
        }
    }

    /// Inward for the lowest ray over each bin, then outward for the shadows of obstacles.
    #[inline(always)]
    fn sweep(&mut self, p: &RayParams, c: &CloudParams) {
        let (p, mut descent) = (*p, [0; RAYS + 2]);
        for bin in (0..p.bins).rev() {
            let row = bin as usize * RAYS..(bin as usize + 1) * RAYS;
            for (steepest, &ending) in descent[1..].iter_mut().zip(&self.descent[row.clone()]) {
                *steepest = ending.max(*steepest);
            }
            (descent[0], descent[RAYS + 1]) = (descent[RAYS], descent[1]);
            let ring = &self.ground[patch_of(c, (bin as f32 + 0.5) / p.bins_per_metre, 0) as usize..][..SECTORS];
            let mut ground = [0.0; RAYS];
            ground.chunks_exact_mut(RAYS_PER_SECTOR).zip(ring).for_each(|(rays, &height)| rays.fill(height));
            for (ray, free) in (0..RAYS).zip(&mut self.free[row]) {
                *free = round(
                    CLEARANCE_STEPS
                        * clearance(&p, bin, steepest(descent[ray], descent[ray + 1], descent[ray + 2]), ground[ray]),
                ) as u8;
            }
        }
        let mut behind = [f32::NEG_INFINITY; RAYS];
        for (free, blocked) in
            self.free.chunks_exact_mut(RAYS).zip(self.blocked.chunks_exact(RAYS)).take(p.bins as usize)
        {
            for ((free, &blocked), behind) in free.iter_mut().zip(blocked).zip(&mut behind) {
                *behind = if blocked != 0 { 0.0 } else { *behind + 1.0 };
                *free = round(f32::from(*free) * shadow(&p, *behind)) as u8;
            }
        }
    }
}

/// Returns as a structure of arrays.
struct Block {
    x: [f32; BLOCK],
    y: [f32; BLOCK],
    height: [f32; BLOCK],
    range: [f32; BLOCK],
    ray: [u32; BLOCK],
    patch: [u32; BLOCK],
    dropped: usize,
}

impl Block {
    #[inline(always)]
    fn read(p: &RayParams, c: &CloudParams, points: &Points<'_>, first: usize) -> Self {
        // Beyond the last point the block holds the sensor's own position, which is not usable.
        let ([mut x, mut y, mut height, mut range], [mut ray, mut patch]) = ([[0.0; BLOCK]; 4], [[0; BLOCK]; 2]);
        for (i, record) in (0..BLOCK).zip(points.records(first)) {
            [x[i], y[i], height[i]] = points.xyz(record);
        }
        let (p, c, mut dropped) = (*p, *c, 0u32);
        for i in 0..BLOCK {
            dropped = dropped.wrapping_add(u32::from(!(x[i].is_finite() & y[i].is_finite() & height[i].is_finite())));
            Return { x: x[i], y: y[i], height: height[i], range: range[i], ray: ray[i] } =
                locate(&p, &c, [x[i], y[i], height[i]]);
            patch[i] = patch_of(&c, range[i], ray[i]);
        }
        Self { x, y, height, range, ray, patch, dropped: dropped as usize }
    }

    #[inline(always)]
    fn usable(&self) -> impl Iterator<Item = usize> {
        (0..BLOCK).filter(|&i| self.ray[i] < RAYS as u32)
    }
}
