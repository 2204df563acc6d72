//! What a reader has concluded about a recording, each with its reason and the flag that overrides it.

use std::fmt::Display;

/// One conclusion.
#[derive(Debug, Clone, PartialEq)]
pub struct Decision {
    /// What it is about, such as `doppler of /radar`.
    pub subject: String,
    /// What was concluded, and why.
    pub finding: String,
    /// The flags that override it.
    pub flag: String,
    /// Whether it departs from what the recording seems to say, so that a run warns of it.
    pub is_warning: bool,
}

impl Decision {
    pub(crate) fn note(subject: impl Display, finding: impl Display, flag: impl Display) -> Self {
        Self { subject: subject.to_string(), finding: finding.to_string(), flag: flag.to_string(), is_warning: false }
    }

    pub(crate) fn warning(subject: impl Display, finding: impl Display, flag: impl Display) -> Self {
        Self { is_warning: true, ..Self::note(subject, finding, flag) }
    }
}

/// At most one decision a subject: the first warning, or else the latest note.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Decisions(Vec<Decision>);

impl Decisions {
    /// Logs a warning the first time.
    pub(crate) fn add(&mut self, decision: Decision) {
        let known = self.0.iter_mut().find(|known| known.subject == decision.subject);
        if known.as_ref().is_some_and(|known| known.is_warning) {
            return;
        }
        if decision.is_warning {
            log::warn!("{} (to override: {})", decision.finding, decision.flag);
        }
        match known {
            Some(known) => *known = decision,
            None => self.0.push(decision),
        }
    }

    /// In the order in which they first came up.
    pub fn iter(&self) -> impl Iterator<Item = &Decision> {
        self.0.iter()
    }
}

/// Readings that were left out.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Skipped {
    /// How many.
    pub count: usize,
    /// Why the first was.
    pub first: Option<String>,
    /// Why the latest was.
    pub latest: Option<String>,
}

impl Skipped {
    /// Warns of the first.
    pub(crate) fn add(&mut self, reason: String) {
        if self.first.is_none() {
            log::warn!("skipping a reading, and any like it: {reason}");
            self.first = Some(reason.clone());
        }
        (self.count, self.latest) = (self.count + 1, Some(reason));
    }
}
