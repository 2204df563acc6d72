//! Each stage and the whole frame on two threads, at the default settings and at the paper's size.
//! The workload is a simulated street, or the KITTI drive if `DOGM_TEST_DATA` is set.
//!
//! `cargo bench --bench step -- --save-baseline before`, and after a change `-- --baseline before`.

use criterion::{Criterion, SamplingMode};
use dogm::tools::bench::{FrameTimes, Player, Workload, set_paper_size};
use dogm::{Backend, Config, Stage};
use std::path::Path;
use std::time::Duration;

fn workload() -> anyhow::Result<Workload> {
    let Some(data) = std::env::var_os("DOGM_TEST_DATA").filter(|data| !data.is_empty()) else {
        return Workload::street();
    };
    let drive = Path::new(&data).join("kitti/2011_09_26/2011_09_26_drive_0005_sync");
    Workload::read("KITTI drive 2011_09_26_0005", &mut *dogm::tools::io::open(&drive, &Default::default())?)
}

fn main() -> anyhow::Result<()> {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let (workload, mut default) = (workload()?, Config::default());
    (default.backend, default.threads) = (Backend::Cpu, 2);
    let mut paper = default.clone();
    set_paper_size(&mut paper);
    for (size, config) in [("default", default), ("paper", paper)] {
        let (mut player, mut group) = (Player::new(&config, &workload)?, criterion.benchmark_group(size));
        group.sampling_mode(SamplingMode::Flat);
        // A stage needs those before it, so each benchmark plays whole frames and counts its own part.
        let mut time = |name: &str, part: &dyn Fn(FrameTimes) -> Duration| {
            let mut frame = || part(player.play_warm().expect("the workload is valid"));
            group.bench_function(name, |bencher| bencher.iter_custom(|frames| (0..frames).map(|_| frame()).sum()));
        };
        for stage in [Stage::Sensors, Stage::Predict, Stage::Sort, Stage::Update, Stage::Resample] {
            time(stage.name(), &|times| Duration::from_secs_f64(1e-3 * times.stages.stage_ms(stage)));
        }
        time("track", &|times| times.track);
        time("frame", &|times| times.whole);
    }
    criterion.final_summary();
    Ok(())
}
