//! What the readers conclude from the data, and the flags that override it.

use crate::containers::{play, play_with, refuse};
use crate::messages::*;
use crate::support::{Run, assert_near, bin, planar, read, try_read, write};
use dogm::Pose;
use dogm::tools::io::{self, Axis, Correction, Options};
use dogm::tools::replay::Data;
use std::f64::consts::{FRAC_PI_2, PI};

/// What a lidar with beams at these elevations sees between a floor, a ceiling and walls at x, y = ±`half`.
fn room(elevations: std::ops::Range<i32>, [floor, ceiling, half]: [f64; 3]) -> Vec<[f64; 3]> {
    let ray = |(elevation, azimuth): (i32, i32)| {
        let ((z, level), (y, x)) = (f64::from(elevation).to_radians().sin_cos(), (0.05 * f64::from(azimuth)).sin_cos());
        let plane = if z < 0.0 { floor / z } else { ceiling / z };
        [level * x, level * y, z].map(|part| part * plane.min(half / (level * x.abs().max(y.abs()))))
    };
    elevations.flat_map(|elevation| (0..125).map(move |azimuth| (elevation, azimuth))).map(ray).collect()
}

fn yard() -> Vec<[f64; 3]> {
    room(-24..3, [-1.8, 50.0, 30.0])
}

fn clouds(topic: &'static str, frame: &'static str, points: &[[f64; 3]], frame_from_points: Pose) -> Vec<Message> {
    let values: Vec<_> =
        points.iter().flat_map(|&point| frame_from_points.transform(point)).map(|v| v as f32).collect();
    series(0.013, 0.1, 4, |time| message(topic, time, frame, Body::Cloud(Cloud::of(&["x", "y", "z"], &values))))
}

fn turn(roll: f64, pitch: f64) -> Pose {
    Pose::from_euler([0.0; 3], roll, pitch, 0.0).unwrap()
}

/// The height of the first point in the world.
fn first_height(run: &Run) -> f64 {
    let reading = &run.frames[0].readings[0];
    (reading.world_from_vehicle * run.sensors[0].vehicle_from_sensor).transform(reading.data.points()[0])[2]
}

#[test]
fn the_ground_shows_which_way_is_up_when_no_transform_does() {
    for (roll, pitch) in [(PI, 0.0), (FRAC_PI_2, 0.0), (-FRAC_PI_2, 0.0), (0.0, 0.5), (0.4, -0.3)] {
        let messages = clouds("/points", "lidar", &yard(), turn(roll, pitch));
        let run = play(&messages);
        run.warned_once("not upright");
        approx::assert_abs_diff_eq!(first_height(&run), -1.8, epsilon = 0.03);
        let kept = play_with(&messages, &Options { as_recorded: vec![Correction::Axes], ..Options::default() });
        assert_eq!(kept.world, "lidar");
    }
}

#[test]
fn a_ceiling_is_not_taken_for_the_ground_unless_a_flag_says_so() {
    for half in [5.0, 40.0] {
        let messages = clouds("/points", "lidar", &room(-7..52, [-0.8, 1.8, half]), Pose::identity());
        assert_eq!(play(&messages).world, "lidar", "{half}");
        assert!(first_height(&play_with(&messages, &Options { up: Some(Axis::MinusZ), ..Options::default() })) > 0.5);
    }
}

#[test]
fn a_world_named_ned_is_turned_over() {
    let poses = series(0.0, 0.02, 30, |time| message("/tf", time, "odom_ned", Body::Transform("laser", pose_at(time))));
    let run = play(&merged([poses, scans(4)]));
    for frame in &run.frames {
        let truth = pose_at(frame.time - EPOCH);
        let [x, y, _] = truth.translation();
        assert_near(frame.world_from_vehicle, planar(x, -y, -truth.yaw()), 1e-4);
        approx::assert_abs_diff_eq!(frame.readings[0].twist.unwrap().yaw_rate, -YAW_RATE, epsilon = 1e-3);
    }
}

