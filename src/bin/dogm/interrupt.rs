//! Ctrl-C, SIGTERM and SIGHUP: the first ends a run after its current frame, the second at once.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

/// The exit status of a run that was interrupted, as shells report Ctrl-C.
pub const STATUS: u8 = 130;

#[cfg(unix)]
const SIGNALS: [c_int; 3] = [SIGINT, SIGTERM, signal_hook::consts::SIGHUP];
#[cfg(not(unix))]
const SIGNALS: [c_int; 2] = [SIGINT, SIGTERM];

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted;

/// Catches the signals from now on. Where it cannot, they end the process, which the output folder survives too.
pub fn watch() {
    catch(|signal| !is_ignored(signal));
}

/// Like [`watch`], with SIGINT in any case. A script's background jobs ignore it, but it is how ROS nodes are ended.
#[cfg(feature = "ros")]
pub fn watch_as_node() {
    catch(|signal| signal == SIGINT || !is_ignored(signal));
}

fn catch(is_wanted: impl Fn(c_int) -> bool) {
    for signal in SIGNALS.into_iter().filter(|&signal| is_wanted(signal)) {
        // Handlers run in this order, so the first signal finds the flag still clear.
        let _ = flag::register_conditional_shutdown(signal, STATUS.into(), Arc::clone(&REQUESTED))
            .and_then(|_| flag::register(signal, Arc::clone(&REQUESTED)));
    }
}

/// Fails once a signal has come.
pub fn check() -> anyhow::Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Interrupted.into()) } else { Ok(()) }
}

/// A signal that the parent ignored stays ignored, so that a run under `nohup` outlives its terminal.
fn is_ignored(signal: c_int) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|signals| signals >> (signal - 1) & 1 != 0)
}
