//! The objects and walls of a scene file, and the solids that they stand for.

use super::exact;
use super::motion::{Path, Stretch, check_point};
use super::plane::{bearing, minus, norm, plus, rotate, scale, unit};
use super::rays::Make;
use crate::error::check_range;
use anyhow::{Result, bail, ensure};
use serde::Deserialize;

/// The most objects and straight pieces of wall in a scene.
pub const MAX_SOLIDS: usize = 10_000;
/// A bent wall is made of straight pieces that turn by at most this, in degrees.
const BEND_STEP_DEG: f64 = 2.0;

/// A box or a cylinder on its path.
#[derive(Debug, Clone)]
pub struct Solid {
    pub name: String,
    pub size: [f64; 2],
    pub round: bool,
    pub height: f64,
    pub make: Make,
    pub path: Path,
}

/// Gives an object its usual shape.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Car,
    Van,
    Truck,
    Cyclist,
    Pedestrian,
    Pole,
    Tree,
}

impl Kind {
    /// Length and width, whether it is round, and height.
    fn shape(self) -> ([f64; 2], bool, f64) {
        match self {
            Self::Car => ([4.5, 1.8], false, 1.5),
            Self::Van => ([5.4, 2.0], false, 2.3),
            Self::Truck => ([10.0, 2.5], false, 3.6),
            Self::Cyclist => ([1.8, 0.6], false, 1.7),
            Self::Pedestrian => ([0.5, 0.5], true, 1.75),
            Self::Pole => ([0.2, 0.2], true, 5.0),
            Self::Tree => ([0.6, 0.6], true, 6.0),
        }
    }
}

/// One entry of `objects`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Object {
    name: Option<String>,
    kind: Option<Kind>,
    #[serde(default, deserialize_with = "exact::optional")]
    size: Option<[f64; 2]>,
    radius: Option<f64>,
    height: Option<f64>,
    #[serde(default)]
    clearance: f64,
    density: Option<f64>,
    #[serde(deserialize_with = "exact::array")]
    position: [f64; 2],
    #[serde(default)]
    heading_deg: f64,
    #[serde(default)]
    speed: f64,
    #[serde(default)]
    motion: Vec<Stretch>,
    repeat: Option<Repeat>,
}

/// A row of copies. Each is `step` from the last, and both it and the next step are turned by `turn_deg`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct Repeat {
    count: usize,
    #[serde(deserialize_with = "exact::array")]
    step: [f64; 2],
    #[serde(default)]
    turn_deg: f64,
}

impl Object {
    /// The object and its copies. `number` names one that has no name.
    pub fn solids(&self, number: usize) -> Result<Vec<Solid>> {
        let usual = self.kind.map(Kind::shape);
        let (size, round) = match (self.size, self.radius, usual) {
            (Some(_), Some(_), _) => bail!("it has both size and radius; a box has a size, a round object a radius"),
            (Some(size), None, _) => {
                size.into_iter().try_for_each(|side| check_range("size", side, 0.01, 1000.0))?;
                (size, false)
            }
            (None, Some(radius), _) => {
                check_range("radius", radius, 0.01, 500.0)?;
                ([2.0 * radius; 2], true)
            }
            (None, None, Some((size, round, _))) => (size, round),
            (None, None, None) => bail!("it has no shape; give it a kind, a size or a radius"),
        };
        let height = check_height(self.height.or(usual.map(|(_, _, height)| height)))?;
        let make = check_make(self.clearance, self.density, height)?;
        let path = Path::new(self.position, self.heading_deg, self.speed, &self.motion)?;
        let Repeat { count, step, turn_deg } =
            self.repeat.unwrap_or(Repeat { count: 1, step: [0.0; 2], turn_deg: 0.0 });
        check_range("repeat.count", count, 1, MAX_SOLIDS)?;
        check_point("repeat.step", step)?;
        check_range("repeat.turn_deg", turn_deg, -360.0, 360.0)?;

        let kind = self.kind.map_or("object".into(), |kind| format!("{kind:?}").to_lowercase());
        let name = self.name.clone().unwrap_or_else(|| format!("{kind} {number}"));
        check_range("the length of name", name.chars().count(), 1, 100)?;
        let mut position = self.position;
        let copies = (0..count).map(|copy| {
            let turn = copy as f64 * turn_deg.to_radians();
            let path = path.starting_at(position, self.heading_deg.to_radians() + turn);
            position = plus(position, rotate(step, turn));
            let name = if count == 1 { name.clone() } else { format!("{name}.{}", copy + 1) };
            Solid { name, size, round, height, make, path }
        });
        Ok(copies.collect())
    }
}

