//! Writes messages into each container.

use crate::messages::{Encoding, Message, nanoseconds};
use crate::support::{Run, refused, try_read};
use dogm::tools::io::Options;
use mcap::Compression;
use std::collections::BTreeMap;
use std::io::Write;
use tempfile::NamedTempFile;

#[derive(Debug, Clone, Copy)]
pub enum Container {
    Mcap(Option<Compression>, Encoding),
    McapWithoutSummary,
    McapWithoutChunks,
    Ros1(&'static str),
    Sqlite,
    SqliteWithPackedMessages,
}
use Container::*;

pub const PLAIN_MCAP: Container = Mcap(None, Encoding::Cdr);
pub const ALL: [Container; 12] = [
    PLAIN_MCAP,
    Mcap(Some(Compression::Zstd), Encoding::Cdr),
    Mcap(Some(Compression::Lz4), Encoding::Cdr),
    Mcap(None, Encoding::BigEndianCdr),
    Mcap(None, Encoding::Ros1),
    McapWithoutSummary,
    McapWithoutChunks,
    Ros1("none"),
    Ros1("bz2"),
    Ros1("lz4"),
    Sqlite,
    SqliteWithPackedMessages,
];

impl Container {
    pub fn encoding(self) -> Encoding {
        match self {
            Mcap(_, encoding) => encoding,
            Ros1(_) => Encoding::Ros1,
            _ => Encoding::Cdr,
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Ros1(_) => ".bag",
            Sqlite | SqliteWithPackedMessages => ".db3",
            _ => ".mcap",
        }
    }

    pub fn bytes(self, messages: &[Message]) -> Vec<u8> {
        let options = mcap::WriteOptions::new().compression(None).chunk_size(Some(2000));
        match self {
            Mcap(compression, encoding) => write_mcap(options.compression(compression), encoding, messages),
            McapWithoutSummary => {
                write_mcap(options.emit_summary_records(false).emit_summary_offsets(false), Encoding::Cdr, messages)
            }
            McapWithoutChunks => write_mcap(options.use_chunks(false), Encoding::Cdr, messages),
            Ros1(compression) => write_ros1(compression, messages),
            Sqlite => write_sqlite(messages, |data| data),
            SqliteWithPackedMessages => write_sqlite(messages, |data| zstd::encode_all(&data[..], 1).unwrap()),
        }
    }

