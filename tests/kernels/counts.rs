//! What can be counted of a CUDA step at the paper's size: 1200 x 1200 cells and 2,000,000 particles.
#![cfg(feature = "cli")]

use crate::standin;
use dogm::tools::replay::{Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::{Backend, Config};

const SENSOR_KERNELS: [&str; 10] = [
    "cloud_heights",
    "cloud_ground",
    "cloud_rays",
    "cloud_sweep",
    "link",
    "claim",
    "search",
    "follow",
    "observe",
    "fuse",
];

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
    (0..20).for_each(|_| _ = cpu.step(&next()).unwrap());
    cuda.mapper.restore(&cpu.mapper.save().unwrap()).unwrap();
    // The first step after a restore writes every cell's layers of motion.
    let frames = [next(), next()];
    cuda.step(&frames[0]).unwrap();
    cuda.mapper.timings().unwrap();

    standin::reset_counters();
    cuda.step(&frames[1]).unwrap();
    assert_eq!(["allocations", "synchronizations", "readbacks"].map(standin::counter), [0; 3]);
    assert!(standin::counter("launches") <= 24);
    cuda.mapper.timings().unwrap();
    println!("{}", standin::report());

    let sensors: u64 =
        SENSOR_KERNELS.iter().map(|name| standin::kernel_counter(&format!("dogm_{name}"), "sector_bytes")).sum();
    let step = standin::counter("sector_bytes") - sensors + standin::counter("copy_bytes");
    assert!((200_000_000..=600_000_000).contains(&step), "{step} bytes");
    // The fullest cell has thousands of particles: no thread walks over them, and no address takes an atomic for each.
    for kernel in ["dogm_weigh", "dogm_update", "dogm_allot", "dogm_resample"] {
        assert!(standin::kernel_counter(kernel, "most_accesses_by_thread") <= 80, "{kernel}");
    }
    assert!(standin::counter("most_atomics_on_address") <= 1000);

    frames.iter().for_each(|frame| _ = cpu.step(frame).unwrap());
    crate::support::assert_same(&mut cpu.mapper, &mut cuda.mapper, "at the paper's size");
}
