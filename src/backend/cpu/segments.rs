//! A sweep's segments and runs, and what each of their cells is then observed to do.

use super::changes::{BATCH, changes};
use super::coarse::Tracked;
use super::leaders::Leaders;
use super::pool::Pool;
use super::search::{Present, search};
use super::sets::Sets;
use super::simd::{Vectors, vectorized};
use crate::error::Result;
use crate::filter::evidence::Observation;
use crate::memory::{reserved, zeroed};
use crate::sensor::motion::linking::*;
use crate::sensor::motion::register::{SAMPLES, Sample, claims, sampled_cell};
use crate::sensor::motion::segment::{Motion, observe};
use crate::sensor::motion::surface::{Change, Past, Surface};

/// Cells, and segments, that a thread takes at a time.
const CELLS_PER_TASK: usize = 256;
const SEGMENTS_PER_TASK: usize = 8;

/// A cell that holds returns.
#[derive(Clone, Copy, Default)]
pub(super) struct Member {
    pub cell: u32,
    tile: u32,
    pub surface: Surface,
    change: Change,
    /// Its node, and once they are linked, its segment.
    part: u32,
    run: u32,
    pub observation: Observation,
}

/// A tile's changed cells, or its resting ones.
#[derive(Clone, Copy)]
struct Node {
    /// Twice the tile's index, plus 1 if they rest.
    place: u32,
    segment: u32,
}

/// A segment or a run.
#[derive(Clone, Copy)]
struct Segment {
    rests: bool,
    cells: u32,
    /// For each sample the greatest key that claimed it, and the index of its member; 0 if there is none.
    samples: [(u32, u32); SAMPLES],
    /// The tile by which it is known on every back end: its first.
    tile: u32,
    motion: Motion,
}

pub(super) struct Segments {
    pub members: Vec<Member>,
    /// For each `Node::place`, 1 more than the node's number; 0 between sweeps.
    directory: Vec<u32>,
    nodes: Vec<Node>,
    sets: Sets,
    segments: Vec<Segment>,
    /// The motion that each segment takes: its own, or that of the one it follows.
    taken: Vec<Motion>,
    tracked: Tracked,
    leaders: Leaders,
    /// Whether the map has changed since `tracked` was found.
    pub is_new_step: bool,
}

impl Segments {
    pub fn new(cells: usize, cell_rows: usize, [columns, rows]: [usize; 2]) -> Result<Self> {
        Ok(Self {
            members: reserved(cells)?,
            directory: zeroed(2 * columns * rows)?,
            nodes: reserved(2 * columns * rows)?,
            sets: Sets::new(2 * columns * rows)?,
            // Tiles that touch are linked, so 2 x 2 of them hold one segment and one run at most.
            segments: reserved(2 * columns.div_ceil(2) * rows.div_ceil(2))?,
            taken: reserved(2 * columns.div_ceil(2) * rows.div_ceil(2))?,
            tracked: Tracked::new(cell_rows)?,
            leaders: Leaders::new([columns, rows])?,
            is_new_step: true,
        })
    }

    /// Leaves a member for each cell with returns.
    pub fn observe(&mut self, pool: &mut Pool, vectors: Vectors, past: &Past<'_>, present: &Present<'_>) {
        self.compare(pool, vectors, past, present);
        if past.s.references == 0 {
            return;
        }
        self.link(past);
        self.gather(past);
        if std::mem::take(&mut self.is_new_step) {
            self.tracked.find(pool, vectors, past);
        }
        let (members, tracked) = (&self.members, &self.tracked);
        pool.for_each(self.segments.chunks_mut(SEGMENTS_PER_TASK), |segments| {
            for segment in segments.iter_mut().filter(|segment| !segment.rests) {
                let (samples, len) = segment.samples(past, members, present);
                segment.motion = vectorized!(vectors, search(past, present, tracked, &samples[..len], segment.cells));
            }
        });
        let mut taken = std::mem::take(&mut self.taken);
        taken.clear();
        taken.extend(self.segments.iter().map(|segment| segment.motion));
        if taken.iter().any(leads) {
            let leading = self.nodes.iter().filter(|node| leads(&taken[node.segment as usize]));
            self.leaders.set(past, leading.map(|node| node.place / 2));
            pool.for_each(self.segments.chunks(SEGMENTS_PER_TASK).zip(taken.chunks_mut(SEGMENTS_PER_TASK)), |task| {
                for (segment, taken) in task.0.iter().zip(task.1) {
                    *taken = vectorized!(vectors, self.followed(past, present, segment)).unwrap_or(*taken);
                }
            });
        }
        pool.for_each(self.members.chunks_mut(CELLS_PER_TASK), |members| {
            vectorized!(vectors, {
                for Member { surface, change, part, observation, .. } in members {
                    *observation = observe(past, surface.position, *change, &taken[*part as usize]);
                }
            });
        });
        self.taken = taken;
        self.nodes.drain(..).for_each(|node| self.directory[node.place as usize] = 0);
    }

    fn compare(&mut self, pool: &mut Pool, vectors: Vectors, past: &Past<'_>, present: &Present<'_>) {
        let returns = present.returns;
        self.members.clear();
        self.members.extend(returns.cells.iter().map(|&cell| Member { cell, ..Member::default() }));
        pool.for_each(self.members.chunks_mut(CELLS_PER_TASK), |members| {
            vectorized!(vectors, {
                for members in members.chunks_mut(BATCH) {
                    let (mut surfaces, mut is_porous) = ([Surface::default(); BATCH], [false; BATCH]);
                    for (member, surface) in members.iter_mut().zip(&mut surfaces) {
                        *surface = Surface::new(past.p, member.cell, returns.extremes[member.cell as usize]);
                        member.surface = *surface;
                    }
                    if past.s.references == 0 {
                        continue;
                    }
                    for (member, is_porous) in members.iter().zip(&mut is_porous).filter(|_| past.s.has_image != 0) {
                        *is_porous = past.is_porous(&member.surface, present.heights[member.cell as usize]);
                    }
                    for (member, change) in members.iter_mut().zip(changes(past, &surfaces, &is_porous)) {
                        (member.change, member.tile) = (change, past.tile_of(member.cell));
                    }
                }
            });
        });
    }

