//! A scene: read from TOML, checked, and asked where everything is at a time.

use super::body::{Body, Footprint};
use super::exact;
use super::lidar::Lidar;
use super::motion::{Path, State, Stretch};
use super::object::{MAX_SOLIDS, Object, Solid, Wall};
use super::plane::{plus, rotate, scale, unit};
use super::radar::Radar;
use super::rays::Make;
use super::terrain::{Bank, MAX_BANKS, Ramp, Terrain};
use crate::Pose;
use crate::error::check_range;
use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;
use std::collections::HashSet;

/// The most radars on the vehicle.
const MAX_RADARS: usize = 8;
/// The most frames after the first.
const MAX_FRAMES: f64 = 10_000.0;
/// The most objects that move.
const MAX_MOVERS: usize = 500;
/// The most outages in a scene.
const MAX_OUTAGES: usize = 1000;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    description: String,
    duration: f64,
    rate: Option<f64>,
    #[serde(default, deserialize_with = "exact::array")]
    origin: [f64; 2],
    #[serde(default)]
    rotation_deg: f64,
    #[serde(default)]
    start_time: f64,
    #[serde(default, deserialize_with = "exact::array")]
    slope: [f64; 2],
    #[serde(default, deserialize_with = "exact::list")]
    outages: Vec<[f64; 2]>,
    #[serde(default)]
    vehicle: Vehicle,
    #[serde(default)]
    lidar: Lidar,
    #[serde(default = "Radar::front_and_rear")]
    radars: Vec<Radar>,
    #[serde(default)]
    objects: Vec<Object>,
    #[serde(default)]
    walls: Vec<Wall>,
    #[serde(default)]
    banks: Vec<Bank>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Vehicle {
    #[serde(deserialize_with = "exact::array")]
    position: [f64; 2],
    heading_deg: f64,
    speed: f64,
    motion: Vec<Stretch>,
    position_sigma: f64,
    angle_sigma_deg: f64,
}

/// A checked scene.
#[derive(Debug, Clone)]
pub struct Scene {
    /// The built-in name, or the file's stem.
    pub name: String,
    /// What happens in it.
    pub description: String,
    /// From the first frame to the last, in s.
    pub duration: f64,
    /// World x and y of the scene's origin, in m.
    pub origin: [f64; 2],
    /// Time of the first frame, in s.
    pub start_time: f64,
    pub(super) rate: f64,
    rotation: f64,
    /// Along the world's axes.
    slope: [f64; 2],
    ramps: Vec<Ramp>,
    /// The noise of the reported pose, in m and rad.
    pub(super) pose_sigma: [f64; 2],
    pub(super) outages: Vec<[f64; 2]>,
    pub(super) lidar: Lidar,
    pub(super) radars: Vec<Radar>,
    vehicle: Path,
    solids: Vec<Solid>,
}

impl Scene {
    /// Reads a scene file.
    pub fn load(path: impl AsRef<std::path::Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Self::parse(&name, &crate::tools::io::read_text(path)?).with_context(|| format!("scene {}", path.display()))
    }

