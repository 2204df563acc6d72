//! Tracked boxes from the moving cells of a map.

mod body;
mod cells;
mod cluster;
mod grouping;
mod history;
mod motion;
mod rectangle;
mod rest;
mod scan;
mod sight;
mod stored;

use super::TrackingConfig;
use super::phd::Phd;
use crate::config::schema::Section;
use crate::error::Result;
use crate::grid::{Layers, Pose};
use crate::mapper::Mapper;
use crate::numerics::environment::in_default_environment;
use body::{Body, Tracked};
use cells::Cell;
use scan::Scan;
use sight::{Map, Sight};

/// A track that was never reported ends below this share of the birth probability.
const HOPELESS: f64 = 0.03;
/// The most particles times outcomes in a step.
const BUDGET: usize = 4096;
/// An object is hidden once it has not been seen for this long, in s. Not every step has a sensor that faces it.
const HIDDEN_TIME: f64 = 0.15;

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
    /// Extent along `yaw`, in m: what has been seen so far, or a small car's if a vehicle has shown only one face.
    pub length: f64,
    /// Extent across `yaw`, likewise, in m.
    pub width: f64,
    /// Heading of the box, counter-clockwise from world x, in rad.
    pub yaw: f64,
    /// Probability that the object exists.
    pub existence: f64,
    /// Covariance of `[x, y, vx, vy]`.
    pub covariance: [[f64; 4]; 4],
    /// Time since it was first seen to move, in s.
    pub age: f64,
    /// The greatest height above the ground that was seen, in m; 0 if no cloud has shown it.
    pub height: f64,
    /// Whether no sensor has seen it for 0.15 s, so that its place is predicted.
    pub is_hidden: bool,
    /// Whether it has stopped. It keeps its identity while it is seen there.
    pub is_at_rest: bool,
}

/// Groups the moving cells of a map into oriented boxes, and tracks them.
///
/// ```
/// use dogm::{Config, Filter, Mapper, Pose, Preset, track::ObjectTracker};
/// let config = Config::preset(Filter::DsPhd, Preset::Indoor);
/// let mut mapper = Mapper::new(&config)?;
/// let mut tracker = ObjectTracker::new(&config.tracking)?;
/// mapper.step(0.0, Pose::identity(), &[])?;
/// for object in tracker.track(&mut mapper)? {
///     println!("object {} is at {:.1}, {:.1}", object.id, object.x, object.y);
/// }
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ObjectTracker {
    phd: Phd<Body>,
    cells: Vec<Cell>,
    objects: Vec<Object>,
    /// The mapper's relocalisations up to the last update, and the vehicle's z then.
    world_from_first: Pose,
    ground: f64,
}

impl ObjectTracker {
    /// A tracker with no objects.
    pub fn new(config: &TrackingConfig) -> Result<Self> {
        Ok(Self {
            phd: Phd::new(config)?,
            cells: Vec::new(),
            objects: Vec::new(),
            world_from_first: Pose::identity(),
            ground: 0.0,
        })
    }

    /// Takes the map after a step, and returns the objects by identity, hidden ones included.
    ///
    /// A map older than the last is an error and changes nothing.
    pub fn update(&mut self, layers: &Layers<'_>) -> Result<&[Object]> {
        let sight = Sight {
            map: Map::Layers(layers),
            window: layers.window,
            world_from_vehicle: layers.world_from_vehicle,
            is_calibrated: layers.is_calibrated,
        };
        in_default_environment(|| self.follow(layers.time, sight, layers.world_from_first))?;
        Ok(&self.objects)
    }

    /// [`update`](Self::update) with the mapper's last step. On CUDA this copies back a summary in place of the layers.
    pub fn track(&mut self, mapper: &mut Mapper) -> Result<&[Object]> {
        let is_calibrated = mapper.is_calibrated;
        let (digest, window, stamp, world_from_first) = mapper.digest()?;
        let sight =
            Sight { map: Map::Digest(&digest), window, world_from_vehicle: stamp.world_from_vehicle, is_calibrated };
        in_default_environment(|| self.follow(stamp.time, sight, world_from_first))?;
        Ok(&self.objects)
    }

    /// The objects of the last update.
    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    /// Replaces the config from the next update on, and keeps the objects.
    pub fn set_config(&mut self, config: &TrackingConfig) -> Result<()> {
        config.check_ranges().map(|()| self.phd.config = config.clone())
    }

    fn follow(&mut self, time: f64, sight: Sight<'_, '_>, world_from_first: Pose) -> Result<()> {
        let dt = self.phd.predict(time, [])?;
        if world_from_first != self.world_from_first {
            let new_from_old = world_from_first * self.world_from_first.inverse();
            self.phd.components.iter_mut().for_each(|track| track.transform(&new_from_old, self.ground));
        }
        (self.world_from_first, self.ground) = (world_from_first, sight.world_from_vehicle.translation()[2]);
        let Phd { config, components, .. } = &mut self.phd;
        components
            .retain(|it| !it.memory.history.is_lost(time, dt, config.max_hidden_time) && sight.covers(&it.rectangle()));
        components.retain(|it| it.id.is_some() || it.weight >= HOPELESS * config.birth_probability);
        cells::collect(&sight, &mut self.cells);
        let clusters = grouping::clusters(&self.cells, components, &sight, config);

        let scan = Scan::new(&clusters, &sight, config, dt);
        let evidence: Vec<_> = components.iter_mut().map(|track| scan.evidence(track)).collect();
        let unexplained = self.phd.update(&evidence, clusters.len(), BUDGET).unexplained;
        for track in &mut self.phd.components {
            track.reshape(time, dt, &clusters, &sight);
        }
        self.remove_duplicates();
        self.report();

        let Phd { config, components, .. } = &mut self.phd;
        components.extend(clusters.iter().zip(unexplained).map(|(cluster, unexplained)| {
            Tracked::born(
                config.birth_probability * unexplained * cluster.birth_share(),
                cluster,
                time,
                sight.resolution(),
            )
        }));
        Ok(())
    }

    /// Forgets all objects and the time, and starts identities from 1 again.
    pub fn reset(&mut self) {
        self.phd.reset();
        self.objects.clear();
    }

    /// Two objects cannot be in one place: of two such tracks the one seen last stays, under the older identity.
    fn remove_duplicates(&mut self) {
        let Phd { config, components: tracks, .. } = &mut self.phd;
        tracks.sort_by(|a, b| b.memory.history.last_seen.total_cmp(&a.memory.history.last_seen));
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
        let time = self.phd.time.unwrap_or_default();
        self.objects.clear();
        self.objects.extend(self.phd.extract(|it| it.memory.history.is_confirmed()).into_iter().map(|(id, track)| {
            let ([x, y, vx, vy], body) = (track.state.mean.into(), track.rectangle());
            let (length, width, existence) = (body.size.x, body.size.y, track.weight.min(1.0));
            let Body { height, ref history, .. } = track.memory;
            let (covariance, age) = (track.state.covariance.into(), time - history.first_seen);
            let (is_hidden, is_at_rest) = (time - history.last_seen > HIDDEN_TIME, track.is_at_rest());
            Object {
                id,
                x,
                y,
                vx,
                vy,
                length,
                width,
                yaw: body.yaw(),
                existence,
                covariance,
                age,
                height,
                is_hidden,
                is_at_rest,
            }
        }));
    }
}
