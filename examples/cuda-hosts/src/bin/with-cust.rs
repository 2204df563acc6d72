//! The same with cust, whose buffers do not track their streams. The caller therefore vouches for three things.

use cust::memory::{CopyDestination, DeviceBuffer, DevicePointer, DeviceSlice};
use cust::prelude::{Context, CudaFlags, Device, Stream, StreamFlags};
use dogm::{Backend, Layer, Mapper, Measurement, Points, Pose, Sensor};
use dogm_cuda_hosts::{CELLS, STEPS, cloud, config, report, time};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    cust::init(CudaFlags::empty())?;
    let _context = Context::new(Device::get_device(0)?)?;
    let stream = Stream::new(StreamFlags::DEFAULT, None)?;
    let clouds = (0..STEPS).map(|step| DeviceBuffer::from_slice(&cloud(step))).collect::<Result<Vec<_>, _>>()?;
    // SAFETY: the stream and its context were made before the mapper, so they are dropped after it.
    let mut mapper = unsafe { Mapper::on_cuda_stream(&config(Backend::Cuda), stream.as_inner().cast())? };
    let lidar = mapper.add_sensor(Sensor::new(Pose::identity()))?;
    for (step, cloud) in (0..).zip(&clouds) {
        // SAFETY: the buffer holds that many points, is never written again, and is dropped after the mapper.
        let points = unsafe { Points::from_device(cloud.as_device_ptr().as_raw(), cloud.len() / 3, 12, [0, 4, 8])? };
        mapper.step(time(step), Pose::identity(), &[Measurement::cloud(lidar, points)])?;
    }
    let address = DevicePointer::from_raw(mapper.device_layer(Layer::Occupied)?);
    // SAFETY: a layer has a value for each cell, and stays until the mapper's next step.
    let occupied = unsafe { DeviceSlice::<f32>::from_raw_parts(address, CELLS) };
    let mut result = vec![0.0; CELLS];
    stream.synchronize()?;
    occupied.copy_to(&mut result[..])?;
    Ok(report(&result)?)
}
