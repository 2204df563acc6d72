//! Streams the lines of a CSV file, in whichever dialect a spreadsheet saved it.

use super::Entry;
use super::columns::{self, Column, Values};
use crate::tools::io::bytes;
use crate::tools::io::text::{Utf8, excerpt, number, warn_cut};
use anyhow::{Context, Result, bail, ensure};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// The header must be within this many lines of the start.
const HEADER_LINES: usize = 50;
const DELIMITERS: [u8; 4] = *b",;\t|";

pub(super) struct Table {
    /// The file, if a cut is to be reported.
    path: Option<PathBuf>,
    input: BufReader<Utf8<File>>,
    line_number: usize,
    /// Splits one line into cells.
    parser: csv::Reader<std::io::Cursor<Vec<u8>>>,
    delimiter: u8,
    columns: Vec<Option<Column>>,
    /// The headings that name no column.
    pub ignored: Vec<String>,
    /// The decimal mark of the first number that had one.
    decimal_mark: Option<char>,
}

impl Table {
    /// Opens a file and reads past its header.
    pub fn open(path: &Path) -> Result<Self> {
        let mut input = BufReader::new(Utf8::new(File::open(path)?)?);
        let mut closest = (0, String::new());
        for line_number in 1..=HEADER_LINES {
            let mut line = String::new();
            input.read_line(&mut line)?;
            for delimiter in DELIMITERS {
                let mut builder = csv::ReaderBuilder::new();
                builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
                let mut parser = builder.from_reader(std::io::Cursor::default());
                let cells = split(&mut parser, &line)?;
                if columns::is_header(cells.iter()) {
                    let (path, columns) = (Some(path.to_owned()), columns::of_header(&cells)?);
                    let ignored = cells.iter().filter(|cell| !cell.is_empty() && Column::named(cell).is_none());
                    let ignored = ignored.map(excerpt).collect();
                    return Ok(Self {
                        path,
                        input,
                        line_number,
                        parser,
                        delimiter,
                        columns,
                        ignored,
                        decimal_mark: None,
                    });
                }
                let score = cells.iter().filter_map(Column::named).count() + usize::from(!line.trim().is_empty());
                if score > closest.0 {
                    closest = (score, excerpt(line.trim()));
                }
            }
        }
        ensure!(closest.0 > 0, "the file is empty");
        bail!("no header names the columns time, x and y (or time, range and azimuth); the closest is `{}`", closest.1)
    }

    /// For a first pass, which leaves the warnings to the second.
    pub fn quiet(self) -> Self {
        Self { path: None, ..self }
    }

    fn next_entry(&mut self) -> Result<Option<Entry>> {
        let mut line = String::new();
        loop {
            line.clear();
            if self.input.read_line(&mut line)? == 0 {
                return Ok(None);
            }
            self.line_number += 1;
            // A quoted cell can hold line ends.
            while self.is_in_quotes(&line) && line.len() < 4096 && self.input.read_line(&mut line)? > 0 {
                self.line_number += 1;
            }
            let cells = split(&mut self.parser, &line)?;
            // A spreadsheet's error, such as #DIV/0!, is no comment.
            let is_error = |rest: &str| rest.starts_with(char::is_uppercase) && cells.len() >= self.columns.len();
            let is_comment = line.strip_prefix('#').is_some_and(|rest| !is_error(rest));
            if cells.iter().all(str::is_empty)
                || is_comment
                || columns::is_header(cells.iter().take_while(|cell| number(cell).is_err()))
            {
                continue;
            }
            let ends = line.ends_with('\n');
            match self.entry(&cells) {
                Ok(entry) if ends || cells.len() >= self.columns.len() => return Ok(Some(entry)),
                Err(error) if ends || cells.len() >= self.columns.len() => {
                    return Err(error.context(format!("line {}", self.line_number)));
                }
                _ => self.path.iter().for_each(|path| warn_cut(path)),
            }
        }
    }

    /// Whether the text ends inside a quoted cell. A quote opens one only at the start of a cell.
    fn is_in_quotes(&self, text: &str) -> bool {
        let (mut inside, mut opens) = (false, true);
        for byte in text.bytes() {
            let toggles = byte == b'"' && (inside || opens);
            inside ^= toggles;
            opens = toggles || byte == self.delimiter;
        }
        inside
    }

    fn entry(&mut self, cells: &csv::StringRecord) -> Result<Entry> {
        ensure!(!cells.as_slice().contains('\n') || cells.len() >= self.columns.len(), "a quote is not closed");
        if cells.iter().skip(self.columns.len()).any(|cell| !cell.is_empty()) {
            let hint = if self.delimiter == b',' { "; decimal commas are ambiguous between commas" } else { "" };
            bail!("it has {} cells, but the header has {}{hint}", cells.len(), self.columns.len());
        }
        let (mut values, mut sensor) = (Values::default(), String::new());
        for (index, cell) in cells.iter().enumerate().take(self.columns.len()).filter(|(_, cell)| !cell.is_empty()) {
            match self.columns[index] {
                Some(Column::Sensor) => sensor = bytes::name(cell.as_bytes()),
                Some(column) => values.set(column, self.number(cell).with_context(|| column.name())?),
                None => {}
            }
        }
        values.entry(sensor)
    }

    fn number(&mut self, cell: &str) -> Result<f64> {
        let mut marks = cell.chars().filter(|c| matches!(c, '.' | ','));
        if let Some(mark) = marks.next() {
            ensure!(
                marks.next().is_none(),
                "`{}` is ambiguous: write numbers without thousands separators",
                excerpt(cell)
            );
            let known = *self.decimal_mark.get_or_insert(mark);
            ensure!(
                mark == known,
                "`{}` is ambiguous: earlier numbers have `{known}` as the decimal mark",
                excerpt(cell)
            );
        }
        if cell.contains([',', '−']) { number(&cell.replace(',', ".").replace('−', "-")) } else { number(cell) }
    }
}

fn split(parser: &mut csv::Reader<std::io::Cursor<Vec<u8>>>, line: &str) -> Result<csv::StringRecord> {
    *parser.get_mut().get_mut() = line.as_bytes().to_vec();
    parser.seek_raw(std::io::SeekFrom::Start(0), csv::Position::new())?;
    let mut cells = csv::StringRecord::new();
    parser.read_record(&mut cells)?;
    Ok(cells)
}

impl Iterator for Table {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_entry().transpose()
    }
}
