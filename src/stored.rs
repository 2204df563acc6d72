//! What the stored formats share: a header, a checksum, and plain values between them. See docs/internals/layouts.md.

use crate::config::schema::Section;
use crate::error::{Error, Result};
use crate::grid::Pose;
use crate::memory::reserved;
use bytemuck::Pod;

/// The magic, the version and the length.
const HEADER_BYTES: usize = 20;
const CHECKSUM_BYTES: usize = 4;

const _: () = assert!(cfg!(target_endian = "little"), "snapshots are little-endian, and written as they lie in memory");

/// A kind of snapshot.
pub(crate) struct Format {
    pub magic: &'static str,
    /// The version that is written. All before it are read.
    pub version: u32,
}

impl Format {
    pub fn seal<'a>(&self, parts: impl Iterator<Item = &'a [u8]> + Clone) -> Result<Vec<u8>> {
        let length = HEADER_BYTES + parts.clone().map(<[u8]>::len).sum::<usize>() + CHECKSUM_BYTES;
        let mut bytes = reserved(length)?;
        put(&mut bytes, self.magic.as_bytes());
        put(&mut bytes, &[self.version]);
        put(&mut bytes, &[length as u64]);
        parts.for_each(|part| put(&mut bytes, part));
        let checksum = crc32fast::hash(&bytes);
        put(&mut bytes, &[checksum]);
        Ok(bytes)
    }

    /// Has `read` take all between the header and the checksum, if both are right. It is given the version.
    pub fn open<T>(&self, snapshot: &[u8], read: impl FnOnce(u32, &mut Reader<'_>) -> Result<T>) -> Result<T> {
        let (Self { magic, version: latest }, mut reader) = (self, Reader(snapshot));
        let start = reader.bytes(magic.len())?;
        if start != magic.as_bytes() {
            let hint =
                if start.starts_with(b"DOGM") { "; a mapper and each kind of tracker have their own" } else { "" };
            return Err(Error::Snapshot(format!("it does not start with {magic}{hint}")));
        }
        let (version, length): (u32, u64) = (reader.value()?, reader.value()?);
        if !(1..=*latest).contains(&version) {
            return Err(Error::Snapshot(format!(
                "its format is version {version}, and this release reads versions 1 to {latest}"
            )));
        }
        if length != snapshot.len() as u64 {
            return Err(Error::Snapshot(format!("it has {} bytes, but was saved with {length}", snapshot.len())));
        }
        let mut body = Reader(reader.bytes(reader.0.len().saturating_sub(CHECKSUM_BYTES))?);
        if reader.value::<u32>()? != crc32fast::hash(&snapshot[..snapshot.len() - CHECKSUM_BYTES]) {
            return Err(Error::Snapshot("its checksum does not match".into()));
        }
        match read(version, &mut body) {
            Err(error @ (Error::Invalid { .. } | Error::UnknownKey { .. })) => Err(Error::Snapshot(error.to_string())),
            Ok(_) if !body.0.is_empty() => Err(Error::Snapshot(format!("it has {} bytes too many", body.0.len()))),
            result => result,
        }
    }
}

/// A bit for each slot that is in use, and then what those hold.
pub(crate) fn put_slots<T: Pod>(bytes: &mut Vec<u8>, slots: &[Option<T>]) {
    put(bytes, &[slots.iter().rev().fold(0u32, |bits, slot| bits << 1 | u32::from(slot.is_some()))]);
    slots.iter().flatten().for_each(|value| put(bytes, &[*value]));
}

pub(crate) fn put<T: Pod>(bytes: &mut Vec<u8>, values: &[T]) {
    bytes.extend_from_slice(bytemuck::cast_slice(values));
}

pub(crate) fn put_pose(bytes: &mut Vec<u8>, pose: &Pose) {
    put(bytes, &pose.translation());
    put(bytes, &pose.quaternion());
}

/// Lines of `key=value`; none for a section that is not there.
pub(crate) fn put_section(bytes: &mut Vec<u8>, section: Option<&impl Section>) {
    let text: String =
        section.iter().flat_map(|section| section.pairs()).map(|(key, value)| format!("{key}={value}\n")).collect();
    put(bytes, &[text.len() as u32]);
    put(bytes, text.as_bytes());
}

pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(|| Error::Snapshot("it ends too early".into()))
    }

    pub fn value<T: Pod>(&mut self) -> Result<T> {
        self.bytes(size_of::<T>()).map(bytemuck::pod_read_unaligned)
    }

    pub fn fill<T: Pod>(&mut self, values: &mut [T]) -> Result<()> {
        let bytes = self.bytes(size_of_val(values))?;
        bytemuck::cast_slice_mut(values).copy_from_slice(bytes);
        Ok(())
    }

    pub fn slots<T: Pod>(&mut self, slots: &mut [Option<T>]) -> Result<()> {
        let bits: u32 = self.value()?;
        for (_, slot) in slots.iter_mut().enumerate().filter(|(number, _)| bits >> number & 1 != 0) {
            *slot = Some(self.value()?);
        }
        Ok(())
    }

    pub fn pose(&mut self) -> Result<Pose> {
        Pose::new(self.value()?, self.value()?)
    }

    pub fn section<S: Section + Default>(&mut self) -> Result<Option<S>> {
        let len = self.value::<u32>()? as usize;
        let mut section = S::default();
        for line in String::from_utf8_lossy(self.bytes(len)?).lines() {
            let (key, value) = line.split_once('=').unwrap_or((line, ""));
            section.set_text(key, value)?;
        }
        Ok((len > 0).then_some(section))
    }
}
