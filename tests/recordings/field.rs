//! Small recordings with the faults of those from the field.
//!
//! Most show one street: the vehicle drives at 5 m/s along x between walls at y = ±9, and a car comes on at 4 m/s from
//! (22, 3.5).

use crate::support::{Run, topics, try_read};
use dogm::tools::io::{self, Options};
use dogm::tools::replay::{Data, Replay};
use dogm::{Backend, Config};
use std::path::PathBuf;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("DOGM_TEST_DATA").unwrap()).join("field").join(name)
}

fn read(name: &str) -> Run {
    let options = if name == "namespaced-tf" { topics(&["/r1/scan"]) } else { Options::default() };
    try_read(&path(name), &options).unwrap()
}

/// The last map: where it is occupied, where it moves and how fast along x, and its free cells.
struct Map {
    occupied: Vec<[f64; 2]>,
    moving: Vec<([f64; 2], f32)>,
    free: usize,
}

fn map(run: &Run) -> Map {
    let mut config = Config::default();
    (config.grid.size_x, config.grid.size_y, config.particles) = (50.0, 50.0, 60_000);
    (config.backend, config.threads) = (Backend::Cpu, 1);
    let mut replay = Replay::new(&config, &run.sensors).unwrap();
    run.frames.iter().for_each(|frame| _ = replay.step(frame).unwrap());
    let layers = replay.mapper.layers().unwrap();
    let above_half = |layer| {
        let cells = layers.get(layer).into_iter().enumerate().filter(|(_, value)| **value > 0.5);
        cells.map(|(index, _)| [index / 250, index % 250]).collect::<Vec<_>>().into_iter()
    };
    Map {
        occupied: above_half(dogm::Layer::Occupied).map(|cell| layers.window.centre_of(cell)).collect(),
        moving: above_half(dogm::Layer::Dynamic).map(|cell| (layers.window.centre_of(cell), layers.vx[cell])).collect(),
        free: above_half(dogm::Layer::Free).count(),
    }
}

/// What is wrong with a map of the street.
fn faults(name: &str, least_free: usize) -> Option<String> {
    let Map { occupied, moving, free } = map(&read(name));
    let (car, others): (Vec<_>, Vec<_>) =
        moving.into_iter().partition(|([x, y], _)| (x - 14.4).abs() < 3.5 && (y - 3.5).abs() < 2.0);
    let speed = car.iter().map(|(_, vx)| vx).sum::<f32>() / car.len() as f32;
    let in_lane = occupied.iter().filter(|[_, y]| y.abs() < 1.5).count();
    let is_right = occupied.len() > 600 && in_lane <= 30 && others.len() <= 20 && free >= least_free;
    let figures = [occupied.len(), in_lane, others.len(), free];
    (!(is_right && (speed + 4.0).abs() < 1.2)).then(|| format!("{name}: {figures:?}, the car at {speed} m/s"))
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn each_recording_of_the_street_gives_the_street() {
    let lidars = "sparse-cloud fmcw-lidar tilted-sensor y-up-world inverted-tf namespaced-tf pose-stamped placeholder-tf \
        pose-header derived-topic livox-message multi-echo-scan one-bad-scan tf-two-types.bag unpadded-nanoseconds \
        kitti-from-frame-1/sequences/00 cloud-vector-velocity stale-unpacked-copy pcd-nan-ind pcd-bool viewpoint-poses";
    let others = [("radar-field-v", 0), ("doppler-sign", 0), ("two-frames-one-topic", 10_000)];
    let cases = lidars.split(' ').map(|name| (name, 3000)).chain(others);
    assert_eq!(cases.filter_map(|(name, free)| faults(name, free)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn frames_and_times_are_whole() {
    for (name, frames, duration) in [
        ("date-names", 20, 1.9),
        ("unpadded-nanoseconds", 20, 1.9),
        ("stale-unpacked-copy", 20, 1.9),
        ("one-bad-scan", 19, 1.9),
        ("kitti-from-frame-1/sequences/00", 19, 1.8),
        ("tai-offset", 210, 41.8),
    ] {
        let times = read(name).times();
        assert_eq!(times.len(), frames, "{name}");
        approx::assert_abs_diff_eq!(times[frames - 1] - times[0], duration, epsilon = 1e-4);
    }
    let overview = io::inspect(&path("empty-split-mcap"), &Options::default()).unwrap();
    approx::assert_abs_diff_eq!(overview.duration.unwrap(), 1.9, epsilon = 1e-4);
    approx::assert_abs_diff_eq!(read("kitti-from-frame-1/sequences/00").frames[0].time, 0.1, epsilon = 1e-6);
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn corrections_are_named_and_nothing_still_moves() {
    for (name, word) in [("pose-gap", "gap"), ("tai-offset", "different clocks")] {
        let run = read(name);
        run.warned_once(word);
        assert!(map(&run).moving.len() <= 20, "{name}");
    }
    read("doppler-sign").warned_once("doppler");
    read("y-up-world").warned_once("not upright");
    read("one-bad-scan").warned_once("angle_increment");
    assert_eq!(read("radar-field-v").warnings, "");
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn values_are_read_as_they_were_meant() {
    assert_eq!(map(&read("no-echo-as-range-max")).occupied.len(), 0);
    let bin = read("six-float-bin");
    assert!(matches!(bin.data()[..], [Data::Cloud(points)] if points.len() == 98_544 / 24));
    let kinds = |options| {
        let frame = try_read(&path("fmcw-lidar"), &options).unwrap().frames.remove(5);
        frame.readings.iter().map(|reading| matches!(reading.data, Data::Radar(_))).collect::<Vec<_>>()
    };
    assert_eq!(kinds(Options::default()), [false, true]);
    assert_eq!(kinds(Options { radars: vec!["points".into()], ..Options::default() }), [true]);
}
