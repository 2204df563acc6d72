//! Disjoint sets of small numbers, in memory that is allocated once.

use crate::error::Result;
use crate::memory::reserved;

/// The root of a set is its lowest member.
pub(super) struct Sets(Vec<u32>);

impl Sets {
    pub fn new(capacity: usize) -> Result<Self> {
        reserved(capacity).map(Self)
    }

    /// Makes each number below `len` a set of its own.
    pub fn reset(&mut self, len: usize) {
        self.0.clear();
        self.0.extend(0..len as u32);
    }

    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            let parent = self.0[member] as usize;
            self.0[member] = self.0[parent];
            member = parent;
        }
        member
    }

    pub fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }
}

/// For each place of a grid, the number of what is there, if anything.
pub(super) struct Directory {
    columns: usize,
    rows: usize,
    /// 1 more than the number, or 0.
    entries: Vec<u32>,
}

impl Directory {
    pub fn new(columns: usize, rows: usize) -> Result<Self> {
        Ok(Self { columns, rows, entries: crate::memory::zeroed(columns * rows)? })
    }

    pub fn set(&mut self, [row, column]: [usize; 2], number: Option<usize>) {
        self.entries[row * self.columns + column] = number.map_or(0, |number| number as u32 + 1);
    }

    #[inline(always)]
    pub fn get(&self, [row, column]: [usize; 2]) -> Option<usize> {
        (self.entries[row * self.columns + column] as usize).checked_sub(1)
    }

    /// What is in the 3 x 3 places around this one, in row order.
    pub fn around(&self, place: [usize; 2]) -> impl Iterator<Item = usize> {
        self.neighbours(place, 9)
    }

    /// What is in those of them that come before it.
    pub fn earlier_neighbours(&self, place: [usize; 2]) -> impl Iterator<Item = usize> {
        self.neighbours(place, 4)
    }

    fn neighbours(&self, [row, column]: [usize; 2], count: usize) -> impl Iterator<Item = usize> {
        let places = (0..count).map(move |n| [(row + n / 3).wrapping_sub(1), (column + n % 3).wrapping_sub(1)]);
        places.filter(|&[row, column]| row < self.rows && column < self.columns).filter_map(|place| self.get(place))
    }
}
