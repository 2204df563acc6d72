//! Reads from a slice of bytes, never beyond its end.

use anyhow::{Context, Result};

/// The error of input that ends before it should. At the end of a recording it is no more than a warning.
#[derive(Debug, thiserror::Error)]
#[error("the data is cut short")]
pub struct Cut;

/// The bytes that are still unread. Integers are little-endian.
#[derive(Debug, Clone, Copy)]
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, count: u64) -> Result<&'a [u8]> {
        let split = usize::try_from(count).ok().and_then(|count| self.0.split_at_checked(count));
        let (taken, rest) =
            split.ok_or(Cut).with_context(|| format!("{count} bytes are needed, but {} are left", self.0.len()))?;
        self.0 = rest;
        Ok(taken)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N as u64)?.try_into()?)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// Bytes that follow their 32-bit length.
    pub fn counted(&mut self) -> Result<&'a [u8]> {
        let length = self.u32()?;
        self.take(length.into())
    }
}

/// A name from a recording, made safe to print: at most 256 bytes of it, and no control characters.
pub fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&bytes[..bytes.len().min(256)]).chars().filter(|c| !c.is_control()).collect()
}
