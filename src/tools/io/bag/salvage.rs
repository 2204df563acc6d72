//! Reads the messages of an SQLite bag that is cut short, straight from its pages.
//!
//! SQLite itself reaches rows through inner pages, which are written after the rows that they point to. It would lose
//! hundreds of whole messages before the cut, or all of them. The layout is that of SQLite's "Database File Format".

use super::part::{Cursor, Message, Query, Topic, seconds};
use super::records::Input;
use crate::tools::io::bytes::Bytes;
use crate::tools::io::limits;
use anyhow::{Result, ensure};
use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::rc::Rc;

/// The topics by their number.
pub type Topics = BTreeMap<i64, Rc<Topic>>;

const TABLE_LEAF: u8 = 13;

pub struct Pages {
    input: Input,
    topics: Rc<Topics>,
    page_size: u64,
    /// The bytes of a page that are not reserved.
    usable: u64,
    /// The number of pages according to the header, if that is valid.
    declared: u64,
    /// The number of the next page, from 1. The first holds the schema.
    next_page: u64,
    ready: VecDeque<Message>,
}

impl Pages {
    pub fn open(path: &Path, topics: Rc<Topics>) -> Result<Self> {
        let mut input = Input::open(path)?;
        let header = input.read_at(0, 100)?;
        let header = Bytes(&header).take(100)?;
        let page_size = match big_endian(&header[16..18]) {
            1 => 1 << 16,
            size => size,
        };
        ensure!(page_size.is_power_of_two() && page_size >= 512, "it is corrupt: the page size is {page_size}");
        let declared = if header[24..28] == header[92..96] { big_endian(&header[28..32]) } else { 0 };
        let usable = page_size - u64::from(header[20]);
        Ok(Self { input, topics, page_size, usable, declared, next_page: 2, ready: VecDeque::new() })
    }

    pub fn is_cut(&self) -> bool {
        self.input.size < self.declared * self.page_size || !self.input.size.is_multiple_of(self.page_size)
    }

    fn page(&mut self, number: u64) -> Result<Vec<u8>> {
        ensure!(number > 0, "there is no page 0");
        self.input.read_at((number - 1) * self.page_size, self.usable)
    }

    /// The message in a cell, unless the cell is of another table or topic. Fails if part of it is beyond the cut.
    fn message(&mut self, mut cell: Bytes<'_>, query: &Query) -> Result<Option<Message>> {
        let (size, _row) = (varint(&mut cell)?, varint(&mut cell)?);
        limits::check("a message's size in bytes", size, limits::BLOCK_BYTES.min(self.input.size))?;
        let (most, least) = (self.usable - 35, (self.usable - 12) * 32 / 255 - 23);
        let spilled = |size| Some(least + (size - least) % (self.usable - 4)).filter(|&local| local <= most);
        let local = if size <= most { size } else { spilled(size).unwrap_or(least) };
        let mut record = Bytes(cell.take(local)?);

        // The columns are id (stored as null), topic_id, timestamp and data.
        let header_size = record.u8()?;
        let mut types = Bytes(record.take(u64::from(header_size.saturating_sub(1)))?);
        let [id, topic, time, data] = [(); 4].map(|()| varint(&mut types));
        let data_type = data?;
        if id? != 0 || data_type < 12 || data_type % 2 == 1 || !types.0.is_empty() {
            return Ok(None);
        }
        let (topic, log_time) = (integer(topic?, &mut record)?, seconds(integer(time?, &mut record)?));
        if log_time > query.until {
            self.next_page = u64::MAX;
        }
        let Some(topic) = self.topics.get(&topic).filter(|topic| query.wants(topic)).cloned() else { return Ok(None) };

        let (mut data, mut missing) = (record.0.to_vec(), size - local);
        let mut next = if missing > 0 { big_endian(cell.take(4)?) } else { 0 };
        while missing > 0 {
            let (page, count) = (self.page(next)?, missing.min(self.usable - 4));
            let mut page = Bytes(&page);
            next = big_endian(page.take(4)?);
            data.extend(page.take(count)?);
            missing -= count;
        }
        Ok(Some(Message { topic, log_time, data }))
    }
}

impl Cursor for Pages {
    fn next(&mut self, query: &Query) -> Result<Option<Message>> {
        while self.ready.is_empty() && self.next_page <= self.input.size / self.page_size {
            let page = self.page(self.next_page)?;
            self.next_page += 1;
            if page[0] != TABLE_LEAF {
                continue;
            }
            for pointer in page[8..].chunks_exact(2).take(big_endian(&page[3..5]) as usize) {
                let cell = Bytes(page.get(big_endian(pointer) as usize..).unwrap_or_default());
                if let Ok(Some(message)) = self.message(cell, query) {
                    self.ready.push_back(message);
                }
            }
        }
        Ok(self.ready.pop_front())
    }
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn varint(bytes: &mut Bytes<'_>) -> Result<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = bytes.u8()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Ok(value << 8 | u64::from(bytes.u8()?))
}

/// Takes the value of an integer column from a record's body.
fn integer(serial_type: u64, body: &mut Bytes<'_>) -> Result<i64> {
    let size = match serial_type {
        1..=4 => serial_type,
        5 => 6,
        6 => 8,
        8 | 9 => return Ok(serial_type as i64 - 8),
        _ => anyhow::bail!("a column is not an integer"),
    };
    Ok((big_endian(body.take(size)?) << (64 - 8 * size)) as i64 >> (64 - 8 * size))
}
