//! A topic that the node publishes. No subscriber can hold the node up.

use super::raw::Writer;
use super::{Domain, Quality};
use anyhow::Result;
use rustdds::{GUID, QosPolicies, RTPSEntity, Timestamp, TopicDescription};
use std::time::{Duration, Instant};

/// A subscriber that acknowledges nothing for this long no longer holds up the others.
const PATIENCE: Duration = Duration::from_secs(2);
/// How much of a topic may wait to be acknowledged.
const MAX_BYTES: usize = 1 << 27;
const MAX_MESSAGES: usize = 256;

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
    writer: Writer,
    /// Since when there has been no room for a message.
    full_since: Option<Instant>,
}

impl Publisher {
    pub fn new(domain: &Domain, name: &str, type_name: &str, delivery: Delivery) -> Result<Self> {
        Self::named(domain, format!("rt{name}"), type_name, delivery)
    }

    pub(super) fn named(domain: &Domain, name: String, type_name: &str, delivery: Delivery) -> Result<Self> {
        let quality = Quality { is_reliable: true, is_latched: delivery.is_latched };
        let policies = quality.policies(1, (MAX_BYTES / delivery.bytes).clamp(2, MAX_MESSAGES) as i32);
        let topic = domain.topic(name, type_name, "msg", &policies)?;
        let writer = domain.publisher.create_datawriter_no_key(&topic, Some(policies.clone()))?;
        Ok(Self { topic, policies, writer, full_since: None })
    }

    pub fn guid(&self) -> GUID {
        self.writer.guid()
    }

    pub fn has_subscribers(&self, domain: &Domain) -> bool {
        domain.readers.contains_key(&self.topic.name())
    }

    /// Returns whether there was room for it.
    pub fn send(&mut self, domain: &Domain, message: Vec<u8>) -> Result<bool> {
        let is_sent = self.writer.write(message.into(), Some(Timestamp::now())).is_ok();
        if is_sent {
            self.full_since = None;
        } else if self.full_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            self.forget(domain)?;
        }
        Ok(is_sent)
    }

    /// Drops the messages that are kept for slow and for late subscribers.
    pub fn forget(&mut self, domain: &Domain) -> Result<()> {
        self.writer = domain.publisher.create_datawriter_no_key(&self.topic, Some(self.policies.clone()))?;
        self.full_since = None;
        Ok(())
    }
}
