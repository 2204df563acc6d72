//! How well a track has been seen, which decides when it is reported and how long it may stay hidden.

use super::cluster::Cluster;
use nalgebra::Vector2;

/// The map is itself a filter, so steps nearer to each other than this are not independent looks. In s.
pub const LOOK_TIME: f64 = 0.1;
/// A track is first reported after this many certain detections, and [`CONFIRM_TIME`].
const CONFIRM_DETECTIONS: f64 = 3.0;
/// In s. A detection that the map is sure of counts for all but one, and needs no travel.
const CONFIRM_TIME: f64 = 0.15;
/// It must also have been seen to travel this many cells.
const CONFIRM_CELLS: f64 = 2.0;
/// Until it has been followed this long, a track is not fully trusted to be hidden when it is missed. In s.
const MATURE_TIME: f64 = 0.8;
/// Until then, it may stay unseen for this many times as long as it was followed, plus [`GRACE_TIME`].
const TRUST: f64 = 2.0;
/// In s.
const GRACE_TIME: f64 = 0.25;

/// See `has_travelled`. In m.
const TRAVEL: f64 = 1.0;

/// One detection of a track.
#[derive(Debug, Clone, Copy)]
pub struct Sighting {
    centre: Vector2<f64>,
    certainty: f64,
    is_sure: bool,
    resolution: f64,
}

impl Sighting {
    pub fn of(cluster: &Cluster, resolution: f64) -> Self {
        Self { centre: cluster.outline.centre, certainty: cluster.certainty(), is_sure: cluster.is_sure, resolution }
    }
}

#[derive(Debug, Clone)]
pub struct History {
    /// Time of the last detection, in s.
    pub last_seen: f64,
    /// Time of the last detection with any certainty, in s.
    pub last_certain: f64,
    /// The sum of the certainties of the detections.
    pub detections: f64,
    /// For how long it was followed with certainty, in s.
    pub followed: f64,
    /// When and where it was first seen, and whether it has been seen to move away from there.
    pub first_seen: f64,
    pub origin: Vector2<f64>,
    pub has_left: bool,
}

impl History {
    pub fn new(time: f64, first: Sighting) -> Self {
        Self {
            last_seen: time,
            last_certain: time,
            detections: first.certainty,
            followed: 0.0,
            first_seen: time,
            origin: first.centre,
            has_left: false,
        }
    }

    /// Adds a detection in the step of length `dt` that ends at `time`, of a track with that velocity.
    pub fn add(&mut self, time: f64, dt: f64, sighting: Sighting, velocity: Vector2<f64>) {
        let Sighting { centre, certainty, is_sure, resolution } = sighting;
        if certainty > 0.0 {
            self.followed += certainty * (time - self.last_seen).min(dt.max(LOOK_TIME));
            self.detections += if is_sure { CONFIRM_DETECTIONS - 1.0 } else { certainty };
            self.last_certain = time;
        }
        self.has_left |=
            is_sure || (centre - self.origin).dot(&velocity) > CONFIRM_CELLS * resolution * velocity.norm();
        self.last_seen = time;
    }

    /// Takes the better of its own record and that of another track of the same object.
    pub fn absorb(&mut self, other: &Self) {
        if other.first_seen < self.first_seen {
            (self.first_seen, self.origin) = (other.first_seen, other.origin);
        }
        self.has_left |= other.has_left;
        self.last_certain = self.last_certain.max(other.last_certain);
        self.followed = self.followed.max(other.followed);
        self.detections = self.detections.max(other.detections);
    }

    pub fn is_confirmed(&self) -> bool {
        self.detections >= CONFIRM_DETECTIONS && self.followed >= CONFIRM_TIME && self.has_left
    }

    /// Whether it has come far enough to be no ghost, which must not come to rest on a wall.
    pub fn has_travelled(&self, position: Vector2<f64>) -> bool {
        self.followed >= MATURE_TIME && (position - self.origin).norm() >= TRAVEL
    }

    /// 1 until it is confirmed, and 0 once it is mature.
    pub fn novelty(&self) -> f64 {
        if self.is_confirmed() { (1.0 - self.followed / MATURE_TIME).max(0.0) } else { 1.0 }
    }

    /// Whether it has been unseen for longer than it has earned. Times are in s.
    pub fn is_lost(&self, time: f64, dt: f64, max_hidden_time: f64) -> bool {
        // The step that has just passed was no chance to see it.
        let is_spent = time - dt - self.last_certain > GRACE_TIME + TRUST * self.followed;
        (is_spent && self.novelty() > 0.0) || time - self.last_seen > max_hidden_time
    }
}
