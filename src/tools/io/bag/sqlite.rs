//! ROS 2 bags in SQLite. All versions of the schema have the columns that are read here.

use super::part::{Contents, Cursor, Location, Message, Part, Query, Topic, seconds};
use super::salvage::{Pages, Topics};
use crate::tools::io::limits;
use crate::tools::io::text::warn_cut;
use anyhow::{Context, Result};
use rusqlite::{Connection, OpenFlags};
use std::collections::VecDeque;
use std::path::Path;
use std::rc::Rc;

pub const MAGIC: &[u8] = b"SQLite format 3\0";
/// Counting touches every row, so it is left out beyond this many.
const MAX_COUNTED: i64 = 200_000;
/// One query fetches about this many bytes.
const BATCH_BYTES: usize = 1 << 20;

struct File {
    location: Location,
    contents: Contents,
    topics: Rc<Topics>,
    is_cut: bool,
}

pub fn open(path: &Path, location: Location) -> Result<Box<dyn Part>> {
    let file = (*location).as_ref();
    let is_cut = Pages::open(file, Rc::default())?.is_cut() && !has_log(file);
    let database = connect(file)?;
    let mut topics = Topics::new();
    if is_cut {
        warn_cut(path);
        // Without this, SQLite refuses a file that is shorter than its header says. The file stays read-only.
        database.pragma_update(None, "writable_schema", true)?;
    }
    let result = read_topics(&database, &mut topics);
    if !is_cut || topics.is_empty() {
        result.context("it is corrupt, or not a ROS 2 bag")?;
    }
    let listed = topics.values().map(|topic| (topic.clone(), 0)).collect();
    let mut contents = Contents { format: "ROS 2 SQLite bag", topics: listed, ..Contents::default() };
    if !is_cut {
        count(&database, &topics, &mut contents).context("it is corrupt, or not a ROS 2 bag")?;
    }
    Ok(Box::new(File { location, contents, topics: Rc::new(topics), is_cut }))
}

/// Whether a recorder that was killed has left messages in a write-ahead log.
fn has_log(path: &Path) -> bool {
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    std::fs::metadata(log).is_ok_and(|log| log.len() > 0)
}

fn connect(path: &Path) -> Result<Connection> {
    let escaped: String = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    // As immutable, SQLite takes no locks and makes no files beside the bag.
    let uri = format!("file:{escaped}?immutable={}", !has_log(path));
    let database = Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
    Ok(database)
}

fn read_topics(database: &Connection, topics: &mut Topics) -> Result<()> {
    let mut statement = database.prepare("SELECT id, name, type, serialization_format FROM topics")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        let text = |column: usize| anyhow::Ok(row.get_ref(column)?.as_bytes()?);
        topics.insert(row.get(0)?, Topic::new(text(1)?, text(2)?, text(3)?));
        limits::check("the number of topics", topics.len() as u64, limits::CHANNELS)?;
    }
    Ok(())
}

fn count(database: &Connection, topics: &Topics, contents: &mut Contents) -> Result<()> {
    let one = |what: &str| {
        database.query_row(&format!("SELECT {what} FROM messages"), [], |row| row.get::<_, Option<i64>>(0))
    };
    contents.span =
        one("min(timestamp)")?.zip(one("max(timestamp)")?).map(|(first, last)| (seconds(first), seconds(last)));
    contents.is_counted = one("max(id)")?.is_none_or(|rows| rows <= MAX_COUNTED);
    if contents.is_counted {
        let mut statement = database.prepare("SELECT topic_id, count(*) FROM messages GROUP BY topic_id")?;
        let counts = statement.query_map([], |row| Ok((row.get::<_, i64>(0)?, row.get::<_, u32>(1)?)))?;
        let counts: std::collections::BTreeMap<_, _> = counts.collect::<Result<_, _>>()?;
        for (id, listed) in topics.keys().zip(&mut contents.topics) {
            listed.1 = counts.get(id).copied().unwrap_or(0).into();
        }
    }
    Ok(())
}

impl Part for File {
    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn cursor(&self) -> Result<Box<dyn Cursor>> {
        let (path, topics) = ((*self.location).as_ref(), self.topics.clone());
        if self.is_cut {
            return Ok(Box::new(Pages::open(path, topics)?));
        }
        let database = connect(path)?;
        let is_indexed = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'timestamp_idx'")?.exists([])?;
        Ok(Box::new(Rows { database, topics, is_indexed, after: (i64::MIN, i64::MIN), ready: VecDeque::new() }))
    }
}

struct Rows {
    database: Connection,
    topics: Rc<Topics>,
    /// Whether the rows can be had by log time without sorting them all.
    is_indexed: bool,
    /// The log time and the number of the last row that was fetched.
    after: (i64, i64),
    ready: VecDeque<Message>,
}

impl Rows {
    fn fetch(&mut self, query: &Query) -> Result<()> {
        let wanted = self.topics.iter().filter(|(_, topic)| query.wants(topic)).map(|(id, _)| id.to_string());
        let wanted = wanted.collect::<Vec<_>>().join(",");
        let order =
            if self.is_indexed { "(timestamp, id) > (?1, ?2) ORDER BY timestamp, id" } else { "id > ?2 ORDER BY id" };
        let mut statement = self.database.prepare(&format!(
            "SELECT timestamp, id, topic_id, data FROM messages WHERE +topic_id IN ({wanted}) AND timestamp <= ?3 AND {order}"
        ))?;
        let mut rows = statement.query((self.after.0, self.after.1, (query.until * 1e9) as i64))?;
        let mut bytes = 0;
        while bytes < BATCH_BYTES {
            let Some(row) = rows.next()? else { break };
            let key = (row.get(0)?, row.get(1)?);
            // A damaged index can lead back to rows that were read, without end.
            anyhow::ensure!(if self.is_indexed { key > self.after } else { key.1 > self.after.1 }, "rows repeat");
            self.after = key;
            let topic = self.topics.get(&row.get(2)?).context("a message has no topic")?.clone();
            let data = row.get_ref(3)?.as_bytes()?.to_vec();
            bytes += data.len() + size_of::<Message>();
            self.ready.push_back(Message { topic, log_time: seconds(key.0), data });
        }
        Ok(())
    }
}

impl Cursor for Rows {
    fn next(&mut self, query: &Query) -> Result<Option<Message>> {
        if self.ready.is_empty() {
            self.fetch(query).context("the table of messages is corrupt")?;
        }
        Ok(self.ready.pop_front())
    }
}
