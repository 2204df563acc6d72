//! One answer, whatever the threads, the vectors and the place on Earth.

use crate::support::*;
use dogm::config::Simd;
use dogm::{Filter, Layer, Mapper, Measurement, Pose, Preset, Scan};

#[test]
fn threads_and_vector_width_do_not_change_a_bit() {
    for &filter in Filter::ALL {
        let mut config = config(filter, Preset::Default, [150, 90], 30_011);
        let mut reference = Mapper::new(&config).unwrap();
        drive(&mut reference, 0..6);
        for (threads, simd) in [(2, Simd::Auto), (3, Simd::Avx2), (19, Simd::Baseline)] {
            (config.threads, config.simd) = (threads, simd);
            let mut mapper = Mapper::new(&config).unwrap();
            drive(&mut mapper, 0..6);
            assert_same(&mut reference, &mut mapper, &format!("{filter}, {threads} threads, {simd}"));
        }
    }
}

#[test]
fn a_reset_repeats_the_run_and_another_seed_does_not() {
    let mut config = default_config([40, 30], 5000);
    let (mut first, mut again) = (Mapper::new(&config).unwrap(), Mapper::new(&config).unwrap());
    drive(&mut again, 3..9);
    again.reset().unwrap();
    assert_same(&mut first, &mut again, "after the reset");
    config.seed = 1;
    let mut other = Mapper::new(&config).unwrap();
    [&mut first, &mut again, &mut other].into_iter().for_each(|mapper| drive(mapper, 0..5));
    assert_same(&mut first, &mut again, "the second run");
    assert_ne!(particles(&mut first), particles(&mut other));
}

#[test]
fn utm_coordinates_and_unix_times_give_the_same_map() {
    let run = |[east, north]: [f64; 2], start: f64| {
        let mut config = default_config([80, 80], 20_000);
        config.grid.resolution = 0.2;
        let (mut mapper, sensor) = with_sensor(&config, at(1.0, 0.0));
        for step in 0..12 {
            let time = 0.125 * f64::from(step);
            let ranges: Vec<f32> =
                (0..360).map(|beam| if (40..50).contains(&beam) { 3.0 + time as f32 } else { 7.013 }).collect();
            let pose = Pose::planar(east + 0.83 * time, north + 0.31 * time, 0.1 * time).unwrap();
            mapper
                .step(
                    start + time,
                    pose,
                    &[Measurement::scan(sensor, Scan::new(&ranges, 0.0, 1f64.to_radians(), 0.1, 30.0))],
                )
                .unwrap();
        }
        Layer::ESTIMATED.iter().map(|&layer| mapper.layer(layer).unwrap().to_owned()).collect::<Vec<_>>()
    };
    let near = run([0.0, 0.0], 0.0);
    assert!(near[0].sum() > 50.0);
    assert_eq!(near, run([500_000.0, 5_400_000.0], 1.7e9));
}

#[test]
fn the_window_follows_in_whole_cells_and_loses_no_remainder() {
    let mut mapper = Mapper::new(&default_config([40, 20], 100)).unwrap();
    step_with(
        &mut mapper,
        0.0,
        at(0.0, 0.0),
        &[],
        |[x, y]| if [x, y] == [3.125, -1.125] { (0.9, 0.0) } else { (0.0, 0.0) },
    );
    for step in 1..=70 {
        mapper.step(0.0, at(0.07 * f64::from(step), -0.03 * f64::from(step)), &[]).unwrap();
    }
    assert_eq!(mapper.window().origin(), [4.75 - 5.0, -2.25 - 2.5]);
    let kept = value_at(&mut mapper, Layer::Occupied, [3.125, -1.125]);
    assert!(kept > 0.5 && kept == mapper.layers().unwrap().occupied.sum(), "{kept}");
}
