//! Tracks against the objects that move.

use super::metrics::{Mean, Metrics};
use super::sets::{assign, gospa, ospa};
use super::sight::{Class, Sighting};

/// A track is on an object if its centre is nearer than this to the footprint, in m.
const GATE: f64 = 1.0;
/// The cut-off of OSPA and GOSPA, in m.
const CUTOFF: f64 = 5.0;
/// The order of OSPA and GOSPA.
const ORDER: f64 = 2.0;

/// What is scored of a tracked object.
#[derive(Debug, Clone, Copy)]
pub struct Track {
    /// Its identity.
    pub id: u64,
    /// World x and y of its centre, in m.
    pub position: [f64; 2],
}

#[derive(Debug, Default)]
pub struct TrackScore {
    real: Mean,
    ghosts: Mean,
    ospa: Mean,
    gospa: Mean,
}

/// For each sighting the index of its track. Only bodies that have moved get one, and no two get the same.
pub fn pair(sightings: &[Sighting], tracks: &[Track]) -> Vec<Option<usize>> {
    let movers: Vec<_> = (0..sightings.len()).filter(|&index| sightings[index].has_moved).collect();
    let cost = |mover: usize, track: usize| {
        (sightings[movers[mover]].body.footprint.distance(tracks[track].position) / GATE).min(1.0)
    };
    let mut paired = vec![None; sightings.len()];
    for (mover, track) in assign(movers.len(), tracks.len(), &cost) {
        paired[movers[mover]] = (cost(mover, track) < 1.0).then_some(track);
    }
    paired
}

impl TrackScore {
    /// Unless the truth `is_complete`, a track away from every body may be on an unlabelled one, and is left out.
    pub fn add(&mut self, sightings: &[Sighting], tracks: &[Track], paired: &[Option<usize>], is_complete: bool) {
        let (mut estimates, mut ghosts) = (Vec::new(), 0);
        for (index, track) in tracks.iter().enumerate() {
            if is_complete || sightings.iter().any(|sighting| sighting.body.footprint.distance(track.position) < GATE) {
                let owner = paired.iter().position(|&paired| paired == Some(index));
                self.real.add(owner.is_some());
                ghosts += u32::from(owner.is_none());
                if owner.is_none_or(|owner| sightings[owner].class == Class::Moving) {
                    estimates.push(track.position);
                }
            }
        }
        self.ghosts.add(ghosts);
        let moving = sightings.iter().filter(|sighting| sighting.class == Class::Moving);
        let truths: Vec<_> = moving.map(|sighting| sighting.body.footprint.centre).collect();
        self.ospa.add(ospa(&truths, &estimates, CUTOFF, ORDER));
        self.gospa.add(gospa(&truths, &estimates, CUTOFF, ORDER));
    }

    pub fn report(&self, metrics: &mut Metrics) {
        (metrics.real, metrics.ospa, metrics.gospa) = (self.real.get(), self.ospa.get(), self.gospa.get());
        metrics.ghosts = self.ghosts.get();
    }
}
