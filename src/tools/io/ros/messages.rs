//! The message types that are read. Their layouts are built in, as old bags carry no definitions.

use super::wire::{Header, Wire};
use crate::Pose;
use crate::tools::io::bag::{Message, Topic};
use crate::tools::io::limits;
use crate::tools::replay::Data;
use anyhow::{Context, Result, ensure};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    LaserScan,
    PointCloud2,
    RadarScan,
    Transforms,
    StaticTransforms,
    Odometry,
}

impl Type {
    pub fn of(topic: &Topic) -> Option<Self> {
        let known = match topic.type_name.as_str() {
            "sensor_msgs/LaserScan" => Self::LaserScan,
            "sensor_msgs/PointCloud2" => Self::PointCloud2,
            "radar_msgs/RadarScan" => Self::RadarScan,
            "tf2_msgs/TFMessage" | "tf/tfMessage" if topic.name.ends_with("tf_static") => Self::StaticTransforms,
            "tf2_msgs/TFMessage" | "tf/tfMessage" => Self::Transforms,
            "nav_msgs/Odometry" => Self::Odometry,
            _ => return None,
        };
        Wire::knows(&topic.encoding).then_some(known)
    }

    pub fn is_sensor(self) -> bool {
        matches!(self, Self::LaserScan | Self::PointCloud2 | Self::RadarScan)
    }
}

/// Runs a decoder, and names the message if it fails.
pub fn decode<'a, T>(message: &'a Message, decoder: impl FnOnce(&mut Wire<'a>) -> Result<T>) -> Result<T> {
    let Message { topic, log_time, data } = message;
    let result = Wire::new(&topic.encoding, data).and_then(|mut wire| decoder(&mut wire));
    result.with_context(|| format!("the {} on {} logged at {log_time:.3} s is invalid", topic.type_name, topic.name))
}

/// What follows the header of a `sensor_msgs/LaserScan`.
pub fn laser_scan(wire: &mut Wire<'_>) -> Result<Data> {
    let [angle_min, _angle_max, angle_increment, _time_increment, _scan_time, range_min, range_max] =
        [(); 7].map(|()| wire.f32().map(f64::from));
    let (angle_min, angle_increment, range_min, range_max) = (angle_min?, angle_increment?, range_min?, range_max?);
    let beams = wire.count("the number of beams", limits::POINTS)?;
    let ranges = (0..beams).map(|_| wire.f32()).collect::<Result<Vec<_>>>()?;
    ensure!(angle_min.is_finite(), "angle_min is {angle_min}, but must be finite");
    ensure!(angle_increment.is_finite(), "angle_increment is {angle_increment}, but must be finite");
    // Some drivers leave the limits unset. Then every range counts, and the longest stands for the reach.
    let range_min = if range_min.is_finite() { range_min.max(0.0) } else { 0.0 };
    let longest = || ranges.iter().filter(|range| range.is_finite()).fold(range_min as f32, |a, &b| a.max(b));
    let is_set = range_max.is_finite() && range_max > range_min;
    let range_max = if is_set { range_max } else { f64::from(longest()) + 0.01 };
    Ok(Data::Scan { ranges, angle_min, angle_increment, range_min, range_max })
}

/// What follows the header of a `radar_msgs/RadarScan`.
pub fn radar_scan(wire: &mut Wire<'_>) -> Result<Data> {
    let count = wire.count("the number of returns", limits::POINTS)?;
    let returns = (0..count).map(|_| {
        let (range, azimuth, elevation, doppler, _amplitude) =
            (wire.f32()?, wire.f32()?, wire.f32()?, wire.f32()?, wire.f32()?);
        // A radar that cannot measure elevation may give NaN for it.
        let elevation = if elevation.is_nan() { 0.0 } else { elevation };
        let level = range * elevation.cos();
        Ok([level * azimuth.cos(), level * azimuth.sin(), range * elevation.sin(), doppler])
    });
    Ok(Data::Radar(returns.collect::<Result<_>>()?))
}

/// One stamped transform, from tf or from odometry.
#[derive(Debug, Clone)]
pub struct Transform {
    /// The stamp and the parent frame.
    pub header: Header,
    pub child: String,
    pub parent_from_child: crate::Result<Pose>,
    /// Linear and angular velocity along the child's axes, if they are given.
    pub velocity: Option<[[f64; 3]; 2]>,
}

/// The transforms in a `TFMessage` or an `Odometry`.
pub fn transforms(message: &Message) -> Result<Vec<Transform>> {
    let transform = |wire: &mut Wire<'_>| {
        let (header, child) = (wire.header()?, wire.frame()?);
        anyhow::Ok(Transform {
            header,
            child,
            parent_from_child: Pose::new(wire.f64s()?, wire.f64s()?),
            velocity: None,
        })
    };
    decode(message, |wire| {
        if Type::of(&message.topic) != Some(Type::Odometry) {
            return (0..wire.count("the number of transforms", limits::POINTS)?).map(|_| transform(wire)).collect();
        }
        let (mut odometry, _covariance) = (transform(wire)?, wire.f64s::<36>()?);
        let velocity = [wire.f64s()?, wire.f64s()?];
        let values = velocity.as_flattened();
        odometry.velocity = (values.iter().all(|v| v.is_finite()) && values != [0.0; 6]).then_some(velocity);
        for (frame, usual) in [(&mut odometry.header.frame, "odom"), (&mut odometry.child, "base_link")] {
            if frame.is_empty() {
                usual.clone_into(frame);
            }
        }
        Ok(vec![odometry])
    })
}
