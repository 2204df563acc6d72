//! A block of a cloud's returns as a structure of arrays, with what each adds to the tables.

use crate::filter::particle::OUTSIDE;
use crate::params::{BodyParams, CloudParams, RayParams};
use crate::sensor::Points;
use crate::sensor::cloud::*;
use crate::sensor::ground::shapes_ground;
use crate::sensor::motion::image::{project, span_of};
use crate::sensor::motion::surface::placed;
use crate::sensor::points::field;
use crate::sensor::skew::deskewed;

/// Points in a block.
pub(super) const BLOCK: usize = 256;

/// A cloud and how it lies.
pub(super) struct Cloud<'a> {
    pub p: &'a RayParams,
    pub c: &'a CloudParams,
    pub b: &'a BodyParams,
    pub points: &'a Points<'a>,
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(super) struct Block {
    /// The fields of `Return`. After `classify`, `height` is above the ground.
    pub offset: [[f32; BLOCK]; 3],
    pub height: [f32; BLOCK],
    pub range: [f32; BLOCK],
    pub ray: [u32; BLOCK],
    pub square: [u32; BLOCK],
    pub patch: [u32; BLOCK],
    /// Its pixel of the range image, and its word for it.
    pub pixel: [u32; BLOCK],
    pub word: [u32; BLOCK],
    /// The ranks of -height and of height; 0 if it does not shape the ground.
    pub ranks: [[u32; BLOCK]; 2],
    /// After `classify`: its ray's place in the table of descents, its descent, and whether it is an obstacle.
    pub last: [u32; BLOCK],
    pub descent: [u32; BLOCK],
    pub is_obstacle: [bool; BLOCK],
    /// After `classify`: the index of its cell, `OUTSIDE` if it has none, and the return as the highest of `Extremes`.
    pub cell: [u32; BLOCK],
    pub highest_word: [u32; BLOCK],
    /// The rank of the highest return, and the number of points that are not finite.
    pub highest: u32,
    pub dropped: u32,
}

impl Block {
    #[inline(always)]
    pub fn read(&mut self, cloud: &Cloud<'_>, first: usize, projects: bool) {
        // Beyond the last point the block holds the sensor's own position, which is not usable.
        let [mut x, mut y, mut z, mut time] = [[0.0; BLOCK]; 4];
        for (i, record) in (0..BLOCK).zip(cloud.points.records(first)) {
            [x[i], y[i], z[i]] = cloud.points.xyz(record);
            time[i] = cloud.points.time.map_or(0.0, |offset| field(record, offset));
        }
        let (p, c, b, mut dropped, mut highest) = (*cloud.p, *cloud.c, *cloud.b, 0u32, 0);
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
            let Return { offset, height, range, ray, square, is_usable } = locate(&p, &c, &b, [x[i], y[i], z[i]]);
            [self.offset[0][i], self.offset[1][i], self.offset[2][i]] = offset;
            (self.height[i], self.range[i], self.ray[i], self.square[i]) = (height, range, ray, square);
            self.word[i] = is_usable.into();
        }
        for i in 0..BLOCK {
            let (height, range, counts) = (self.height[i], self.range[i], self.ray[i] < RAYS as u32);
            let (ranks, shapes) = ([to_rank(-height), to_rank(height)], counts & shapes_ground(height, range));
            self.patch[i] = if counts { patch_of(&c, range, self.ray[i]) } else { 0 };
            [self.ranks[0][i], self.ranks[1][i]] = if shapes { ranks } else { [0; 2] };
            highest = highest.max(if counts { ranks[1] } else { 0 });
        }
        (self.dropped, self.highest) = (dropped, highest);
        if projects {
            for i in 0..BLOCK {
                let (pixel, steps) = project([self.offset[0][i], self.offset[1][i], self.offset[2][i]]);
                (self.pixel[i], self.word[i]) = (pixel, if self.word[i] != 0 { span_of(steps) } else { 0 });
            }
        }
    }

    /// `ground` is the height of each patch.
    #[inline(always)]
    pub fn classify(&mut self, cloud: &Cloud<'_>, ground: &[f32]) {
        let (p, c, mut under) = (*cloud.p, *cloud.c, [0.0; BLOCK]);
        under.iter_mut().zip(&self.patch).for_each(|(under, &patch)| *under = ground[patch as usize]);
        for (i, under) in under.into_iter().enumerate() {
            let point = Return { height: self.height[i], range: self.range[i], ..Return::default() };
            let Contribution { is_obstacle, height, last_bin, descent } = classify(&p, &c, &point, under);
            (self.is_obstacle[i], self.height[i]) = (is_obstacle & (self.ray[i] < RAYS as u32), height);
            (self.last[i], self.descent[i]) = (last_bin.wrapping_mul(RAYS as u32).wrapping_add(self.ray[i]), descent);
        }
        for i in 0..BLOCK {
            let (cell, word) = placed(&p, [self.offset[0][i], self.offset[1][i], self.offset[2][i]]);
            (self.cell[i], self.highest_word[i]) = (cell.unwrap_or(OUTSIDE), word);
        }
    }
}
