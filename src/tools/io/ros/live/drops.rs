//! Every message that was dropped, by topic and cause.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::{Duration, Instant};

/// One cause on one topic is warned of no more often than this.
const REMINDER: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cause {
    Behind,
    Missed,
    Invalid,
    NoPose,
    Late,
    Restart,
    SlowSubscriber,
}

impl Cause {
    fn name(self) -> &'static str {
        match self {
            Self::Behind => "fell behind",
            Self::Missed => "missed",
            Self::Invalid => "invalid",
            Self::NoPose => "no pose",
            Self::Late => "late",
            Self::Restart => "restart",
            Self::SlowSubscriber => "slow subscriber",
        }
    }
}

pub(crate) struct Dropped {
    pub count: u64,
    /// When and why the latest was.
    pub latest: Instant,
    pub reason: String,
    warned: Option<Instant>,
}

#[derive(Default)]
pub(crate) struct Drops(BTreeMap<(String, Cause), Dropped>);

impl Drops {
    pub fn add(&mut self, topic: &str, cause: Cause, count: u64, reason: impl Display) {
        if count == 0 {
            return;
        }
        let (latest, reason) = (Instant::now(), format!("{reason:#}"));
        let earlier = self.0.remove(&(topic.into(), cause));
        let count = count.saturating_add(earlier.as_ref().map_or(0, |earlier| earlier.count));
        let warned = earlier.and_then(|earlier| earlier.warned).filter(|warned| warned.elapsed() < REMINDER);
        if warned.is_none() {
            log::warn!("dropping messages on {topic} ({}, {count} so far): {reason}", cause.name());
        }
        self.0.insert((topic.into(), cause), Dropped { count, latest, reason, warned: warned.or(Some(latest)) });
    }

    /// Each with a subject such as `/scan: no pose`.
    pub fn iter(&self) -> impl Iterator<Item = (String, &Dropped)> {
        self.0.iter().map(|((topic, cause), dropped)| (format!("{topic}: {}", cause.name()), dropped))
    }
}
