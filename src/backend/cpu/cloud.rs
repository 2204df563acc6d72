//! A cloud's ground, obstacles and table of free space.

use super::observed::Observed;
use super::returns::Returns;
use super::simd::{Vectors, vectorized};
use crate::error::Result;
use crate::filter::evidence::Observation;
use crate::memory::zeroed;
use crate::numerics::round;
use crate::params::{BodyParams, CloudParams, RayParams};
use crate::sensor::Points;
use crate::sensor::cloud::*;
use crate::sensor::ground::{Ground, levelled, nearest_low, seed, seed_rank, shapes_ground};
use crate::sensor::motion::image::{join, project, span_of};
use crate::sensor::points::field;
use crate::sensor::skew::deskewed;

/// Points that are transformed at a time.
const BLOCK: usize = 256;

/// A cloud and how it lies.
pub(super) struct Cloud<'a> {
    pub p: &'a RayParams,
    pub c: &'a CloudParams,
    pub b: &'a BodyParams,
    pub points: &'a Points<'a>,
}

/// Where a cloud's returns go.
pub(super) struct Targets<'a> {
    pub returns: &'a mut Returns,
    pub observed: &'a mut Observed,
    pub records: &'a [u32],
    /// The pixels of the range image, if one is made.
    pub pixels: Option<&'a mut [u32]>,
}

pub(super) struct Tables {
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
}

impl Tables {
    pub fn new() -> Result<Self> {
        let (patches, bins) = (MAX_RINGS * SECTORS, MAX_BINS * RAYS);
        Ok(Self {
            highest: 0,
            has_ray: [false; RAYS],
            depth: zeroed(patches)?,
            top: zeroed(patches)?,
            ground: zeroed(patches)?,
            descent: zeroed(bins)?,
            blocked: zeroed(bins)?,
            free: zeroed(bins)?,
        })
    }

    /// Returns the number of points that are not finite.
    pub fn build(&mut self, vectors: Vectors, cloud: &Cloud<'_>, targets: Targets<'_>) -> usize {
        let Cloud { p, c, .. } = cloud;
        (self.highest, self.has_ray) = (0, [false; RAYS]);
        let (patches, bins) = (c.rings as usize * SECTORS, p.bins as usize * RAYS);
        self.depth[..patches].fill(0);
        self.top[..patches].fill(0);
        self.descent[..bins].fill(0);
        self.blocked[..bins].fill(0);
        let dropped = vectorized!(vectors, self.find_heights(cloud));
        vectorized!(vectors, self.follow_ground(c));
        vectorized!(vectors, self.cast_rays(cloud, targets));
        vectorized!(vectors, self.sweep(p, c));
        dropped
    }