    pub fn file(self, messages: &[Message]) -> NamedTempFile {
        file(self.extension(), &self.bytes(messages))
    }
}

pub fn file(ending: &str, bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::with_suffix(ending).unwrap();
    file.write_all(bytes).unwrap();
    file
}

#[track_caller]
pub fn play_with(messages: &[Message], options: &Options) -> Run {
    try_read(PLAIN_MCAP.file(messages).path(), options).unwrap()
}

#[track_caller]
pub fn play(messages: &[Message]) -> Run {
    play_with(messages, &Options::default())
}

#[track_caller]
pub fn refuse(messages: &[Message], options: &Options, parts: &[&str]) {
    refused(PLAIN_MCAP.file(messages).path(), options, parts);
}

/// Each topic's number, and its first message.
fn channels(messages: &[Message]) -> BTreeMap<&str, (u32, &Message)> {
    let mut channels = BTreeMap::new();
    for message in messages {
        let number = channels.len() as u32 + 1;
        channels.entry(message.topic).or_insert((number, message));
    }
    channels
}

fn write_mcap(options: mcap::WriteOptions, encoding: Encoding, messages: &[Message]) -> Vec<u8> {
    let mut writer = options.compression_threads(0).create(std::io::Cursor::new(Vec::new())).unwrap();
    let (schemas, name) = if encoding == Encoding::Ros1 { ("ros1msg", "ros1") } else { ("ros2msg", "cdr") };
    for message in messages {
        let schema = writer.add_schema(&message.type_name(encoding), schemas, b"").unwrap();
        let channel_id = writer.add_channel(schema, message.topic, name, &BTreeMap::new()).unwrap();
        let header = mcap::records::MessageHeader {
            channel_id,
            sequence: 0,
            log_time: nanoseconds(message.log_time),
            publish_time: 0,
        };
        writer.write_to_known_channel(&header, &message.encode(encoding)).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

fn write_sqlite(messages: &[Message], pack: impl Fn(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let file = NamedTempFile::new().unwrap();
    let database = rusqlite::Connection::open(file.path()).unwrap();
    // Small pages give a deep tree and overflow pages with little data.
    let schema = "PRAGMA page_size = 512; PRAGMA synchronous = OFF; BEGIN;
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
        CREATE INDEX timestamp_idx ON messages (timestamp ASC);";
    database.execute_batch(schema).unwrap();
    let channels = channels(messages);
    for (topic, (id, first)) in &channels {
        database
            .execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr')", (id, topic, first.type_name(Encoding::Cdr)))
            .unwrap();
    }
    for message in messages {
        let row =
            (channels[message.topic].0, nanoseconds(message.log_time) as i64, pack(message.encode(Encoding::Cdr)));
        database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
    std::fs::read(file.path()).unwrap()
}

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn fields(fields: &[(&str, &[u8])]) -> Vec<u8> {
    fields.iter().flat_map(|(name, value)| counted(&[name.as_bytes(), b"=", value].concat())).collect()
}

fn record(op: u8, header: &[(&str, &[u8])], data: &[u8]) -> Vec<u8> {
    [counted(&[fields(header), fields(&[("op", &[op])])].concat()), counted(data)].concat()
}

fn ros1_time(time: f64) -> Vec<u8> {
    let time = nanoseconds(time);
    [time / 1_000_000_000, time % 1_000_000_000].into_iter().flat_map(|part| (part as u32).to_le_bytes()).collect()
}

fn pack(compression: &str, records: &[u8]) -> Vec<u8> {
    match compression {
        "bz2" => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            encoder.write_all(records).unwrap();
            encoder.finish().unwrap()
        }
        "lz4" => {
            let mut encoder = lz4::EncoderBuilder::new().build(Vec::new()).unwrap();
            encoder.write_all(records).unwrap();
            encoder.finish().0
        }
        _ => records.to_vec(),
    }
}

fn write_ros1(compression: &str, messages: &[Message]) -> Vec<u8> {
    let (channels, chunks) = (channels(messages), messages.chunks(16));
    let connection = |topic: &str| {
        let (id, first) = channels[topic];
        let data = fields(&[("topic", b"before_remapping"), ("type", first.type_name(Encoding::Ros1).as_bytes())]);
        record(7, &[("conn", &id.to_le_bytes()), ("topic", topic.as_bytes())], &data)
    };
    let [connections, chunk_count] = [channels.len(), chunks.len()].map(|count| (count as u32).to_le_bytes());
    let start = |index: u64| {
        let header =
            [("index_pos", &index.to_le_bytes()[..]), ("conn_count", &connections), ("chunk_count", &chunk_count)];
        [b"#ROSBAG V2.0\n".to_vec(), record(3, &header, &[b' '; 32])].concat()
    };
    let (mut bag, mut index) = (start(0), channels.keys().flat_map(|topic| connection(topic)).collect::<Vec<_>>());
    for chunk in chunks {
        let (mut records, mut counts) = (Vec::new(), BTreeMap::<u32, u32>::new());
        for message in chunk {
            let (id, first) = channels[message.topic];
            if std::ptr::eq(first, message) {
                records.extend(connection(message.topic));
            }
            let header = [("conn", &id.to_le_bytes()[..]), ("time", &ros1_time(message.log_time))];
            records.extend(record(2, &header, &message.encode(Encoding::Ros1)));
            *counts.entry(id).or_default() += 1;
        }
        let times = || chunk.iter().map(|message| message.log_time);
        let [first, last] = [times().fold(f64::MAX, f64::min), times().fold(0.0, f64::max)].map(ros1_time);
        let counts: Vec<_> =
            counts.into_iter().flat_map(|(id, count)| [id, count]).flat_map(u32::to_le_bytes).collect();
        let position = (bag.len() as u64).to_le_bytes();
        index.extend(record(6, &[("chunk_pos", &position), ("start_time", &first), ("end_time", &last)], &counts));
        let header = [("compression", compression.as_bytes()), ("size", &(records.len() as u32).to_le_bytes())];
        bag.extend(record(5, &header, &pack(compression, &records)));
    }
    let start = start(bag.len() as u64);
    [&start, &bag[start.len()..], &index].concat()
}
