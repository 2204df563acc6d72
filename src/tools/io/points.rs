//! Picks positions and Doppler speeds out of point records of any layout.

use super::overview::SensorKind;
use crate::Pose;
use crate::tools::replay::Data;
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
const LOOSE_DOPPLER_NAMES: [&str; 2] = ["velocity", "speed"];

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
    doppler: Option<F>,
}

impl<F: Copy> Roles<F> {
    /// Finds the fields by name. `locate` gets the index of each one that is used.
    pub fn find(names: &[String], locate: impl Fn(usize) -> Result<F>) -> Result<Self> {
        let position = |wanted: &str| names.iter().position(|name| is_named(name, wanted));
        let (Some(x), Some(y)) = (position("x"), position("y")) else {
            bail!("the points have no fields x and y, only: {}", names.join(" "));
        };
        let doppler =
            DOPPLER_NAMES.into_iter().chain(LOOSE_DOPPLER_NAMES).find_map(position).map(&locate).transpose()?;
        Ok(Self { x: locate(x)?, y: locate(y)?, z: position("z").map(&locate).transpose()?, doppler })
    }

    pub fn kind(&self) -> SensorKind {
        if self.doppler.is_some() { SensorKind::Radar } else { SensorKind::Cloud }
    }

    /// Gathers the points, moved by `transform` while they still have all their digits.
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
            [x, y, z, value(point, doppler) as f32]
        };
        Data::Radar(points.map(with_doppler).collect())
    }
}
