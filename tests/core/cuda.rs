//! The CUDA back end against the CPU's, and when the driver fails.

use crate::standin;
use crate::support::*;
use dogm::{Backend, Config, Error, Filter, Layer, Mapper, Preset};

fn assert_agree(config: &Config, steps: u32, case: &str) {
    let (mut cpu, mut cuda) = (on(Backend::Cpu, config), on(Backend::Cuda, config));
    for step in 0..steps {
        [&mut cpu, &mut cuda].into_iter().for_each(|mapper| drive(mapper, step..step + 1));
        assert_same(&mut cpu, &mut cuda, &format!("{case}, step {step}"));
    }
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs a GPU or the stand-in driver")]
fn the_selftest_passes_and_auto_then_picks_cuda() {
    // Through the stand-in, tests/kernels runs it, on the source and on the PTX.
    assert!(cfg!(cuda_standin) || dogm::selftest().unwrap().starts_with("cuda ("));
    assert_eq!(on(Backend::Auto, &default_config([8, 8], 10)).backend(), Backend::Cuda);
    let direct_sir = on(Backend::Auto, &config(Filter::DirectSir, Preset::Default, [8, 8], 100));
    assert!(direct_sir.backend_description().contains("CPU only"));
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs a GPU or the stand-in driver")]
fn every_filter_gives_the_cpus_bits() {
    for &filter in Filter::ALL.iter().filter(|&&filter| filter != Filter::DirectSir) {
        for preset in [Preset::Default, Preset::Paper] {
            let steps = if filter == Filter::DsPhd { 30 } else { 8 };
            assert_agree(&config(filter, preset, [47, 29], 6000), steps, &format!("{filter} {preset}"));
        }
    }
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs a GPU or the stand-in driver")]
fn sizes_around_a_warp_a_block_and_a_second_level_of_the_scans_agree() {
    for particles in [1, 31, 32, 33, 255, 256, 257, 2049, 65_535, 65_537] {
        assert_agree(&default_config([33, 24], particles), 3, &format!("{particles} particles"));
    }
    for cells in [[1, 1], [1, 31], [1, 33], [15, 17], [8, 32], [1, 257], [256, 256], [257, 256]] {
        assert_agree(&default_config(cells, 700), 3, &format!("{cells:?} cells"));
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn without_a_usable_device_auto_says_why_and_cuda_is_an_error() {
    for (pretence, cause) in [("no-device", "device"), ("old-driver", "driver"), ("no-image", "no image")] {
        standin::set("pretend", pretence);
        let mut config = default_config([8, 8], 10);
        let auto = on(Backend::Auto, &config);
        assert!(auto.backend() == Backend::Cpu && auto.backend_description().contains(cause), "{auto:?}");
        config.backend = Backend::Cuda;
        assert!(matches!(Mapper::new(&config), Err(Error::Unavailable(message)) if message.contains(cause)));
    }
}

#[test]
#[cfg_attr(not(cuda_standin), ignore = "needs the stand-in driver")]
fn a_failure_in_a_step_loses_the_map_until_it_is_restored() {
    let config = default_config([24, 24], 300);
    let (mut cpu, mut cuda) = (on(Backend::Cpu, &config), on(Backend::Cuda, &config));
    drive(&mut cpu, 0..2);
    let snapshot = cpu.save().unwrap();
    drive(&mut cpu, 2..3);
    for call in 1.. {
        cuda.restore(&snapshot).unwrap();
        standin::set("fail_call", call);
        let Err(error) = cuda.step(0.2, at(0.0, 0.0), &[]) else {
            assert!(call > 20);
            break;
        };
        assert!(matches!(error, Error::Cuda(_)) && standin::counter("context_depth") == 0, "{error}");
        assert!(cuda.layer(Layer::Occupied).unwrap_err().to_string().contains("reset or restore"));
    }
    standin::set("fail_call", 0);
    cuda.restore(&snapshot).unwrap();
    drive(&mut cuda, 2..3);
    assert_same(&mut cpu, &mut cuda, "after the recovery");
    drop(cuda);
    assert_eq!(standin::counter("leaks"), 0);
}
