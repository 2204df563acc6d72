//! The library as a whole: its version, its log and whether it can use CUDA.

use super::boundary::{boundary, dogm_status};
use super::message::Message;
use crate::error::{Error, check_range};
use crate::{Backend, Config, Mapper};
use log::{Level, LevelFilter, Log, Metadata, Record};
use std::ffi::{c_char, c_void};
use std::sync::{OnceLock, PoisonError, RwLock};

/// Changes only with the SONAME.
pub const DOGM_VERSION_MAJOR: u32 = 1;
/// Rises when something is added.
pub const DOGM_VERSION_MINOR: u32 = 1;
/// Rises with fixes.
pub const DOGM_VERSION_PATCH: u32 = 0;

const _: () = assert!(
    matches!(u32::from_str_radix(env!("CARGO_PKG_VERSION_MAJOR"), 10), Ok(DOGM_VERSION_MAJOR))
        && matches!(u32::from_str_radix(env!("CARGO_PKG_VERSION_MINOR"), 10), Ok(DOGM_VERSION_MINOR))
        && matches!(u32::from_str_radix(env!("CARGO_PKG_VERSION_PATCH"), 10), Ok(DOGM_VERSION_PATCH)),
    "the header's version must be that of Cargo.toml"
);

/// The version of the library that is loaded, such as "1.1.0". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Succeeds if the CUDA back end can start here; otherwise `dogm_last_error` says why not.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_check_cuda() -> dogm_status {
    boundary(|| {
        let mut config = Config { backend: Backend::Cuda, particles: 1, ..Config::default() };
        (config.grid.size_x, config.grid.size_y) = (1.0, 1.0);
        Mapper::new(&config)?;
        Ok(())
    })
}

/// How much a log message matters.
#[repr(u32)]
pub enum dogm_log_level {
    /// A bug in the library, with its place in the source.
    DOGM_LOG_ERROR = 1,
    /// Something that the host should look into.
    DOGM_LOG_WARN = 2,
    /// Rare events, such as the choice of a back end.
    DOGM_LOG_INFO = 3,
    /// What can happen in every step, such as dropped points.
    DOGM_LOG_DEBUG = 4,
}

/// Takes a `dogm_log_level` and a message that is valid during the call. It can run on any thread, and on several at
/// once. It must return normally, and must not call the library.
pub type dogm_log_callback = Option<unsafe extern "C" fn(level: u32, message: *const c_char, user_data: *mut c_void)>;

/// The callback, and the address of its data.
struct Forwarder(RwLock<(dogm_log_callback, usize)>);

static FORWARDER: Forwarder = Forwarder(RwLock::new((None, 0)));

impl Log for Forwarder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("dogm")
    }

    fn log(&self, record: &Record<'_>) {
        let target = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let (Some(callback), true) = (target.0, self.enabled(record.metadata())) else { return };
        let level = match record.level() {
            Level::Error => dogm_log_level::DOGM_LOG_ERROR,
            Level::Warn => dogm_log_level::DOGM_LOG_WARN,
            Level::Info => dogm_log_level::DOGM_LOG_INFO,
            Level::Debug | Level::Trace => dogm_log_level::DOGM_LOG_DEBUG,
        };
        let message = Message::of(record.args());
        // SAFETY: the host vouches for the callback and its data until it sets another, which the lock holds off.
        unsafe { callback(level as u32, message.as_ptr(), std::ptr::with_exposed_provenance_mut(target.1)) };
    }

    fn flush(&self) {}
}

/// Sends the whole process's messages up to `max_level`, a `dogm_log_level`, to `callback`; null sends none, as at the
/// start. When this returns, the callback that it replaces is no longer running.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_set_log_callback(
    callback: dogm_log_callback,
    user_data: *mut c_void,
    max_level: u32,
) -> dogm_status {
    static INSTALLED: OnceLock<bool> = OnceLock::new();
    boundary(|| {
        let levels = [LevelFilter::Error, LevelFilter::Warn, LevelFilter::Info, LevelFilter::Debug];
        let mut level = LevelFilter::Off;
        if callback.is_some() {
            check_range("max_level", max_level as usize, 1, levels.len())?;
            level = levels[max_level as usize - 1];
        }
        if !INSTALLED.get_or_init(|| log::set_logger(&FORWARDER).is_ok()) {
            return Err(Error::Unavailable("the program's Rust logger already takes the messages".into()).into());
        }
        let mut target = FORWARDER.0.write().unwrap_or_else(PoisonError::into_inner);
        *target = (callback, user_data.expose_provenance());
        log::set_max_level(level);
        Ok(())
    })
}
