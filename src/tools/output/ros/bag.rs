//! `map.mcap`: the run as a ROS 2 bag, for viewers and `ros2 bag play`.

use super::{Topic, View, schemas};
use anyhow::Result;
use std::collections::BTreeMap;
use std::io::{Seek, Write};

/// Reliable and transient local, as rosbag2 writes it from Humble on. Without it, Nav2 would not hear a played costmap.
const LATCHED: &str = "- history: 1\n  depth: 1\n  reliability: 1\n  durability: 1\n  \
    deadline: {sec: 0, nsec: 0}\n  lifespan: {sec: 0, nsec: 0}\n  liveliness: 1\n  \
    liveliness_lease_duration: {sec: 0, nsec: 0}\n  avoid_ros_namespace_conventions: false";

pub(in crate::tools::output) struct Bag<W: Write + Seek> {
    writer: mcap::Writer<W>,
    channels: Vec<(Topic, u16)>,
    sequence: u32,
}

impl<W: Write + Seek> Bag<W> {
    /// A bag of the topics that viewers show, and of `more`.
    pub fn new(file: W, more: &[Topic]) -> Result<Self> {
        let library = concat!("dogm ", env!("CARGO_PKG_VERSION"));
        let options = mcap::WriteOptions::new().profile("ros2").library(library).compression_threads(0);
        let mut writer = options.chunk_size(Some(4 << 20)).create(file)?;
        let mut channels = Vec::new();
        for topic in Topic::ALL.into_iter().filter(|topic| !Topic::OPTIONAL.contains(topic) || more.contains(topic)) {
            let (kind, qos) = (topic.type_name(), if topic.is_latched() { LATCHED } else { "" });
            let schema =
                writer.add_schema(&kind.replace('/', "/msg/"), "ros2msg", schemas::full_text(kind).as_bytes())?;
            let metadata = BTreeMap::from([("offered_qos_profiles".into(), qos.into())]);
            channels.push((topic, writer.add_channel(schema, &topic.path().replace('~', "/dogm"), "cdr", &metadata)?));
        }
        Ok(Self { writer, channels, sequence: 0 })
    }

    pub fn add(&mut self, view: &View<'_, '_>) -> Result<()> {
        for &(topic, channel_id) in &self.channels {
            let (sequence, log_time) = (self.sequence, view.stamp.nanoseconds());
            let header = mcap::records::MessageHeader { channel_id, sequence, log_time, publish_time: log_time };
            self.writer.write_to_known_channel(&header, &topic.message(view)?)?;
        }
        self.sequence = self.sequence.wrapping_add(1);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.finish()?;
        Ok(self.writer.into_inner().flush()?)
    }
}
