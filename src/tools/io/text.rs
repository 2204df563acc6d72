//! Text as editors and spreadsheets save it: UTF-8 or UTF-16, with or without a byte order mark, with any line ends.

use super::limits;
use anyhow::{Context, Result, anyhow};
use encoding_rs::{Decoder, UTF_8, UTF_16BE, UTF_16LE};
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

/// Reads a text file of at most 256 MiB. Every line end becomes `\n`, and invalid bytes become U+FFFD.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = limits::read_file(path, limits::TEXT_BYTES)?;
    let mut text = String::with_capacity(bytes.len());
    Utf8::new(&bytes[..])?.read_to_string(&mut text)?;
    Ok(text)
}

/// Parses each line that is neither blank nor a `#` comment. An unfinished last line that fails counts as a cut.
pub(super) fn parse_lines<T>(path: &Path, mut parse: impl FnMut(&str) -> Result<T>) -> Result<Vec<T>> {
    let mut values = Vec::new();
    for (index, whole) in read_text(path)?.split_inclusive('\n').enumerate() {
        let line = whole.split('#').next().unwrap_or_default().trim();
        if line.is_empty() {
            continue;
        }
        match parse(line) {
            Ok(value) => values.push(value),
            Err(_) if !whole.ends_with('\n') && !values.is_empty() => warn_cut(path),
            Err(error) => return Err(error).with_context(|| format!("{}, line {}", path.display(), index + 1)),
        }
    }
    Ok(values)
}

/// Says that a file ends early.
pub(super) fn warn_cut(path: &Path) {
    log::warn!("{} is cut short (truncated); using what is whole before the cut", path.display());
}

/// The finite numbers of a line, set apart by white space or commas.
pub(super) fn numbers(line: &str) -> Result<Vec<f64>> {
    let words = line.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
    words.map(number).collect()
}

/// One finite number.
pub(super) fn number(word: &str) -> Result<f64> {
    let value = word.parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| anyhow!("`{}` is not a finite number", excerpt(word)))
}

/// Unix time of a text such as `2011-09-26 13:04:32.335337762`, taken as UTC unless it has an offset.
pub(super) fn date(text: &str) -> Result<f64> {
    if let Ok(stamp) = text.parse::<jiff::Timestamp>() {
        return Ok(stamp.as_duration().as_secs_f64());
    }
    let civil: jiff::civil::DateTime =
        text.parse().ok().with_context(|| format!("`{}` is not a date and time", excerpt(text)))?;
    Ok(civil.duration_since(jiff::civil::date(1970, 1, 1).at(0, 0, 0, 0)).as_secs_f64())
}

/// The start of some input, fit for a message.
pub(super) fn excerpt(text: &str) -> String {
    text.chars().take(80).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Turns a stream of text into UTF-8 with `\n` line ends, and refuses endless lines.
pub(super) struct Utf8<R> {
    input: BufReader<R>,
    decoder: Option<Decoder>,
    ready: io::Cursor<Vec<u8>>,
    after_return: bool,
    line_bytes: u64,
}

impl<R: Read> Utf8<R> {
    pub fn new(input: R) -> io::Result<Self> {
        let mut input = BufReader::new(input);
        // The decoder lets a byte order mark overrule this guess.
        let encoding = match input.fill_buf()? {
            [1..=255, 0, ..] => UTF_16LE,
            [0, 1..=255, ..] => UTF_16BE,
            _ => UTF_8,
        };
        let decoder = Some(encoding.new_decoder());
        Ok(Self { input, decoder, ready: io::Cursor::default(), after_return: false, line_bytes: 0 })
    }

    fn refill(&mut self) -> io::Result<()> {
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let input = self.input.fill_buf()?;
        let (mut text, last) = (String::with_capacity(3 * input.len() + 16), input.is_empty());
        let (_, used, _) = decoder.decode_to_string(input, &mut text, last);
        self.input.consume(used);
        if last {
            self.decoder = None;
        }
        let mut bytes = text.into_bytes();
        let mut longest = 0;
        bytes.retain_mut(|byte| {
            let repeats = std::mem::replace(&mut self.after_return, *byte == b'\r') && *byte == b'\n';
            if self.after_return {
                *byte = b'\n';
            }
            self.line_bytes = if *byte == b'\n' { 0 } else { self.line_bytes + 1 };
            longest = self.line_bytes.max(longest);
            !repeats
        });
        limits::check("a line's length in bytes", longest, limits::LINE_BYTES).map_err(io::Error::other)?;
        self.ready = io::Cursor::new(bytes);
        Ok(())
    }
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() && self.decoder.is_some() {
            self.refill()?;
        }
        self.ready.read(buffer)
    }
}
