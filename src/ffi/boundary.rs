//! What every call passes through: errors and panics become a status and a message.

use super::message::Message;
use crate::Error;
use crate::numerics::environment::in_default_environment;
use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::thread;

/// The result of a call. The numbers never change; later releases may add more.
#[repr(u32)]
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum dogm_status {
    /// Success.
    DOGM_OK = 0,
    /// A required pointer is null.
    DOGM_ERROR_NULL = 1,
    /// An argument, a field or a config value is outside what is allowed.
    DOGM_ERROR_INVALID = 2,
    /// A config key does not exist.
    DOGM_ERROR_UNKNOWN_KEY = 3,
    /// An output buffer is too short.
    DOGM_ERROR_SHORT_BUFFER = 4,
    /// A step or an update is earlier than the one before it.
    DOGM_ERROR_TIME_WENT_BACKWARDS = 5,
    /// Host or device memory ran out. Free some, or ask for a smaller map, and call again.
    DOGM_ERROR_OUT_OF_MEMORY = 6,
    /// The back end cannot run here, or cannot do what was asked.
    DOGM_ERROR_UNAVAILABLE = 7,
    /// A CUDA driver call failed, and the map is lost. `dogm_reset` or `dogm_restore` may bring the mapper back.
    /// A sticky error, such as a fault on the device, fails those too, and lasts until the process ends: restore a
    /// snapshot into a mapper whose "backend" is "cpu", or restart.
    DOGM_ERROR_CUDA = 8,
    /// A snapshot is damaged, or was written by a later release.
    DOGM_ERROR_SNAPSHOT = 9,
    /// A bug in the library. Reset, restore or free the handles that the call was given.
    DOGM_ERROR_INTERNAL = 10,
}

/// The core's errors, and those that only a C caller can cause.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error(transparent)]
    Core(#[from] Error),
    #[error("{0} is null")]
    Null(&'static str),
    #[error("the capacity of {name} is {capacity}, but must be at least {needed}")]
    ShortBuffer { name: &'static str, capacity: usize, needed: usize },
    #[error("a bug in dogm: {0}")]
    Panic(String),
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    fn status(&self) -> dogm_status {
        use dogm_status::*;
        match self {
            Self::Null(_) => DOGM_ERROR_NULL,
            Self::Core(Error::Invalid { .. } | Error::ConfigFile(_)) => DOGM_ERROR_INVALID,
            Self::Core(Error::UnknownKey { .. }) => DOGM_ERROR_UNKNOWN_KEY,
            Self::ShortBuffer { .. } => DOGM_ERROR_SHORT_BUFFER,
            Self::Core(Error::TimeWentBackwards { .. }) => DOGM_ERROR_TIME_WENT_BACKWARDS,
            Self::Core(Error::OutOfMemory { .. }) => DOGM_ERROR_OUT_OF_MEMORY,
            Self::Core(Error::Unavailable(_)) => DOGM_ERROR_UNAVAILABLE,
            Self::Core(Error::Cuda(_)) => DOGM_ERROR_CUDA,
            Self::Core(Error::Snapshot(_)) => DOGM_ERROR_SNAPSHOT,
            Self::Panic(_) => DOGM_ERROR_INTERNAL,
        }
    }
}

// Neither has a destructor, so both still work while a thread or the process exits.
thread_local! {
    static LAST_ERROR: RefCell<Message> = const { RefCell::new(Message::empty()) };
    static IN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Runs the body of an exported function.
pub(super) fn boundary(body: impl FnOnce() -> Outcome) -> dogm_status {
    silence_own_panics();
    let outer = IN_CALL.replace(true);
    let outcome = in_default_environment(|| panic::catch_unwind(AssertUnwindSafe(body))).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(Failure::Panic(text.unwrap_or("a panic").into()))
    });
    IN_CALL.set(outer);
    let Err(failure) = outcome else { return dogm_status::DOGM_OK };
    LAST_ERROR.set(Message::of(&failure));
    failure.status()
}

/// The body of a function that frees a handle.
pub(super) fn free<T>(handle: Option<Box<T>>) {
    boundary(|| {
        drop(handle);
        Ok(())
    });
}

/// Sends the panics of C calls and of the worker threads to the log, and all others to the hook that was there.
/// A program that uses only the Rust API never gets here.
fn silence_own_panics() {
    static HOOK: Once = Once::new();
    // The hook cannot be changed during a panic.
    if thread::panicking() {
        return;
    }
    HOOK.call_once(|| {
        let hosts = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if IN_CALL.get() || thread::current().name() == Some("dogm") {
                log::error!("{info}");
            } else {
                hosts(info);
            }
        }));
    });
}

/// Why the last call that failed on this thread did so; empty if none has. Valid until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_last_error() -> *const c_char {
    LAST_ERROR.with_borrow(Message::as_ptr)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ffi::CStr;

    /// The hook belongs to the process, so the test runs itself in one of its own.
    #[test]
    fn a_panic_is_a_silent_status_and_the_hosts_hook_stays() {
        if std::env::var_os("DOGM_TEST_CHILD").is_none() {
            let output = std::process::Command::new(std::env::current_exe().unwrap())
                .args(["--exact", "--nocapture", thread::current().name().unwrap()])
                .env("DOGM_TEST_CHILD", "1")
                .output()
                .unwrap();
            assert!(output.status.success());
            assert_eq!(String::from_utf8_lossy(&output.stderr), "the host's hook\n");
            return;
        }
        panic::set_hook(Box::new(|_| eprintln!("the host's hook")));
        assert_eq!(boundary(|| panic!("cell {}", 7)), dogm_status::DOGM_ERROR_INTERNAL);
        // SAFETY: the message is a C string, and no other call has failed since.
        assert_eq!(unsafe { CStr::from_ptr(dogm_last_error()) }, c"a bug in dogm: cell 7");
        assert!(thread::Builder::new().name("dogm".into()).spawn(|| panic!()).unwrap().join().is_err());
        assert!(panic::catch_unwind(|| panic!()).is_err());
    }
}
