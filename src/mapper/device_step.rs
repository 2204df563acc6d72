//! Streams and device slices of cudarc, in and out, with no `unsafe` for the caller.

use super::{Mapper, StepReport};
use crate::config::Config;
use crate::error::{Error, Result, check_range};
use crate::grid::{Layer, Pose};
use crate::sensor::{Measurement, MeasurementGrid, Points};
use cudarc::driver::{CudaStream, DevicePtr, DevicePtrMut, DeviceSlice, SyncOnDrop, result};
use std::marker::PhantomData;
use std::sync::Arc;

/// The most slices that are lent at a time.
const MAX_SLICES: usize = 64;

/// A step that can read device slices in place. [`Mapper::with_device_input`] makes it.
pub struct DeviceStep<'lent, 'caller: 'lent> {
    mapper: &'lent mut Mapper,
    stream: &'lent CudaStream,
    /// When dropped, each tells its slice that the stream reads it up to there.
    readers: [Option<SyncOnDrop<'lent>>; MAX_SLICES],
    caller: PhantomData<&'caller ()>,
}

impl Mapper {
    /// Like [`new`](Self::new), on CUDA, with all work on a stream of cudarc's, which the mapper keeps alive.
    /// `config.backend` must not be `cpu`. Needs the feature `cudarc`.
    pub fn on_cudarc_stream(config: &Config, stream: &Arc<CudaStream>) -> Result<Self> {
        // The default stream is that of the current context.
        stream.context().bind_to_thread().map_err(|error| Error::Cuda(error.to_string()))?;
        // SAFETY: the mapper holds the stream, and the stream holds its context.
        let mut mapper = unsafe { Self::on_cuda_stream(config, stream.cu_stream().cast())? };
        mapper.shared_stream = Some(stream.clone());
        Ok(mapper)
    }

    /// Runs `step`, which can turn device slices into measurements and pass them to [`DeviceStep::step`].
    ///
    /// Nothing waits on the host. cudarc orders the step after earlier writes to the slices, and later ones after it.
    pub fn with_device_input<'caller, T>(
        &mut self,
        step: impl for<'lent> FnOnce(&mut DeviceStep<'lent, 'caller>) -> Result<T>,
    ) -> Result<T> {
        let stream = self.cudarc_stream()?;
        step(&mut DeviceStep { mapper: self, stream: &stream, readers: [const { None }; _], caller: PhantomData })
    }

    /// Queues a copy of a layer of the last step, in plain row order, to a slice with one value for each cell.
    pub fn copy_layer_to(&self, layer: Layer, target: &mut impl DevicePtrMut<f32>) -> Result<()> {
        let (stream, source, cells) = (self.cudarc_stream()?, self.device_layer(layer)?, self.window.cells());
        check_slice("the target", target, &stream, cells)?;
        let (target, _writer) = target.device_ptr_mut(&stream);
        // SAFETY: both ranges hold that many cells, and the stream orders the copy with all other uses of them.
        let copy = || unsafe { result::memcpy_dtod_async(target, source, 4 * cells, stream.cu_stream()) };
        let failed = |error| Error::Unavailable(format!("the copy of a layer could not be queued: {error}"));
        stream.context().bind_to_thread().and_then(|()| copy()).map_err(failed)
    }

    fn cudarc_stream(&self) -> Result<Arc<CudaStream>> {
        let missing = || Error::Unavailable("device slices need a mapper from Mapper::on_cudarc_stream".into());
        self.shared_stream.clone().ok_or_else(missing)
    }
}

impl<'lent> DeviceStep<'lent, '_> {
    /// A cloud of records of `stride` bytes, with x, y and z at the byte `offsets`. All are multiples of 4.
    pub fn points(
        &mut self,
        records: &'lent impl DevicePtr<f32>,
        stride: usize,
        offsets: [usize; 3],
    ) -> Result<Points<'lent>> {
        let bytes = records.num_bytes();
        if stride == 0 || !bytes.is_multiple_of(stride) {
            return Err(Error::invalid(
                "points.stride",
                stride,
                format_args!("a divisor of the slice's {bytes} bytes"),
            ));
        }
        let address = self.lend("the points", records, records.len())?;
        // SAFETY: the slice holds that many records, and `lend` keeps it as it is.
        unsafe { Points::from_device(address, bytes / stride, stride, offsets) }
    }

    /// A caller's own masses, with one value for each cell of the window, in plain row order.
    pub fn grid(
        &mut self,
        occupied: &'lent impl DevicePtr<f32>,
        free: &'lent impl DevicePtr<f32>,
    ) -> Result<MeasurementGrid<'lent>> {
        let window = self.mapper.window;
        let (occupied, free) =
            (self.lend("occupied", occupied, window.cells())?, self.lend("free", free, window.cells())?);
        // SAFETY: each slice holds that many cells, and `lend` keeps it as it is.
        unsafe { MeasurementGrid::from_device(occupied, free, [window.rows, window.columns]) }
    }

    /// As [`Mapper::step`]. Measurements in host memory can go along.
    pub fn step(
        &mut self,
        time: f64,
        world_from_vehicle: Pose,
        measurements: &[Measurement<'_>],
    ) -> Result<StepReport> {
        self.mapper.step(time, world_from_vehicle, measurements)
    }

    fn lend(&mut self, name: &str, slice: &'lent impl DevicePtr<f32>, len: usize) -> Result<u64> {
        check_slice(name, slice, self.stream, len)?;
        let lent = self.readers.iter().flatten().count();
        check_range("the number of device slices in a step", lent + 1, 0, MAX_SLICES)?;
        let (address, reader) = slice.device_ptr(self.stream);
        self.readers[lent] = Some(reader);
        Ok(address)
    }
}

fn check_slice(name: &str, slice: &impl DeviceSlice<f32>, stream: &CudaStream, len: usize) -> Result<()> {
    if slice.stream().context().cu_ctx() != stream.context().cu_ctx() {
        return Err(Error::invalid(name, "in another CUDA context", "in that of the mapper's stream"));
    }
    if slice.len() != len {
        return Err(Error::invalid(format_args!("the length of {name}"), slice.len(), len));
    }
    Ok(())
}
