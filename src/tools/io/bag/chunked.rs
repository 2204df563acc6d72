//! Streams the messages of an MCAP file or a ROS 1 bag, a chunk at a time.

use super::part::{Contents, Cursor, Location, Message, Part, Query};
use super::records::{Channels, Format, Index, Input, Record};
use crate::tools::io::bytes::{Bytes, Cut};
use crate::tools::io::text::warn_cut;
use anyhow::{Context, Result, anyhow, bail};
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::path::Path;
use std::rc::Rc;

/// Chunks that overlap in time are merged until their messages take this many bytes.
const MERGE_BYTES: usize = 1 << 28;

struct File<F> {
    location: Location,
    index: Rc<Index>,
    is_whole: bool,
    format: PhantomData<F>,
}

pub fn open<F: Format>(path: &Path, location: Location) -> Result<Box<dyn Part>> {
    let mut input = Input::open((*location).as_ref())?;
    let is_whole = F::is_whole(&mut input)?;
    let mut index = Index::default();
    match is_whole.then(|| F::index(&mut input)) {
        Some(Ok(read)) => index = read,
        Some(Err(error)) => log::warn!("the index of {} is corrupt, and is not used: {error:#}", path.display()),
        None => warn_cut(path),
    }
    index.contents.format = F::NAME;
    index.chunks.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.offset.cmp(&b.offset)));
    Ok(Box::new(File::<F> { location, index: Rc::new(index), is_whole, format: PhantomData }))
}

impl<F: Format> Part for File<F> {
    fn contents(&self) -> &Contents {
        &self.index.contents
    }

    fn cursor(&self) -> Result<Box<dyn Cursor>> {
        let mut input = Input::open((*self.location).as_ref())?;
        input.seek(F::START)?;
        Ok(Box::new(Reader::<F> {
            input,
            index: self.index.clone(),
            channels: self.index.channels.clone(),
            is_whole: self.is_whole,
            next_chunk: 0,
            has_ended: false,
            ready: BTreeMap::new(),
            ready_bytes: 0,
            arrivals: 0,
            format: PhantomData,
        }))
    }
}

struct Reader<F> {
    input: Input,
    index: Rc<Index>,
    channels: Channels,
    is_whole: bool,
    next_chunk: usize,
    has_ended: bool,
    /// Messages by log time and then by arrival. The bits of a float that is not negative sort as it does.
    ready: BTreeMap<(u64, u64), Message>,
    ready_bytes: usize,
    arrivals: u64,
    format: PhantomData<F>,
}

impl<F: Format> Reader<F> {
    /// Reads the record at the input's position.
    fn load(&mut self, query: &Query) -> Result<()> {
        let position = self.input.position;
        let result = F::read(&mut self.input).and_then(|bytes| self.take(&bytes, query, false));
        match result {
            Err(error) if !self.is_whole && error.is::<Cut>() && self.input.left() == 0 => self.has_ended = true,
            other => other.with_context(|| format!("the record at byte {position} is corrupt"))?,
        }
        Ok(())
    }

    fn take(&mut self, bytes: &[u8], query: &Query, is_in_chunk: bool) -> Result<()> {
        let mut bytes = Bytes(bytes);
        while !bytes.0.is_empty() {
            match F::parse(&mut bytes, &mut self.channels, !self.is_whole)? {
                Record::Message { channel, log_time, data } => {
                    let unknown = || anyhow!("a message is on channel {channel}, which is not defined");
                    let topic = self.channels.topics.get(&channel).ok_or_else(unknown)?;
                    self.has_ended |= log_time > query.until && self.index.chunks.is_empty();
                    if query.wants(topic) {
                        let message = Message { topic: topic.clone(), log_time, data: data.to_vec() };
                        self.ready.insert((log_time.to_bits(), self.arrivals), message);
                        self.ready_bytes += data.len() + size_of::<Message>();
                        self.arrivals += 1;
                    }
                }
                Record::Chunk(_) if is_in_chunk => bail!("a chunk holds another chunk"),
                Record::Chunk(records) => self.take(&records, query, true)?,
                Record::End => {
                    self.has_ended = true;
                    break;
                }
                Record::Other => {}
            }
        }
        Ok(())
    }

    /// Loads chunks until none that is left can hold the next message.
    fn load_indexed(&mut self, query: &Query) -> Result<()> {
        let index = self.index.clone();
        for chunk in &index.chunks[self.next_chunk..] {
            let is_due = |next: &Message| chunk.start < next.log_time && self.ready_bytes < MERGE_BYTES;
            if chunk.start > query.until || !self.ready.values().next().is_none_or(is_due) {
                break;
            }
            self.next_chunk += 1;
            let is_wanted = |channel| self.channels.topics.get(channel).is_none_or(|topic| query.wants(topic));
            if chunk.channels.is_empty() || chunk.channels.iter().any(is_wanted) {
                self.input.seek(chunk.offset).context("the index is corrupt")?;
                self.load(query)?;
            }
        }
        Ok(())
    }
}

impl<F: Format> Cursor for Reader<F> {
    fn next(&mut self, query: &Query) -> Result<Option<Message>> {
        if self.index.chunks.is_empty() {
            while self.ready.is_empty() && !self.has_ended && self.input.left() > 0 {
                self.load(query)?;
            }
        } else {
            self.load_indexed(query)?;
        }
        let Some((_, message)) = self.ready.pop_first() else { return Ok(None) };
        self.ready_bytes -= message.data.len() + size_of::<Message>();
        Ok(Some(message))
    }
}
