//! The records of MCAP, version 0.
//!
//! The readers of the `mcap` crate are not used: they need the summary to skip or order chunks, and they cannot tell
//! a cut from corruption.

use super::part::{Topic, seconds};
use super::records::{Channels, ChunkEntry, Format, Index, Input, Record};
use super::unpack;
use crate::tools::io::bytes::{self, Bytes};
use crate::tools::io::limits;
use anyhow::{Context, Result, ensure};
use mcap::records::op;
use std::collections::BTreeMap;

pub const MAGIC: &[u8] = mcap::MAGIC;
/// The footer record and the closing magic, in bytes.
const TAIL: u64 = 9 + 20 + 8;
/// The length that some writers give a chunk until they have finished it.
const UNFINISHED: u64 = u64::MAX;

pub struct Mcap;

impl Format for Mcap {
    const NAME: &'static str = "MCAP";
    const START: u64 = MAGIC.len() as u64;

    fn is_whole(input: &mut Input) -> Result<bool> {
        Ok(input.size >= Self::START + TAIL && input.read_at(input.size - 8, 8)? == MAGIC)
    }

    fn index(input: &mut Input) -> Result<Index> {
        let footer = input.read_at(input.size - TAIL + 9, 20)?;
        let (start, crc) = (Bytes(&footer).u64()?, Bytes(&footer[16..]).u32()?);
        if start == 0 {
            return Ok(Index::default());
        }
        let length = (input.size - TAIL).checked_sub(start).context("the summary starts after the footer")?;
        // The checksum also covers the footer up to itself.
        let summary = input.read_at(start, length + 9 + 16)?;
        ensure!(crc == 0 || crc == crc32fast::hash(&summary), "the summary fails its checksum");
        read_summary(Bytes(&summary[..length as usize]))
    }

    fn read(input: &mut Input) -> Result<Vec<u8>> {
        let mut record = Vec::new();
        input.append(&mut record, 9)?;
        let mut head = Bytes(&record);
        match (head.u8()?, head.u64()?) {
            (op::CHUNK, UNFINISHED) => input.append(&mut record, input.left())?,
            (op::SCHEMA | op::CHANNEL | op::MESSAGE | op::CHUNK, length) => input.append(&mut record, length)?,
            (0 | op::DATA_END | op::FOOTER, _) => {}
            (_, length) => {
                let end = input.position.saturating_add(length);
                input.seek(end.min(input.size))?;
                input.seek(end)?;
                record.clear();
            }
        }
        Ok(record)
    }

    fn parse<'a>(bytes: &mut Bytes<'a>, channels: &mut Channels, may_be_cut: bool) -> Result<Record<'a>> {
        let (opcode, length) = (bytes.u8()?, bytes.u64()?);
        // A crash can leave zeros where the data did not reach the disk.
        ensure!(opcode != 0 || may_be_cut, "a record's opcode is 0");
        if matches!(opcode, 0 | op::DATA_END | op::FOOTER) {
            return Ok(Record::End);
        }
        let is_cut = may_be_cut && opcode == op::CHUNK && length > bytes.0.len() as u64;
        let mut body = Bytes(bytes.take(if is_cut { bytes.0.len() as u64 } else { length })?);
        match opcode {
            op::MESSAGE => {
                let (channel, _sequence, log_time, _publish_time) =
                    (body.u16()?, body.u32()?, body.u64()?, body.u64()?);
                Ok(Record::Message { channel: channel.into(), log_time: seconds(log_time), data: body.0 })
            }
            op::CHUNK => chunk(body, is_cut).map(Record::Chunk),
            _ => define(opcode, body, channels).map(|()| Record::Other),
        }
    }
}

fn chunk(mut body: Bytes<'_>, is_cut: bool) -> Result<Vec<u8>> {
    let (_times, size, crc) = (body.take(16)?, body.u64()?, body.u32()?);
    let (compression, length) = (bytes::name(body.counted()?), body.u64()?);
    if is_cut {
        return unpack::chunk(&compression, body.0, None);
    }
    let records = unpack::chunk(&compression, body.take(length)?, Some(size))?;
    ensure!(crc == 0 || crc == crc32fast::hash(&records), "a chunk fails its checksum");
    Ok(records)
}

/// Takes note of a schema or a channel.
fn define(opcode: u8, mut body: Bytes<'_>, channels: &mut Channels) -> Result<()> {
    match opcode {
        op::SCHEMA => drop(channels.schemas.insert(body.u16()?, bytes::name(body.counted()?))),
        op::CHANNEL => {
            let (channel, schema, name, encoding) = (body.u16()?, body.u16()?, body.counted()?, body.counted()?);
            let type_name = channels.schemas.get(&schema).map_or("", String::as_str);
            channels.define(channel.into(), Topic::new(name, type_name.as_bytes(), encoding))?;
        }
        _ => {}
    }
    Ok(())
}

fn read_summary(mut summary: Bytes<'_>) -> Result<Index> {
    let (mut index, mut channels, mut statistics) = (Index::default(), Vec::new(), None);
    while !summary.0.is_empty() {
        let (opcode, length) = (summary.u8()?, summary.u64()?);
        let mut body = Bytes(summary.take(length)?);
        match opcode {
            op::CHUNK_INDEX => {
                let (start, _end, offset, _length) = (body.u64()?, body.u64()?, body.u64()?, body.u64()?);
                let channels = by_channel(&mut body)?.into_keys().collect();
                index.chunks.push(ChunkEntry { offset, start: seconds(start), channels });
            }
            op::STATISTICS => {
                let (total, _counts, start, end) = (body.u64()?, body.take(2 + 4 * 4)?, body.u64()?, body.u64()?);
                index.contents.span = Some((seconds(start), seconds(end)));
                statistics = Some((total, by_channel(&mut body)?));
            }
            // Channels can come before their schemas here.
            op::CHANNEL => channels.push(body),
            _ => define(opcode, body, &mut index.channels)?,
        }
    }
    channels.into_iter().try_for_each(|body| define(op::CHANNEL, body, &mut index.channels))?;
    // A summary need not repeat the schemas and channels, and then only reading from the start finds them.
    if index.channels.topics.is_empty() || index.channels.schemas.is_empty() {
        return Ok(Index::default());
    }
    let (total, counts) = statistics.unwrap_or((u64::MAX, BTreeMap::new()));
    let topics = index.channels.topics.iter().map(|(id, topic)| (topic.clone(), counts.get(id).copied().unwrap_or(0)));
    index.contents.topics = topics.collect();
    index.contents.is_counted = index.contents.topics.iter().map(|t| u128::from(t.1)).sum::<u128>() == total.into();
    Ok(index)
}

/// A map from channels to 64-bit numbers.
fn by_channel(body: &mut Bytes<'_>) -> Result<BTreeMap<u32, u64>> {
    let entries = body.counted()?.chunks(10).map(Bytes);
    limits::check("the number of channels", entries.len() as u64, limits::CHANNELS)?;
    entries.map(|mut entry| Ok((entry.u16()?.into(), entry.u64()?))).collect()
}
