//! A topic that the node listens to, with whatever quality its publishers offer.

use super::raw::Reader;
use super::{Domain, Offer, Quality};
use anyhow::Result;
use rustdds::{GUID, Timestamp};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

pub(in crate::tools::live) struct Sample {
    pub data: Vec<u8>,
    pub arrived: Instant,
    /// How many of its publisher's messages are missing before it.
    pub missing: u64,
}

pub(in crate::tools::live) struct Subscription {
    pub type_name: String,
    name: String,
    /// How many messages DDS keeps while the node is busy.
    depth: i32,
    wants_past: bool,
    /// One for each quality on offer: a single one would miss a publisher, or lose what the others promise.
    readers: BTreeMap<Quality, Reader>,
    /// Each publisher's last sequence number.
    last: BTreeMap<GUID, i64>,
}

impl Subscription {
    /// With `wants_past`, it also gets what a publisher has kept for late subscribers.
    pub fn new(name: &str, type_name: &str, depth: i32, wants_past: bool) -> Self {
        let (readers, last) = Default::default();
        Self { type_name: type_name.into(), name: format!("rt{name}"), depth, wants_past, readers, last }
    }

    /// Follows a change of publishers.
    pub fn accept(&mut self, domain: &Domain, offer: &Offer) -> Result<()> {
        let asked = |offered: &Quality| Quality { is_latched: offered.is_latched && self.wants_past, ..*offered };
        let qualities: BTreeSet<_> = offer.writers.values().map(asked).collect();
        self.readers.retain(|quality, _| qualities.contains(quality));
        for quality in qualities {
            if !self.readers.contains_key(&quality) {
                let policies = quality.policies(self.depth, self.depth);
                let topic = domain.topic(self.name.clone(), &self.type_name, "msg", &policies)?;
                self.readers
                    .insert(quality, domain.subscriber.create_simple_datareader_no_key(&topic, Some(policies))?);
            }
        }
        Ok(())
    }

    /// Leaves the domain, and remembers how far each publisher had got.
    pub fn disconnect(&mut self) {
        self.readers.clear();
    }

    pub fn guids(&self) -> impl Iterator<Item = GUID> {
        self.readers.values().map(Reader::guid)
    }

    /// The messages that have come, each once. An error stands for one that is not in CDR.
    pub fn take(&mut self, domain: &Domain) -> Vec<Result<Sample>> {
        let mut samples = Vec::new();
        // A reliable reader goes first, as it keeps the order.
        for reader in self.readers.values().rev() {
            reader.set_waker(Some(domain.waker.clone()));
            reader.drain_read_notifications();
            for change in std::iter::from_fn(|| reader.try_take_one().transpose()).take(2 * self.depth as usize) {
                let Ok(change) = change else {
                    samples.push(Err(anyhow::anyhow!("it is not in plain CDR")));
                    continue;
                };
                let number = i64::from(change.sequence_number);
                let last = self.last.entry(change.writer_guid).or_insert(number.saturating_sub(1));
                if number > *last && !domain.is_own(change.writer_guid) {
                    let missing = number.abs_diff(std::mem::replace(last, number)) - 1;
                    let age = Timestamp::now().duration_since(change.receive_instant).to_std();
                    let arrived = Instant::now().checked_sub(age).unwrap_or_else(Instant::now);
                    samples.push(Ok(Sample { data: change.sample, arrived, missing }));
                }
            }
        }
        samples
    }
}
