//! Results on standard output; progress, warnings and errors on standard error.

use crate::interrupt::{self, Interrupted};
use anyhow::Context;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// The time from one line of progress to the next, where there is no terminal.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// The one progress bar, which warnings have to step around.
static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

struct Warnings;

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        // DDS warns of much that is normal, such as a peer that has left. The node reports what is lost.
        metadata.level() <= log::Level::Warn && !metadata.target().starts_with("rustdds")
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            let _ = BAR.suspend(|| writeln!(std::io::stderr(), "warning: {}", record.args()));
        }
    }

    fn flush(&self) {}
}

pub fn init() {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

/// Writes `text` to standard output, with no line end of its own. A reader that has gone away is no error.
pub fn print(text: impl Display) -> anyhow::Result<()> {
    let mut stdout = std::io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

pub fn finish(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    let _ = writeln!(std::io::stderr(), "error: {error:#}");
    if error.is::<Interrupted>() { interrupt::STATUS.into() } else { ExitCode::FAILURE }
}

/// Counts frames on standard error: a bar on a terminal, and a line now and then in a log.
pub struct Progress {
    last_line: Instant,
}

impl Progress {
    pub fn start(total: Option<usize>) -> Self {
        let template = match total {
            Some(total) => {
                BAR.set_length(total as u64);
                "mapping   [{bar:40}] {pos}/{len} frames, {eta} left"
            }
            None => "mapping   {pos} frames in {elapsed}",
        };
        BAR.set_style(ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> "));
        BAR.set_draw_target(ProgressDrawTarget::stderr());
        Self { last_line: Instant::now() }
    }

    pub fn advance(&mut self) {
        BAR.inc(1);
        if BAR.is_hidden() && (BAR.position() == 1 || self.last_line.elapsed() >= LOG_INTERVAL) {
            self.last_line = Instant::now();
            let total = BAR.length().map(|total| format!(" of {total}")).unwrap_or_default();
            let _ = writeln!(std::io::stderr(), "mapping   frame {}{total}", BAR.position());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        BAR.finish_and_clear();
    }
}
