//! The message types that are read. Their layouts are built in, as old bags carry no definitions.

use super::rig::is_fixed_frame;
use super::wire::{Header, Wire};
use crate::Pose;
use crate::tools::io::bag::{Message, Topic};
use crate::tools::io::limits;
use anyhow::{Context, Result};

/// The types whose pose does not say what it is the pose of.
const BARE_POSES: [&str; 2] = ["geometry_msgs/PoseStamped", "geometry_msgs/PoseWithCovarianceStamped"];

const ONE_TRANSFORM: &str = "geometry_msgs/TransformStamped";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    LaserScan,
    PointCloud2,
    MultiEchoScan,
    Livox,
    RadarScan,
    RadarTracks,
    Transforms,
    StaticTransforms,
    /// Any message with one pose.
    Odometry,
}

impl Type {
    pub fn of(topic: &Topic) -> Option<Self> {
        let known = match topic.type_name.as_str() {
            "sensor_msgs/LaserScan" => Self::LaserScan,
            "sensor_msgs/PointCloud2" => Self::PointCloud2,
            "sensor_msgs/MultiEchoLaserScan" => Self::MultiEchoScan,
            "livox_ros_driver/CustomMsg" | "livox_ros_driver2/CustomMsg" | "livox_interfaces/CustomMsg" => Self::Livox,
            "radar_msgs/RadarScan" => Self::RadarScan,
            "radar_msgs/RadarTracks" => Self::RadarTracks,
            name if BARE_POSES.contains(&name) => Self::Odometry,
            "tf2_msgs/TFMessage" if topic.name.ends_with("tf_static") => Self::StaticTransforms,
            "tf2_msgs/TFMessage" => Self::Transforms,
            "nav_msgs/Odometry" | ONE_TRANSFORM => Self::Odometry,
            _ => return None,
        };
        Wire::knows(&topic.encoding).then_some(known)
    }

    pub fn is_sensor(self) -> bool {
        !matches!(self, Self::Transforms | Self::StaticTransforms | Self::Odometry)
    }
}

/// Runs a decoder, and names the message if it fails.
pub fn decode<'a, T>(message: &'a Message, decoder: impl FnOnce(&mut Wire<'a>) -> Result<T>) -> Result<T> {
    let Message { topic, log_time, data } = message;
    let result = Wire::new(&topic.encoding, data).and_then(|mut wire| decoder(&mut wire));
    result.with_context(|| format!("the {} on {} logged at {log_time:.3} s is invalid", topic.type_name, topic.name))
}

/// One stamped transform, from tf or from odometry.
#[derive(Debug, Clone)]
pub struct Transform {
    /// The stamp and the parent frame.
    pub header: Header,
    /// Empty for a bare pose.
    pub child: String,
    pub parent_from_child: crate::Result<Pose>,
    /// Linear and angular velocity along the child's axes, if they are given.
    pub velocity: Option<[[f64; 3]; 2]>,
}

impl Transform {
    /// With the fixed frame as its parent. Some publishers make that the child, as a frame can have only one parent.
    fn out_of_the_world(mut self) -> Self {
        if is_fixed_frame(&self.child) && !is_fixed_frame(&self.header.frame) {
            std::mem::swap(&mut self.child, &mut self.header.frame);
            self.parent_from_child = self.parent_from_child.map(|pose| pose.inverse());
        }
        self
    }
}

/// The transforms in a `TFMessage`, an `Odometry` or a bare pose.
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
        let kind = Type::of(&message.topic);
        if kind != Some(Type::Odometry) {
            let count = wire.count("the number of transforms", limits::POINTS)?;
            let turn = |one: Transform| if kind == Some(Type::Transforms) { one.out_of_the_world() } else { one };
            return (0..count).map(|_| transform(wire).map(turn)).collect();
        }
        if BARE_POSES.contains(&message.topic.type_name.as_str()) {
            let (mut header, parent_from_child) = (wire.header()?, Pose::new(wire.f64s()?, wire.f64s()?));
            if header.frame.is_empty() {
                header.frame = "world".into();
            }
            return Ok(vec![Transform { header, child: String::new(), parent_from_child, velocity: None }]);
        }
        if message.topic.type_name == ONE_TRANSFORM {
            return Ok(vec![transform(wire)?.out_of_the_world()]);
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
