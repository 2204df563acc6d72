//! The two encodings of ROS messages. CDR aligns each value to its size and has either byte order; ROS 1 packs
//! little-endian values.

use crate::tools::io::bytes::{self, Bytes};
use crate::tools::io::limits;
use anyhow::{Result, bail};

/// The part of `std_msgs/Header` that matters.
#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    /// In s.
    pub stamp: f64,
    pub frame: String,
}

pub struct Wire<'a> {
    rest: Bytes<'a>,
    /// For CDR, the length of the body, from whose start values are aligned.
    cdr_length: Option<usize>,
    big_endian: bool,
}

impl<'a> Wire<'a> {
    /// Whether `new` takes this encoding.
    pub fn knows(encoding: &str) -> bool {
        matches!(encoding, "cdr" | "ros1")
    }

    pub fn new(encoding: &str, data: &'a [u8]) -> Result<Self> {
        let mut rest = Bytes(data);
        if encoding == "ros1" {
            return Ok(Self { rest, cdr_length: None, big_endian: false });
        }
        match rest.array()? {
            [0, order @ (0 | 1), _, _] => Ok(Self { rest, cdr_length: Some(rest.0.len()), big_endian: order == 0 }),
            [a, b, _, _] => {
                bail!("the CDR representation is {a:#04x} {b:#04x}, but must be plain CDR (0x00, then 0x00 or 0x01)")
            }
        }
    }

    /// The bytes of one value, least significant first.
    fn value<const N: usize>(&mut self) -> Result<[u8; N]> {
        if let Some(length) = self.cdr_length {
            let position = length - self.rest.0.len();
            self.rest.take((position.next_multiple_of(N) - position) as u64)?;
        }
        let mut value = self.rest.array()?;
        if self.big_endian {
            value.reverse();
        }
        Ok(value)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.rest.u8()
    }

    pub fn skip(&mut self, bytes: u64) -> Result<()> {
        self.rest.take(bytes).map(drop)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.value().map(u32::from_le_bytes)
    }

    #[cfg(feature = "ros")]
    pub fn i64(&mut self) -> Result<i64> {
        self.value().map(i64::from_le_bytes)
    }

    pub fn f32(&mut self) -> Result<f32> {
        self.value().map(f32::from_le_bytes)
    }

    pub fn f64s<const N: usize>(&mut self) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = f64::from_le_bytes(self.value()?);
        }
        Ok(values)
    }

    /// The length of a sequence.
    pub fn count(&mut self, what: &str, limit: u64) -> Result<usize> {
        limits::check(what, self.u32()?.into(), limit)
    }

    pub fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.u32()?;
        self.rest.take(length.into())
    }

    pub fn string(&mut self) -> Result<String> {
        self.bytes().map(bytes::name)
    }

    /// A frame's name. `/base_link` and `base_link` are one frame.
    pub fn frame(&mut self) -> Result<String> {
        Ok(self.string()?.trim_start_matches('/').to_owned())
    }

    pub fn header(&mut self) -> Result<Header> {
        let seconds = match self.cdr_length {
            Some(_) => f64::from(self.u32()? as i32),
            None => f64::from(self.u32().and_then(|_sequence| self.u32())?),
        };
        Ok(Header { stamp: seconds + f64::from(self.u32()?) / 1e9, frame: self.frame()? })
    }
}
