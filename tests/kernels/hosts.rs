//! What a program with its own CUDA code relies on.

use crate::standin;
use crate::support::*;
use cudarc::driver::{CudaContext, sys};
use dogm::{Backend, Config, Error, Layer, Mapper};
use std::ptr;

fn small() -> Config {
    let mut config = default_config([24, 24], 300);
    config.backend = Backend::Cuda;
    config
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn a_capturing_stream_is_refused_and_nothing_is_lost() {
    let context = CudaContext::new(0).unwrap();
    let mut stream = ptr::null_mut();
    // SAFETY: the output is valid. The stream is a blocking one, so the default stream would join its capture.
    unsafe { sys::cuStreamCreate(&mut stream, 0) }.result().unwrap();
    for used in [stream, ptr::null_mut()] {
        // SAFETY: the stream and its context outlive the mappers.
        let new = || unsafe { Mapper::on_cuda_stream(&small(), used.cast()) };
        let (mut cpu, mut cuda) = (on(Backend::Cpu, &small()), new().unwrap());
        drive(&mut cuda, 0..2);
        let mode = sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_GLOBAL;
        // SAFETY: the stream is alive.
        unsafe { sys::cuStreamBeginCapture_v2(stream, mode) }.result().unwrap();
        for error in
            [cuda.step(9.0, at(3.0, 0.0), &[]).err(), cuda.layer(Layer::Free).err(), cuda.reset().err(), new().err()]
        {
            let error = error.unwrap();
            assert!(
                matches!(error, Error::Invalid { .. }) && error.to_string().contains("capturing a graph"),
                "{error}"
            );
        }
        // SAFETY: the stream is alive, and the output is valid.
        unsafe { sys::cuStreamEndCapture(stream, &mut ptr::null_mut()) }.result().unwrap();
        drive(&mut cuda, 2..4);
        drive(&mut cpu, 0..4);
        assert_same(&mut cpu, &mut cuda, "after the capture");
    }
    // SAFETY: nothing uses the stream any more.
    unsafe { sys::cuStreamDestroy_v2(stream) }.result().unwrap();
    drop(context);
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn the_config_chooses_the_device_and_a_snapshot_does_not() {
    let mut config = small();
    let mut first = Mapper::new(&config).unwrap();
    (config.cuda_device, config.blocking_waits) = (1, true);
    let mut second = Mapper::new(&config).unwrap();
    [&mut first, &mut second].into_iter().for_each(|mapper| drive(mapper, 0..2));
    let snapshot = first.save().unwrap();
    assert!(snapshot == second.save().unwrap());
    second.restore(&snapshot).unwrap();
    assert_eq!(second.config(), &config);
    assert!(
        first.backend_description().contains("(emulated),") && second.backend_description().contains("(emulated) 1,")
    );
    config.cuda_device = 2;
    for error in [Mapper::new(&config).err(), dogm::selftest_on(2).err()] {
        assert!(
            matches!(error, Some(Error::Unavailable(why)) if why.contains("cuda_device is 2") && why.contains("2 devices"))
        );
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn with_blocking_waits_no_wait_spins() {
    for blocking_waits in [false, true] {
        let mut config = small();
        config.blocking_waits = blocking_waits;
        standin::reset_counters();
        let (mut cpu, mut cuda) = (on(Backend::Cpu, &config), Mapper::new(&config).unwrap());
        [&mut cpu, &mut cuda].into_iter().for_each(|mapper| drive(mapper, 0..2));
        cuda.timings().unwrap();
        assert_same(&mut cpu, &mut cuda, "after the waits");
        drop(cuda);
        assert_eq!((standin::counter("spins") == 0, standin::counter("leaks")), (blocking_waits, 0));
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn reset_and_restore_keep_the_stream_and_allocate_only_for_another_size() {
    let (mut cpu, mut cuda) = (on(Backend::Cpu, &small()), Mapper::new(&small()).unwrap());
    let stream = cuda.cuda_stream().unwrap();
    drive(&mut cpu, 0..2);
    let snapshot = cpu.save().unwrap();
    drive(&mut cpu, 2..5);
    for restores in [false, true] {
        drive(&mut cuda, 7..11);
        standin::reset_counters();
        if restores { cuda.restore(&snapshot) } else { cuda.reset() }.unwrap();
        assert_eq!((standin::counter("allocations"), cuda.cuda_stream().unwrap()), (0, stream));
        drive(&mut cuda, if restores { 2..5 } else { 0..5 });
        assert_same(&mut cpu, &mut cuda, "in place");
    }
    let mut larger = on(Backend::Cpu, &default_config([40, 24], 500));
    drive(&mut larger, 0..2);
    cuda.restore(&larger.save().unwrap()).unwrap();
    assert_eq!(cuda.cuda_stream().unwrap(), stream);
    [&mut larger, &mut cuda].into_iter().for_each(|mapper| drive(mapper, 2..4));
    assert_same(&mut larger, &mut cuda, "at another size");
}
