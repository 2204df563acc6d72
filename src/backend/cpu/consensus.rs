//! The consensus of neighbouring cells: votes by tile, groups of tiles, and a verdict for each cell.

use super::Cpu;
use super::pool::{take, take_each};
use super::simd::vectorized;
use crate::error::Result;
use crate::filter::consensus::{Advice, Voter, Votes, agree, left_behind};
use crate::filter::moments::Moments;
use crate::filter::particle::cell_index;
use crate::filter::step::Model;
use crate::grid::Layer;
use crate::memory::{reserved, zeroed};
use crate::numerics::{max, min};
use crate::params::StepParams;

/// A measured cell's part in the consensus.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ballot {
    cell: u32,
    voter: Voter,
    pub advice: Advice,
}

impl Ballot {
    pub fn new(cell: u32, voter: Voter) -> Self {
        Self { cell, voter, advice: Advice::default() }
    }
}

/// A tile with enough votes.
#[derive(Debug, Clone, Copy)]
struct Member {
    tile: u32,
    /// A member of the same group with a lower index, or itself.
    parent: u32,
    /// The tile's own, until `join` replaces them with its group's.
    votes: Votes,
    estimate: Moments,
}

pub(super) struct Tiles {
    columns: usize,
    votes: Vec<Votes>,
    /// For each tile, 1 more than its index in `members`, or 0.
    number: Vec<u32>,
    members: Vec<Member>,
}

impl Tiles {
    pub fn new(columns: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            columns,
            votes: zeroed(columns * rows)?,
            number: zeroed(columns * rows)?,
            members: reserved(columns * rows)?,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.votes.as_slice()) + size_of_val(self.number.as_slice()) + size_of_val(self.members.as_slice())
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.members[member].parent as usize != member {
            let parent = self.members[member].parent as usize;
            self.members[member].parent = self.members[parent].parent;
            member = parent;
        }
        member
    }

    /// Takes the votes out of the tiles, and groups those that touch and agree.
    fn join(&mut self) {
        for member in self.members.drain(..) {
            self.number[member.tile as usize] = 0;
        }
        for (tile, votes) in self.votes.iter_mut().enumerate().filter(|(_, votes)| votes.0[0] != 0) {
            let votes = std::mem::take(votes);
            if votes.counts() {
                self.members.push(Member {
                    tile: tile as u32,
                    parent: self.members.len() as u32,
                    votes,
                    estimate: votes.estimate(),
                });
                self.number[tile] = self.members.len() as u32;
            }
        }
        for member in 0..self.members.len() {
            let tile = self.members[member].tile as usize;
            let (row, column) = (tile / self.columns, tile % self.columns);
            for (up, right) in [(0, -1), (1, -1), (1, 0), (1, 1)] {
                let Some(other) = self.member_at(row.wrapping_sub(up), column.wrapping_add_signed(right)) else {
                    continue;
                };
                if agree(&self.members[other].estimate, &self.members[member].estimate) {
                    let (a, b) = (self.root(member), self.root(other));
                    self.members[a.max(b)].parent = a.min(b) as u32;
                }
            }
        }
        for member in 0..self.members.len() {
            let (root, votes) = (self.root(member), self.members[member].votes);
            if root != member {
                self.members[root].votes.add(&votes);
            }
        }
        for member in 0..self.members.len() {
            let root = self.root(member);
            self.members[member].estimate =
                if root == member { self.members[root].votes.estimate() } else { self.members[root].estimate };
        }
    }

    #[inline(always)]
    fn member_at(&self, row: usize, column: usize) -> Option<usize> {
        let tile = row.checked_mul(self.columns).filter(|_| column < self.columns)?.checked_add(column)?;
        (*self.number.get(tile)? as usize).checked_sub(1)
    }
}

impl Cpu {
    pub(super) fn consensus(&mut self, p: &StepParams) {
        if p.model != Model::DsPhdPlus as u32 {
            return;
        }
        let (vectors, columns, size, tile_columns) = (self.vectors, self.columns, p.tile_size, self.tiles.columns);
        let tile_of = |cell: u32| [((cell >> 16) / size) as usize, ((cell & 0xffff) / size) as usize];

        let (memory, measured_free) = (&self.state.memory, &self.state.layers[Layer::MeasuredFree as usize]);
        let memory_at = |row: u32, column: u32| memory[row as usize * columns + column as usize];
        let clearance_at = |row: u32, column: u32| {
            let around = |centre: u32, len: u32| centre.max(1) as usize - 1..len.min(centre + 2) as usize;
            around(row, p.rows)
                .flat_map(|row| &measured_free[row * columns..][around(column, p.columns)])
                .fold(1.0, |least, &free| min(least, free))
        };
        let band_tiles = self.band_rows / size as usize * tile_columns;
        let mut votes = self.tiles.votes.as_mut_slice();
        let tasks = self
            .bands
            .iter_mut()
            .enumerate()
            .map(|(number, band)| (number * band_tiles, band, take(&mut votes, band_tiles)));
        self.pool.for_each(tasks, |(first_tile, band, votes)| {
            vectorized!(vectors, {
                for Ballot { cell, voter, .. } in band.ballots.iter_mut().filter(|ballot| ballot.voter.votes()) {
                    if p.evidence != 0 {
                        voter.observed = max(
                            voter.observed,
                            left_behind(p, [*cell >> 16, *cell & 0xffff], &voter.moments, memory_at, clearance_at),
                        );
                    }
                    if p.consensus != 0 {
                        let [row, column] = tile_of(*cell);
                        votes[row * tile_columns + column - first_tile].add(&voter.vote(p));
                    }
                }
            });
        });

        self.tiles.join();

        let [_, _, dynamic, vx, vy, ..] = &mut self.state.layers;
        let (mut layers, tiles) = ([dynamic.as_mut_slice(), vx, vy], &self.tiles);
        let tasks = self.bands.iter_mut().map(|band| (take_each(&mut layers, band.rows.len() * columns), band));
        self.pool.for_each(tasks, |([dynamic, vx, vy], band)| {
            vectorized!(vectors, {
                for ballot in &mut band.ballots {
                    let [row, column] = tile_of(ballot.cell);
                    let group = tiles.member_at(row, column).map(|member| tiles.members[member].estimate);
                    let verdict = ballot.voter.verdict(p, group);
                    let i = cell_index(ballot.cell, p.columns) as usize - band.rows.start * columns;
                    (dynamic[i], [vx[i], vy[i]], ballot.advice) = (verdict.dynamic, verdict.velocity, verdict.advice);
                }
            });
        });
    }
}
