//! Brings a recording's frames to the mapper's conventions: z up, continuous poses, and Doppler as a sensor measures it.

use super::doppler::{self, Convention};
use super::jumps::Jumps;
use super::upright::Upright;
use super::{Correction, Decision, Options, Overview};
use crate::Pose;
use crate::tools::replay::{Data, Frame, NamedSensor, Reading, Timing};

const JUMPS: &str = "jumps of the poses";
const KEEP_POSES: &str = "--as-recorded poses";

pub struct Conform {
    options: Options,
    jumps: Jumps,
    upright: Upright,
    conventions: Vec<Convention>,
    /// For each sensor, whether a reading with points has been seen.
    has_reported: Vec<bool>,
}

impl Conform {
    pub fn new(overview: &mut Overview, options: &Options) -> Self {
        let (sensors, convention) = (overview.sensors.len(), Convention::new(options));
        let conform = Self {
            options: options.clone(),
            jumps: Jumps::default(),
            upright: Upright::default(),
            conventions: vec![convention; sensors],
            has_reported: vec![false; sensors],
        };
        if overview.poses.is_some() && conform.removes_jumps() {
            overview.decisions.add(Decision::note(JUMPS, "none that acceleration does not explain", KEEP_POSES));
        }
        conform
    }

    /// A world frame that was asked for is followed wherever it goes.
    fn removes_jumps(&self) -> bool {
        self.options.world_frame.is_none() && self.options.corrects(Correction::Poses)
    }

    /// Turns the world and the vehicle, if the first reading shows that they are not upright.
    pub fn stand_upright(&mut self, first: &Reading, overview: &mut Overview, sensors: &mut [NamedSensor]) {
        self.upright = Upright::of(first, overview, &self.options);
        if self.upright.upright_from_world.is_some() {
            overview.world_frame += "_upright";
        }
        if let Some(turn) = self.upright.level_from_vehicle {
            sensors.iter_mut().for_each(|sensor| sensor.vehicle_from_sensor = turn * sensor.vehicle_from_sensor);
        }
    }

    pub fn apply(&mut self, frame: &mut Frame, overview: &mut Overview, sensors: &[NamedSensor]) {
        frame.world_from_vehicle = self.upright.pose(frame.world_from_vehicle);
        if self.removes_jumps()
            && let Some(distance) = self.jumps.follow(frame.time, frame.world_from_vehicle)
        {
            let finding = format!(
                "the poses jump by {distance:.1} m at {:.3} s, as after a relocalisation or with two publishers; \
                 the map goes on from where the vehicle was, and so lies off the recording's frame",
                frame.time
            );
            overview.decisions.add(Decision::warning(JUMPS, finding, KEEP_POSES));
        }
        let steady = |pose: Pose| self.jumps.correction.map_or(pose, |correction| correction * pose);
        frame.world_from_vehicle = steady(frame.world_from_vehicle);
        let mut moving = Vec::new();
        for reading in &mut frame.readings {
            let NamedSensor { name, vehicle_from_sensor } = &sensors[reading.sensor];
            let is_lidar = overview.sensors[reading.sensor].kind.is_lidar();
            reading.world_from_vehicle = steady(self.upright.pose(reading.world_from_vehicle));
            if !reading.data.is_empty() && !std::mem::replace(&mut self.has_reported[reading.sensor], true) && is_lidar
            {
                overview.decisions.add(timing(name, &reading.timing, self.options.no_deskew));
            }
            if self.options.no_deskew {
                reading.timing = Timing::Instant;
            }
            // A twist lies in the plane of the recording's x and y.
            reading.twist =
                reading.twist.filter(|_| self.jumps.correction.is_none()).and_then(|t| self.upright.twist(t));
            if matches!(reading.data, Data::Radar(_)) {
                overview.decisions.add(self.conventions[reading.sensor].correct(reading, name, vehicle_from_sensor));
            }
            if is_lidar {
                moving.extend(doppler::split(reading, vehicle_from_sensor));
            }
        }
        frame.readings.append(&mut moving);
    }
}

fn timing(name: &str, timing: &Timing, is_ignored: bool) -> Decision {
    let (finding, flag) = match timing {
        Timing::Instant => ("taken at one instant, as they have no times that span 2 ms to 0.5 s", ""),
        _ if is_ignored => ("taken at one instant, as --no-deskew says", ""),
        Timing::Increment(_) => ("corrected for the vehicle's motion, by their time_increment", "--no-deskew"),
        Timing::Points(_) => ("corrected for the vehicle's motion, by the times of their points", "--no-deskew"),
    };
    Decision::note(format_args!("sweeps of {name}"), finding, flag)
}
