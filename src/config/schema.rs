//! Declares each config key once, with its meaning, default and range, for Rust, C, TOML and flags alike.

use crate::error::{Error, Result};
use std::fmt::Display;

/// A value that a config key can hold, and its form as text.
pub(crate) trait Value {
    fn text(&self) -> String;
    fn set_text(&mut self, key: &str, text: &str) -> Result<()>;
    /// The value, if it is a number.
    fn number(&self) -> Option<f64> {
        None
    }
    /// The names that it can take, if it is a choice.
    fn choices(&self) -> Option<String> {
        None
    }
}

macro_rules! plain_value {
    ($($type:ty: $expected:literal, $number:expr;)*) => {$(
        impl Value for $type {
            fn text(&self) -> String {
                format!("{self:?}")
            }
            fn set_text(&mut self, key: &str, text: &str) -> Result<()> {
                *self = text.trim().parse().map_err(|_| Error::invalid(key, format_args!("`{text}`"), $expected))?;
                Ok(())
            }
            fn number(&self) -> Option<f64> {
                $number(*self)
            }
        }
    )*};
}

plain_value! {
    f64: "a number", Some;
    u32: "a whole number from 0 to 4294967295", |value| Some(f64::from(value));
    u64: "a whole number from 0 to 18446744073709551615", |_| None;
    bool: "true or false", |_| None;
}

/// One key, as [`Section::visit`] shows it.
pub(crate) struct Entry<'a> {
    /// Empty for a key at the top level.
    pub section: &'static str,
    pub name: &'static str,
    /// The doc comment, a line each.
    pub doc: &'static [&'static str],
    pub range: Option<(f64, f64)>,
    pub value: &'a mut dyn Value,
}

impl Entry<'_> {
    /// The full key, such as `grid.resolution`.
    pub fn key(&self) -> String {
        if self.section.is_empty() { self.name.into() } else { format!("{}.{}", self.section, self.name) }
    }

    pub fn check(&self) -> Result<()> {
        match (self.value.number(), self.range) {
            (Some(value), Some((min, max))) if !(min..=max).contains(&value) => {
                Err(Error::invalid(self.key(), self.value.text(), format_args!("from {min} to {max}")))
            }
            _ => Ok(()),
        }
    }
}

/// A struct of config keys.
pub(crate) trait Section: Clone {
    fn visit(&mut self, visitor: &mut dyn FnMut(Entry<'_>));

    /// Refuses the first value that is out of its range.
    fn check_ranges(&self) -> Result<()> {
        let mut result = Ok(());
        self.clone().visit(&mut |entry| {
            if result.is_ok() {
                result = entry.check();
            }
        });
        result
    }

    /// Sets one key, or changes nothing.
    fn set_text(&mut self, key: &str, value: &str) -> Result<()> {
        let mut changed = self.clone();
        changed.with_entry(key, |entry| entry.value.set_text(key, value).and_then(|()| entry.check()))??;
        *self = changed;
        Ok(())
    }

    /// Every key with its value.
    fn pairs(&self) -> Vec<(String, String)> {
        let mut pairs = Vec::new();
        self.clone().visit(&mut |entry| pairs.push((entry.key(), entry.value.text())));
        pairs
    }

    fn with_entry<T>(&mut self, key: &str, mut action: impl FnMut(&mut Entry<'_>) -> T) -> Result<T> {
        let mut result = None;
        self.visit(&mut |mut entry| {
            if entry.key() == key {
                result = Some(action(&mut entry));
            }
        });
        result.ok_or_else(|| Error::UnknownKey { key: key.into(), hint: self.keys_near(key) })
    }

    fn keys_near(&self, key: &str) -> String {
        let section = key.split('.').next().unwrap_or(key);
        let (mut siblings, mut top) = (Vec::new(), Vec::new());
        self.clone().visit(&mut |entry| {
            if entry.section == section && !section.is_empty() {
                siblings.push(entry.name);
            }
            top.push(if entry.section.is_empty() { entry.name.into() } else { format!("[{}]", entry.section) });
        });
        top.dedup();
        if siblings.is_empty() {
            format!("the top level has {}", top.join(", "))
        } else {
            format!("[{section}] has {}", siblings.join(", "))
        }
    }
}

/// Declares a [`Section`]: `name: type = default, min..=max;` for each key, then any nested sections.
macro_rules! section {
    (
        $(#[$meta:meta])*
        $name:ident = $section:literal {
            $($(#[doc = $doc:literal])+ $field:ident: $type:ty = $default:expr $(, $min:literal..=$max:literal)?;)*
        }
        $(sections { $($(#[$sub_meta:meta])* $sub:ident: $sub_type:ty;)* })?
    ) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[doc = $doc])+ pub $field: $type,)*
            $($($(#[$sub_meta])* pub $sub: $sub_type,)*)?
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)* $($($sub: Default::default(),)*)? }
            }
        }

        impl $crate::config::schema::Section for $name {
            fn visit(&mut self, visitor: &mut dyn FnMut($crate::config::schema::Entry<'_>)) {
                $(visitor($crate::config::schema::Entry {
                    section: $section,
                    name: stringify!($field),
                    doc: &[$($doc),+],
                    range: None$(.or(Some((f64::from($min), f64::from($max)))))?,
                    value: &mut self.$field,
                });)*
                $($(self.$sub.visit(visitor);)*)?
            }
        }
    };
}

/// Declares an enum whose variants have names in TOML, flags and C.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident = $key:literal { $($(#[$variant_meta:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)*
        }

        impl $name {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in TOML, flags and C.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::config::schema::choose($key, text, Self::ALL)
            }
        }

        impl $crate::config::schema::Value for $name {
            fn text(&self) -> String {
                self.name().into()
            }
            fn set_text(&mut self, key: &str, text: &str) -> $crate::Result<()> {
                *self = $crate::config::schema::choose(key, text, Self::ALL)?;
                Ok(())
            }
            fn choices(&self) -> Option<String> {
                Some($crate::config::schema::one_of(Self::ALL))
            }
        }
    };
}

pub(crate) use {choice, section};

pub(crate) fn choose<T: Copy + Display>(key: &str, text: &str, all: &[T]) -> Result<T> {
    let found = all.iter().copied().find(|choice| choice.to_string() == text.trim());
    found.ok_or_else(|| Error::invalid(key, format_args!("`{text}`"), one_of(all)))
}

pub(crate) fn one_of<T: Display>(all: &[T]) -> String {
    format!("one of {}", all.iter().map(T::to_string).collect::<Vec<_>>().join(", "))
}
