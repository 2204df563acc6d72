//! The containers of ROS messages: MCAP, ROS 1 bags and SQLite, in one file or split over several.

mod chunked;
mod container;
mod mcap;
#[cfg(feature = "ros")]
mod memory;
mod metadata;
mod part;
mod records;
mod ros1;
mod salvage;
mod sqlite;
mod unpack;

pub use container::is_container;
pub use metadata::files;
pub use part::{ENDINGS, Message, Topic};

use super::folder;
use anyhow::{Context, Result, ensure};
use part::{Cursor, Part, Query};
use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::rc::Rc;

/// One file of a bag.
struct File {
    /// Names the file in errors, unless it is the recording itself.
    name: Option<String>,
    part: Box<dyn Part>,
}

impl File {
    fn is_empty(&self) -> bool {
        let contents = self.part.contents();
        contents.is_counted && contents.topics.iter().all(|topic| topic.1 == 0)
    }

    fn named<T>(&self, result: Result<T>) -> Result<T> {
        match &self.name {
            Some(name) => result.with_context(|| name.clone()),
            None => result,
        }
    }
}

pub struct Bag {
    files: Vec<Rc<File>>,
    /// The topics that the files list, each with its number of messages.
    pub topics: BTreeMap<String, (Rc<Topic>, u64)>,
    /// Whether `topics` is complete and its numbers are true.
    pub is_counted: bool,
    /// The first and the last log time, in s, if all files tell them.
    pub span: Option<(f64, f64)>,
    pub format: String,
}

impl Bag {
    /// Opens one file, or all files of a folder.
    pub fn open(path: &Path) -> Result<Self> {
        let is_folder = path.is_dir();
        let listed = if is_folder { metadata::read(path)? } else { metadata::Listing::of(vec![path.to_owned()]) };
        let mut files = Vec::new();
        for (index, path) in listed.paths.iter().enumerate() {
            let name = is_folder.then(|| folder::file_name(path));
            match container::open(path) {
                Ok(part) => files.push(Rc::new(File { name, part })),
                Err(error) if index > 0 && index + 1 == listed.paths.len() && error.is::<super::bytes::Cut>() => {
                    super::text::warn_cut(path);
                }
                Err(error) => return Err(name.into_iter().fold(error, anyhow::Error::context)),
            }
        }
        ensure!(!files.is_empty(), "it holds no bag file");
        // A part with no messages has no true times.
        if !files.iter().all(|file| file.is_empty()) {
            files.retain(|file| !file.is_empty());
        }
        let spans: Option<Vec<_>> = files.iter().map(|file| file.part.contents().span).collect();
        if spans.is_some() {
            files.sort_by(|a, b| start(a).total_cmp(&start(b)));
        }
        let mut format = files[0].part.contents().format.to_owned();
        if files.len() > 1 {
            format += &format!(", {} files", files.len());
        }
        let mut bag = Self {
            topics: BTreeMap::new(),
            is_counted: files.iter().all(|file| file.part.contents().is_counted),
            span: spans.and_then(|spans| spans.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))),
            format,
            files,
        };
        for (topic, count) in bag.files.iter().flat_map(|file| &file.part.contents().topics) {
            let total = &mut bag.topics.entry(topic.name.clone()).or_insert((topic.clone(), 0)).1;
            *total = total.saturating_add(*count);
        }
        if !bag.is_counted && bag.span.is_some() && !listed.counts.is_empty() {
            bag.topics.iter_mut().for_each(|(name, topic)| topic.1 = listed.counts.get(name).copied().unwrap_or(0));
            bag.is_counted = true;
        }
        Ok(bag)
    }

    /// The messages of some topics, or of all: by log time where there is an index, and otherwise as stored.
    pub fn messages(&self, topics: Option<Vec<Rc<Topic>>>) -> Messages {
        let query = Query { topics, until: f64::INFINITY };
        let has_any = |file: &&Rc<File>| {
            let contents = file.part.contents();
            !contents.is_counted || contents.topics.iter().any(|(topic, count)| *count > 0 && query.wants(topic))
        };
        let is_empty = query.topics.as_ref().is_some_and(Vec::is_empty);
        let waiting = self.files.iter().filter(has_any).filter(|_| !is_empty).cloned().collect();
        Messages { waiting, open: Vec::new(), query }
    }
}

fn start(file: &File) -> f64 {
    file.part.contents().span.map_or(f64::INFINITY, |span| span.0)
}

/// A file that is being read.
struct Open {
    file: Rc<File>,
    cursor: Box<dyn Cursor>,
    /// Its next message, once that is read.
    head: Option<Message>,
}

/// A stream of messages, merged from files that overlap in time.
pub struct Messages {
    waiting: VecDeque<Rc<File>>,
    open: Vec<Open>,
    query: Query,
}

impl Messages {
    /// Ends the stream at about this log time, without searching the rest of the bag.
    pub fn stop_at(&mut self, log_time: f64) {
        self.query.until = log_time;
        self.waiting.retain(|file| file.part.contents().span.is_none_or(|span| span.0 <= log_time));
    }

    pub fn next(&mut self) -> Result<Option<Message>> {
        loop {
            for Open { file, cursor, head } in self.open.iter_mut().filter(|open| open.head.is_none()) {
                *head = file.named(cursor.next(&self.query))?;
            }
            self.open.retain(|open| open.head.is_some());
            let heads = self.open.iter().enumerate().filter_map(|(i, open)| Some((i, open.head.as_ref()?.log_time)));
            let earliest = heads.min_by(|a, b| a.1.total_cmp(&b.1));
            let is_due = self.waiting.front().is_some_and(|file| earliest.is_none_or(|head| start(file) < head.1));
            match is_due.then(|| self.waiting.pop_front()).flatten() {
                Some(file) => self.open.push(Open { cursor: file.named(file.part.cursor())?, file, head: None }),
                None => return earliest.and_then(|(i, _)| self.open[i].head.take()).map(unpack::message).transpose(),
            }
        }
    }
}
