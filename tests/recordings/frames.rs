//! World, vehicle and sensor frames of bags, and the poses between them.

use crate::containers::{play, play_with, refuse};
use crate::messages::*;
use crate::support::{Run, assert_near, planar, topics};
use approx::assert_abs_diff_eq;
use dogm::Pose;
use dogm::tools::io::Options;
use dogm::tools::replay::Data;

fn laser() -> Vec<Message> {
    vec![fixed("base_link", "laser", mount())]
}

fn tf(time: f64, parent: &'static str, child: &'static str, pose: Pose) -> Message {
    message("/tf", time, parent, Body::Transform(child, pose))
}

#[track_caller]
fn assert_follows(run: &Run, count: usize, expected: impl Fn(f64) -> Pose) {
    assert_eq!(run.frames.len(), count, "{}", run.warnings);
    run.frames.iter().for_each(|frame| assert_near(frame.world_from_vehicle, expected(frame.time - EPOCH), 1e-4));
}

#[test]
fn odometry_alone_gives_poses_and_its_twist_is_used_only_if_it_fits() {
    for (reported, expected) in [(SPEED + 0.1, SPEED + 0.1), (-SPEED, SPEED), (f64::NAN, SPEED)] {
        let run = play(&merged([laser(), odometry(50, [reported, YAW_RATE]), scans(10)]));
        assert_follows(&run, 10, pose_at);
        for frame in &run.frames {
            let twist = frame.readings[0].twist.unwrap();
            assert_abs_diff_eq!(twist.vx.hypot(twist.vy), expected, epsilon = 0.01);
        }
    }
}

#[test]
fn odometry_of_another_frame_on_the_vehicle_is_carried_over() {
    let lever = planar(0.0, 2.0, 0.0);
    let body = |time| Body::Odometry("gps", pose_at(time) * lever, [SPEED - 2.0 * YAW_RATE, YAW_RATE]);
    let poses = series(0.0, 0.02, 50, |time| message("/gps", time, "enu", body(time)));
    let run = play(&merged([laser(), vec![fixed("base_link", "gps", lever)], poses, scans(10)]));
    assert_eq!(run.world, "enu");
    assert_follows(&run, 10, pose_at);
    assert_abs_diff_eq!(run.frames[0].readings[0].twist.unwrap().vx, SPEED * (0.013 * YAW_RATE).cos(), epsilon = 1e-6);
}

#[test]
fn tf_beats_odometry_unless_that_is_named() {
    let wheels = series(0.0, 0.02, 50, |t| {
        message("/wheels", t, "odom", Body::Odometry("base_link", planar(t, 0.0, 0.0), [0.0; 2]))
    });
    let messages = merged([drive(10), wheels]);
    assert_follows(&play(&messages), 10, pose_at);
    assert_follows(&play_with(&messages, &topics(&["/wheels"])), 10, |time| planar(time, 0.0, 0.0));
}

#[test]
fn a_world_of_utm_size_loses_no_precision() {
    let offset = planar(500_000.25, 5_400_000.125, 0.0);
    let run =
        play(&merged([drive(10), vec![fixed("earth", "map", planar(4e6, 0.0, 1.0)), fixed("map", "odom", offset)]]));
    assert_eq!(run.world, "map");
    assert_follows(&run, 10, |time| offset * pose_at(time));
}

#[test]
fn a_jump_of_the_localisation_does_not_move_the_map() {
    let correction = |time: f64| planar(if time < 0.99 { 100.0 } else { 103.0 }, 0.0, 0.0);
    let messages = merged([drive(20), series(0.0, 0.05, 40, |time| tf(time, "map", "odom", correction(time)))]);
    let run = play(&messages);
    assert_eq!(run.world, "map");
    assert_follows(&run, 20, |time| correction(0.0) * pose_at(time));
    run.warned_once("--world-frame map");
    let in_frame =
        |frame: &str| play_with(&messages, &Options { world_frame: Some(frame.into()), ..Options::default() });
    assert_follows(&in_frame("map"), 20, |time| correction(time) * pose_at(time));
    assert_follows(&in_frame("/odom"), 20, pose_at);
}

#[test]
fn corrections_are_the_motion_where_odometry_is_a_placeholder() {
    let corrections = series(0.0, 0.02, 50, |time| tf(time, "map", "odom", pose_at(time)));
    let placeholder = series(0.0, 0.1, 10, |time| tf(time, "odom", "base_link", Pose::identity()));
    assert_follows(&play(&merged([laser(), corrections, placeholder, scans(10)])), 10, pose_at);
}

#[test]
fn a_fixed_transform_on_tf_holds_at_all_times() {
    let run = play(&merged([vec![tf(0.9, "base_link", "laser", mount())], tf_poses(100), scans(20)]));
    assert_follows(&run, 20, pose_at);
    assert_near(run.sensors[0].vehicle_from_sensor, mount(), 1e-12);
}

#[test]
fn a_mount_that_turns_still_puts_the_sensor_in_its_place() {
    let turret = |time: f64| planar(1.0, 0.0, 0.5 * time);
    let run =
        play(&merged([tf_poses(50), series(0.0, 0.02, 50, |t| tf(t, "base_link", "laser", turret(t))), scans(10)]));
    assert_follows(&run, 10, pose_at);
    for frame in &run.frames {
        let (time, sensor) =
            (frame.time - EPOCH, frame.readings[0].world_from_vehicle * run.sensors[0].vehicle_from_sensor);
        assert_near(sensor, pose_at(time) * turret(time), 1e-4);
    }
}

