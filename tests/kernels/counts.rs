//! What can be counted of nvcc's PTX at the paper's size: 1200 x 1200 cells, 2,000,000 particles and 120,000 points.
#![cfg(feature = "cli")]

use crate::standin::{self, counter, kernel_counter};
use dogm::tools::replay::{Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::track::ObjectTracker;
use dogm::{Backend, Config, Footprint, Mapper};

/// Prints the kernels that have run since the counters were reset.
fn print_kernels() {
    println!("| Kernel | Launches | Blocks | Instructions, millions | Longest chain | Traffic, MB |");
    let report = standin::report();
    for kernel in report.lines().filter_map(|line| line.split(' ').next()).filter(|name| name.starts_with("dogm_")) {
        let [runs, blocks, chain] =
            ["runs", "blocks", "most_instructions_by_thread"].map(|name| kernel_counter(kernel, name));
        let [instructions, bytes] =
            ["instructions", "sector_bytes"].map(|name| kernel_counter(kernel, name) as f64 * 1e-6);
        println!("| `{}` | {runs} | {} | {instructions:.0} | {chain} | {bytes:.1} |", &kernel[5..], blocks / runs);
    }
    for name in
        ["launches", "sector_bytes", "copy_bytes", "readback_bytes", "most_atomics_on_address", "live_device_bytes"]
    {
        println!("{name}: {}", counter(name));
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn a_step_at_the_papers_size_keeps_to_its_budget() {
    standin::use_embedded_ptx();
    let scene = Scene::parse("street", include_str!("../../src/tools/bench/street.toml")).unwrap();
    let mut simulation = Simulation::new(&scene, 0, false);
    let mut config = Config::default();
    dogm::tools::bench::set_paper_size(&mut config);
    let mut replay = |backend| {
        config.backend = backend;
        Replay::new(&config, simulation.sensors()).unwrap()
    };
    let (mut cpu, mut cuda) = (replay(Backend::Cpu), replay(Backend::Cuda));
    let mut next = || simulation.next_frame().unwrap().unwrap();
    (0..19).for_each(|_| _ = cpu.step(&next()).unwrap());
    cuda.mapper.restore(&cpu.mapper.save().unwrap()).unwrap();
    // The first two steps after a restore do not know which cells hold 0, and write them all.
    let frames = [next(), next(), next()];
    frames.iter().for_each(|frame| _ = cpu.step(frame).unwrap());
    frames[..2].iter().for_each(|frame| _ = cuda.step(frame).unwrap());
    cuda.mapper.timings().unwrap();

    standin::reset_counters();
    cuda.step(&frames[2]).unwrap();
    assert_eq!(["allocations", "synchronizations", "readbacks"].map(counter), [0; 3]);
    cuda.mapper.timings().unwrap();
    print_kernels();
    assert!(counter("launches") <= 36);
    assert!((200_000_000..=450_000_000).contains(&(counter("sector_bytes") + counter("copy_bytes"))));
    assert!((1000..5000).contains(&counter("most_instructions_by_thread")));
    // The fullest cell has thousands of particles: no thread walks over them, and no address takes an atomic for each.
    for kernel in ["dogm_weigh", "dogm_update", "dogm_allot", "dogm_resample"] {
        assert!(kernel_counter(kernel, "most_accesses_by_thread") <= 80, "{kernel}");
    }
    assert!(counter("most_atomics_on_address") <= 1000);

    let (mut tracker, mut grid) = (ObjectTracker::new(&config.tracking).unwrap(), vec![0; 1200 * 1200]);
    let path = [(0.0, frames[2].world_from_vehicle), (2.0, frames[2].world_from_vehicle)];
    let mut costs = |read: &mut dyn FnMut(&mut Mapper)| {
        standin::reset_counters();
        read(&mut cuda.mapper);
        print_kernels();
        assert!(counter("readback_bytes") <= 3_000_000 && counter("most_instructions_by_thread") < 5000);
        ["readbacks", "synchronizations"].map(counter)
    };
    assert_eq!(costs(&mut |mapper| assert!(mapper.check_path(Footprint::new(3.0, 1.0, 2.0), &path).is_ok())), [1, 1]);
    // Tracking and path checks share a step's digest, whichever comes first.
    assert_eq!(costs(&mut |mapper| assert!(tracker.track(mapper).is_ok())), [0, 0]);
    assert_eq!(costs(&mut |mapper| mapper.fill_occupancy_grid(&mut grid).unwrap()), [1, 1]);
    crate::support::assert_same(&mut cpu.mapper, &mut cuda.mapper, "at the paper's size");
}
