//! ROS 2's conventions on top of DDS. Messages pass through as CDR bytes, as they lie in a bag.

mod network;
mod pacer;
mod publisher;
mod raw;
mod service;
mod subscription;

pub(super) use publisher::{Delivery, Publisher};
pub(super) use service::Service;
pub(super) use subscription::{Sample, Subscription};

use super::names::Names;
use crate::tools::output::ros::Cdr;
use anyhow::{Context, Result};
use network::Network;
use rustdds::policy::{Durability, History, Reliability, ResourceLimits};
use rustdds::{
    DomainParticipant, DomainParticipantStatusListener, GUID, QosPolicies, RTPSEntity, StatusEvented, TopicKind,
};
use std::collections::BTreeMap;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::Thread;

/// What a publisher promises, or a subscriber asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Quality {
    is_reliable: bool,
    is_latched: bool,
}

impl Quality {
    const RELIABLE: Self = Self { is_reliable: true, is_latched: false };

    /// `depth` samples are kept, and no more than `most` are ever held.
    fn policies(self, depth: i32, most: i32) -> QosPolicies {
        let reliable = Reliability::Reliable { max_blocking_time: rustdds::Duration::ZERO };
        QosPolicies::builder()
            .reliability(if self.is_reliable { reliable } else { Reliability::BestEffort })
            .durability(if self.is_latched { Durability::TransientLocal } else { Durability::Volatile })
            .history(History::KeepLast { depth })
            .resource_limits(ResourceLimits { max_samples: most, max_instances: 1, max_samples_per_instance: most })
            .build()
    }
}

/// A topic that other nodes publish.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Offer {
    /// Such as `sensor_msgs/LaserScan`.
    pub type_name: String,
    writers: BTreeMap<GUID, Quality>,
}

/// Another node's reader.
struct Listener {
    guid: GUID,
    /// Its socket, if that is on this host.
    local: Option<SocketAddr>,
}

/// This process in a DDS domain, and what it knows of the others.
pub(super) struct Domain {
    /// The topics of the other nodes, by their names in ROS.
    pub offers: BTreeMap<String, Offer>,
    /// The other nodes' readers, by their topics' names in DDS.
    readers: BTreeMap<String, Vec<Listener>>,
    /// Unparks the thread that joined.
    waker: Waker,
    events: DomainParticipantStatusListener,
    publisher: rustdds::Publisher,
    subscriber: rustdds::Subscriber,
    participant: DomainParticipant,
    pub description: String,
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Domain {
    /// Joins the domain that the environment names.
    pub fn join() -> Result<Self> {
        let network = Network::of(|name| std::env::var(name).ok())?;
        let participant = network.builder().build().with_context(|| format!("cannot join {network}"))?;
        let none = QosPolicies::qos_none();
        Ok(Self {
            offers: BTreeMap::new(),
            readers: BTreeMap::new(),
            waker: Arc::new(Unpark(std::thread::current())).into(),
            events: participant.status_listener(),
            publisher: participant.create_publisher(&none)?,
            subscriber: participant.create_subscriber(&none)?,
            participant,
            description: network.to_string(),
        })
    }

    /// Looks at who else is there, if that has changed or `anyway`. Returns whether it did.
    pub fn discover(&mut self, anyway: bool) -> bool {
        if std::iter::from_fn(|| self.events.try_recv_status()).count() == 0 && !anyway {
            return false;
        }
        self.offers.clear();
        for writer in self.participant.discovered_writers() {
            let (guid, data) = (writer.writer_proxy.remote_writer_guid, writer.publication_topic_data);
            let Some(name) = data.topic_name.strip_prefix("rt").filter(|_| !self.is_own(guid)) else { continue };
            let type_name = data.type_name.replace("::msg::dds_::", "/").trim_end_matches('_').to_owned();
            let quality = Quality {
                is_reliable: data.reliability != Some(Reliability::BestEffort),
                is_latched: data.durability.is_some_and(|durability| durability != Durability::Volatile),
            };
            let offer = self.offers.entry(name.into()).or_insert(Offer { type_name, writers: BTreeMap::new() });
            offer.writers.insert(guid, quality);
        }
        self.readers.clear();
        let mut hosts = BTreeMap::new();
        for reader in self.participant.discovered_readers() {
            let guid = reader.reader_proxy.remote_reader_guid;
            if !self.is_own(guid) {
                let locators = reader.reader_proxy.unicast_locator_list.into_iter().filter(|locator| locator.is_udp());
                let addresses: Vec<_> = locators.map(SocketAddr::from).filter(SocketAddr::is_ipv4).collect();
                // Only this host's addresses can be bound.
                let is_local =
                    |it: &SocketAddr| *hosts.entry(it.ip()).or_insert_with(|| UdpSocket::bind((it.ip(), 0)).is_ok());
                let local = addresses.first().copied().filter(|_| addresses.iter().all(is_local));
                self.readers
                    .entry(reader.subscription_topic_data.topic_name)
                    .or_default()
                    .push(Listener { guid, local });
            }
        }
        true
    }

    /// Whether one of RustDDS's two threads has ended. On Linux both do when their wait is interrupted, as by Ctrl-Z,
    /// a debugger or a suspend, and nothing else shows it.
    pub fn has_failed(&self) -> bool {
        let name = |task: std::fs::DirEntry| std::fs::read_to_string(task.path().join("comm")).ok();
        let names = std::fs::read_dir("/proc/self/task").map(|tasks| tasks.flatten().filter_map(name));
        names.is_ok_and(|names| names.filter(|name| name.starts_with("RustDDS")).count() < 2)
    }

    fn is_own(&self, guid: GUID) -> bool {
        guid.prefix == self.participant.guid().prefix
    }

    /// `kind` is `msg` or `srv`.
    fn topic(&self, name: String, type_name: &str, kind: &str, policies: &QosPolicies) -> Result<rustdds::Topic> {
        let type_name = type_name.replace('/', &format!("::{kind}::dds_::")) + "_";
        Ok(self.participant.create_topic(name, type_name, policies, TopicKind::NoKey)?)
    }

    /// The topic on which nodes tell `ros2 node` and `ros2 param` who they are.
    pub fn directory(&self) -> Result<Publisher> {
        let delivery = Delivery { is_latched: true, ..Delivery::SMALL };
        Publisher::named(self, "ros_discovery_info".into(), "rmw_dds_common/ParticipantEntitiesInfo", delivery)
    }

    /// The message for the [`directory`](Self::directory).
    pub fn entry(&self, names: &Names, readers: &[GUID], writers: &[GUID]) -> Vec<u8> {
        // Up to Humble an identifier had eight bytes more.
        let is_old = std::env::var("ROS_DISTRO").is_ok_and(|name| ["foxy", "galactic", "humble"].contains(&&*name));
        let identifier = |guid: &GUID| [&guid.to_bytes()[..], if is_old { &[0; 8] } else { &[] }].concat();
        let (mut cdr, nodes) = (Cdr::new(), 1);
        cdr.array(&identifier(&self.participant.guid())).u32(nodes);
        cdr.string(if names.namespace.is_empty() { "/" } else { &names.namespace }).string(&names.name);
        for guids in [readers, writers] {
            cdr.each(guids, |cdr, guid| cdr.array(&identifier(guid)));
        }
        cdr.into_bytes()
    }
}
