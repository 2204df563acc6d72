//! The serial part of the consensus: groups of tiles, and runs of standing cells.

use super::band::Ballot;
use super::sets::{Directory, Sets};
use crate::error::Result;
use crate::filter::consensus::Role;
use crate::filter::votes::{Group, Votes, agree};
use crate::memory::{reserved, zeroed};

/// A tile with enough votes.
#[derive(Debug, Clone, Copy)]
struct Member {
    place: [usize; 2],
    /// The tile's own, until `join` replaces them with its group's.
    votes: Votes,
    group: Group,
}

pub(super) struct Tiles {
    pub columns: usize,
    pub votes: Vec<Votes>,
    /// For each row of tiles, the columns that may hold votes.
    pub voted: Vec<[u32; 2]>,
    directory: Directory,
    members: Vec<Member>,
    sets: Sets,
}

impl Tiles {
    pub fn new(columns: usize, rows: usize) -> Result<Self> {
        let tiles = columns * rows;
        let (votes, voted, directory) = (zeroed(tiles)?, zeroed(rows)?, Directory::new(columns, rows)?);
        Ok(Self { columns, votes, voted, directory, members: reserved(tiles)?, sets: Sets::new(tiles)? })
    }

    pub fn bytes(&self) -> usize {
        (size_of::<Votes>() + 4) * self.votes.len() + size_of_val(self.members.as_slice())
    }

    /// Takes the votes out of the tiles, and groups those that touch and agree.
    pub fn join(&mut self) {
        self.members.drain(..).for_each(|member| self.directory.set(member.place, None));
        for (row, (votes, voted)) in self.votes.chunks_mut(self.columns).zip(&mut self.voted).enumerate() {
            let [first, end] = std::mem::take(voted);
            for column in first as usize..end as usize {
                let votes = std::mem::take(&mut votes[column]);
                if votes.counts() {
                    self.directory.set([row, column], Some(self.members.len()));
                    self.members.push(Member { place: [row, column], votes, group: votes.estimate() });
                }
            }
        }
        self.sets.reset(self.members.len());
        for (number, member) in self.members.iter().enumerate() {
            let agreeing = self
                .directory
                .earlier_neighbours(member.place)
                .filter(|&other| agree(&self.members[other].group, &member.group));
            agreeing.for_each(|other| self.sets.unite(number, other));
        }
        for number in 0..self.members.len() {
            let (root, votes) = (self.sets.root(number), self.members[number].votes);
            if root != number {
                self.members[root].votes.add(&votes);
            }
        }
        for number in 0..self.members.len() {
            let root = self.sets.root(number);
            self.members[number].group =
                if root == number { self.members[root].votes.estimate() } else { self.members[root].group };
        }
    }

    /// The group of a tile, or else the most confirmed one around it.
    #[inline(always)]
    pub fn group_near(&self, place: [usize; 2]) -> Option<&Group> {
        let around = || self.directory.around(place).map(|number| &self.members[number].group);
        self.group_at(place)
            .or_else(|| around().reduce(|best, group| if group.confirmed > best.confirmed { group } else { best }))
    }

    #[inline(always)]
    pub fn group_at(&self, place: [usize; 2]) -> Option<&Group> {
        self.directory.get(place).map(|number| &self.members[number].group)
    }
}

/// A cell that stands or leads.
#[derive(Debug, Clone, Copy)]
struct Node {
    place: [usize; 2],
    stands: bool,
    /// Of a standing cell, and then of its run: the number of cells, and the best `Ballot::leader` that it touches.
    cells: u32,
    leader: u32,
}

/// Runs of standing cells that touch.
pub(super) struct Runs {
    directory: Directory,
    nodes: Vec<Node>,
    sets: Sets,
}

impl Runs {
    pub fn new(columns: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            directory: Directory::new(columns, rows)?,
            nodes: reserved(columns * rows)?,
            sets: Sets::new(columns * rows)?,
        })
    }

    pub fn join<'a>(&mut self, ballots: impl Iterator<Item = &'a Ballot>) {
        self.nodes.drain(..).for_each(|node| self.directory.set(node.place, None));
        for ballot in ballots.filter(|ballot| matches!(ballot.voter.role, Role::Stands | Role::Leads)) {
            self.directory.set(ballot.place(), Some(self.nodes.len()));
            self.nodes.push(Node {
                place: ballot.place(),
                stands: ballot.voter.role == Role::Stands,
                cells: 1,
                leader: ballot.leader,
            });
        }
        self.sets.reset(self.nodes.len());
        for number in 0..self.nodes.len() {
            for other in self.directory.earlier_neighbours(self.nodes[number].place) {
                let (standing, leading) = match (self.nodes[number].stands, self.nodes[other].stands) {
                    (true, true) => {
                        self.sets.unite(number, other);
                        continue;
                    }
                    (true, false) => (number, other),
                    (false, true) => (other, number),
                    (false, false) => continue,
                };
                self.nodes[standing].leader = self.nodes[standing].leader.max(self.nodes[leading].leader);
            }
        }
        for number in 0..self.nodes.len() {
            let (root, leader) = (self.sets.root(number), self.nodes[number].leader);
            if root != number {
                self.nodes[root] = Node {
                    cells: self.nodes[root].cells + 1,
                    leader: self.nodes[root].leader.max(leader),
                    ..self.nodes[root]
                };
            }
        }
        for number in 0..self.nodes.len() {
            let Node { cells, leader, .. } = self.nodes[self.sets.root(number)];
            (self.nodes[number].cells, self.nodes[number].leader) = (cells, leader);
        }
    }

    /// The number of cells in a standing cell's run and the run's leader, if it has one.
    #[inline(always)]
    pub fn run_at(&self, place: [usize; 2]) -> Option<(u32, u32)> {
        let node = &self.nodes[self.directory.get(place)?];
        (node.stands && node.leader != 0).then_some((node.cells, node.leader))
    }
}
