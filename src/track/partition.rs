//! Disjoint sets of indices.

/// Indices from 0, each at first in a set of its own. A set is named by its lowest member.
#[derive(Debug, Clone, Default)]
pub(super) struct Partition {
    parents: Vec<usize>,
}

impl Partition {
    pub fn new(len: usize) -> Self {
        Self { parents: (0..len).collect() }
    }

    pub fn find(&mut self, mut index: usize) -> usize {
        while self.parents[index] != index {
            self.parents[index] = self.parents[self.parents[index]];
            index = self.parents[index];
        }
        index
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.parents[a.max(b)] = a.min(b);
    }

    /// The members of each set, in rising order.
    pub fn into_sets(mut self) -> Vec<Vec<usize>> {
        let mut sets = vec![Vec::new(); self.parents.len()];
        for index in 0..sets.len() {
            sets[self.find(index)].push(index);
        }
        sets.retain(|set| !set.is_empty());
        sets
    }
}
