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
