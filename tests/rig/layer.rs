//! The safe layer over the driver.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;

use cudarc::driver::sys;

use crate::driver::{Buffer, Device, Event, Module, Pinned, Placement, Staging};
use crate::sort::Sorter;
use crate::support::{on_device, on_host, open};
use crate::{Error, Result, standin};

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: every request is passed on unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: as for this function.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: as for this function.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Uses every kind of resource and call, and gives `[1, 2, 0]`.
fn use_everything(device: &Device) -> Result<Vec<u32>> {
    let gpu = device.enter()?;
    gpu.description()?;
    let sorter = Sorter::new(&gpu, &Module::load(&gpu)?, 3, 2)?;
    let staged = Buffer::new(&gpu, 4)?;
    staged.fill_bytes(&gpu, 0)?;
    let (start, end) = (Event::new(&gpu)?, Event::new(&gpu)?);
    start.record(&gpu)?;
    Staging::new(&gpu, 3)?.upload(&gpu, &staged, 1, 3, |slot| slot.copy_from_slice(&[3, 1, 2]))?;
    sorter.sort(&gpu, staged.ptr().offset(1), 3)?;
    end.record(&gpu)?;
    assert!(end.ms_since(&gpu, &start)? > 0.0);
    let sorted = on_host(&gpu, sorter.sorted())?;
    gpu.leave()?;
    Ok(sorted)
}

const SORTED: [u32; 3] = [1, 2, 0];

#[test]
fn opening_works_or_says_why_not() {
    match open() {
        Ok((gpu, _)) => assert_eq!(use_everything(&gpu).unwrap(), SORTED),
        Err(Error::Unavailable(why)) if !cfg!(cuda_device) => {
            assert!(why.contains(if cfg!(kernels) { "driver" } else { "without nvcc" }), "{why}");
        }
        Err(error) => panic!("{error}"),
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn an_unusable_driver_is_explained() {
    for (case, words) in [
        ("no-device", "no CUDA device"),
        ("old-driver", "supports CUDA 10.2"),
        ("no-image", "no image for stand-in"),
        ("old-jit", "too old to compile"),
        ("no-jit", "PTX compiler is missing"),
    ] {
        standin::set("pretend", case);
        assert!(matches!(open(), Err(Error::Unavailable(why)) if why.contains(words)), "{case}");
        assert_eq!(standin::counter("leaks"), 0);
    }
    standin::set("pretend", "");
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn failing_each_call_gives_an_error_or_the_right_answer_and_leaks_nothing() {
    let results = standin::fail_each_call(|| use_everything(&Device::open(Placement::default())?));
    // Only a failure in a destructor goes unreported.
    assert!(results.iter().flatten().all(|sorted| *sorted == SORTED));
    let errors: Vec<String> = results.into_iter().filter_map(|result| Some(result.err()?.to_string())).collect();
    for words in ["did not start", "on the device", "on the host", "dogm_sort_count failed", "cuCtxPopCurrent"] {
        assert!(errors.iter().any(|error| error.contains(words)), "{words}: {errors:#?}");
    }
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs CUDA: run scripts/test.sh")]
fn a_callers_stream_is_used_and_its_context_left_as_found() {
    let current = || {
        let mut context = ptr::null_mut();
        // SAFETY: the output is valid.
        unsafe { sys::cuCtxGetCurrent(&mut context) }.result().map(|()| context).unwrap()
    };
    let check = |stream: sys::CUstream| {
        let before = current();
        // SAFETY: the streams below outlive this call.
        let device = unsafe { Device::on_stream(stream.cast(), Placement::default()) }.unwrap();
        assert_eq!((device.stream().cast(), use_everything(&device).unwrap()), (stream, SORTED.to_vec()));
        drop(device);
        assert_eq!(current(), before);
    };
    let _driver = Device::open(Placement::default()).unwrap();
    let (mut context, mut stream) = (ptr::null_mut(), ptr::null_mut());
    check(ptr::null_mut());
    // SAFETY: the outputs are valid, and each handle is destroyed after its last use.
    unsafe {
        sys::cuCtxCreate_v2(&mut context, 0, 0).result().unwrap();
        sys::cuStreamCreate(&mut stream, 0).result().unwrap();
        check(ptr::without_provenance_mut(1));
        check(stream);
        sys::cuCtxPopCurrent_v2(&mut context).result().unwrap();
        check(stream);
        assert!(matches!(
            Device::on_stream(ptr::without_provenance_mut(2), Placement::default()),
            Err(Error::Invalid { .. })
        ));
        sys::cuStreamDestroy_v2(stream).result().unwrap();
        sys::cuCtxDestroy_v2(context).result().unwrap();
    }
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs CUDA: run scripts/test.sh")]
fn copies_keep_to_their_ranges() -> Result<()> {
    let (gpu, _) = open()?;
    let buffer = on_device(&gpu, &[1u32, 2, 3])?;
    assert!(matches!(buffer.write(&gpu, 2, &[0, 0]), Err(Error::Invalid { .. })));
    assert!(matches!(Buffer::<u64>::new(&gpu, 1 << 50), Err(Error::OutOfMemory { place: "device", .. })));
    let mut host = Pinned::new(&gpu, 4)?;
    assert!(matches!(host.download(&gpu, 2..5, &buffer, 0), Err(Error::Invalid { .. })));
    host.download(&gpu, 1..3, &buffer, 1)?;
    assert_eq!(host.get(), None);
    assert_eq!(host.wait(&gpu)?, [0, 2, 3, 0]);
    assert_eq!(host.get(), Some(&[0, 2, 3, 0][..]));
    Ok(())
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs CUDA: run scripts/test.sh")]
fn staging_loses_nothing_when_the_host_runs_ahead() -> Result<()> {
    let (gpu, _) = open()?;
    let (mut staging, target) = (Staging::new(&gpu, 1)?, Buffer::new(&gpu, 10)?);
    for i in 0..10 {
        staging.upload(&gpu, &target, i, 1, |slot| slot[0] = i)?;
    }
    assert_eq!(on_host(&gpu, &target)?, Vec::from_iter(0..10));
    Ok(())
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver: run scripts/test.sh")]
fn steady_work_neither_waits_nor_allocates() -> Result<()> {
    let (gpu, module) = open()?;
    let (mut staging, keys, event) = (Staging::new(&gpu, 2)?, Buffer::new(&gpu, 2)?, Event::new(&gpu)?);
    let sorter = Sorter::new(&gpu, &module, 2, 5)?;
    standin::reset_counters();
    let before = ALLOCATIONS.get();
    for step in 0..10 {
        let gpu = gpu.enter()?;
        staging.upload(&gpu, &keys, 0, 2, |slot| slot.copy_from_slice(&[20, step]))?;
        sorter.sort(&gpu, keys.ptr(), 2)?;
        event.record(&gpu)?;
    }
    assert_eq!(ALLOCATIONS.get(), before);
    assert_eq!(["synchronizations", "allocations", "readbacks", "launches"].map(standin::counter), [0, 0, 0, 30]);
    assert_eq!(on_host(&gpu, sorter.sorted())?, [1, 0]);
    Buffer::<u32>::new(&gpu, 1)?;
    assert_eq!(["synchronizations", "allocations", "readbacks"].map(standin::counter).map(|n| n > 0), [true; 3]);
    Ok(())
}
