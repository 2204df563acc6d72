//! Ctrl-C, SIGTERM and SIGHUP: the first ends a run after its current frame, the second at once.

use std::sync::atomic::{AtomicBool, Ordering};

/// The exit status of a run that was interrupted, as shells report Ctrl-C.
pub const STATUS: u8 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);

#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted;

/// Catches the signals from now on. Where it cannot, they end the process, which the output folder survives too.
pub fn watch() {
    if is_under_nohup() {
        return;
    }
    let _ = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Ordering::Relaxed) {
            std::process::exit(STATUS.into());
        }
    });
}

/// Fails once a signal has come.
pub fn check() -> anyhow::Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Interrupted.into()) } else { Ok(()) }
}

/// `ctrlc` takes all three signals or none, and a run under `nohup` must outlive its terminal.
fn is_under_nohup() -> bool {
    const SIGHUP_BIT: u64 = 1;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|signals| signals & SIGHUP_BIT != 0)
}
