//! What every call shares: the GIL is released, warnings reach `logging`, and errors become the usual exceptions.

use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

/// How long a wait goes without looking for Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(50);

/// Warnings wait here for the end of a call, so that no Python code runs while a lock is held.
static WARNINGS: Warnings = Warnings(Mutex::new(Vec::new()));

struct Warnings(Mutex<Vec<String>>);

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::Level::Warn
    }

    fn log(&self, record: &log::Record<'_>) {
        lock(&self.0).push(record.args().to_string());
    }

    fn flush(&self) {}
}

/// Not done on import, because the command has a logger of its own.
pub fn collect_warnings() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| _ = log::set_logger(&WARNINGS).map(|()| log::set_max_level(log::LevelFilter::Warn)));
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    use dogm::Error::{Cuda, OutOfMemory, Unavailable, UnknownKey};
    let error = match error.into().downcast::<PyErr>() {
        Ok(error) => return error,
        Err(error) => error,
    };
    let text = format!("{error:#}");
    if let Some(code) = error.chain().find_map(|cause| cause.downcast_ref::<std::io::Error>()?.raw_os_error()) {
        return PyOSError::new_err((code, text));
    }
    match error.downcast_ref() {
        Some(UnknownKey { .. }) => PyTypeError::new_err(text),
        Some(OutOfMemory { .. }) => PyMemoryError::new_err(text),
        Some(Unavailable(_) | Cuda(_)) => PyRuntimeError::new_err(text),
        _ => PyValueError::new_err(text),
    }
}

/// Runs `work` without the GIL.
pub fn released<T: Send>(py: Python<'_>, work: impl Send + FnOnce() -> anyhow::Result<T>) -> PyResult<T> {
    let result = py.detach(work);
    let warnings = std::mem::take(&mut *lock(&WARNINGS.0));
    for warning in warnings {
        py.import("logging")?.call_method1("getLogger", ("dogm",))?.call_method1("warning", ("%s", warning))?;
    }
    result.map_err(exception)
}

/// Calls `attempt`, which waits no longer than it is told, until it has a result or a signal's handler raises.
pub fn patiently<T: Send>(
    py: Python<'_>,
    mut attempt: impl Send + FnMut(Duration) -> anyhow::Result<Option<T>>,
) -> PyResult<T> {
    loop {
        match released(py, || attempt(PATIENCE))? {
            Some(result) => return Ok(result),
            None => py.check_signals()?,
        }
    }
}

/// The next message of a thread, if it comes in time.
pub fn receive<T>(receiver: &Receiver<T>, timeout: Duration) -> anyhow::Result<Option<T>> {
    match receiver.recv_timeout(timeout) {
        Ok(message) => Ok(Some(message)),
        Err(RecvTimeoutError::Timeout) => Ok(None),
        Err(RecvTimeoutError::Disconnected) => Err(PyRuntimeError::new_err("a thread of dogm has panicked").into()),
    }
}

/// A value that has threads of its own. A forked process lacks those, and would wait for them for ever.
pub struct Threaded<T> {
    value: Option<Mutex<T>>,
    process: u32,
}

impl<T> Threaded<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(Mutex::new(value)), process: std::process::id() }
    }

    /// Only for use without the GIL.
    pub fn lock(&self) -> PyResult<MutexGuard<'_, T>> {
        let value = self.value.as_ref().filter(|_| self.process == std::process::id());
        value.map(lock).ok_or_else(|| {
            PyRuntimeError::new_err("this was made before the process forked; make it in the child, or pickle it")
        })
    }
}

impl<T> Drop for Threaded<T> {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.value.take());
        }
    }
}
