//! Real recordings. The expected values were read with Python: `rosbags` for the bags, and NumPy for the rest.

use crate::support::{assert_near, read, refused};
use approx::assert_abs_diff_eq;
use dogm::tools::io::Options;
use dogm::tools::replay::{Data, Frame, Replay};
use dogm::{Config, Filter, Pose, Preset};
use std::path::PathBuf;

fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("DOGM_TEST_DATA").expect("DOGM_TEST_DATA is set")).join(name)
}

/// The number of values or points, and the sum of all that is finite.
fn digest<'a>(readings: impl IntoIterator<Item = &'a Data>) -> (usize, f64) {
    readings.into_iter().fold((0, 0.0), |(count, sum), data| {
        let (more, values) = match data {
            Data::Scan { ranges, .. } => (ranges.len(), &ranges[..]),
            Data::Cloud(points) => (points.len(), points.as_flattened()),
            Data::Radar(points) => (points.len(), points.as_flattened()),
            Data::Detections(_) => unreachable!(),
        };
        (
            count + more,
            sum + values.iter().filter(|value| value.is_finite()).map(|&value| f64::from(value)).sum::<f64>(),
        )
    })
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn each_recording_is_read_whole() {
    for (name, readings, count, sum) in [
        ("laser/general_tracking_moving_1.bag", 873, 670_464, 733_275.289),
        ("laser/demo_stationary_simple_environment.bag", 1265, 647_680, 962_063.099),
        ("laser/walkers-mcap", 105, 76_230, 45_974.977),
        ("laser/walkers-db3", 105, 76_230, 45_974.977),
        ("laser/empty-room-db3", 79, 57_354, 32_833.513),
        ("laser/uneven-stamps-db3", 144, 73_728, 30_979.993),
        ("radar/radarscenes-105", 1062, 214_025, 5_662_303.141),
        ("kitti/2011_09_26/2011_09_26_drive_0005_sync", 60, 7_370_859, -7_176_443.207),
        ("formats/pointcloud2.cdr", 1, 64_000, -24_211.659),
        ("formats/pcd/ascii.pcd", 1, 213, 34.242),
        ("formats/pcd/ascii_multi_count.pcd", 1, 8, 12.000),
        ("formats/pcd/ascii_organized.pcd", 1, 8, 12.000),
        ("formats/pcd/ascii_with_empty_points.pcd", 1, 0, 0.000),
        ("formats/pcd/ascii_with_underscore.pcd", 1, 213, 34.242),
        ("formats/pcd/binary.pcd", 1, 213, 34.242),
        ("formats/pcd/binary_compressed.pcd", 1, 213, 34.242),
        ("formats/pcd/binary_compressed_organized.pcd", 1, 8, 12.000),
        ("formats/pcd/vlp16.pcd", 1, 14_831, -4_782.531),
        ("formats/pcd/vlp32.pcd", 1, 26_216, 96_848.426),
    ] {
        let run = read(&data(name));
        let actual = digest(run.data());
        assert_eq!((run.data().len(), actual.0), (readings, count), "{name}");
        assert_abs_diff_eq!(actual.1, sum, epsilon = 0.01);
    }
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn each_other_file_is_refused_by_its_cause() {
    for (name, cause) in [
        ("formats/pcd/ascii_empty.pcd", "the file is empty"),
        ("formats/pcd/ascii_invalid_header.pcd", "`FIEL` is not a line of a PCD header"),
        ("formats/ros1/empty-file.bag", "the file is empty"),
        ("formats/ros1/no-messages.bag", "no topics and no messages"),
        ("formats/ros1/example.bag", "/turtle1/cmd_vel (geometry_msgs/Twist)"),
        ("formats/ros1/example-bz2.bag", "/turtle1/cmd_vel (geometry_msgs/Twist)"),
        ("formats/ros1/example-lz4.bag", "/turtle1/cmd_vel (geometry_msgs/Twist)"),
        ("laser", "several recordings"),
    ] {
        refused(&data(name), &Options::default(), &[cause]);
    }
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn both_containers_of_the_walkers_give_the_same_frames_and_map() {
    let [mcap, db3] = ["laser/walkers-mcap", "laser/walkers-db3"].map(|name| read(&data(name)));
    // Some ranges are NaN, which is not equal to itself.
    assert!(format!("{:?}", mcap.frames) == format!("{:?}", db3.frames));
    let [a, b] = [mcap, db3].map(|run| {
        let mut config = Config::preset(Filter::DsPhd, Preset::Indoor);
        config.backend = dogm::Backend::Cpu;
        let mut replay = Replay::new(&config, &run.sensors).unwrap();
        for frame in &run.frames[..10] {
            replay.step(frame).unwrap();
        }
        replay.mapper.layers().unwrap().occupied.to_owned()
    });
    assert!(a == b && a.iter().any(|&mass| mass > 0.5));
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn the_last_poses_are_those_of_the_sources() {
    for (name, time, position, quaternion) in [
        (
            "laser/general_tracking_moving_1.bag",
            1_403_024_590.775_15,
            [43.26169, 6.35744, 0.18],
            [0.0, 0.0, -0.98354, -0.18067],
        ),
        ("radar/radarscenes-105", 1_500_000_115.993673, [2137.10509, -981.71053, 0.0], [0.0, 0.0, -0.56435, 0.82554]),
        (
            "kitti/2011_09_26/2011_09_26_drive_0005_sync",
            1_317_042_278.427558,
            [13.84086, -14.89251, 0.0285],
            [0.01035, 0.00292, -0.19903, 0.97993],
        ),
    ] {
        let Frame { time: actual, world_from_vehicle, .. } = read(&data(name)).frames.pop().unwrap();
        assert_abs_diff_eq!(actual, time, epsilon = 1e-5);
        assert_near(world_from_vehicle, Pose::new(position, quaternion).unwrap(), 1e-4);
    }
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn the_twist_explains_the_doppler_of_the_roadside() {
    let run = read(&data("radar/radarscenes-105"));
    assert!((268..=285).contains(&run.frames.len()), "{}", run.frames.len());
    let mut errors = Vec::new();
    for reading in run.frames.iter().flat_map(|frame| &frame.readings) {
        let (Data::Radar(points), Some(twist)) = (&reading.data, reading.twist) else { panic!() };
        let mount = run.sensors[reading.sensor].vehicle_from_sensor;
        let [lever_x, lever_y, _] = reading.world_from_vehicle.rotate(mount.translation());
        let velocity = [twist.vx - twist.yaw_rate * lever_y, twist.vy + twist.yaw_rate * lever_x];
        errors.extend(points.iter().map(|&[x, y, _, doppler]| {
            let [x, y, _] = (reading.world_from_vehicle * mount).rotate([x.into(), y.into(), 0.0]);
            (f64::from(doppler) + (velocity[0] * x + velocity[1] * y) / x.hypot(y)).abs()
        }));
    }
    errors.sort_by(f64::total_cmp);
    // Most returns are static, so the median is the radars' noise.
    assert_abs_diff_eq!(errors[errors.len() / 2], 0.10184, epsilon = 1e-4);
}
