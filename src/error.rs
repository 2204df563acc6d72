//! The library's one error type.

use std::fmt::Display;

/// What a call can fail with. Except after [`Error::Cuda`], a failed call has changed nothing.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or an input is outside what is allowed.
    #[error("{name} is {value}, but must be {allowed}")]
    #[non_exhaustive]
    Invalid {
        /// The config key or the argument.
        name: String,
        /// The value that was given.
        value: String,
        /// What is allowed.
        allowed: String,
    },
    /// A config key does not exist.
    #[error("unknown config key `{key}`; {hint}")]
    #[non_exhaustive]
    UnknownKey {
        /// The key that was given.
        key: String,
        /// The keys that exist near it.
        hint: String,
    },
    /// A config file is not valid TOML, or one of its lines is refused.
    #[error("{0}")]
    ConfigFile(String),
    /// A step is earlier than the one before it.
    #[error("time went backwards, from {previous} s to {time} s; reset to start again")]
    #[non_exhaustive]
    TimeWentBackwards {
        /// Time of the last accepted step, in s.
        previous: f64,
        /// Time of the refused step, in s.
        time: f64,
    },
    /// Host or device memory ran out.
    #[error("out of memory: could not allocate {bytes} bytes on the {place}")]
    #[non_exhaustive]
    OutOfMemory {
        /// Size of the request.
        bytes: usize,
        /// `host` or `device`.
        place: &'static str,
    },
    /// The back end cannot run here, or cannot do what was asked.
    #[error("{0}")]
    Unavailable(String),
    /// A CUDA driver call failed. The map is lost. A reset or a restore may bring the mapper back, but not after a
    /// sticky error, such as a fault on the device: that lasts until the process ends, so go on with the CPU or restart.
    #[error("CUDA: {0}")]
    Cuda(String),
    /// A snapshot is damaged, or was written by a later release.
    #[error("snapshot refused: {0}")]
    Snapshot(String),
}

/// The result of a call into this library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn invalid(name: impl Display, value: impl Display, allowed: impl Display) -> Self {
        Self::Invalid { name: name.to_string(), value: value.to_string(), allowed: allowed.to_string() }
    }
}

/// Refuses a value outside `min..=max`, NaN included.
pub(crate) fn check_range<T: PartialOrd + Display>(name: impl Display, value: T, min: T, max: T) -> Result<()> {
    if value >= min && value <= max {
        Ok(())
    } else {
        Err(Error::invalid(name, value, format_args!("from {min} to {max}")))
    }
}
