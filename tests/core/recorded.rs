//! Maps of real recordings.
#![cfg(feature = "cli")]

use crate::accuracy::{assert_meets, reduced};
use crate::support::{assert_same, mean};
use dogm::tools::eval::{Subject, run_case};
use dogm::tools::replay::{Data, Frame, Replay};
use dogm::{Backend, Config, Layers, Preset};
use std::collections::HashMap;
use std::path::PathBuf;

const KITTI: &str = "kitti/2011_09_26/2011_09_26_drive_0005_sync";

fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("DOGM_TEST_DATA").unwrap()).join(path)
}

/// Calls `check` after each of the first `frames` frames but the first ten.
fn replay(path: &str, config: &Config, frames: usize, mut check: impl FnMut(&Frame, &Layers<'_>)) -> Replay {
    let mut source = dogm::tools::io::open(&data(path), &Default::default()).unwrap();
    let mut replay = Replay::of(config, &*source).unwrap();
    for (index, frame) in std::iter::from_fn(|| source.next_frame().unwrap()).take(frames).enumerate() {
        replay.step(&frame).unwrap();
        if index >= 10 {
            check(&frame, &replay.mapper.layers().unwrap());
        }
    }
    replay
}

fn indoor() -> Config {
    let mut config = Config::preset(dogm::Filter::DsPhd, Preset::Indoor);
    (config.grid.size_x, config.grid.size_y, config.particles, config.backend, config.threads) =
        (14.0, 14.0, 40_000, Backend::Cpu, 1);
    config
}

/// For each cell with a return: whether it is moving, and whether the returns within 0.6 m span over 1 m, as a wall's do.
fn returns(layers: &Layers<'_>) -> Vec<(bool, bool)> {
    let cells: Vec<_> =
        layers.measured_occupied.indexed_iter().filter(|(_, mass)| **mass > 0.0).map(|(cell, _)| cell).collect();
    let distance = |a: (usize, usize), b: (usize, usize)| {
        (a.0.abs_diff(b.0) as f64).hypot(a.1.abs_diff(b.1) as f64) * layers.window.resolution()
    };
    let is_wall = |cell| {
        let near: Vec<_> = cells.iter().copied().filter(|&other| distance(cell, other) <= 0.6).collect();
        near.len() >= 12 && near.iter().any(|&a| near.iter().any(|&b| distance(a, b) > 1.0))
    };
    cells.iter().map(|&cell| (layers.dynamic[cell] > 0.5, is_wall(cell))).collect()
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn on_kitti_the_van_and_the_cyclist_move_the_right_way() {
    assert_meets(
        &run_case(&Subject::open(data(KITTI)).unwrap(), &reduced(Preset::Default), false).unwrap(),
        0.95,
        0.55,
    );
}

#[test]
#[cfg_attr(not(all(recorded_data, cuda_device)), ignore = "needs DOGM_TEST_DATA, and a GPU or the stand-in driver")]
fn the_first_kitti_frames_give_the_same_map_through_the_kernels() {
    let [mut cpu, mut cuda] = [Backend::Cpu, Backend::Cuda].map(|backend| {
        let mut config = reduced(Preset::Default);
        (config.backend, config.particles, config.grid.size_x, config.grid.size_y) = (backend, 50_000, 60.0, 50.0);
        replay(KITTI, &config, 4, |_, _| {}).mapper
    });
    assert!(cpu.layers().unwrap().occupied.sum() > 1000.0);
    assert_same(&mut cpu, &mut cuda, "KITTI");
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn indoors_walkers_move_and_walls_do_not() {
    for (recording, frames) in
        [("laser/demo_stationary_simple_environment.bag", 300), ("laser/general_tracking_moving_1.bag", 400)]
    {
        let mut frames_of_returns = Vec::new();
        replay(recording, &indoor(), frames, |_, layers| frames_of_returns.push(returns(layers)));
        let walls = mean(
            frames_of_returns.iter().flatten().filter(|(_, is_wall)| *is_wall).map(|&(moving, _)| f64::from(moving)),
        );
        let with_walker = mean(frames_of_returns.iter().map(|returns| f64::from(returns.contains(&(true, false)))));
        println!("{recording}: {walls:.3} of the walls move, and {with_walker:.2} of the frames have a walker");
        assert!(walls < 0.01 && with_walker > 0.5);
    }
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn both_containers_give_the_same_walkers_and_an_empty_room_shows_no_motion() {
    let mut runs = ["walkers-mcap", "walkers-db3", "empty-room-db3"].map(|name| {
        let mut moving = 0;
        let replay = replay(&format!("laser/{name}"), &indoor(), usize::MAX, |_, layers| {
            moving += layers.dynamic.iter().filter(|&&value| value > 0.5).count()
        });
        (replay.mapper, moving)
    });
    let [(mcap, walking), (db3, _), (_, in_empty_room)] = &mut runs;
    assert!(*walking > 100 && *in_empty_room == 0, "{walking} and {in_empty_room}");
    assert_same(mcap, db3, "walkers");
}

/// The labels of Schumann et al., by the bits of a return's x and y. Each is the sixth `f32` of its record.
fn radar_labels() -> HashMap<[u32; 2], f32> {
    let bytes = std::fs::read(data("radar/radarscenes-105/radarscenes-105.mcap")).unwrap();
    let mut labels = HashMap::new();
    for message in mcap::MessageStream::new(&bytes).unwrap() {
        let words: Vec<u32> = message.unwrap().data.chunks_exact(4).map(bytemuck::pod_read_unaligned).collect();
        labels.extend(words.windows(6).map(|record| ([record[0], record[1]], f32::from_bits(record[5]))));
    }
    labels
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn with_radar_alone_the_labelled_traffic_moves_and_the_roadside_stays_still() {
    const STATIC: f32 = 11.0;
    let mounts = dogm::tools::io::open(&data("radar/radarscenes-105"), &Default::default()).unwrap().sensors().to_vec();
    let (labels, mut roadside, mut traffic) = (radar_labels(), Vec::new(), Vec::new());
    replay("radar/radarscenes-105", &reduced(Preset::Default), usize::MAX, |frame, layers| {
        for reading in &frame.readings {
            let Data::Radar(returns) = &reading.data else { panic!("{reading:?}") };
            let world_from_radar = reading.world_from_vehicle * mounts[reading.sensor].vehicle_from_sensor;
            for &[x, y, ..] in returns {
                let [east, north, _] = world_from_radar.transform([x.into(), y.into(), 0.0]);
                let Some(cell) = layers.window.cell_at([east, north]) else { continue };
                let class = if labels[&[x.to_bits(), y.to_bits()]] == STATIC { &mut roadside } else { &mut traffic };
                class.push(f64::from(layers.dynamic[cell] > 0.5));
            }
        }
    });
    assert!(traffic.len() > 200 && roadside.len() > 10_000);
    let (roadside, traffic) = (mean(roadside), mean(traffic));
    println!("moving: {roadside:.4} of the static returns, and {traffic:.3} of the traffic's");
    assert!(roadside < 0.005 && traffic > 0.85);
}
