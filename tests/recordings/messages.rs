//! ROS messages for the tests, and a drive whose motion is known in closed form.

use crate::support::planar;
use dogm::Pose;

/// A Unix time, so that a stamp that passes through `f32` shows.
pub const EPOCH: f64 = 1_700_000_000.0;
pub const SPEED: f64 = 8.0;
pub const YAW_RATE: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Encoding {
    Cdr,
    BigEndianCdr,
    Ros1,
}

/// The fields of a `PointCloud2`.
#[derive(Debug, Clone, Default)]
pub struct Cloud {
    /// Name, offset and datatype.
    pub fields: Vec<(&'static str, u32, u8)>,
    pub height: u32,
    pub width: u32,
    pub big_endian: bool,
    pub point_step: u32,
    pub row_step: u32,
    pub data: Vec<u8>,
}

impl Cloud {
    /// One row of packed floats.
    pub fn of(names: &[&'static str], values: &[f32]) -> Self {
        let (step, data) = (4 * names.len() as u32, values.iter().flat_map(|value| value.to_le_bytes()).collect());
        let (fields, width) =
            ((0..).zip(names).map(|(i, &name)| (name, 4 * i, 7)).collect(), (values.len() / names.len()) as u32);
        Self { fields, height: 1, width, big_endian: false, point_step: step, row_step: step * width, data }
    }
}

#[derive(Debug, Clone)]
pub enum Body {
    /// From -1 rad in steps of 0.25 rad, valid from 0.5 to 30 m.
    Scan(Vec<f32>),
    Cloud(Cloud),
    /// Range, azimuth, elevation and Doppler.
    Radar(Vec<[f32; 4]>),
    Transform(&'static str, Pose),
    /// With the forward speed and the yaw rate.
    Odometry(&'static str, Pose, [f64; 2]),
    Text,
}

#[derive(Debug, Clone)]
pub struct Message {
    pub topic: &'static str,
    pub stamp: f64,
    pub log_time: f64,
    pub frame: &'static str,
    pub body: Body,
}

/// A message at `time` after the epoch.
pub fn message(topic: &'static str, time: f64, frame: &'static str, body: Body) -> Message {
    Message { topic, stamp: EPOCH + time, log_time: EPOCH + time, frame, body }
}

pub fn fixed(parent: &'static str, child: &'static str, pose: Pose) -> Message {
    message("/tf_static", 0.0, parent, Body::Transform(child, pose))
}

/// `count` messages, `period` apart from `start` on.
pub fn series(start: f64, period: f64, count: usize, make: impl Fn(f64) -> Message) -> Vec<Message> {
    (0..count).map(|index| make(start + period * index as f64)).collect()
}

/// The vehicle drives round a circle.
pub fn pose_at(time: f64) -> Pose {
    let (radius, yaw) = (SPEED / YAW_RATE, YAW_RATE * time);
    planar(radius * yaw.sin(), radius * (1.0 - yaw.cos()), yaw)
}

/// A laser that is turned and upside down.
pub fn mount() -> Pose {
    Pose::from_euler([1.5, -0.25, 0.5], std::f64::consts::PI, 0.0, 0.7).unwrap()
}

/// Scans at 10 Hz from 0.013 s on, each with its time as a range.
pub fn scans(count: usize) -> Vec<Message> {
    series(0.013, 0.1, count, |time| message("/scan", time, "laser", Body::Scan(vec![time as f32, 2.0, f32::INFINITY])))
}

/// Poses at 50 Hz on `/tf`.
pub fn tf_poses(count: usize) -> Vec<Message> {
    series(0.0, 0.02, count, |time| message("/tf", time, "/odom", Body::Transform("/base_link", pose_at(time))))
}

/// Poses at 50 Hz on `/odom`.
pub fn odometry(count: usize, velocity: [f64; 2]) -> Vec<Message> {
    series(0.0, 0.02, count, |time| {
        message("/odom", time, "odom", Body::Odometry("base_link", pose_at(time), velocity))
    })
}

/// All messages in the order of their log times.
pub fn merged(parts: impl IntoIterator<Item = Vec<Message>>) -> Vec<Message> {
    let mut messages: Vec<_> = parts.into_iter().flatten().collect();
    messages.sort_by(|a, b| a.log_time.total_cmp(&b.log_time));
    messages
}

/// Scans with their mount and poses, and a topic that is of no use.
pub fn drive(count: usize) -> Vec<Message> {
    let chatter = series(0.05, 0.3, count / 3, |time| message("/chatter", time, "", Body::Text));
    merged([vec![fixed("base_link", "laser", mount())], tf_poses(5 * count), scans(count), chatter])
}

pub fn nanoseconds(time: f64) -> u64 {
    time as u64 * 1_000_000_000 + (time.fract() * 1e9).round() as u64
}

struct Encoder {
    encoding: Encoding,
    bytes: Vec<u8>,
}

impl Encoder {
    fn value<const N: usize>(&mut self, mut little_endian: [u8; N]) {
        if self.encoding != Encoding::Ros1 {
            self.bytes.resize(self.bytes.len().next_multiple_of(N), 0xaa);
        }
        if self.encoding == Encoding::BigEndianCdr {
            little_endian.reverse();
        }
        self.bytes.extend(little_endian);
    }

    fn u32(&mut self, value: u32) {
        self.value(value.to_le_bytes());
    }

    fn f32s(&mut self, values: &[f32]) {
        values.iter().for_each(|value| self.value(value.to_le_bytes()));
    }

    fn f64s(&mut self, values: &[f64]) {
        values.iter().for_each(|value| self.value(value.to_le_bytes()));
    }

    fn string(&mut self, text: &str) {
        let text = if self.encoding == Encoding::Ros1 { text.to_owned() } else { format!("{text}\0") };
        self.u32(text.len() as u32);
        self.bytes.extend(text.bytes());
    }

    fn pose(&mut self, child: &str, pose: &Pose) {
        self.string(child);
        self.f64s(&pose.translation());
        self.f64s(&pose.quaternion());
    }

    fn cloud(&mut self, cloud: &Cloud) {
        [cloud.height, cloud.width, cloud.fields.len() as u32].into_iter().for_each(|value| self.u32(value));
        for &(name, offset, datatype) in &cloud.fields {
            self.string(name);
            self.u32(offset);
            self.value([datatype]);
            self.u32(1);
        }
        self.value([cloud.big_endian.into()]);
        [cloud.point_step, cloud.row_step, cloud.data.len() as u32].into_iter().for_each(|value| self.u32(value));
        self.bytes.extend(&cloud.data);
        self.value([0]);
    }
}

impl Message {
    pub fn type_name(&self, encoding: Encoding) -> String {
        let name = match self.body {
            Body::Scan(_) => "sensor_msgs/LaserScan",
            Body::Cloud(_) => "sensor_msgs/PointCloud2",
            Body::Radar(_) => "radar_msgs/RadarScan",
            Body::Transform(..) => "tf2_msgs/TFMessage",
            Body::Odometry(..) => "nav_msgs/Odometry",
            Body::Text => "std_msgs/String",
        };
        if encoding == Encoding::Ros1 { name.to_owned() } else { name.replace('/', "/msg/") }
    }

    pub fn encode(&self, encoding: Encoding) -> Vec<u8> {
        let mut out = Encoder { encoding, bytes: Vec::new() };
        if let Body::Transform(..) = self.body {
            out.u32(1);
        }
        if encoding == Encoding::Ros1 {
            out.u32(77);
        }
        out.u32((nanoseconds(self.stamp) / 1_000_000_000) as u32);
        out.u32((nanoseconds(self.stamp) % 1_000_000_000) as u32);
        out.string(self.frame);
        match &self.body {
            Body::Scan(ranges) => {
                out.f32s(&[-1.0, -1.25 + 0.25 * ranges.len() as f32, 0.25, 0.0, 0.1, 0.5, 30.0]);
                out.u32(ranges.len() as u32);
                out.f32s(ranges);
                out.u32(0);
            }
            Body::Cloud(cloud) => out.cloud(cloud),
            Body::Radar(returns) => {
                out.u32(returns.len() as u32);
                returns.iter().for_each(|&[range, azimuth, elevation, doppler]| {
                    out.f32s(&[range, azimuth, elevation, doppler, 9.0])
                });
            }
            Body::Transform(child, pose) => out.pose(child, pose),
            &Body::Odometry(child, pose, [speed, yaw_rate]) => {
                out.pose(child, &pose);
                out.f64s(&[&[0.0; 36][..], &[speed, 0.0, 0.0, 0.0, 0.0, yaw_rate], &[0.0; 36]].concat());
            }
            Body::Text => {}
        }
        match encoding {
            Encoding::Ros1 => out.bytes,
            _ => [vec![0, (encoding == Encoding::Cdr).into(), 0, 0], out.bytes].concat(),
        }
    }
}