/// One entry of `walls`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wall {
    #[serde(deserialize_with = "exact::list")]
    points: Vec<[f64; 2]>,
    height: Option<f64>,
    thickness: Option<f64>,
    #[serde(default)]
    clearance: f64,
    density: Option<f64>,
    /// Makes it a railing, with round bars this far apart.
    spacing: Option<f64>,
    /// From each point to the next, the wall is an arc that turns left by this.
    #[serde(default)]
    bend_deg: f64,
}

impl Wall {
    /// The wall's straight pieces, or its bars.
    pub fn solids(&self, number: usize) -> Result<Vec<Solid>> {
        let (height, thickness) = (check_height(self.height)?, self.thickness.unwrap_or(0.2));
        check_range("thickness", thickness, 0.01, 100.0)?;
        let make = check_make(self.clearance, self.density, height)?;
        self.spacing.map_or(Ok(()), |spacing| check_range("spacing", spacing, thickness, 1000.0))?;
        check_range("bend_deg", self.bend_deg, -270.0, 270.0)?;
        let pieces = (self.bend_deg.abs() / BEND_STEP_DEG).ceil().max(1.0) as usize;
        check_range("the number of points", self.points.len(), 2, MAX_SOLIDS / pieces)?;
        self.points.iter().try_for_each(|&point| check_point("points", point))?;

        let still = Path::new([0.0; 2], 0.0, 0.0, &[])?;
        let bend = self.bend_deg.to_radians();
        let turn = bend / pieces as f64;
        let mut solids = Vec::new();
        for ends in self.points.windows(2) {
            let chord = minus(ends[1], ends[0]);
            ensure!(norm(chord) >= 0.01, "the point {:?} is within 0.01 m of the one before it", ends[1]);
            let length = if pieces == 1 { norm(chord) } else { norm(chord) * (0.5 * turn).sin() / (0.5 * bend).sin() };
            let mut start = ends[0];
            for piece in 0..pieces {
                let yaw = bearing(chord) - 0.5 * bend + (piece as f64 + 0.5) * turn;
                let solid = |along: f64, size, round| {
                    let path = still.starting_at(plus(start, scale(unit(yaw), along)), yaw);
                    Solid { name: format!("wall {number}"), size, round, height, make, path }
                };
                if let Some(spacing) = self.spacing {
                    let bars = (length / spacing).ceil() as usize;
                    check_range("the number of bars", solids.len() + bars, 0, MAX_SOLIDS)?;
                    solids.extend((0..bars).map(|bar| solid(bar as f64 * spacing, [thickness; 2], true)));
                } else {
                    solids.push(solid(0.5 * length, [length, thickness], false));
                }
                start = plus(start, scale(unit(yaw), length));
            }
        }
        Ok(solids)
    }
}

fn check_height(height: Option<f64>) -> Result<f64> {
    let height = height.unwrap_or(3.0);
    check_range("height", height, 0.01, 1000.0)?;
    Ok(height)
}

fn check_make(clearance: f64, density: Option<f64>, height: f64) -> Result<Make> {
    check_range("clearance", clearance, 0.0, height)?;
    density.map_or(Ok(()), |density| check_range("density", density, 0.001, 1000.0))?;
    Ok(Make { clearance, density })
}
