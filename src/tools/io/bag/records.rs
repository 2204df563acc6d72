//! The shape that MCAP files and ROS 1 bags share: records, some of which are chunks of records, and then an index.

use super::part::{Contents, Topic};
use crate::tools::io::bytes::{Bytes, Cut};
use crate::tools::io::limits;
use anyhow::Result;
use std::collections::BTreeMap;
use std::io::{BufReader, Read, Seek};
use std::path::Path;
use std::rc::Rc;

/// The definitions that messages refer to by number.
#[derive(Debug, Clone, Default)]
pub struct Channels {
    pub topics: BTreeMap<u32, Rc<Topic>>,
    /// The type names of MCAP schemas.
    pub schemas: BTreeMap<u16, String>,
}

impl Channels {
    pub fn define(&mut self, channel: u32, topic: Rc<Topic>) -> Result<()> {
        self.topics.insert(channel, topic);
        limits::check("the number of channels", self.topics.len() as u64, limits::CHANNELS).map(drop)
    }
}

#[derive(Debug)]
pub struct ChunkEntry {
    pub offset: u64,
    /// The earliest log time, in s.
    pub start: f64,
    /// The channels with messages in the chunk; empty if they are not known.
    pub channels: Vec<u32>,
}

/// What the end of a file tells. All of it is optional.
#[derive(Debug, Default)]
pub struct Index {
    pub contents: Contents,
    pub channels: Channels,
    pub chunks: Vec<ChunkEntry>,
}

pub enum Record<'a> {
    Message {
        channel: u32,
        log_time: f64,
        data: &'a [u8],
    },
    /// The unpacked records of a chunk.
    Chunk(Vec<u8>),
    /// No message follows.
    End,
    Other,
}

pub trait Format: 'static {
    const NAME: &'static str;
    /// Where the first record starts.
    const START: u64;
    /// Whether the writer finished the file, and all of it is there.
    fn is_whole(input: &mut Input) -> Result<bool>;
    /// Reads the index of a whole file.
    fn index(input: &mut Input) -> Result<Index>;
    /// The bytes of the next record, or as many of them as there are. Nothing, for a record that is skipped.
    fn read(input: &mut Input) -> Result<Vec<u8>>;
    /// Takes a record from `bytes`. With `may_be_cut`, an unfinished chunk gives what it can.
    fn parse<'a>(bytes: &mut Bytes<'a>, channels: &mut Channels, may_be_cut: bool) -> Result<Record<'a>>;
}

/// A file that knows how much of it is left.
pub struct Input {
    file: BufReader<std::fs::File>,
    pub position: u64,
    pub size: u64,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let file = std::fs::File::open(path)?;
        Ok(Self { size: file.metadata()?.len(), file: BufReader::new(file), position: 0 })
    }

    pub fn left(&self) -> u64 {
        self.size - self.position
    }

    pub fn seek(&mut self, position: u64) -> Result<()> {
        if position > self.size {
            return Err(Cut.into());
        }
        Seek::seek_relative(&mut self.file, position as i64 - self.position as i64)?;
        self.position = position;
        Ok(())
    }

    /// Appends `count` bytes, or all that are left.
    pub fn append(&mut self, bytes: &mut Vec<u8>, count: u64) -> Result<()> {
        limits::check("a record's size in bytes", count, limits::BLOCK_BYTES)?;
        let (start, count) = (bytes.len(), count.min(self.left()));
        bytes.resize(start + count as usize, 0);
        self.file.read_exact(&mut bytes[start..])?;
        self.position += count;
        Ok(())
    }

    /// The `count` bytes at `position`, or all that are left.
    pub fn read_at(&mut self, position: u64, count: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.seek(position)?;
        self.append(&mut bytes, count)?;
        Ok(bytes)
    }
}
