//! Tracked boxes from the moving cells of a map.

mod body;
mod cells;
mod cluster;
mod grouping;
mod motion;
mod rectangle;
mod sight;

use super::TrackingConfig;
use super::phd::{Candidate, Evidence, Phd, gate_4d, keep_nearest};
use crate::error::Result;
use crate::grid::Layers;
use body::{Body, LOOK_TIME, Tracked, View};
use cells::Cell;
use cluster::Cluster;
use sight::Sight;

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
/// The most particles times outcomes in a step.
const BUDGET: usize = 4096;

/// A moving object in the world frame.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Object {
    /// Counts up from 1, and stays with the object.
    pub id: u64,
    /// World x of the box's centre, in m.
    pub x: f64,
    /// World y of the box's centre, in m.
    pub y: f64,
    /// Velocity over ground along world x, in m/s.
    pub vx: f64,
    /// Velocity over ground along world y, in m/s.
    pub vy: f64,
    /// Extent along `yaw` of as much of the object as has been seen, in m.
    pub length: f64,
    /// Extent across `yaw` of as much of the object as has been seen, in m.
    pub width: f64,
    /// Heading of the box, counter-clockwise from world x, in rad.
    pub yaw: f64,
    /// Probability that the object exists.
    pub existence: f64,
}

/// Groups the moving cells of a map into oriented boxes, and tracks them.
///
/// ```
/// use dogm::{Config, Filter, Mapper, Pose, Preset, track::ObjectTracker};
/// let config = Config::preset(Filter::DsPhd, Preset::Indoor);
/// let mut mapper = Mapper::new(&config)?;
/// let mut tracker = ObjectTracker::new(&config.tracking)?;
/// mapper.step(0.0, Pose::identity(), &[])?;
/// for object in tracker.update(&mapper.layers()?)? {
///     println!("object {} is at {:.1}, {:.1}", object.id, object.x, object.y);
/// }
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ObjectTracker {
    phd: Phd<Body>,
    cells: Vec<Cell>,
    objects: Vec<Object>,
}

impl ObjectTracker {
    /// A tracker with no objects.
    pub fn new(config: &TrackingConfig) -> Result<Self> {
        Ok(Self { phd: Phd::new(config)?, cells: Vec::new(), objects: Vec::new() })
    }

    /// Takes the map after a step, and returns the objects by identity, hidden ones included.
    ///
    /// A map older than the last is an error and changes nothing.
    pub fn update(&mut self, layers: &Layers<'_>) -> Result<&[Object]> {
        let (time, sight) = (layers.time, Sight(layers));
        let dt = self.phd.predict(time, [])?;
        let Phd { config, components, .. } = &mut self.phd;
        components.retain(|it| !it.is_lost(time, dt, config.max_hidden_time) && sight.covers(&it.rectangle()));
        cells::collect(layers, &mut self.cells);
        let clusters = grouping::clusters(&self.cells, components, &sight, config);

        let gate = gate_4d(config.gate_probability);
        let least_visibility = if clusters.is_empty() || sight.has_shadows() { 0.0 } else { RADAR_VISIBILITY };
        let scan = Scan { clusters: &clusters, least_visibility, sight: &sight, config, dt, gate };
        let evidence: Vec<_> = components.iter_mut().map(|track| scan.evidence(track)).collect();
        let unexplained = self.phd.update(&evidence, clusters.len(), BUDGET).unexplained;
        for track in &mut self.phd.components {
            track.reshape(time, dt);
        }
        self.remove_duplicates();
        self.report();

        let Phd { config, components, .. } = &mut self.phd;
        components.extend(clusters.iter().zip(unexplained).map(|(cluster, unexplained)| {
            Tracked::born(
                config.birth_probability * unexplained / (1.0 + cluster.crowding),
                cluster,
                time,
                sight.resolution(),
            )
        }));
        Ok(&self.objects)
    }

    /// Forgets all objects and the time, and starts identities from 1 again.
    pub fn reset(&mut self) {
        self.phd.reset();
    }

    /// Two objects cannot be in one place: of two such tracks the one seen last stays, under the older identity.
    fn remove_duplicates(&mut self) {
        let Phd { config, components: tracks, .. } = &mut self.phd;
        tracks.sort_by(|a, b| b.memory.last_seen.total_cmp(&a.memory.last_seen));
        let mut kept: Vec<Tracked> = Vec::with_capacity(tracks.len());
        for track in tracks.drain(..) {
            match kept.iter_mut().find(|kept| kept.coincides(&track, config.group_speed)) {
                Some(kept) => kept.absorb(&track),
                None => kept.push(track),
            }
        }
        *tracks = kept;
    }

    fn report(&mut self) {
        self.objects.clear();
        self.objects.extend(self.phd.extract(Tracked::is_confirmed).into_iter().map(|(id, track)| {
            let ([x, y, vx, vy], body) = (track.state.mean.into(), track.rectangle());
            let (length, width, existence) = (body.size.x, body.size.y, track.weight.min(1.0));
            Object { id, x, y, vx, vy, length, width, yaw: body.yaw(), existence }
        }));
    }
}

/// One step's clusters, as evidence for the tracks.
struct Scan<'a, 'b> {
    clusters: &'a [Cluster],
    least_visibility: f64,
    sight: &'a Sight<'a, 'b>,
    config: &'a TrackingConfig,
    dt: f64,
    gate: f64,
}

impl Scan<'_, '_> {
    /// What share of an independent look the step is.
    fn looks(&self) -> f64 {
        (self.dt / LOOK_TIME).clamp(MIN_LOOKS, 1.0)
    }

    /// Also leaves the view of each candidate with the track.
    fn evidence(&self, track: &mut Tracked) -> Evidence {
        let body = track.rectangle();
        let reach = body.radius() + self.gate.sqrt() * (track.position_sigma() + self.sight.resolution());
        let apart = |index: &usize| {
            let outline = &self.clusters[*index].outline;
            (outline.centre - body.centre).norm() - outline.radius()
        };
        let mut near: Vec<usize> = (0..self.clusters.len()).filter(|index| apart(index) <= reach).collect();
        keep_nearest(&mut near, apart);
        let visibility = self.sight.visibility(&body);
        let (candidates, views) = near.into_iter().filter_map(|index| self.candidate(track, visibility, index)).unzip();
        track.memory.views = views;

        Evidence {
            visibility: visibility.max(NEW_VISIBILITY * track.novelty()).max(self.least_visibility) * self.looks(),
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
