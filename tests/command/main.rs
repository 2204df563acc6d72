//! The `dogm` command as its users meet it: flags, files, pictures and failures.
#![cfg(feature = "cli")]

mod contract;
#[cfg(unix)]
mod failures;
mod folder;
mod settings;
mod support;