    /// Reads a scene from TOML text.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let file: File = toml::from_str(text).map_err(|error| anyhow!("{}", error.to_string().trim_end()))?;
        file.check()?;
        let Vehicle { position, heading_deg, speed, motion, position_sigma, angle_sigma_deg } = &file.vehicle;
        let rotation = file.rotation_deg.to_radians();
        Ok(Self {
            vehicle: Path::new(*position, *heading_deg, *speed, motion).context("vehicle")?,
            solids: file.solids()?,
            ramps: file.ramps(rotation)?,
            pose_sigma: [*position_sigma, angle_sigma_deg.to_radians()],
            name: name.into(),
            rate: file.rate(),
            description: file.description,
            duration: file.duration,
            origin: file.origin,
            start_time: file.start_time,
            rotation,
            slope: rotate(file.slope, rotation),
            outages: file.outages,
            lidar: file.lidar,
            radars: file.radars,
        })
    }

    /// Whether the vehicle carries any radar.
    pub fn has_radar(&self) -> bool {
        !self.radars.is_empty()
    }

    /// The name of each body, in the order of [`bodies_at`](Self::bodies_at).
    pub fn names(&self) -> Vec<String> {
        self.solids.iter().map(|solid| solid.name.clone()).collect()
    }

    /// Every object and piece of wall in the world frame, `elapsed` seconds after the first frame. A body's id is
    /// its index.
    pub fn bodies_at(&self, elapsed: f64) -> Vec<Body> {
        let body = |(id, solid): (usize, &Solid)| {
            let Body { footprint, velocity, yaw_rate, .. } = self.point(solid.path.at(elapsed));
            let footprint = Footprint { length: solid.size[0], width: solid.size[1], round: solid.round, ..footprint };
            Body { id, footprint, height: solid.height, velocity, yaw_rate }
        };
        self.solids.iter().enumerate().map(body).collect()
    }

    /// The vehicle's origin as a body with no size, `elapsed` seconds after the first frame.
    pub fn vehicle_at(&self, elapsed: f64) -> Body {
        self.point(self.vehicle.at(elapsed))
    }

    /// The vehicle stands on the ground and stays level.
    pub(super) fn world_from_vehicle(&self, vehicle: &Body) -> crate::Result<Pose> {
        let Footprint { centre, yaw, .. } = vehicle.footprint;
        Pose::from_euler([centre[0], centre[1], self.terrain().height(centre)], 0.0, 0.0, yaw)
    }

    pub(super) fn terrain(&self) -> Terrain<'_> {
        Terrain { origin: self.origin, slope: self.slope, ramps: &self.ramps }
    }

    /// What each body is made of.
    pub(super) fn makes(&self) -> Vec<Make> {
        self.solids.iter().map(|solid| solid.make).collect()
    }

    fn point(&self, state: State) -> Body {
        let (centre, yaw) = (plus(self.origin, rotate(state.position, self.rotation)), state.yaw + self.rotation);
        let footprint = Footprint { centre, yaw, length: 0.0, width: 0.0, round: true };
        Body { id: 0, footprint, height: 0.0, velocity: scale(unit(yaw), state.speed), yaw_rate: state.yaw_rate }
    }
}

impl File {
    fn rate(&self) -> f64 {
        self.rate.unwrap_or(10.0)
    }

    fn check(&self) -> Result<()> {
        check_range("duration", self.duration, 0.1, 3600.0)?;
        check_range("rate", self.rate(), 1.0, 100.0)?;
        check_range("duration * rate", self.duration * self.rate(), 0.0, MAX_FRAMES)?;
        self.origin.into_iter().try_for_each(|value| check_range("origin", value, -1e8, 1e8))?;
        check_range("rotation_deg", self.rotation_deg, -360.0, 360.0)?;
        check_range("start_time", self.start_time, 0.0, 1e10)?;
        self.slope.into_iter().try_for_each(|value| check_range("slope", value, -0.5, 0.5))?;
        check_range("the number of outages", self.outages.len(), 0, MAX_OUTAGES)?;
        for &[from, to] in &self.outages {
            check_range("the start of an outage", from, 0.0, 3600.0)?;
            check_range("the end of an outage", to, from, 3600.0)?;
        }
        check_range("vehicle.position_sigma", self.vehicle.position_sigma, 0.0, 10.0)?;
        check_range("vehicle.angle_sigma_deg", self.vehicle.angle_sigma_deg, 0.0, 10.0)?;
        self.lidar.check().context("lidar")?;
        check_range("the number of radars", self.radars.len(), 0, MAX_RADARS)?;
        (1..).zip(&self.radars).try_for_each(|(n, radar)| radar.check().with_context(|| format!("entry {n} of radars")))
    }

    fn ramps(&self, rotation: f64) -> Result<Vec<Ramp>> {
        check_range("the number of banks", self.banks.len(), 0, MAX_BANKS)?;
        (1..)
            .zip(&self.banks)
            .map(|(n, bank)| bank.ramp(rotation).with_context(|| format!("entry {n} of banks")))
            .collect()
    }

    fn solids(&self) -> Result<Vec<Solid>> {
        let objects = (1..).zip(&self.objects).map(|(number, object)| ("objects", number, object.solids(number)));
        let walls = (1..).zip(&self.walls).map(|(number, wall)| ("walls", number, wall.solids(number)));
        let (mut all, mut names) = (Vec::new(), HashSet::new());
        for (list, number, solids) in objects.chain(walls) {
            let solids = solids.with_context(|| format!("entry {number} of {list}"))?;
            ensure!(names.insert(solids[0].name.clone()), "two objects have the name `{}`", solids[0].name);
            all.extend(solids);
            check_range("the number of objects and pieces of wall", all.len(), 0, MAX_SOLIDS)?;
        }
        let movers = all.iter().filter(|solid| !solid.path.is_still()).count();
        check_range("the number of objects that move", movers, 0, MAX_MOVERS)?;
        Ok(all)
    }
}
