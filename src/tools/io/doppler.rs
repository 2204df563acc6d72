//! Doppler speeds as a recording has them: which convention they follow, and those of a lidar.

use super::points::radial_speed;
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

/// How many returns of one sensor have fitted each convention: ours, the reversed one, and speeds over ground.
#[derive(Debug, Clone, Default)]
pub struct Convention {
    fits: [u64; 3],
    has_warned: bool,
}

impl Convention {
    /// Counts a reading's returns, and brings them to our convention if they follow another. Most of a scene is at rest.
    pub fn correct(&mut self, reading: &mut Reading, name: &str, vehicle_from_sensor: &Pose) {
        let (Some(at_rest), Data::Radar(returns)) = (at_rest(reading, vehicle_from_sensor), &mut reading.data) else {
            return;
        };
        let read_as = |point: &[f32; 4]| [point[3], -point[3], point[3] + at_rest(point)];
        for point in returns.iter().filter(|point| at_rest(point).abs() > TELLING_SPEED) {
            for (fits, speed) in self.fits.iter_mut().zip(read_as(point)) {
                *fits += u64::from((speed - at_rest(point)).abs() < TOLERANCE);
            }
        }
        let prevails =
            |&own: &usize| self.fits[own] >= FEWEST_FITS.max(MAJORITY * self.fits[0].max(self.fits[3 - own]));
        let Some(other) = [1, 2].into_iter().find(prevails) else { return };
        returns.iter_mut().for_each(|point| point[3] = read_as(point)[other]);
        if !std::mem::replace(&mut self.has_warned, true) {
            let how = ["positive when approaching (--flip-doppler says so from the start)", "already over ground"];
            log::warn!("the doppler speeds of {name} are {}; correcting them", how[other - 1]);
        }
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
