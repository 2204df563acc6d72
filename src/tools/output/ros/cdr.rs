//! Writes ROS 2 messages in little-endian CDR.

use crate::Pose;
use anyhow::{Result, ensure};

/// Says that plain little-endian CDR follows. Alignment counts from its end.
const ENCAPSULATION: [u8; 4] = [0, 1, 0, 0];
const NANOSECONDS: u64 = 1_000_000_000;

/// A time that ROS 2 can hold, in ns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stamp(u64);

impl Stamp {
    /// To ROS a stamp of 0 means "not set", and viewers drop such a message, so a time of 0 becomes 1 ns.
    pub fn new(time: f64) -> Result<Self> {
        let latest = f64::from(i32::MAX);
        ensure!((0.0..=latest).contains(&time), "the time is {time} s, but a ROS 2 stamp must be from 0 to {latest} s");
        Ok(Self((time as u64 * NANOSECONDS + (time.fract() * 1e9).round() as u64).max(1)))
    }

    pub fn nanoseconds(self) -> u64 {
        self.0
    }
}

/// One message, written field by field.
pub(crate) struct Cdr(Vec<u8>);

impl Cdr {
    pub fn new() -> Self {
        Self(ENCAPSULATION.into())
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    fn aligned<const N: usize>(&mut self, bytes: [u8; N]) -> &mut Self {
        let length = (self.0.len() - ENCAPSULATION.len()).next_multiple_of(N);
        self.0.resize(ENCAPSULATION.len() + length, 0);
        self.0.extend(bytes);
        self
    }

    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.aligned([value])
    }

    pub fn u16(&mut self, value: u16) -> &mut Self {
        self.aligned(value.to_le_bytes())
    }

    /// A `uint32`, an `int32` that is not negative, or the length of a sequence.
    pub fn u32(&mut self, value: usize) -> &mut Self {
        self.aligned((value as u32).to_le_bytes())
    }

    #[cfg(feature = "ros")]
    pub fn i64(&mut self, value: i64) -> &mut Self {
        self.aligned(value.to_le_bytes())
    }

    pub fn f32s(&mut self, values: &[f32]) -> &mut Self {
        if let Some((first, rest)) = values.split_first() {
            self.aligned(first.to_le_bytes()).0.extend(rest.iter().flat_map(|value| value.to_le_bytes()));
        }
        self
    }

    pub fn f64s(&mut self, values: &[f64]) -> &mut Self {
        values.iter().fold(self, |cdr, value| cdr.aligned(value.to_le_bytes()))
    }

    /// A sequence of bytes.
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.u32(bytes.len()).array(bytes)
    }

    /// Bytes whose number the type fixes.
    pub fn array(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend(bytes);
        self
    }

    /// A sequence, each of whose items `write` writes.
    pub fn each<T>(&mut self, items: &[T], write: impl for<'a> FnMut(&'a mut Self, &T) -> &'a mut Self) -> &mut Self {
        items.iter().fold(self.u32(items.len()), write)
    }

    pub fn string(&mut self, text: &str) -> &mut Self {
        self.u32(text.len() + 1).0.extend(text.bytes());
        self.u8(0)
    }

    /// A `builtin_interfaces/Time` or `Duration`.
    pub fn time(&mut self, Stamp(nanoseconds): Stamp) -> &mut Self {
        self.u32((nanoseconds / NANOSECONDS) as usize).u32((nanoseconds % NANOSECONDS) as usize)
    }

    /// A `std_msgs/Header`.
    pub fn header(&mut self, stamp: Stamp, frame: &str) -> &mut Self {
        self.time(stamp).string(frame)
    }

    /// A `geometry_msgs/Pose` or `Transform`.
    pub fn pose(&mut self, pose: &Pose) -> &mut Self {
        self.f64s(&pose.translation()).f64s(&pose.quaternion())
    }
}
