//! A service: a topic of requests and a topic of replies.
//!
//! Fast DDS names the request in a reply's metadata. Cyclone DDS puts 16 bytes before the request, and wants them back.

use super::raw::{PREFIX, Reader, Writer};
use super::{Domain, Quality};
use anyhow::Result;
use rustdds::{GUID, RTPSEntity, SampleIdentity, Timestamp, TopicDescription, WriteOptionsBuilder};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// How a GUID of Cyclone DDS begins, and the length of its header.
const CYCLONE: ([u8; 2], usize) = ([0x01, 0x10], 16);
const DEPTH: i32 = 64;
/// How long a reply waits for discovery to find the client's reader.
const PATIENCE: Duration = Duration::from_secs(2);

pub(in crate::tools::live) struct Request {
    pub data: Vec<u8>,
    identity: SampleIdentity,
    header: Vec<u8>,
    arrived: Instant,
}

pub(in crate::tools::live) struct Service {
    reader: Reader,
    writer: Writer,
    waiting: VecDeque<Request>,
}

impl Service {
    pub fn new(domain: &Domain, name: &str, type_name: &str) -> Result<Self> {
        let policies = Quality::RELIABLE.policies(DEPTH, 16 * DEPTH);
        let requests = domain.topic(format!("rq{name}Request"), &format!("{type_name}_Request"), "srv", &policies)?;
        let replies = domain.topic(format!("rr{name}Reply"), &format!("{type_name}_Response"), "srv", &policies)?;
        Ok(Self {
            reader: domain.subscriber.create_simple_datareader_no_key(&requests, Some(policies.clone()))?,
            writer: domain.publisher.create_datawriter_no_key(&replies, Some(policies))?,
            waiting: VecDeque::new(),
        })
    }

    /// Those of its reader and its writer.
    pub fn guids(&self) -> [GUID; 2] {
        [self.reader.guid(), self.writer.guid()]
    }

    /// The next request whose client can hear the reply.
    pub fn next_request(&mut self, domain: &Domain) -> Option<Request> {
        self.reader.set_waker(Some(domain.waker.clone()));
        self.reader.drain_read_notifications();
        while self.waiting.len() < DEPTH as usize
            && let Ok(Some(change)) = self.reader.try_take_one()
        {
            let client = change.related_sample_identity().map_or(change.writer_guid, |related| related.writer_guid);
            let identity = SampleIdentity { writer_guid: client, sequence_number: change.sequence_number };
            let (mut data, is_cyclone) = (change.sample, client.to_bytes().starts_with(&CYCLONE.0));
            let end = data.len().min(PREFIX + if is_cyclone { CYCLONE.1 } else { 0 });
            let header = data.drain(PREFIX..end).collect();
            self.waiting.push_back(Request { data, identity, header, arrived: Instant::now() });
        }
        if self.waiting.is_empty() {
            return None;
        }
        let readers = domain.readers.get(&self.writer.topic().name()).map_or(&[][..], Vec::as_slice);
        let is_due = |request: &Request| {
            let client = request.identity.writer_guid;
            let is_client = |reader: &GUID| match client.entity_id.kind().is_reader() {
                true => *reader == client,
                false => reader.prefix == client.prefix,
            };
            readers.iter().any(|reader| is_client(&reader.guid)) || request.arrived.elapsed() > PATIENCE
        };
        self.waiting.remove(self.waiting.iter().position(is_due)?)
    }

    pub fn reply(&self, request: Request, mut message: Vec<u8>) {
        message.splice(PREFIX..PREFIX, request.header);
        let options = WriteOptionsBuilder::new().related_sample_identity(request.identity);
        if self.writer.write_with_options(message.into(), options.source_timestamp(Timestamp::now()).build()).is_err() {
            log::warn!("dropping a reply on {}: its clients do not take them", self.writer.topic().name());
        }
    }
}
