//! Which earlier sweeps are kept, and where. The back ends hold their data.

use crate::params::{MAX_REFERENCES, Reference};

/// The most sweeps kept, of all sensors together. With more than three lidars, each keeps fewer.
pub(crate) const SLOTS: usize = 32;
/// A younger sweep shows too little motion to be worth a comparison, in s.
const MIN_AGE: f64 = 0.07;
/// Kept sweeps are spaced in proportion to their age plus this, in s.
const SPACING_OFFSET: f64 = 0.15;

/// Two sweeps may disagree by this share of the distance between them: poses drift, and a sweep takes time.
const DRIFT: f32 = 0.02;

/// A sweep that is kept.
#[derive(Debug, Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sweep {
    pub time: f64,
    /// The sensor in the world, in m.
    pub origin: [f64; 3],
    /// The corner of the window that its likelihood field lies on.
    pub corner: [i64; 2],
    /// Sweeps are compared only with those of the same sensor and kind.
    pub sensor: u32,
    pub has_image: u32,
}

impl Sweep {
    fn source(&self) -> [u32; 2] {
        [self.sensor, self.has_image]
    }

    /// What to add to a cell of its window to get the same cell in the window with that corner.
    pub fn shift_to(&self, corner: [i64; 2]) -> [i32; 2] {
        [0, 1].map(|axis| self.corner[axis].saturating_sub(corner[axis]).clamp(-(1 << 20), 1 << 20) as i32)
    }

    fn seen_from(&self, slot: usize, now: &Self) -> Reference {
        let [shift_x, shift_y] = now.shift_to(self.corner);
        let offset = [0, 1, 2].map(|axis| (now.origin[axis] - self.origin[axis]) as f32);
        let slack = DRIFT * libm::hypotf(offset[0], offset[1]);
        Reference { slot: slot as u32, age: (now.time - self.time) as f32, shift_x, shift_y, offset, slack }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct History(pub [Option<Sweep>; SLOTS]);

/// The slots of one source, the youngest first.
struct Series {
    slots: [(usize, f64); SLOTS],
    len: usize,
}

impl History {
    /// Keeps `now`, and forgets what is more than `span` seconds from it. Returns its slot and its references.
    pub fn add(&mut self, now: Sweep, span: f64) -> (usize, impl Iterator<Item = Reference>) {
        for kept in &mut self.0 {
            kept.take_if(|kept| (now.time - kept.time).abs() > span);
        }
        while self.series(&now).len > MAX_REFERENCES as usize {
            self.0[self.series(&now).most_redundant(now.time)] = None;
        }
        let slot = self.0.iter().position(Option::is_none).unwrap_or_else(|| {
            let longest = self.0.iter().flatten().map(|kept| self.series(kept)).max_by_key(|series| series.len);
            longest.map_or(0, |series| series.most_redundant(now.time))
        });
        self.0[slot] = None;
        let Series { slots, len } = self.series(&now);
        self.0[slot] = Some(now);
        let earlier = slots.into_iter().take(len).filter(move |&(_, time)| now.time - time >= MIN_AGE);
        (slot, earlier.filter_map(move |(slot, _)| Some(self.0[slot]?.seen_from(slot, &now))))
    }

    fn series(&self, like: &Sweep) -> Series {
        let mut series = Series { slots: [(0, 0.0); SLOTS], len: 0 };
        for (slot, kept) in self.0.iter().enumerate() {
            if let Some(kept) = kept.filter(|kept| kept.source() == like.source()) {
                series.slots[series.len] = (slot, kept.time);
                series.len += 1;
            }
        }
        series.slots[..series.len].sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        series
    }
}

impl Series {
    /// The slot whose loss leaves the smallest gap for its age. The youngest and the oldest go last.
    fn most_redundant(&self, now: f64) -> usize {
        let gap = |three: &[(usize, f64)]| (three[0].1 - three[2].1) / ((now - three[1].1).abs() + SPACING_OFFSET);
        let least = self.slots[..self.len].windows(3).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        least.map_or(self.slots[self.len - 1].0, |three| three[1].0)
    }
}
