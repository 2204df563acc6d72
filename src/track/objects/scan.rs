//! One step's clusters, as evidence for the tracks.

use super::body::{Tracked, View};
use super::cluster::Cluster;
use super::history::LOOK_TIME;
use super::sight::Sight;
use crate::track::TrackingConfig;
use crate::track::phd::{Candidate, Evidence, gate_4d, keep_nearest};

/// The area over which the velocities of false clusters spread, in m²/s².
const CLUTTER_VELOCITIES: f64 = 100.0;
/// The least share of a look that a step counts as.
const MIN_LOOKS: f64 = 0.1;
/// Above this visibility, a box holds more free space than object.
const HOLLOW: f64 = 0.35;
/// The least visibility of a new track: only known objects are trusted to be hidden.
const NEW_VISIBILITY: f64 = 0.7;
/// The least visibility where sensors see movers but no free space, so that hidden cannot be told from absent.
const RADAR_VISIBILITY: f64 = 0.3;

pub struct Scan<'a, 'b> {
    clusters: &'a [Cluster],
    least_visibility: f64,
    sight: &'a Sight<'a, 'b>,
    config: &'a TrackingConfig,
    dt: f64,
    gate: f64,
}

impl<'a, 'b> Scan<'a, 'b> {
    pub fn new(clusters: &'a [Cluster], sight: &'a Sight<'a, 'b>, config: &'a TrackingConfig, dt: f64) -> Self {
        let least_visibility = if clusters.is_empty() || sight.has_shadows() { 0.0 } else { RADAR_VISIBILITY };
        Self { clusters, least_visibility, sight, config, dt, gate: gate_4d(config.gate_probability) }
    }

    /// What share of an independent look the step is.
    fn looks(&self) -> f64 {
        (self.dt / LOOK_TIME).clamp(MIN_LOOKS, 1.0)
    }

    /// Also leaves the view of each candidate with the track.
    pub fn evidence(&self, track: &mut Tracked) -> Evidence {
        let body = track.rectangle();
        let reach = body.radius() + self.gate.sqrt() * (track.position_sigma() + self.sight.resolution());
        let apart = |index: &usize| {
            let outline = &self.clusters[*index].outline;
            (outline.centre - body.centre).norm() - outline.radius()
        };
        let mut near: Vec<usize> = (0..self.clusters.len()).filter(|index| apart(index) <= reach).collect();
        near.retain(|&index| track.can_take(&self.clusters[index].outline));
        keep_nearest(&mut near, apart);
        let visibility = self.sight.visibility(&body);
        let (candidates, views) = near.into_iter().filter_map(|index| self.candidate(track, visibility, index)).unzip();
        track.memory.views = views;

        if track.has_stayed(self.sight) {
            return Evidence { visibility: 0.0, candidates };
        }
        Evidence {
            visibility: visibility.max(NEW_VISIBILITY * track.memory.history.novelty()).max(self.least_visibility)
                * self.looks(),
            candidates,
        }
    }

    fn candidate(&self, track: &Tracked, visibility: f64, detection: usize) -> Option<(Candidate, (usize, View))> {
        let view = track.view(&self.clusters[detection], visibility > HOLLOW, self.dt, self.sight.resolution());
        let correction = track.state.correct(&view.measured.mean, &view.measured.covariance)?;
        let clutter = (self.config.clutter_density + self.clusters[detection].local_clutter())
            / CLUTTER_VELOCITIES
            / self.looks();
        (correction.distance <= self.gate).then(|| (Candidate::new(detection, correction, clutter), (detection, view)))
    }
}
