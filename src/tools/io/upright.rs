//! Which way is up. The mapper needs a world and a vehicle whose z axes point that way, and recordings may lack either.

use super::ground::Ground;
use super::{Correction, Decision, Options, Overview, SensorKind};
use crate::tools::replay::{Data, Reading};
use crate::{Pose, Twist};
use nalgebra::Vector3;

/// A frame is tilted beyond the first angle, which no road explains. Beyond the second it lies on its side, in rad.
const TILTS: [f64; 2] = [0.3, 1.0];

/// The turns that make a recording's frames upright.
#[derive(Debug, Clone, Copy, Default)]
pub struct Upright {
    pub upright_from_world: Option<Pose>,
    pub level_from_vehicle: Option<Pose>,
}

impl Upright {
    /// Judges by the first reading, and says what it finds.
    pub fn of(reading: &Reading, overview: &mut Overview, options: &Options) -> Self {
        if !options.corrects(Correction::Axes) {
            return Self::default();
        }
        let (up, why) = world_up(reading, overview, options);
        let Overview { world_frame: world, vehicle_frame: vehicle, decisions, .. } = overview;
        let forward = nearest_axis(axis(&reading.world_from_vehicle, Vector3::x()));
        // An optical frame has y down and looks along z.
        let forward = if up.y < -0.8 && forward.x > 0.0 { Vector3::z() } else { forward };
        let upright_from_world = levelling(up, forward).filter(|_| up.z < 1.0);
        let flags = "--up AXIS, --as-recorded axes";
        decisions.add(match upright_from_world {
            None => Decision::note("up", format_args!("along z of `{world}`, as {why}"), flags),
            Some(_) => {
                let how = if up.z < -0.9 { "upside down, as with NED or an inverted sensor" } else { "tilted" };
                let finding = format!(
                    "the frame `{world}` is not upright but {how}, as {why}; mapping in `{world}_upright`, which has z up"
                );
                Decision { is_warning: options.up.is_none(), ..Decision::note("up", finding, flags) }
            }
        });
        let upright_from_vehicle = upright_from_world.unwrap_or_default() * reading.world_from_vehicle;
        let up = axis(&upright_from_vehicle.inverse(), Vector3::z());
        let forward = if up.y < -0.8 || up.x.abs() > 0.95 { Vector3::z() } else { Vector3::x() };
        // Only a cloud's heights are taken along the vehicle's z axis.
        let matters = upright_from_world.is_some() || matches!(reading.data, Data::Cloud(_));
        let level_from_vehicle = levelling(up, forward).filter(|_| matters && tilt(up) > TILTS[0]);
        if level_from_vehicle.is_some() && upright_from_world.is_none() {
            let finding =
                format!("the frame `{vehicle}` is tilted; the vehicle is taken to be upright at the first cloud");
            decisions.add(Decision::warning("vehicle frame", finding, "--vehicle-frame FRAME, --as-recorded axes"));
        }
        Self { upright_from_world, level_from_vehicle }
    }

    /// A twist in the upright world, if the recording's x and y are level.
    pub fn twist(&self, twist: Twist) -> Option<Twist> {
        let Some(turn) = self.upright_from_world else { return Some(twist) };
        let ([vx, vy, _], [.., up]) = (turn.rotate([twist.vx, twist.vy, 0.0]), turn.rotate([0.0, 0.0, 1.0]));
        (up < -0.99).then(|| Twist::new(vx, vy, -twist.yaw_rate))
    }

    /// A `world_from_vehicle` between the upright frames.
    pub fn pose(&self, pose: Pose) -> Pose {
        let pose = self.upright_from_world.map_or(pose, |turn| turn * pose);
        self.level_from_vehicle.map_or(pose, |turn| pose * turn.inverse())
    }
}

fn nearest_axis(direction: Vector3<f64>) -> Vector3<f64> {
    Vector3::ith(direction.iamax(), direction[direction.iamax()].signum())
}

/// The turn into a frame with z along `up`, and x as near to `forward` as that allows.
fn levelling(up: Vector3<f64>, forward: Vector3<f64>) -> Option<Pose> {
    let left = [forward, Vector3::x(), Vector3::y()].iter().find_map(|forward| up.cross(forward).try_normalize(0.1))?;
    Pose::from_matrix([0.0; 3], [left.cross(&up).into(), left.into(), up.into()]).ok()
}

fn axis(pose: &Pose, axis: Vector3<f64>) -> Vector3<f64> {
    pose.rotate(axis.into()).into()
}

fn tilt(direction: Vector3<f64>) -> f64 {
    direction.z.clamp(-1.0, 1.0).acos()
}

/// The direction of the recording's world that points up, and what shows it.
fn world_up(reading: &Reading, overview: &Overview, options: &Options) -> (Vector3<f64>, &'static str) {
    let sensor = &overview.sensors[reading.sensor];
    let world_from_sensor = reading.world_from_vehicle * sensor.vehicle_from_sensor;
    let is_named = |word: &str| overview.world_frame.split(['_', '/']).any(|part| part.eq_ignore_ascii_case(word));
    if let Some(given) = options.up {
        return (Vector3::ith(given as usize % 3, if (given as usize) < 3 { 1.0 } else { -1.0 }), "--up says");
    } else if is_named("ned") || is_named("frd") {
        return (-Vector3::z(), "its name says");
    } else if is_named("optical") {
        return (-Vector3::y(), "its name says");
    }
    let (own_z, vehicle_z) = (axis(&world_from_sensor, Vector3::z()), axis(&reading.world_from_vehicle, Vector3::z()));
    if sensor.kind == SensorKind::Radar && own_z.z.abs() < TILTS[1].cos() && vehicle_z.z.abs() < TILTS[1].cos() {
        return (nearest_axis(vehicle_z), "the vehicle lies on its side in it");
    }
    let Some(ground) = (if let Data::Cloud(points) = &reading.data { Ground::of(points) } else { None }) else {
        return (Vector3::z(), "nothing shows otherwise");
    };
    let up = axis(&world_from_sensor, ground.normal);
    // No wall or ceiling is at a slant. A slope is, but a vehicle on it is too.
    let is_slanted = ground.is_plausible && tilt(up) < TILTS[1] && up.angle(&vehicle_z) > TILTS[0];
    let is_turned = tilt(up) > TILTS[1] && (ground.is_sure || tilt(vehicle_z) > TILTS[1]);
    match () {
        () if tilt(up) < TILTS[0] => (Vector3::z(), "the ground in the first cloud shows"),
        () if is_slanted || is_turned => {
            let is_on_axis = up.angle(&nearest_axis(up)) < TILTS[0];
            (if is_on_axis { nearest_axis(up) } else { up }, "the ground in the first cloud shows")
        }
        () => (Vector3::z(), "nothing shows otherwise"),
    }
}
