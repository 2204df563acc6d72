//! Text for C that needs no allocation.

use std::ffi::c_char;
use std::fmt::{self, Display, Write};

const CAPACITY: usize = 1024;

/// UTF-8 that ends with a NUL and holds no other. What does not fit is cut off.
#[derive(Clone, Copy)]
pub(super) struct Message {
    bytes: [u8; CAPACITY],
    len: usize,
}

impl Message {
    pub(super) const fn empty() -> Self {
        Self { bytes: [0; CAPACITY], len: 0 }
    }

    pub(super) fn of(text: impl Display) -> Self {
        let mut message = Self::empty();
        let _ = write!(message, "{text}");
        message
    }

    pub(super) fn as_ptr(&self) -> *const c_char {
        self.bytes.as_ptr().cast()
    }
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for letter in text.chars().filter(|&letter| letter != '\0') {
            let room = self.bytes[..CAPACITY - 1].get_mut(self.len..self.len + letter.len_utf8()).ok_or(fmt::Error)?;
            self.len += letter.encode_utf8(room).len();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_text_is_cut_between_letters() {
        let message = Message::of(format_args!("\0{}", "é".repeat(CAPACITY)));
        let text = std::ffi::CStr::from_bytes_until_nul(&message.bytes).unwrap();
        assert_eq!(text.to_str().unwrap(), "é".repeat(511));
    }
}
