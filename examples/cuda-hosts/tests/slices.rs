//! cudarc's slices through the stand-in driver, which runs work as late as it may: a missing order gives a wrong map.
#![forbid(unsafe_code)]

use cudarc::driver::{CudaContext, CudaSlice};
use dogm::{Backend, Layer, Mapper, Measurement, Pose};
use dogm_cuda_hosts::{CELLS, config};

fn step_with(mapper: &mut Mapper, occupied: &CudaSlice<f32>, free: &CudaSlice<f32>) -> dogm::Result<()> {
    mapper.with_device_input(|device| {
        let grid = device.grid(occupied, free)?;
        device.step(0.0, Pose::identity(), &[Measurement::grid(grid)]).map(drop)
    })
}

#[test]
fn slices_of_other_streams_are_ordered_with_the_step() -> Result<(), Box<dyn std::error::Error>> {
    let context = CudaContext::new(0)?;
    let (writer, reader) = (context.new_stream()?, context.new_stream()?);
    // Only the mapper holds its stream.
    let mut mapper = Mapper::on_cudarc_stream(&config(Backend::Cuda), &context.new_stream()?)?;
    let masses = vec![0.75; CELLS];
    let (mut occupied, free) = (writer.clone_htod(&masses)?, writer.alloc_zeros(CELLS)?);
    step_with(&mut mapper, &occupied, &free)?;
    writer.memset_zeros(&mut occupied)?;
    drop(free);
    let mut layer = reader.alloc_zeros(CELLS)?;
    mapper.copy_layer_to(Layer::MeasuredOccupied, &mut layer)?;
    let result = reader.clone_dtoh(&layer)?;
    reader.synchronize()?;
    assert_eq!(result, masses);
    Ok(())
}

#[test]
fn slices_that_do_not_fit_are_refused() -> Result<(), Box<dyn std::error::Error>> {
    let (stream, elsewhere) = (CudaContext::new(0)?.default_stream(), CudaContext::new(1)?.default_stream());
    let (whole, mut short, foreign) =
        (stream.alloc_zeros(CELLS)?, stream.alloc_zeros(7)?, elsewhere.alloc_zeros(CELLS)?);
    let mut mapper = Mapper::on_cudarc_stream(&config(Backend::Cuda), &stream)?;
    let mut points = |stride, times| {
        mapper
            .with_device_input(|device| (0..times).try_for_each(|_| device.points(&whole, stride, [0, 4, 8]).map(drop)))
    };
    for (result, words) in [
        (points(12, 1), "points.stride is 12"),
        (points(0, 1), "points.stride is 0"),
        (points(16, 65), "the number of device slices"),
        (step_with(&mut mapper, &whole, &short), "the length of free is 7"),
        (step_with(&mut mapper, &foreign, &whole), "occupied is in another CUDA context"),
        (mapper.copy_layer_to(Layer::Free, &mut short), "the length of the target is 7"),
        (step_with(&mut Mapper::new(&config(Backend::Cpu))?, &whole, &whole), "on_cudarc_stream"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    Ok(step_with(&mut mapper, &whole, &whole)?)
}
