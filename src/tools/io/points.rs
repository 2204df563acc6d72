//! Picks positions and Doppler speeds out of point records of any layout.

use super::overview::SensorKind;
use super::timing::{self, TIME_NAMES};
use super::{Decision, Options};
use crate::Pose;
use crate::tools::replay::{Data, Timing};
use anyhow::{Result, bail};

/// The usual names of a radial speed that is relative to the sensor, the most telling first.
pub const DOPPLER_NAMES: [&str; 12] = [
    "doppler",
    "doppler_velocity",
    "doppler_speed",
    "doppler_mps",
    "v_doppler_mps",
    "radial_velocity",
    "radial_speed",
    "radial_vel",
    "velocity_radial",
    "range_rate",
    "v_r",
    "vr",
];

/// In a point, these too mean a radial speed. In a table of objects they do not.
const LOOSE_DOPPLER_NAMES: [&str; 4] = ["velocity", "speed", "v", "v_rel"];
/// Radars that give their relative velocity along x and y name it so.
const VELOCITY_NAMES: [[&str; 2]; 3] = [["vx", "vy"], ["vrel_long", "vrel_lat"], ["velocity_x", "velocity_y"]];
/// Fields that only a radar has.
const RADAR_NAMES: [&str; 6] = ["rcs", "radar_cross_section", "snr", "power", "noise", "amplitude"];
/// With no such field, more points than this that have a Doppler speed are a lidar's.
const MAX_RADAR_POINTS: usize = 2000;

/// Whether a name is `wanted`, whatever its case and underscores.
fn is_named(name: &str, wanted: &str) -> bool {
    name.replace('_', "").eq_ignore_ascii_case(&wanted.replace('_', ""))
}

/// The type of a value in a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    F32,
    F64,
}

