//! Maps of real recordings.
#![cfg(feature = "cli")]

use crate::accuracy::reduced;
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

fn returns(layers: &Layers<'_>) -> Vec<[usize; 2]> {
    layers.measured_occupied.indexed_iter().filter(|(_, mass)| **mass > 0.0).map(|(cell, _)| cell.into()).collect()
}

/// Whether each return on a wall is moving. It is on a wall if the returns within 0.6 m span over 1 m.
fn on_walls(layers: &Layers<'_>) -> Vec<bool> {
    let cells = returns(layers);
    let distance = |a: [usize; 2], b: [usize; 2]| {
        (a[0].abs_diff(b[0]) as f64).hypot(a[1].abs_diff(b[1]) as f64) * layers.window.resolution()
    };
    let is_wall = |cell| {
        let near: Vec<_> = cells.iter().copied().filter(|&other| distance(cell, other) <= 0.6).collect();
        near.len() >= 12 && near.iter().any(|&a| near.iter().any(|&b| distance(a, b) > 1.0))
    };
    cells.iter().filter(|&&cell| is_wall(cell)).map(|&cell| layers.dynamic[cell] > 0.5).collect()
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn on_kitti_the_van_and_the_cyclist_move_the_right_way() {
    let metrics = run_case(&Subject::open(data(KITTI)).unwrap(), &reduced(Preset::Default), false).unwrap().metrics;
    println!("{metrics:.3?}");
    assert!(metrics.found_half.unwrap() >= 0.95 && metrics.false_half.unwrap() <= 0.005);
    assert!(metrics.v_error.unwrap() <= 0.3 && (2.5..5.0).contains(&metrics.nees.unwrap()));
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

/// The labels of Leigh et al.: the time, the identity, and x and y in the laser's frame. The bag is not compressed, and they are its only
/// messages of 60 bytes, a pose and an identity.
fn person_labels(bag: &[u8]) -> Vec<(f64, u8, [f64; 2])> {
    fn block<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
        let length = bytemuck::pod_read_unaligned::<u32>(bytes.split_off(..4)?);
        bytes.split_off(..length as usize)
    }
    let (mut rest, mut labels) = (bag.strip_prefix(b"#ROSBAG V2.0\n").unwrap_or(bag), Vec::new());
    while let (Some(mut header), Some(data)) = (block(&mut rest), block(&mut rest)) {
        for field in std::iter::from_fn(|| block(&mut header)) {
            if field == b"compression=none" {
                labels.extend(person_labels(data));
            } else if let (Some(time), 60) = (field.strip_prefix(b"time="), data.len()) {
                let [seconds, nanoseconds] = bytemuck::pod_read_unaligned::<[u32; 2]>(time).map(f64::from);
                labels.push((seconds + 1e-9 * nanoseconds, data[56], bytemuck::pod_read_unaligned(&data[..16])));
            }
        }
    }
    labels
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn from_a_moving_robot_the_labelled_people_move_and_walls_do_not() {
    const BAG: &str = "laser/general_tracking_moving_1.bag";
    let labels = person_labels(&std::fs::read(data(BAG)).unwrap());
    let mount = dogm::tools::io::open(&data(BAG), &Default::default()).unwrap().sensors()[0].vehicle_from_sensor;
    let (mut walls, mut people) = (Vec::new(), Vec::new());
    replay(BAG, &indoor(), 410, |frame, layers| {
        walls.extend(on_walls(layers).into_iter().map(f64::from));
        for &(time, id, [x, y]) in labels.iter().filter(|(time, ..)| (time - frame.time).abs() < 0.03) {
            let [x, y, _] = (frame.readings[0].world_from_vehicle * mount).transform([x, y, 0.0]);
            let is_near = |&cell: &[usize; 2]| {
                let centre = layers.window.centre_of(cell);
                (centre[0] - x).hypot(centre[1] - y) < 0.4
            };
            let legs: Vec<_> = returns(layers).into_iter().filter(is_near).collect();
            if !legs.is_empty() {
                people.push((id, time, [x, y], legs.iter().any(|&cell| layers.dynamic[cell] > 0.5)));
            }
        }
    });
    let (mut walking, mut standing) = (Vec::new(), Vec::new());
    for &(id, time, _, moves) in &people {
        // A person's speed over ground is from the labels within 0.6 s on either side.
        let mut around = people.iter().filter(|other| other.0 == id && (other.1 - time).abs() < 0.6);
        let (Some((_, from, a, _)), Some((_, to, b, _))) = (around.next(), around.next_back()) else { continue };
        let speed = (b[0] - a[0]).hypot(b[1] - a[1]) / (to - from);
        if speed > 0.6 {
            walking.push(f64::from(moves));
        } else if speed < 0.3 {
            standing.push(f64::from(moves));
        }
    }
    let counts = [walking.len(), standing.len()];
    let [walls, walking, standing] = [walls, walking, standing].map(mean);
    println!("moving: {walls:.3} of the walls; {walking:.2} and {standing:.2} of {counts:?} who walk and who stand");
    assert!(labels.len() == 153 && walls < 0.01 && walking > 0.45 && standing < 0.03);
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn before_a_still_laser_what_passes_moves_and_what_stays_does_not() {
    // For each cell: the frames in which it is free, has a return, and has a return that moves.
    let mut counts = HashMap::<(usize, usize), [f64; 3]>::new();
    replay("laser/demo_stationary_simple_environment.bag", &indoor(), 310, |_, layers| {
        for (cell, &mass) in layers.measured_occupied.indexed_iter() {
            let now = [layers.measured_free[cell] > 0.0, mass > 0.0, mass > 0.0 && layers.dynamic[cell] > 0.5];
            if now[0] || now[1] {
                counts.entry(cell).or_default().iter_mut().zip(now).for_each(|(count, is)| *count += f64::from(is));
            }
        }
    });
    // A return is on someone passing if its cell is mostly free, and on the room if its cell mostly has one.
    let [passing, staying] = [0, 1].map(|state| {
        let cells = || counts.values().filter(|counts| counts[state] > 0.8 * 300.0);
        let [returns, moving] = [1, 2].map(|i| cells().map(|counts| counts[i]).sum::<f64>());
        assert!(returns > 500.0, "{returns}");
        moving / returns
    });
    println!("moving: {passing:.3} of the returns that pass, and {staying:.4} of those that stay");
    assert!(passing > 0.5 && staying < 0.001);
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
