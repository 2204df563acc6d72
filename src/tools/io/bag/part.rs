//! What the containers have in common.

use crate::tools::io::bytes;
use anyhow::Result;
use std::path::Path;
use std::rc::Rc;

/// How the names of bag files end.
pub const ENDINGS: [&str; 6] = [".mcap", ".db3", ".bag", ".bag.active", ".mcap.zstd", ".db3.zstd"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Topic {
    pub name: String,
    /// Such as `sensor_msgs/LaserScan`, for ROS 1 and ROS 2 alike.
    pub type_name: String,
    /// Such as `cdr` or `ros1`.
    pub encoding: String,
}

impl Topic {
    pub(super) fn new(name: &[u8], type_name: &[u8], encoding: &[u8]) -> Rc<Self> {
        let type_name = bytes::name(type_name).replace("::", "/").replace("/msg/", "/");
        // The two have one layout, and the connections of one ROS 1 topic can have either.
        let type_name = if type_name == "tf/tfMessage" { "tf2_msgs/TFMessage".into() } else { type_name };
        Rc::new(Self { name: bytes::name(name), type_name, encoding: bytes::name(encoding) })
    }
}

#[derive(Debug, Clone)]
pub struct Message {
    pub topic: Rc<Topic>,
    /// When the recorder got it, in s.
    pub log_time: f64,
    pub data: Vec<u8>,
}

impl Message {
    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.data.len() + size_of::<Self>()
    }
}

/// Seconds from nanoseconds, without first rounding them to 53 bits.
pub fn seconds(nanoseconds: impl Into<i128>) -> f64 {
    let nanoseconds = nanoseconds.into();
    (nanoseconds / 1_000_000_000) as f64 + (nanoseconds % 1_000_000_000) as f64 / 1e9
}

/// What a file tells about itself without being read through.
#[derive(Debug, Default)]
pub struct Contents {
    pub format: &'static str,
    /// Each topic with its number of messages.
    pub topics: Vec<(Rc<Topic>, u64)>,
    /// Whether `topics` is complete and its numbers are true.
    pub is_counted: bool,
    /// The first and the last log time, in s.
    pub span: Option<(f64, f64)>,
}

/// Which messages are wanted.
pub struct Query {
    /// `None` stands for all.
    pub topics: Option<Vec<Rc<Topic>>>,
    /// A cursor may end once it has passed this log time.
    pub until: f64,
}

impl Query {
    pub fn wants(&self, topic: &Topic) -> bool {
        let is_same = |wanted: &Rc<Topic>| wanted.name == topic.name && wanted.type_name == topic.type_name;
        self.topics.as_ref().is_none_or(|topics| topics.iter().any(is_same))
    }
}

/// One file.
pub trait Part {
    fn contents(&self) -> &Contents;
    /// Starts to read from the beginning.
    fn cursor(&self) -> Result<Box<dyn Cursor>>;
}

pub trait Cursor {
    fn next(&mut self, query: &Query) -> Result<Option<Message>>;
}

/// Where a file's bytes are: at its path, or unpacked in a temporary file.
pub type Location = Rc<dyn AsRef<Path>>;
