//! Doppler speeds as a recording has them: which convention they follow, and those of a lidar.

use super::points::radial_speed;
use super::{Correction, Decision, Options};
use crate::Pose;
use crate::tools::replay::{Data, Reading, Timing};
use std::collections::BTreeSet;

/// A return tells the conventions apart if the sensor approaches or leaves it faster than this, in m/s.
const TELLING_SPEED: f32 = 1.5;
/// It fits a convention if that puts it at rest to within this, in m/s.
const TOLERANCE: f32 = 0.5;
/// Another convention is taken once this many returns fit it, and this many times as many as fit each of the others.
const FEWEST_FITS: u64 = 20;
const MAJORITY: u64 = 10;
/// Of a lidar's points that are faster than this over ground, in m/s, one in each square of this edge counts, in m.
const MOVING_SPEED: f32 = 1.0;
const SQUARE: f32 = 0.4;
/// The most of them in a sweep.
const MAX_MOVING: usize = 2048;

/// For a point, the Doppler speed of what is at rest there. There is none if the vehicle's motion is not known.
fn at_rest(reading: &Reading, vehicle_from_sensor: &Pose) -> Option<impl Fn(&[f32; 4]) -> f32 + use<>> {
    let [x, y, _] = reading.world_from_vehicle.rotate(vehicle_from_sensor.translation());
    let [vx, vy] = reading.twist?.at([x, y]);
    let velocity = (reading.world_from_vehicle * *vehicle_from_sensor).inverse().rotate([-vx, -vy, 0.0]);
    Some(move |&[x, y, z, _]: &[f32; 4]| radial_speed([x, y, z], velocity.map(|value| value as f32)))
}

/// The ways to give a Doppler speed: ours, the reversed one, and speeds over ground.
const CONVENTIONS: [&str; 3] =
    ["relative to the sensor and positive when receding", "positive when approaching", "already over ground"];

/// Which convention one sensor follows.
#[derive(Debug, Clone)]
pub struct Convention {
    /// Whether speeds are reversed, and whether over ground, if the user has said so.
    given: Option<[bool; 2]>,
    /// How many returns have fitted each.
    fits: [u64; 3],
}

impl Convention {
    pub fn new(options: &Options) -> Self {
        let given = [options.flip_doppler, options.doppler_over_ground];
        Self {
            given: Some(given).filter(|_| given != [false; 2] || !options.corrects(Correction::Doppler)),
            fits: [0; 3],
        }
    }

    /// Counts a reading's returns, and brings them to our convention if they follow another. Most of a scene is at rest.
    pub fn correct(&mut self, reading: &mut Reading, name: &str, vehicle_from_sensor: &Pose) -> Decision {
        let (subject, at_rest) = (format!("doppler of {name}"), at_rest(reading, vehicle_from_sensor));
        let at_rest = |point: &[f32; 4]| at_rest.as_ref().map_or(0.0, |at_rest| at_rest(point));
        let returns = if let Data::Radar(returns) = &mut reading.data { returns.as_mut_slice() } else { &mut [] };
        let read_as = |point: &[f32; 4], [is_reversed, is_over_ground]: [bool; 2]| {
            (if is_reversed { -point[3] } else { point[3] }) + if is_over_ground { at_rest(point) } else { 0.0 }
        };
        if let Some(given) = self.given {
            returns.iter_mut().for_each(|point| point[3] = read_as(point, given));
            return Decision::note(subject, "as the flags say", "");
        }
        let flags = |convention: usize| [convention == 1, convention == 2];
        for point in returns.iter().filter(|point| at_rest(point).abs() > TELLING_SPEED) {
            for (convention, fits) in self.fits.iter_mut().enumerate() {
                *fits += u64::from((read_as(point, flags(convention)) - at_rest(point)).abs() < TOLERANCE);
            }
        }
        let prevails =
            |&own: &usize| self.fits[own] >= FEWEST_FITS.max(MAJORITY * self.fits[0].max(self.fits[3 - own]));
        let Some(other) = [1, 2].into_iter().find(prevails) else {
            let why = if self.fits[0] >= FEWEST_FITS { "what is at rest shows" } else { "nothing shows otherwise" };
            let finding = format!("{}, as {why}", CONVENTIONS[0]);
            return Decision::note(subject, finding, "--flip-doppler, --doppler-over-ground");
        };
        returns.iter_mut().for_each(|point| point[3] = read_as(point, flags(other)));
        let (how, flag) = (CONVENTIONS[other], ["--flip-doppler", "--doppler-over-ground"][other - 1]);
        let finding = format!(
            "the doppler speeds of {name} are {how}, as what is at rest shows; correcting them, as {flag} does from the start"
        );
        Decision::warning(subject, finding, "--as-recorded doppler")
    }
}

/// Turns the reading of a lidar that measures Doppler into a cloud, and returns its moving points as a radar's.
pub fn split(reading: &mut Reading, vehicle_from_sensor: &Pose) -> Option<Reading> {
    let (at_rest, Data::Radar(points)) = (at_rest(reading, vehicle_from_sensor), &reading.data) else { return None };
    let moving = at_rest.map(|at_rest| {
        let mut squares = BTreeSet::new();
        let is_first =
            |point: &&[f32; 4]| squares.insert([point[0], point[1]].map(|metres| (metres / SQUARE).floor() as i32));
        let moving = points.iter().filter(|point| (point[3] - at_rest(point)).abs() > MOVING_SPEED);
        moving.filter(is_first).take(MAX_MOVING).copied().collect()
    });
    reading.data = Data::Cloud(points.iter().map(|&[x, y, z, _]| [x, y, z]).collect());
    Some(Reading { data: Data::Radar(moving?), timing: Timing::Instant, ..*reading })
}
