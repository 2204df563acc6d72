//! A step or a reset allocates nothing, on any thread, and `memory_bytes` is true. The one test here has the process's allocator to itself.

use dogm::{Backend, Config, Detection, Filter, Mapper, Measurement, Points, Pose, Preset, Scan, Sensor};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call is handed to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        BYTES.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises hold for the system's allocator too.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `pointer` came from `alloc` above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_step_allocates_nothing() {
    let backends = [Backend::Cpu, Backend::Cuda].into_iter().take(if cfg!(cuda_device) { 2 } else { 1 });
    let cases = backends.flat_map(|backend| Filter::ALL.iter().map(move |&filter| (backend, filter)));
    for (backend, filter) in cases.filter(|&case| case != (Backend::Cuda, Filter::DirectSir)) {
        let mut config = Config::preset(filter, Preset::Indoor);
        (config.backend, config.threads, config.particles, config.grid.resolution) = (backend, 2, 2000, 0.3);
        let (start, bytes) = (ALLOCATIONS.load(Ordering::Relaxed), BYTES.load(Ordering::Relaxed));
        let mut mapper = Mapper::new(&config).unwrap();
        let share = mapper.memory_bytes() as f64 / (BYTES.load(Ordering::Relaxed) - bytes) as f64;
        assert!(backend == Backend::Cuda || (0.995..=1.0).contains(&share), "{filter} reports {share} of its memory");
        let sensor = mapper.add_sensor(Sensor::new(Pose::identity())).unwrap();
        let points: Vec<[f32; 4]> =
            (0..200u8).map(f32::from).map(|i| [5.0 + i.sin(), 0.05 * i, i.cos(), 1.0]).collect();
        let detections = [Detection::new([3.0, 3.0], [0.1, 0.1, 0.0])];
        // A new thread allocates as it starts.
        std::thread::sleep(std::time::Duration::from_millis(200));
        let before = ALLOCATIONS.load(Ordering::Relaxed);
        assert!(before > start, "the allocator does not count");
        for step in 0..if backend == Backend::Cpu { 100 } else { 2 } {
            let (time, ranges) = (0.1 * f64::from(step), [4.0 + 0.05 * step as f32; 90]);
            let measurements = [
                Measurement::scan(sensor, Scan::new(&ranges, 0.0, 0.05, 0.1, 20.0)),
                Measurement::cloud(sensor, Points::from_xyz_doppler(&points)),
                Measurement::radar(sensor, Points::from_xyz_doppler(&points[..20])),
                Measurement::detections(sensor, &detections),
            ];
            mapper.step(time, Pose::planar(time, 0.0, time).unwrap(), &measurements).unwrap();
        }
        if backend == Backend::Cpu {
            mapper.reset().unwrap();
        }
        assert_eq!(ALLOCATIONS.load(Ordering::Relaxed), before, "{filter} on {backend}");
    }
}