#[test]
fn copies_are_told_by_their_points_and_not_by_their_names() {
    let (all, same) = (yard(), Pose::identity());
    let (front, rear) = (planar(2.0, 0.0, 0.0), planar(-1.0, 0.3, 3.0));
    let mounts = vec![fixed("base_link", "front", front), fixed("base_link", "rear", rear)];
    let used = |parts: Vec<Vec<Message>>| play(&merged(parts.into_iter().chain([mounts.clone()]))).names().join(" ");
    let (low, high): (Vec<_>, Vec<_>) =
        all.iter().partition(|point| point[2] < -1.7 && point[0].hypot(point[1]) < 12.0);
    let coarse: Vec<_> = all.iter().step_by(3).map(|point| point.map(|value| (value * 5.0).round() / 5.0)).collect();
    let both: Vec<_> = [front, rear].iter().flat_map(|mount| all.iter().map(|&point| mount.transform(point))).collect();
    let whole = || clouds("/z_filtered", "front", &all, same);
    assert_eq!(used(vec![whole(), clouds("/raw", "front", &low, same)]), "/z_filtered");
    assert_eq!(used(vec![whole(), clouds("/a", "front", &coarse, same)]), "/z_filtered");
    assert_eq!(used(vec![whole(), clouds("/a", "base_link", &all, front)]), "/z_filtered");
    assert_eq!(used(vec![clouds("/a", "front", &low, same), clouds("/a/b", "front", &high, same)]), "/a /a/b");
    let two = vec![whole(), clouds("/z_filtered2", "rear", &all, same), clouds("/a", "base_link", &both, same)];
    assert_eq!(used(two), "/z_filtered /z_filtered2");
}

#[test]
fn a_rival_on_the_same_or_another_tf_topic_is_not_followed() {
    for (topic, is_placeholder) in [("/tf", false), ("/tf", true), ("/tf_truth", false)] {
        let pose = |time| if is_placeholder { Pose::identity() } else { planar(0.0, 3.0, 0.0) * pose_at(time) };
        let rival =
            series(0.007, 0.04, 50, |time| message(topic, time, "odom", Body::Transform("base_link", pose(time))));
        let run = play(&merged([drive(20), rival]));
        assert_eq!((run.frames.len(), run.warnings.contains("rival")), (20, topic == "/tf"), "{}", run.warnings);
        run.frames[1..].iter().for_each(|it| assert_near(it.world_from_vehicle, pose_at(it.time - EPOCH), 1e-3));
    }
}

#[test]
fn odometry_beats_a_placeholder_even_if_the_vehicle_first_stands_for_long() {
    let truth = |time: f64| planar((time - 15.0).max(0.0), 0.0, 0.0);
    let tf = series(0.0, 0.1, 171, |time| message("/tf", time, "odom", Body::Transform("laser", Pose::identity())));
    let odometry =
        series(0.0, 0.1, 171, |time| message("/odom", time, "odom", Body::Odometry("laser", truth(time), [0.0; 2])));
    let last = play(&merged([tf, odometry, scans(170)])).frames.pop().unwrap();
    assert_near(last.world_from_vehicle, planar(1.913, 0.0, 0.0), 1e-4);
}

#[test]
fn a_flag_names_the_doppler_field() {
    let cloud = Cloud::of(&["x", "y", "z", "intensity"], &[3.0, 4.0, 0.0, -2.0]);
    let messages = series(0.0, 0.1, 2, |time| message("/radar", time, "radar", Body::Cloud(cloud.clone())));
    let named = |name: &str| Options { doppler_field: Some(name.into()), ..Options::default() };
    assert_eq!(play_with(&messages, &named("intensity")).data()[0], &Data::Radar(vec![[3.0, 4.0, 0.0, -2.0]]));
    refuse(&messages, &named("vel"), &["`vel`", "x y z intensity"]);
}

#[test]
fn bad_files_of_a_folder_are_skipped_and_info_says_what_was_decided() {
    let folder = tempfile::tempdir().unwrap();
    for number in 0..5 {
        let bytes = if number % 3 == 0 { vec![1, 2, 3] } else { bin(&[[1.0, 2.0, 3.0]; 3]) };
        write(&folder.path().join(format!("{number}.bin")), bytes);
    }
    let times = ["2024-05-01 10:00:59.9", "2024-05-01 10:01:00", "2024-05-01T12:01:00.25+02:00", "2024-05-01 10:01:01"];
    write(&folder.path().join("timestamps.txt"), times.join("\n") + "\n2024-05-01T10:01:02Z\n");
    let run = read(folder.path());
    assert_eq!(run.times(), [0.0, 0.25, 2.0].map(|time| 1_714_557_660.0 + time));
    run.warned_once("skipped 2 readings");
    let three = try_read(folder.path(), &Options { bin_floats: Some(3), ..Options::default() }).unwrap();
    assert_eq!(three.data()[0].len(), 4);

    let overview = io::inspect(folder.path(), &Options::default()).unwrap();
    let flags: Vec<_> =
        overview.decisions.iter().map(|it| (it.subject.as_str(), it.flag.split(' ').next().unwrap())).collect();
    for expected in [
        ("kind of clouds", "--as-radar"),
        ("stamps", "--rate"),
        ("layout", "--bin-floats"),
        ("up", "--up"),
        ("skipped", ""),
    ] {
        assert!(flags.contains(&expected), "{flags:?}");
    }
}