impl Scalar {
    /// The size in bytes.
    pub fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The value at the start of `bytes`, which must be long enough.
    #[inline]
    pub fn read(self, bytes: &[u8], big_endian: bool) -> f64 {
        let bits = |size: usize| {
            let mut word = [0; 8];
            word[..size].copy_from_slice(&bytes[..size]);
            if big_endian { u64::from_be_bytes(word) >> (64 - 8 * size) } else { u64::from_le_bytes(word) }
        };
        match self {
            Self::F32 => f32::from_bits(bits(4) as u32).into(),
            Self::F64 => f64::from_bits(bits(8)),
            Self::Unsigned(size) => bits(size) as f64,
            Self::Signed(size) => ((bits(size) << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        }
    }
}

/// The fields that matter, each as an `F` that says where its values are.
#[derive(Debug, Clone, Copy)]
pub struct Roles<F> {
    x: F,
    y: F,
    z: Option<F>,
    doppler: Option<Doppler<F>>,
    /// The index of the Doppler field, or of its first component.
    doppler_index: Option<usize>,
    has_radar_fields: bool,
    time: Option<F>,
}

#[derive(Debug, Clone, Copy)]
enum Doppler<F> {
    Radial(F),
    Components([F; 2]),
}

impl<F: Copy> Roles<F> {
    /// Finds the fields by name. `locate` gets the index of each one that is used. A vector is no radial speed.
    /// `doppler_field` is looked for before the usual names.
    pub fn find(
        names: &[String],
        doppler_field: Option<&str>,
        is_vector: impl Fn(usize) -> bool,
        locate: impl Fn(usize) -> Result<F>,
    ) -> Result<Self> {
        let position = |wanted: &str| names.iter().position(|name| is_named(name, wanted));
        let (Some(x), Some(y)) = (position("x"), position("y")) else {
            bail!("the points have no fields x and y, only: {}", names.join(" "));
        };
        let has_radar_fields = RADAR_NAMES.into_iter().any(|name| position(name).is_some());
        // Beside `u`, `v` is the row of a pixel.
        let radial =
            DOPPLER_NAMES.into_iter().chain(LOOSE_DOPPLER_NAMES).filter(|&name| name != "v" || position("u").is_none());
        let components = VELOCITY_NAMES.into_iter().find_map(|[x, y]| position(x).zip(position(y)));
        let radial = doppler_field.into_iter().chain(radial.map(|name| -> &str { name }));
        let radial = radial.filter_map(position).find(|&index| !is_vector(index));
        let doppler = match (radial, components) {
            (Some(index), _) => Some(Doppler::Radial(locate(index)?)),
            (None, Some((x, y))) if has_radar_fields => Some(Doppler::Components([locate(x)?, locate(y)?])),
            _ => None,
        };
        let time = TIME_NAMES.into_iter().find_map(|name| locate(position(name)?).ok());
        Ok(Self {
            x: locate(x)?,
            y: locate(y)?,
            z: position("z").map(&locate).transpose()?,
            doppler,
            doppler_index: doppler.and(radial.or(components.map(|(x, _)| x))),
            has_radar_fields,
            time,
        })
    }

    pub fn has_doppler(&self) -> bool {
        self.doppler.is_some()
    }

    /// What measures a cloud of this many points with these fields.
    pub fn kind(&self, points: usize) -> SensorKind {
        let is_radar = self.has_doppler() && (self.has_radar_fields || points <= MAX_RADAR_POINTS);
        if is_radar { SensorKind::Radar } else { SensorKind::Cloud }
    }

    /// Why a cloud of this many points with the fields `names` has its `kind`.
    pub fn reason(&self, names: &[String], points: usize) -> String {
        let Some(field) = self.doppler_index.map(|index| &names[index]) else {
            return format!("none of its fields ({}) is known as a Doppler speed", names.join(" "));
        };
        match self.has_radar_fields {
            true => format!("it has Doppler in `{field}`, and a field that only radars have"),
            false if points <= MAX_RADAR_POINTS => format!("it has Doppler in `{field}`, and only {points} points"),
            false => format!("it has Doppler in `{field}`, but {points} points"),
        }
    }

    /// When the points of a cloud with this stamp were taken.
    pub fn timing<P: Copy>(
        &self,
        points: impl Iterator<Item = P> + Clone,
        value: impl Fn(P, F) -> f64,
        stamp: f64,
    ) -> Timing {
        self.time.map_or(Timing::Instant, |field| timing::of_points(points.map(|point| value(point, field)), stamp))
    }

    /// Gathers the points, moved by `transform` while they still have all their digits. Those with a Doppler speed are
    /// `Data::Radar`, even a lidar's.
    pub fn gather<P: Copy>(
        &self,
        points: impl Iterator<Item = P>,
        value: impl Fn(P, F) -> f64,
        transform: Option<Pose>,
    ) -> Data {
        let position = |point| {
            let xyz = [value(point, self.x), value(point, self.y), self.z.map_or(0.0, |z| value(point, z))];
            transform.map_or(xyz, |pose| pose.transform(xyz)).map(|value| value as f32)
        };
        let Some(doppler) = self.doppler else { return Data::Cloud(points.map(position).collect()) };
        let with_doppler = |point| {
            let [x, y, z] = position(point);
            let speed = match doppler {
                Doppler::Radial(field) => value(point, field) as f32,
                Doppler::Components(fields) => {
                    let [vx, vy] = fields.map(|field| value(point, field) as f32);
                    radial_speed([x, y, z], [vx, vy, 0.0])
                }
            };
            [x, y, z, speed]
        };
        Data::Radar(points.map(with_doppler).collect())
    }
}

/// The part of a velocity along the line from the sensor to a point.
pub fn radial_speed([x, y, z]: [f32; 3], [vx, vy, vz]: [f32; 3]) -> f32 {
    (x * vx + y * vy + z * vz) / (x * x + y * y + z * z).sqrt()
}

/// The decision on a sensor of clouds, with the `reason` that its `Roles` give.
pub fn kind_decision(name: &str, kind: SensorKind, reason: &str, options: &Options) -> Decision {
    let (kind, flag) = match kind {
        SensorKind::Radar => ("a radar", format!("--as-lidar {name}")),
        _ => ("a 3D lidar", format!("--as-radar {name}")),
    };
    let reason = if options.kind(name).is_some() { "a flag says" } else { reason };
    Decision::note(format_args!("kind of {name}"), format_args!("{kind}, as {reason}"), flag + ", --doppler-field NAME")
}

/// Refuses a Doppler field that none of these reasons names.
pub fn check_doppler_field<'a>(options: &Options, reasons: impl Iterator<Item = &'a str>) -> Result<()> {
    let Some(field) = &options.doppler_field else { return Ok(()) };
    let reasons: Vec<_> = reasons.filter(|reason| !reason.is_empty()).collect();
    if !reasons.iter().any(|reason| reason.split('`').nth(1).is_some_and(|name| is_named(name, field))) {
        bail!("no sensor has the field `{field}` of --doppler-field: {}", reasons.join("; "));
    }
    Ok(())
}
