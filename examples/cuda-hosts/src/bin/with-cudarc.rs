//! A cloud goes in and a layer comes out as cudarc's device slices, with one wait at the end.
#![forbid(unsafe_code)]

use cudarc::driver::CudaContext;
use dogm::{Backend, Layer, Mapper, Measurement, Pose, Sensor};
use dogm_cuda_hosts::{CELLS, STEPS, cloud, config, report, time};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let stream = CudaContext::new(0)?.new_stream()?;
    let mut mapper = Mapper::on_cudarc_stream(&config(Backend::Cuda), &stream)?;
    let lidar = mapper.add_sensor(Sensor::new(Pose::identity()))?;
    let on_host: Vec<_> = (0..STEPS).map(cloud).collect();
    let (mut points, mut occupied) = (stream.alloc_zeros(on_host[0].len())?, stream.alloc_zeros(CELLS)?);
    for (step, cloud) in (0..).zip(&on_host) {
        stream.memcpy_htod(cloud, &mut points)?;
        mapper.with_device_input(|device| {
            let points = device.points(&points, 12, [0, 4, 8])?;
            device.step(time(step), Pose::identity(), &[Measurement::cloud(lidar, points)])
        })?;
    }
    mapper.copy_layer_to(Layer::Occupied, &mut occupied)?;
    let result = stream.clone_dtoh(&occupied)?;
    stream.synchronize()?;
    Ok(report(&result)?)
}
