//! Turns sensor messages into posed readings, for bags and the live node alike.

use super::messages::decode;
use super::poses::Poses;
use super::readings;
use super::rig::Attachment;
use super::survey::Sensor;
use super::wire::Wire;
use crate::Pose;
use crate::tools::io::bag::Message;
use crate::tools::io::{Correction, Decision, Options};
use crate::tools::replay::Reading;
use anyhow::Result;

/// Why a message gives no reading.
pub enum Refusal {
    Invalid(String),
    NoPose(String),
}

pub struct Decoder {
    pub sensors: Vec<(Sensor, Attachment)>,
    pub poses: Poses,
    pub options: Options,
}

impl Decoder {
    /// The sensor that a message is from, if that is in use, and the message's time.
    pub fn identify(&mut self, message: &Message, log_time: f64) -> Result<Option<(usize, f64)>> {
        let header = decode(message, Wire::header)?;
        let sensors = self.sensors.iter_mut().map(|(sensor, _)| sensor).enumerate();
        let sensors = sensors.filter(|(_, sensor)| sensor.topic.name == message.topic.name);
        let sensor = sensors.min_by_key(|(_, sensor)| sensor.frame != header.frame);
        Ok(sensor.map(|(index, sensor)| (index, sensor.clock.time(header.stamp, log_time))))
    }

    /// The reading, and the vehicle's pose at its time. What this shows joins the poses' decisions.
    pub fn read(&mut self, index: usize, time: f64, message: &Message) -> Result<(Reading, Pose), Refusal> {
        let (sensor, mount) = &self.sensors[index];
        let name = &sensor.topic.name;
        let (invalid, about) =
            (|error| Refusal::Invalid(format!("{error:#}")), |why| format!("{name} at {time:.3} s: {why}"));
        let frame = decode(message, Wire::header).map_err(invalid)?.frame;
        if !frame.is_empty() && frame != sensor.frame {
            let reason = format!("its frame is `{frame}`, but the topic began with `{}`", sensor.frame);
            return Err(Refusal::Invalid(about(reason)));
        }
        let place = self.poses.place(mount, time).map_err(|reason| Refusal::NoPose(about(reason)))?;
        let (mut data, timing) =
            readings::read(message, sensor.kind, place.vehicle_from_points, &self.options).map_err(invalid)?;
        if self.options.corrects(Correction::RangeMax) && readings::clear_at_limit(&mut data) {
            let finding = "range_max stands for no echo, as many beams have exactly that range";
            let decision = Decision::note(format_args!("ranges of {name}"), finding, "--as-recorded range-max");
            self.poses.decisions.push(decision);
        }
        let (world_from_vehicle, twist) = (place.world_from_carrier, place.twist);
        Ok((Reading { sensor: index, time, world_from_vehicle, twist, data, timing }, place.world_from_vehicle))
    }
}
