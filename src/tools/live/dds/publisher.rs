//! A topic that the node publishes. No subscriber can hold the node up.

use super::pacer::{self, Job};
use super::raw::Writer;
use super::{Domain, Quality};
use anyhow::Result;
use rustdds::bytes::Bytes;
use rustdds::policy::Liveliness;
use rustdds::{GUID, QosPolicies, RTPSEntity, Timestamp, TopicDescription};
use std::sync::Arc;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

/// A subscriber that acknowledges nothing for this long no longer holds up the others.
const PATIENCE: Duration = Duration::from_secs(3);
/// How much of a topic may wait to be acknowledged.
const MAX_BYTES: usize = 1 << 27;
const MAX_MESSAGES: usize = 256;
/// Larger messages go one at a time, as the next would crowd out the repair of the last.
const BULKY: usize = 1 << 21;

/// How a topic is sent. All are reliable, which suits subscribers of either kind.
#[derive(Debug, Clone, Copy)]
pub(in crate::tools::live) struct Delivery {
    /// Whether a late subscriber gets the last message.
    pub is_latched: bool,
    /// About the size of a message.
    pub bytes: usize,
}

impl Delivery {
    pub const SMALL: Self = Self { is_latched: false, bytes: 1 };
}

pub(in crate::tools::live) struct Publisher {
    topic: rustdds::Topic,
    policies: QosPolicies,
    writer: Arc<Writer>,
    /// How many messages may wait to be acknowledged.
    window: usize,
    pacer: Option<SyncSender<Job>>,
    /// Since when there has been no room for a message.
    full_since: Option<Instant>,
}

impl Publisher {
    pub fn new(domain: &Domain, name: &str, type_name: &str, delivery: Delivery) -> Result<Self> {
        Self::named(domain, format!("rt{name}"), type_name, delivery)
    }

    pub(super) fn named(domain: &Domain, name: String, type_name: &str, delivery: Delivery) -> Result<Self> {
        let quality = Quality { is_reliable: true, is_latched: delivery.is_latched };
        let window = if delivery.bytes > BULKY { 1 } else { (MAX_BYTES / delivery.bytes).min(MAX_MESSAGES) };
        // Only a writer of this kind can be made to send a heartbeat. It suits subscribers of every kind.
        let manual = Liveliness::ManualByTopic { lease_duration: rustdds::Duration::INFINITE };
        let policies = quality.policies(1, window as i32).modify_by(&QosPolicies::builder().liveliness(manual).build());
        let topic = domain.topic(name, type_name, "msg", &policies)?;
        let writer = domain.publisher.create_datawriter_no_key(&topic, Some(policies.clone()))?.into();
        Ok(Self { topic, policies, writer, window, pacer: None, full_since: None })
    }

    pub fn guid(&self) -> GUID {
        self.writer.guid()
    }

    pub fn has_subscribers(&self, domain: &Domain) -> bool {
        domain.readers.contains_key(&self.topic.name())
    }

    /// Whether a message is worth building. Only of bulky ones is that known before.
    pub fn has_room(&mut self, domain: &Domain) -> Result<bool> {
        let has_room = self.window > 1 || self.writer.wait_for_acknowledgments(Duration::ZERO).is_ok_and(|all| all);
        if has_room { Ok(true) } else { self.note_full(domain).map(|()| false) }
    }

    fn note_full(&mut self, domain: &Domain) -> Result<()> {
        let is_stuck = self.full_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE;
        if is_stuck { self.forget(domain) } else { Ok(()) }
    }

    /// Returns whether there was room for it.
    pub fn send(&mut self, domain: &Domain, mut message: Vec<u8>) -> Result<bool> {
        message.resize(message.len().next_multiple_of(4), 0);
        let (message, time) = (Bytes::from(message), Timestamp::now());
        let sent = self.writer.write_with_options(message.clone(), Some(time).into());
        if let Ok(identity) = sent {
            self.full_since = None;
            let readers = domain.readers.get(&self.topic.name()).into_iter().flatten();
            let readers: Vec<_> = readers.filter_map(|reader| Some((reader.guid, reader.local?))).collect();
            if message.len() >= pacer::SMALLEST && !readers.is_empty() {
                let pacer = self.pacer.take().map_or_else(|| pacer::start(&self.writer, self.window), Ok)?;
                // If the pacer has no room, RustDDS's own repair remains.
                let _ = self.pacer.insert(pacer).try_send(Job { identity, time, message, readers });
            }
        } else {
            self.note_full(domain)?;
        }
        Ok(sent.is_ok())
    }

    /// Asks subscribers that lack a message to say so. A writer of this kind does not do that by itself.
    pub fn remind(&self) {
        // If DDS has stopped, the node finds out elsewhere.
        let _ = self.writer.assert_liveliness();
    }

    /// Drops the messages that are kept for slow and for late subscribers.
    pub fn forget(&mut self, domain: &Domain) -> Result<()> {
        self.writer = domain.publisher.create_datawriter_no_key(&self.topic, Some(self.policies.clone()))?.into();
        (self.pacer, self.full_since) = (None, None);
        Ok(())
    }
}
