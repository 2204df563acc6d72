//! Settings by key.

use super::boundary::{Outcome, boundary, dogm_status, free};
use super::pointers::{Buffer, give, required, text};
use crate::{Config, Error, Preset};
use std::ffi::c_char;
use std::io::Read;
use std::mem::MaybeUninit;

/// All settings, under the keys of the TOML files, such as "grid.resolution". `dogm_config_to_toml` lists them.
pub struct dogm_config(pub(super) Config);

/// Makes the config of a filter and a preset; null means the first of each.
///
/// Filters: "ds-phd", "phd-mib", "hsbof", "multi-model", "direct-sir", "binary-bayes".
/// Presets: "default", "paper", "indoor".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_new(
    filter: *const c_char,
    preset: *const c_char,
    config: Option<&mut MaybeUninit<*mut dogm_config>>,
) -> dogm_status {
    boundary(|| {
        // SAFETY: each is null or a C string.
        let (filter, preset) = unsafe { (text("filter", filter).ok(), text("preset", preset).ok()) };
        let filter = filter.map_or(Ok(Config::default().filter), |name| name.parse())?;
        let preset = preset.map_or(Ok(Preset::Default), |name| name.parse())?;
        give("config", config, || Ok(dogm_config(Config::preset(filter, preset))))
    })
}

/// Makes the config that a TOML text gives: the keys that it has, on top of its `filter` and `preset`. An error names the line.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_from_toml(
    toml: *const c_char,
    config: Option<&mut MaybeUninit<*mut dogm_config>>,
) -> dogm_status {
    // SAFETY: the text is null or a C string.
    boundary(|| give("config", config, || Ok(dogm_config(Config::from_toml(&unsafe { text("toml", toml) }?)?))))
}

/// Like `dogm_config_from_toml`, for a file in UTF-8 of at most 1 MiB.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_load(
    path: *const c_char,
    config: Option<&mut MaybeUninit<*mut dogm_config>>,
) -> dogm_status {
    const MAX_BYTES: u64 = 1 << 20;
    let load = || {
        // SAFETY: the path is null or a C string.
        let (path, mut toml) = (unsafe { text("path", path) }?, String::new());
        let named = |cause: &dyn std::fmt::Display| Error::ConfigFile(format!("config file {path}: {cause}"));
        let read = std::fs::File::open(&*path).and_then(|file| file.take(MAX_BYTES + 1).read_to_string(&mut toml));
        if read.map_err(|error| named(&error))? as u64 > MAX_BYTES {
            return Err(named(&"it is larger than 1 MiB").into());
        }
        Ok(dogm_config(Config::from_toml(&toml).map_err(|error| named(&error))?))
    };
    boundary(|| give("config", config, load))
}

/// Makes a copy of a config.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_config_clone(
    config: Option<&dogm_config>,
    copy: Option<&mut MaybeUninit<*mut dogm_config>>,
) -> dogm_status {
    boundary(|| give("copy", copy, || Ok(dogm_config(required("config", config)?.0.clone()))))
}

/// Frees a config. What was made from it has its own copy.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_config_free(config: Option<Box<dogm_config>>) {
    free(config);
}

/// # Safety
/// `key` is null or a C string.
unsafe fn set(config: Option<&mut dogm_config>, key: *const c_char, value: &str) -> Outcome {
    // SAFETY: the caller's promise.
    Ok(required("config", config)?.0.set(&unsafe { text("key", key) }?, value)?)
}

/// Sets any key from text: "0.1", "true", or a choice without quotes, such as "cuda". The locale plays no part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_set(
    config: Option<&mut dogm_config>,
    key: *const c_char,
    value: *const c_char,
) -> dogm_status {
    // SAFETY: each is null or a C string.
    boundary(|| unsafe { set(config, key, &text("value", value)?) })
}

/// Sets a key that holds a number. One that holds a whole number refuses a fraction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_set_number(
    config: Option<&mut dogm_config>,
    key: *const c_char,
    value: f64,
) -> dogm_status {
    // SAFETY: the key is null or a C string.
    boundary(|| unsafe { set(config, key, &value.to_string()) })
}

/// Sets a key that holds true or false; all but 0 is true.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_set_bool(
    config: Option<&mut dogm_config>,
    key: *const c_char,
    value: i32,
) -> dogm_status {
    // SAFETY: the key is null or a C string.
    boundary(|| unsafe { set(config, key, &(value != 0).to_string()) })
}

/// Copies the value of a key, as `dogm_config_set` takes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_get(
    config: Option<&dogm_config>,
    key: *const c_char,
    value: *mut c_char,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "value", first: value, capacity, count };
    // SAFETY: the key is null or a C string, and the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_text(&required("config", config)?.0.get(&text("key", key)?)?) })
}

/// Gives the value of a key that holds a number, or 1 or 0 for one that holds true or false.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_get_number(
    config: Option<&dogm_config>,
    key: *const c_char,
    value: Option<&mut MaybeUninit<f64>>,
) -> dogm_status {
    boundary(|| {
        // SAFETY: the key is null or a C string.
        let key = unsafe { text("key", key) }?;
        let held = required("config", config)?.0.get(&key)?;
        let number = held.parse().or_else(|_| held.parse::<bool>().map(f64::from));
        required("value", value)?.write(number.map_err(|_| Error::invalid(key, held, "a number for this call"))?);
        Ok(())
    })
}

/// Checks what no single key can show, such as the number of cells. `dogm_mapper_new` does so too.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_config_validate(config: Option<&dogm_config>) -> dogm_status {
    boundary(|| Ok(required("config", config)?.0.validate()?))
}

/// Copies the whole config as TOML, with each key's meaning and range. The `dogm` command reads it with `--config`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_config_to_toml(
    config: Option<&dogm_config>,
    toml: *mut c_char,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "toml", first: toml, capacity, count };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_text(&required("config", config)?.0.to_toml()) })
}
