//! `map.mcap`: the run as a ROS 2 bag, for Foxglove and RViz.

mod cdr;
mod markers;
mod messages;
mod schemas;

use crate::Layers;
use crate::track::Object;
use anyhow::Result;
use cdr::Stamp;
use std::collections::BTreeMap;
use std::io::{Seek, Write};

/// Each topic with its type, in the order in which a frame writes them.
const TOPICS: [(&str, &str); 4] = [
    ("/tf", "tf2_msgs/TFMessage"),
    ("/dogm/occupancy", "nav_msgs/OccupancyGrid"),
    ("/dogm/moving_cells", "sensor_msgs/PointCloud2"),
    ("/dogm/objects", "visualization_msgs/MarkerArray"),
];

pub(super) struct Bag<W: Write + Seek> {
    writer: mcap::Writer<W>,
    channels: Vec<u16>,
    world_frame: String,
    sequence: u32,
}

impl<W: Write + Seek> Bag<W> {
    pub fn new(file: W, world_frame: &str) -> Result<Self> {
        let library = concat!("dogm ", env!("CARGO_PKG_VERSION"));
        let options = mcap::WriteOptions::new().profile("ros2").library(library).compression_threads(0);
        let mut writer = options.chunk_size(Some(4 << 20)).create(file)?;
        let metadata = BTreeMap::from([("offered_qos_profiles".into(), String::new())]);
        let mut channels = Vec::new();
        for (topic, name) in TOPICS {
            let schema =
                writer.add_schema(&name.replace('/', "/msg/"), "ros2msg", schemas::full_text(name).as_bytes())?;
            channels.push(writer.add_channel(schema, topic, "cdr", &metadata)?);
        }
        Ok(Self { writer, channels, world_frame: world_frame.into(), sequence: 0 })
    }

    pub fn add(&mut self, layers: &Layers<'_>, objects: &[Object]) -> Result<()> {
        let (stamp, world) = (Stamp::new(layers.time)?, &self.world_frame);
        let messages = [
            messages::transforms(stamp, world, layers)?,
            messages::occupancy_grid(stamp, world, layers)?,
            messages::moving_cells(stamp, layers),
            markers::objects(stamp, world, layers.world_from_vehicle.translation()[2], objects)?,
        ];
        for (&channel_id, message) in self.channels.iter().zip(messages) {
            let (sequence, log_time) = (self.sequence, stamp.nanoseconds());
            let header = mcap::records::MessageHeader { channel_id, sequence, log_time, publish_time: log_time };
            self.writer.write_to_known_channel(&header, &message.into_bytes())?;
        }
        self.sequence = self.sequence.wrapping_add(1);
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.finish()?;
        Ok(self.writer.into_inner().flush()?)
    }
}
