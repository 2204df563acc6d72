//! Messages that came over the network, as a bag, so that they are surveyed as a recording is.

use super::part::{Contents, Cursor, Part, Query};
use super::{Bag, File, Message};
use anyhow::Result;
use std::collections::BTreeMap;
use std::rc::Rc;

impl Bag {
    /// A bag of messages that are in the order of their log times.
    pub fn of(messages: Vec<Message>) -> Self {
        let mut topics = BTreeMap::new();
        for Message { topic, .. } in &messages {
            topics.entry(topic.name.clone()).or_insert((topic.clone(), 0)).1 += 1;
        }
        let span = messages.first().zip(messages.last()).map(|(first, last)| (first.log_time, last.log_time));
        let contents = Contents { format: "live", topics: topics.values().cloned().collect(), is_counted: true, span };
        let (format, part) = (contents.format.into(), Box::new(Memory { contents, messages: messages.into() }));
        Self { files: vec![Rc::new(File { name: None, part })], topics, is_counted: true, span, format }
    }
}

struct Memory {
    contents: Contents,
    messages: Rc<[Message]>,
}

impl Part for Memory {
    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn cursor(&self) -> Result<Box<dyn Cursor>> {
        Ok(Box::new(Place { rest: 0..self.messages.len(), messages: self.messages.clone() }))
    }
}

struct Place {
    messages: Rc<[Message]>,
    rest: std::ops::Range<usize>,
}

impl Cursor for Place {
    fn next(&mut self, query: &Query) -> Result<Option<Message>> {
        Ok(self.rest.by_ref().map(|index| &self.messages[index]).find(|message| query.wants(&message.topic)).cloned())
    }
}