    #[inline(always)]
    fn find_heights(&mut self, cloud: &Cloud<'_>) -> usize {
        let mut dropped = 0;
        for first in (0..cloud.points.len()).step_by(BLOCK) {
            let block = Block::read(cloud, first);
            dropped += block.dropped;
            let mut ranks = [[0; BLOCK]; 2];
            for (i, &height) in block.height.iter().enumerate() {
                (ranks[0][i], ranks[1][i]) = (to_rank(-height), to_rank(height));
            }
            for i in block.usable() {
                self.highest = self.highest.max(ranks[1][i]);
                if !shapes_ground(block.height[i], block.range[i]) {
                    continue;
                }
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
    fn cast_rays(&mut self, cloud: &Cloud<'_>, Targets { returns, observed, records, mut pixels }: Targets<'_>) {
        let Cloud { p, c, b, .. } = cloud;
        for first in (0..cloud.points.len()).step_by(BLOCK) {
            let block = Block::read(cloud, first);
            if let Some(pixels) = &mut pixels {
                block.project(pixels);
            }
            for i in block.usable() {
                let point = block.get(i);
                let contribution = classify(p, c, &point, self.ground[block.patch[i] as usize]);
                if contribution.is_obstacle {
                    if returns.is_own(b, records, point.square) {
                        continue;
                    }
                    self.blocked[bin_of(p, point.range) as usize * RAYS + point.ray as usize] = 1;
                    if let Some(cell) = returns.add(p, point.offset) {
                        observed.raise(cell, Observation::default(), contribution.height);
                    }
                }
                let last = &mut self.descent[contribution.last_bin as usize * RAYS + point.ray as usize];
                (*last, self.has_ray[point.ray as usize]) = (contribution.descent.max(*last), true);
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
        let (p, mut descent, mut lowest) = (*p, [0; RAYS], [0; RAYS]);
        for bin in (0..p.bins).rev() {
            let (row, mut ending_here) = (bin as usize * RAYS..(bin as usize + 1) * RAYS, 0);
            for (steepest, &ending) in descent.iter_mut().zip(&self.descent[row.clone()]) {
                (*steepest, ending_here) = (ending.max(*steepest), ending_here | ending);
            }
            if ending_here != 0 {
                lowest = std::array::from_fn(|ray| {
                    steepest(descent[left[ray] as usize], descent[ray], descent[right[ray] as usize])
                });
            }
            let ring = &self.ground[patch_of(c, (bin as f32 + 0.5) / p.bins_per_metre, 0) as usize..][..SECTORS];
            let mut ground = [0.0; RAYS];
            ground.chunks_exact_mut(RAYS_PER_SECTOR).zip(ring).for_each(|(rays, &height)| rays.fill(height));
            for (ray, free) in (0..RAYS).zip(&mut self.free[row]) {
                *free = round(CLEARANCE_STEPS * clearance(&p, bin, lowest[ray], ground[ray])) as u8;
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
    offset: [[f32; BLOCK]; 3],
    height: [f32; BLOCK],
    range: [f32; BLOCK],
    ray: [u32; BLOCK],
    square: [u32; BLOCK],
    patch: [u32; BLOCK],
    is_usable: [bool; BLOCK],
    dropped: usize,
}

impl Block {
    #[inline(always)]
    fn read(cloud: &Cloud<'_>, first: usize) -> Self {
        // Beyond the last point the block holds the sensor's own position, which is not usable.
        let [mut x, mut y, mut z, mut time, mut height, mut range] = [[0.0; BLOCK]; 6];
        let ([mut ray, mut square, mut patch], mut is_usable) = ([[0; BLOCK]; 3], [false; BLOCK]);
        for (i, record) in (0..BLOCK).zip(cloud.points.records(first)) {
            [x[i], y[i], z[i]] = cloud.points.xyz(record);
            time[i] = cloud.points.time.map_or(0.0, |offset| field(record, offset));
        }
        let (p, c, b, mut dropped) = (*cloud.p, *cloud.c, *cloud.b, 0u32);
        for i in 0..BLOCK {
            let is_finite = x[i].is_finite() & y[i].is_finite() & z[i].is_finite() & time[i].is_finite();
            dropped = dropped.wrapping_add(u32::from(!is_finite));
        }
        if cloud.points.time.is_some() {
            for i in 0..BLOCK {
                [x[i], y[i], z[i]] = deskewed(&c.motion, [x[i], y[i], z[i]], time[i]);
            }
        }
        for i in 0..BLOCK {
            Return {
                offset: [x[i], y[i], z[i]],
                height: height[i],
                range: range[i],
                ray: ray[i],
                square: square[i],
                is_usable: is_usable[i],
            } = locate(&p, &c, &b, [x[i], y[i], z[i]]);
            patch[i] = patch_of(&c, range[i], ray[i]);
        }
        Self { offset: [x, y, z], height, range, ray, square, patch, is_usable, dropped: dropped as usize }
    }

    #[inline(always)]
    fn get(&self, i: usize) -> Return {
        let (offset, is_usable) = ([self.offset[0][i], self.offset[1][i], self.offset[2][i]], self.is_usable[i]);
        Return {
            offset,
            height: self.height[i],
            range: self.range[i],
            ray: self.ray[i],
            square: self.square[i],
            is_usable,
        }
    }

    #[inline(always)]
    fn project(&self, pixels: &mut [u32]) {
        let [mut pixel, mut word] = [[0; BLOCK]; 2];
        for i in 0..BLOCK {
            let steps;
            (pixel[i], steps) = project([self.offset[0][i], self.offset[1][i], self.offset[2][i]]);
            word[i] = if self.is_usable[i] { span_of(steps) } else { 0 };
        }
        for (pixel, word) in pixel.into_iter().zip(word) {
            pixels[pixel as usize] = join(pixels[pixel as usize], word);
        }
    }

    #[inline(always)]
    fn usable(&self) -> impl Iterator<Item = usize> {
        (0..BLOCK).filter(|&i| self.ray[i] < RAYS as u32)
    }
}
