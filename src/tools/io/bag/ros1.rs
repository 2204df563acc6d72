//! The records of a ROS 1 bag, version 2.0.

use super::part::{Topic, seconds};
use super::records::{Channels, ChunkEntry, Format, Index, Input, Record};
use super::unpack;
use crate::tools::io::bytes::{self, Bytes, Cut};
use anyhow::{Result, bail, ensure};
use std::collections::BTreeMap;

pub const MAGIC: &[u8] = b"#ROSBAG V2.0\n";

const MESSAGE: u8 = 2;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

pub struct Ros1;

/// The value in a list of `name=value` fields.
fn field<'a>(mut fields: Bytes<'a>, name: &str) -> Result<Bytes<'a>> {
    while !fields.0.is_empty() {
        if let Some([b'=', value @ ..]) = fields.counted()?.strip_prefix(name.as_bytes()) {
            return Ok(Bytes(value));
        }
    }
    bail!("a record has no field `{name}`")
}

fn time(mut value: Bytes<'_>) -> Result<f64> {
    Ok(seconds(u64::from(value.u32()?) * 1_000_000_000 + u64::from(value.u32()?)))
}

/// The records of the index, and how many there should be; `None` if the bag has no index.
fn index_records(input: &mut Input) -> Result<Option<(Vec<u8>, u64)>> {
    input.seek(Ros1::START)?;
    let record = Ros1::read(input)?;
    let header = Bytes(Bytes(&record).counted()?);
    ensure!(field(header, "encryptor").is_err(), "the bag is encrypted");
    let position = field(header, "index_pos")?.u64()?;
    let count = u64::from(field(header, "conn_count")?.u32()?) + u64::from(field(header, "chunk_count")?.u32()?);
    if position == 0 || position > input.size {
        return Ok(None);
    }
    Ok(Some((input.read_at(position, input.size - position)?, count)))
}

/// Whether a chunk has the sizes that a recorder gives it until it is finished.
fn is_open_chunk(header: Bytes<'_>, length: u32) -> Result<bool> {
    Ok(length == 0 && field(header, "op")?.u8()? == CHUNK && field(header, "compression")?.0 != b"none")
}

impl Format for Ros1 {
    const NAME: &'static str = "ROS 1 bag";
    const START: u64 = MAGIC.len() as u64;

    fn is_whole(input: &mut Input) -> Result<bool> {
        let Some((records, count)) = index_records(input)? else { return Ok(false) };
        let mut records = Bytes(&records);
        Ok((0..2 * count).all(|_| records.counted().is_ok()))
    }

    fn index(input: &mut Input) -> Result<Index> {
        let (records, count) = index_records(input)?.unwrap_or_default();
        let (mut records, mut index, mut counts) = (Bytes(&records), Index::default(), BTreeMap::<u32, u64>::new());
        for _ in 0..count {
            let (header, data) = (Bytes(records.counted()?), records.counted()?);
            match field(header, "op")?.u8()? {
                CONNECTION => define(header, data, &mut index.channels)?,
                CHUNK_INFO => {
                    let (start, end) = (time(field(header, "start_time")?)?, time(field(header, "end_time")?)?);
                    let mut channels = Vec::new();
                    for mut entry in data.chunks(8).map(Bytes) {
                        let channel = entry.u32()?;
                        *counts.entry(channel).or_default() += u64::from(entry.u32()?);
                        channels.push(channel);
                    }
                    let span = index.contents.span.unwrap_or((start, end));
                    index.contents.span = Some((span.0.min(start), span.1.max(end)));
                    index.chunks.push(ChunkEntry { offset: field(header, "chunk_pos")?.u64()?, start, channels });
                }
                other => bail!("it holds a record of type {other}"),
            }
        }
        let topics = index.channels.topics.iter().map(|(id, topic)| (topic.clone(), counts.remove(id).unwrap_or(0)));
        index.contents.topics = topics.collect();
        ensure!(counts.is_empty(), "it counts messages on connections that it does not define");
        index.contents.is_counted = true;
        Ok(index)
    }

    fn read(input: &mut Input) -> Result<Vec<u8>> {
        let mut record = Vec::new();
        input.append(&mut record, 4)?;
        let header_length = Bytes(&record).u32()?;
        if header_length == 0 {
            return Ok(record);
        }
        input.append(&mut record, u64::from(header_length) + 4)?;
        let mut head = Bytes(&record);
        let (header, length) = (Bytes(head.counted()?), head.u32()?);
        let length = if is_open_chunk(header, length)? { input.left() } else { length.into() };
        input.append(&mut record, length)?;
        Ok(record)
    }

    fn parse<'a>(bytes: &mut Bytes<'a>, channels: &mut Channels, may_be_cut: bool) -> Result<Record<'a>> {
        let header = Bytes(bytes.counted()?);
        // A crash can leave zeros where the data did not reach the disk.
        if header.0.is_empty() && may_be_cut {
            return Ok(Record::End);
        }
        let (op, length) = (field(header, "op")?.u8()?, bytes.u32()?);
        if op == CHUNK {
            let compression = bytes::name(field(header, "compression")?.0);
            let left = bytes.0.len() as u64;
            return match u64::from(length) > left || is_open_chunk(header, length)? {
                true if may_be_cut => unpack::chunk(&compression, bytes.take(left)?, None),
                true => Err(Cut.into()),
                false => {
                    unpack::chunk(&compression, bytes.take(length.into())?, Some(field(header, "size")?.u32()?.into()))
                }
            }
            .map(Record::Chunk);
        }
        let data = bytes.take(length.into())?;
        match op {
            MESSAGE => Ok(Record::Message {
                channel: field(header, "conn")?.u32()?,
                log_time: time(field(header, "time")?)?,
                data,
            }),
            CONNECTION => define(header, data, channels).map(|()| Record::Other),
            _ => Ok(Record::Other),
        }
    }
}

/// Takes note of a connection. The topic in its header is the recorded one; that in its data may be from before a remap.
fn define(header: Bytes<'_>, data: &[u8], channels: &mut Channels) -> Result<()> {
    let topic = Topic::new(field(header, "topic")?.0, field(Bytes(data), "type")?.0, b"ros1");
    channels.define(field(header, "conn")?.u32()?, topic)
}
