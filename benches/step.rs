//! Times each stage and the step at the paper's size on two threads, and compares them with the speed targets.
//! The workload is a simulated street, or the KITTI drive if `DOGM_TEST_DATA` is set.

use dogm::tools::bench::{self, Workload};
use dogm::{Backend, Config};
use std::path::Path;

fn main() -> anyhow::Result<()> {
    let mut config = Config::default();
    (config.backend, config.threads) = (Backend::Cpu, 2);
    bench::set_paper_size(&mut config);
    let progress = |case: &str| eprintln!("timing: {case}");
    let workload = match std::env::var_os("DOGM_TEST_DATA").filter(|data| !data.is_empty()) {
        Some(data) => {
            let drive = Path::new(&data).join("kitti/2011_09_26/2011_09_26_drive_0005_sync");
            Workload::read("KITTI drive 2011_09_26_0005", &mut *dogm::tools::io::open(&drive, &Default::default())?)?
        }
        None => Workload::street()?,
    };
    println!("{}", bench::run(&config, &workload, true, progress)?);
    Ok(())
}
