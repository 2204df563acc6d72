//! Points that are read in place, from any record layout.

use crate::error::{Error, Result, check_range};

/// No sweep takes longer than this, in s. So many points are looked at for that.
const MAX_POINT_TIME: f32 = 2.0;
const TIME_SAMPLES: usize = 64;

/// The most points in one cloud, and the most beams in one scan.
pub(crate) const MAX_POINTS: usize = 1 << 24;
/// The longest record, in bytes.
const MAX_STRIDE: usize = 1 << 16;

/// Where the bytes of an input are.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Memory<'a> {
    Host(&'a [u8]),
    /// A CUDA device address.
    Device(u64),
}

/// Borrowed points in the sensor's frame: records that hold x, y and z as native `f32`, in m.
///
/// ```
/// # use dogm::Points;
/// let simple = Points::from_xyz(&[[10.0, 0.5, 0.2]]);
/// let pcl_xyzi = [0u8; 64];
/// let strided = Points::from_bytes(&pcl_xyzi, 2, 32, [0, 4, 8])?;
/// assert_eq!((simple.len(), strided.len()), (1, 2));
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Points<'a> {
    pub(crate) memory: Memory<'a>,
    pub(crate) count: usize,
    pub(crate) stride: usize,
    pub(crate) offsets: [usize; 3],
    pub(crate) doppler: Option<usize>,
    pub(crate) time: Option<usize>,
}

impl<'a> Points<'a> {
    /// Points given as `[x, y, z]`.
    pub fn from_xyz(points: &'a [[f32; 3]]) -> Self {
        Self::packed(points, None)
    }

    /// Radar returns given as `[x, y, z, doppler]`. Doppler is relative to the sensor and positive when receding, in m/s.
    pub fn from_xyz_doppler(points: &'a [[f32; 4]]) -> Self {
        Self::packed(points, Some(12))
    }

    /// A cloud's points given as `[x, y, z, time]`; see [`with_times`](Self::with_times).
    pub fn from_xyz_time(points: &'a [[f32; 4]]) -> Self {
        Self { time: Some(12), ..Self::packed(points, None) }
    }

    fn packed<const N: usize>(points: &'a [[f32; N]], doppler: Option<usize>) -> Self {
        let memory = Memory::Host(bytemuck::cast_slice(points));
        Self { memory, count: points.len(), stride: 4 * N, offsets: [0, 4, 8], doppler, time: None }
    }

    /// `count` records of `stride` bytes with x, y and z at the byte `offsets`. Nothing needs to be aligned.
    pub fn from_bytes(bytes: &'a [u8], count: usize, stride: usize, offsets: [usize; 3]) -> Result<Self> {
        let points = Self::strided(Memory::Host(bytes), count, stride, offsets)?;
        let needed = count.saturating_mul(stride);
        if bytes.len() < needed {
            let allowed = format_args!("at least {needed} bytes for {count} points");
            return Err(Error::invalid("the length of the points' buffer", bytes.len(), allowed));
        }
        Ok(points)
    }

    /// Like [`from_bytes`](Self::from_bytes) for a cloud in CUDA device memory. Address, stride and offsets must be
    /// multiples of 4.
    ///
    /// # Safety
    /// `address` must point to `count * stride` bytes in the mapper's CUDA context. They must stay valid and unchanged
    /// until the mapper's stream has finished the step that takes them.
    pub unsafe fn from_device(address: u64, count: usize, stride: usize, offsets: [usize; 3]) -> Result<Self> {
        let bits = offsets.iter().fold(address | stride as u64, |bits, &offset| bits | offset as u64);
        if !bits.is_multiple_of(4) {
            let layout = format_args!("{address:#x}, stride {stride}, offsets {offsets:?}");
            return Err(Error::invalid("the layout of device points", layout, "in multiples of 4 bytes"));
        }
        Self::strided(Memory::Device(address), count, stride, offsets)
    }

    fn strided(memory: Memory<'a>, count: usize, stride: usize, offsets: [usize; 3]) -> Result<Self> {
        check_range("points.count", count, 0, MAX_POINTS)?;
        check_range("points.stride", stride, 12, MAX_STRIDE)?;
        for (name, offset) in ["points.x_offset", "points.y_offset", "points.z_offset"].into_iter().zip(offsets) {
            check_range(name, offset, 0, stride - 4)?;
        }
        Ok(Self { memory, count, stride, offsets, doppler: None, time: None })
    }

    /// Names the byte offset of a radar's Doppler speed, an `f32` as in [`from_xyz_doppler`](Self::from_xyz_doppler).
    pub fn with_doppler(self, offset: usize) -> Result<Self> {
        check_range("points.doppler_offset", offset, 0, self.stride - 4)?;
        Ok(Self { doppler: Some(offset), ..self })
    }

    /// Names the byte offset of each point's time, an `f32` in s after the measurement's stamp. A cloud is then corrected
    /// for the vehicle's motion during its sweep.
    pub fn with_times(self, offset: usize) -> Result<Self> {
        check_range("points.time_offset", offset, 0, self.stride - 4)?;
        if matches!(self.memory, Memory::Device(_)) && !offset.is_multiple_of(4) {
            return Err(Error::invalid("points.time_offset", offset, "a multiple of 4 for device points"));
        }
        Ok(Self { time: Some(offset), ..self })
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Refuses times in another unit than s, or from another origin than the stamp. A sample of the points shows that.
    pub(crate) fn check_times(&self) -> Result<()> {
        let Some(offset) = self.time else { return Ok(()) };
        let times = self.records(0).step_by(1 + self.count / TIME_SAMPLES).map(|record| field(record, offset));
        let mut far = times.clone().filter(|time| time.is_finite() && time.abs() > MAX_POINT_TIME);
        match far.next() {
            Some(time) if 2 * (1 + far.count()) > times.count() => Err(Error::invalid(
                "a point's time",
                time,
                format_args!("in s, and within {MAX_POINT_TIME} s of the stamp"),
            )),
            _ => Ok(()),
        }
    }

    /// The records from `first` on; none if they are on the device.
    pub(crate) fn records(&self, first: usize) -> std::slice::ChunksExact<'a, u8> {
        match self.memory {
            Memory::Host(bytes) => bytes[first * self.stride..self.count * self.stride].chunks_exact(self.stride),
            Memory::Device(_) => [].chunks_exact(self.stride),
        }
    }

    #[inline(always)]
    pub(crate) fn xyz(&self, record: &[u8]) -> [f32; 3] {
        [field(record, self.offsets[0]), field(record, self.offsets[1]), field(record, self.offsets[2])]
    }
}

#[inline(always)]
pub(crate) fn field(record: &[u8], offset: usize) -> f32 {
    bytemuck::pod_read_unaligned(&record[offset..offset + 4])
}