    fn link(&mut self, past: &Past<'_>) {
        for member in &mut self.members {
            let place = 2 * member.tile + u32::from(member.change.rests);
            if self.directory[place as usize] == 0 {
                self.nodes.push(Node { place, segment: 0 });
                self.directory[place as usize] = self.nodes.len() as u32;
            }
            member.part = self.directory[place as usize] - 1;
        }
        self.sets.reset(self.nodes.len());
        for (number, node) in self.nodes.iter().enumerate() {
            let (tile, rests) = (node.place / 2, node.place % 2);
            let reach = if rests == 1 { 1 } else { link_reach(past, tile) };
            for other in past.tiles_around(tile, reach).take_while(|&other| other < tile) {
                if let Some(node) = self.directory[(2 * other + rests) as usize].checked_sub(1)
                    && are_linked(past, tile, other)
                {
                    self.sets.unite(number, node as usize);
                }
            }
        }
    }

    fn gather(&mut self, past: &Past<'_>) {
        self.segments.clear();
        for number in 0..self.nodes.len() {
            let (root, rests) = (self.sets.root(number), self.nodes[number].place % 2 == 1);
            if root == number {
                self.nodes[root].segment = self.segments.len() as u32;
                self.segments.push(Segment {
                    rests,
                    cells: 0,
                    samples: [(0, 0); SAMPLES],
                    tile: u32::MAX,
                    motion: Motion::default(),
                });
            }
            self.nodes[number].segment = self.nodes[root].segment;
        }
        for (index, member) in (0..).zip(&mut self.members) {
            member.part = self.nodes[member.part as usize].segment;
            let segment = &mut self.segments[member.part as usize];
            for (number, key) in claims(past.p.columns, member.cell) {
                segment.samples[number] = (key, index).max(segment.samples[number]);
            }
            segment.cells += 1;
            segment.tile = segment.tile.min(member.tile);
        }
        for member in self.members.iter_mut().filter(|member| !member.change.rests) {
            let runs = past
                .tiles_around(member.tile, 1)
                .filter_map(|other| self.directory[2 * other as usize + 1].checked_sub(1));
            member.run =
                runs.map(|run| self.segments[self.nodes[run as usize].segment as usize].cells).max().unwrap_or(0);
        }
    }

    /// The motion of the largest segment that a run or a segment is in line with, if it follows that. A ring that
    /// does not follow has none.
    #[inline(always)]
    fn followed(&self, past: &Past<'_>, present: &Present<'_>, own: &Segment) -> Option<Motion> {
        let is_near = |surface: &Surface| self.leaders.are_near(past, surface.position, own.rests);
        if !own.samples.iter().any(|&(key, index)| key != 0 && is_near(&self.members[index as usize].surface)) {
            return None;
        }
        let (samples, len) = own.samples(past, &self.members, present);
        let may_be_ring = own.motion.probability > 0.5 && is_flat(&samples[..len]);
        let is_ring_on = |other: &Segment| {
            let velocities = [own.motion.velocity, other.motion.velocity];
            may_be_ring && is_ring(past, samples[0].surface.position, velocities, [own.cells, other.cells])
        };
        let mut leader: Option<&Segment> = None;
        for Sample { surface, .. } in samples[..len].iter().filter(|sample| is_near(&sample.surface)) {
            for n in 0..tiles_near(own.rests) {
                let Some(tile) = tile_near(past, surface.position, n) else { continue };
                let Some(node) = self.directory[2 * tile as usize].checked_sub(1) else { continue };
                let other = &self.segments[self.nodes[node as usize].segment as usize];
                let is_better = leads(&other.motion)
                    && leader.is_none_or(|best| (other.cells, other.tile) > (best.cells, best.tile));
                if is_better
                    && (is_in_line(past, surface.position, tile, other.motion.velocity)
                        || is_over(past, surface.position, tile) && is_ring_on(other))
                {
                    leader = Some(other);
                }
            }
        }
        let Segment { motion, cells, .. } = *leader?;
        let is_ring = is_ring_on(leader?);
        let follows = (is_ring || would_follow(&own.motion, own.cells, cells))
            && samples[..len].iter().map(|sample| objection(past, sample, motion.velocity)).sum::<i32>() < 0;
        if follows { Some(motion) } else { is_ring.then(Motion::default) }
    }
}

impl Segment {
    /// Its samples, and how many there are.
    #[inline(always)]
    fn samples(&self, past: &Past<'_>, members: &[Member], present: &Present<'_>) -> ([Sample; SAMPLES], usize) {
        let (mut samples, mut len) = ([Sample::default(); SAMPLES], 0);
        for (number, &(key, index)) in self.samples.iter().enumerate() {
            if sampled_cell(past.p.columns, self.cells, number, key).is_none() {
                continue;
            }
            let Member { cell, surface, change, run, .. } = members[index as usize];
            let (cue, association) = present.cue_at(cell);
            (samples[len], len) = (Sample { surface, change, run, cue, association }, len + 1);
        }
        (samples, len)
    }
}