#[test]
fn readings_far_from_any_pose_are_skipped_with_a_warning() {
    // Poses from 12 s to 13.98 s, which reach 0.25 s further each way.
    let run = play(&merged([laser(), tf_poses(700).split_off(600), scans(160)]));
    assert_eq!(run.frames.len(), 25);
    assert_abs_diff_eq!(run.frames[0].time - EPOCH, 11.813, epsilon = 1e-6);
    assert_near(run.frames[0].world_from_vehicle, pose_at(11.813), 0.1);
    run.warned_once("no transform odom -> base_link");
    run.warned_once("skipped 135 readings");
    refuse(
        &merged([laser(), tf_poses(700).split_off(600), scans(5)]),
        &Options::default(),
        &["/scan", "odom -> base_link"],
    );
}

#[test]
fn without_poses_the_sensor_stands_still() {
    for messages in [scans(5), merged([laser(), scans(5)]), merged([vec![fixed("a", "b", mount())], scans(5)])] {
        let run = play(&messages);
        assert_follows(&run, 5, |_| Pose::identity());
        run.warned_once("still sensor");
    }
}

#[test]
fn a_missing_mount_is_an_error_that_a_flag_mends() {
    for poses in [tf_poses(50), odometry(50, [0.0; 2])] {
        let messages = merged([poses, scans(10)]);
        refuse(&messages, &Options::default(), &["/scan", "`base_link` and `laser`", "odom -> base_link", "--mount"]);
        let run =
            play_with(&messages, &Options { mounts: vec!["scan=1,2,3,0.5".parse().unwrap()], ..Options::default() });
        assert_follows(&run, 10, pose_at);
        assert_near(
            run.sensors[0].vehicle_from_sensor,
            Pose::from_euler([1.0, 2.0, 3.0], 0.0, 0.0, 0.5).unwrap(),
            1e-12,
        );
    }
    let stray = series(0.0, 0.1, 5, |time| message("/rear", time, "rear_laser", Body::Scan(vec![1.0])));
    let messages = merged([drive(5), stray]);
    refuse(&messages, &Options::default(), &["/rear", "`rear_laser`", "--topic"]);
    assert_follows(&play_with(&messages, &topics(&["/scan"])), 5, pose_at);
}

#[test]
fn poses_that_do_not_reach_the_sensor_are_an_error() {
    let messages = merged([vec![fixed("mast", "laser", mount())], tf_poses(50), scans(10)]);
    refuse(&messages, &Options::default(), &["`base_link` and `mast`", "mast -> laser"]);
}

#[test]
fn frames_of_any_name_work() {
    let poses = series(0.0, 0.02, 50, |time| tf(time, "site", "truck", pose_at(time)));
    let run = play(&merged([vec![fixed("truck", "laser", mount())], poses, scans(10)]));
    assert_eq!((&run.world[..], &run.warnings[..]), ("site", ""));
    assert_follows(&run, 10, pose_at);
}

#[test]
fn copies_of_a_sensor_and_upright_lasers_are_left_out() {
    let copy = |topic, frame| scans(5).into_iter().map(move |scan| Message { topic, frame, ..scan }).collect();
    let upright = vec![fixed("base_link", "wall", Pose::from_euler([0.0; 3], 1.57, 0.0, 0.0).unwrap())];
    let run = play(&merged([drive(5), copy("/scan_filtered", "laser"), copy("/profile", "wall"), upright]));
    assert_eq!(run.names(), ["/scan"]);
    run.warned_once("leaving out /scan_filtered");
    run.warned_once("leaving out /profile");
    let rear = series(0.013, 0.1, 5, |time| message("/rear", time, "base_link", Body::Scan(vec![3.0, 2.2, 4.0])));
    assert_eq!(play(&merged([copy("/front", "base_link"), rear])).names(), ["/front", "/rear"]);
}

#[test]
fn clouds_in_the_world_frame_are_seen_from_the_vehicle() {
    let clouds = series(0.0, 0.1, 5, |time| {
        message("/registered", time, "odom", Body::Cloud(Cloud::of(&["x", "y", "z"], &[20.0, 5.0, 1.0])))
    });
    let run = play(&merged([tf_poses(25), clouds]));
    assert_follows(&run, 5, pose_at);
    for frame in &run.frames {
        let Data::Cloud(points) = &frame.readings[0].data else { panic!() };
        let world = frame.world_from_vehicle.transform(points[0].map(f64::from));
        assert_abs_diff_eq!(&world[..], &[20.0, 5.0, 1.0][..], epsilon = 1e-5);
    }
}

#[test]
fn a_pose_file_replaces_a_bags_own_poses() {
    let (file, shifted) = (tempfile::NamedTempFile::new().unwrap(), |time| planar(100.0, 0.0, 0.0) * pose_at(time));
    let row = |index: u8| {
        let (time, pose) = (0.02 * f64::from(index), shifted(0.02 * f64::from(index)));
        let ([x, y, z], [qx, qy, qz, qw]) = (pose.translation(), pose.quaternion());
        format!("{} {x} {y} {z} {qx} {qy} {qz} {qw}\n", EPOCH + time)
    };
    std::fs::write(&file, (0..50).map(row).collect::<String>()).unwrap();
    let options = Options { poses: Some(file.path().into()), ..Options::default() };
    let run = play_with(&merged([tf_poses(50), vec![fixed("base_link", "laser", mount())], scans(9)]), &options);
    assert_follows(&run, 9, shifted);
}

#[test]
fn stamps_that_stand_still_give_way_to_log_times() {
    let frozen = scans(9).into_iter().map(|scan| Message { stamp: EPOCH + 0.013, ..scan }).collect();
    let run = play(&merged([tf_poses(50), vec![fixed("base_link", "laser", mount())], frozen]));
    run.warned_once("stand still");
    assert_follows(&run, 9, pose_at);
}
