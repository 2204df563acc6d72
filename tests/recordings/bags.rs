//! The containers: whole, split, cut and corrupt.

use crate::containers::{ALL, Container, PLAIN_MCAP, file, play, refuse};
use crate::messages::*;
use crate::support::{assert_near, read, refused, topics, try_read, write};
use approx::assert_abs_diff_eq;
use dogm::tools::io::Options;
use dogm::tools::replay::Data;

fn find(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

#[test]
fn every_container_gives_the_drive() {
    for container in ALL {
        let run = read(container.file(&drive(20)).path());
        assert_eq!((&run.world[..], run.names(), run.frames.len()), ("odom", vec!["/scan"], 20), "{container:?}");
        assert_eq!(run.warnings, "", "{container:?}");
        assert_near(run.sensors[0].vehicle_from_sensor, mount(), 1e-12);
        for (frame, scan) in run.frames.iter().zip(scans(20)) {
            let (time, reading) = (scan.stamp - EPOCH, &frame.readings[0]);
            assert_abs_diff_eq!(frame.time, scan.stamp, epsilon = 1e-6);
            // The chord between two samples lies up to 0.08 mm inside the circle.
            assert_near(frame.world_from_vehicle, pose_at(time), 1e-4);
            assert_eq!(reading.world_from_vehicle, frame.world_from_vehicle);
            let twist = reading.twist.unwrap();
            assert_abs_diff_eq!(twist.vx, SPEED * (YAW_RATE * time).cos(), epsilon = 0.03);
            assert_abs_diff_eq!(twist.vy, SPEED * (YAW_RATE * time).sin(), epsilon = 0.03);
            assert_abs_diff_eq!(twist.yaw_rate, YAW_RATE, epsilon = 1e-4);
            let Body::Scan(ranges) = scan.body else { unreachable!() };
            let expected =
                Data::Scan { ranges, angle_min: -1.0, angle_increment: 0.25, range_min: 0.5, range_max: 30.0 };
            assert_eq!(reading.data, expected);
        }
    }
}

#[test]
fn a_bag_that_is_stored_topic_by_topic_gives_the_same_frames() {
    let (expected, mut messages) = (play(&drive(150)).frames, drive(150));
    messages.sort_by_key(|message| message.topic);
    for container in [PLAIN_MCAP, Container::McapWithoutSummary, Container::Ros1("none"), Container::Sqlite] {
        assert!(read(container.file(&messages).path()).frames == expected, "{container:?}");
    }
}

#[test]
fn a_split_bag_is_one_recording() {
    let (messages, expected) = (drive(24), play(&drive(24)).frames);
    for container in [PLAIN_MCAP, Container::McapWithoutSummary, Container::Ros1("lz4"), Container::Sqlite] {
        let folder = tempfile::tempdir().unwrap();
        for (index, part) in messages.chunks(13).enumerate() {
            write(&folder.path().join(format!("run_{index}{}", container.extension())), container.bytes(part));
        }
        assert!(read(folder.path()).frames == expected, "{container:?}");
        write(&folder.path().join(format!("other{}", container.extension())), container.bytes(&messages));
        refused(folder.path(), &Options::default(), &["several recordings", "other", "run_11"]);
    }
}

#[test]
fn metadata_chooses_the_files_and_shows_which_are_missing() {
    let (folder, messages) = (tempfile::tempdir().unwrap(), drive(10));
    let path = |name: &str| folder.path().join(name);
    write(&path("metadata.yaml"), "rosbag2_bagfile_information:\n  relative_file_paths: [a/a_0.db3.zstd, a_1.db3]\n");
    refused(folder.path(), &Options::default(), &["missing: a_0.db3.zstd, a_1.db3"]);
    write(&path("a_0.db3.zstd"), zstd::encode_all(&Container::Sqlite.bytes(&messages[..31])[..], 1).unwrap());
    read(folder.path()).warned_once("missing: a_1.db3");
    write(&path("a_1.db3"), Container::Sqlite.bytes(&messages[31..]));
    write(&path("map.mcap"), "not a part");
    assert_eq!(read(&path("metadata.yaml")).frames, play(&messages).frames);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 4, "reading leaves no file behind");
}

#[test]
fn a_cut_gives_every_scan_before_it_and_a_warning() {
    let messages = scans(400);
    let whole = play(&messages).frames;
    for container in [PLAIN_MCAP, Container::McapWithoutChunks, Container::Ros1("none"), Container::Sqlite] {
        let bytes = container.bytes(&messages);
        let ends = messages.iter().map(|message| message.encode(container.encoding()));
        // SQLite's unit is the page. When it splits one, it leaves stale copies of rows behind.
        let unit = if container.extension() == ".db3" { 512 } else { 1 };
        let ends: Vec<_> = ends.map(|data| (find(&bytes, &data) + data.len()).next_multiple_of(unit)).collect();
        for cut in [ends[20], ends[20] + 7, ends[150] - 1, ends[333], bytes.len() - 1] {
            let run = read(file(container.extension(), &bytes[..cut]).path());
            let expected = ends.iter().filter(|&&end| end <= cut).count();
            assert_eq!(run.frames.len(), expected, "{container:?} cut at {cut}");
            assert!(run.frames == whole[..expected]);
            run.warned_once("cut short");
        }
    }
}

#[test]
fn a_cut_in_compressed_data_keeps_the_chunks_before_it() {
    let whole = play(&scans(200)).frames;
    for container in ALL {
        let bytes = container.bytes(&scans(200));
        let run = read(file(container.extension(), &bytes[..bytes.len() / 2]).path());
        assert!(run.frames.len() > 60 && run.frames == whole[..run.frames.len()], "{container:?}");
        run.warned_once("cut short");
    }
}

#[test]
fn a_cut_sqlite_bag_follows_overflow_pages() {
    let long =
        |time: f64| message("/scan", time, "laser", Body::Scan((0..700).map(|i| i as f32 + time as f32).collect()));
    let (messages, container) = (series(0.0, 0.1, 30, long), Container::Sqlite);
    let bytes = container.bytes(&messages);
    let run = read(file(".db3", &bytes[..bytes.len() - 1000]).path());
    assert!(run.frames.len() >= 28 && run.frames == play(&messages).frames[..run.frames.len()]);
}

#[test]
fn a_ros1_bag_that_was_never_closed_is_read() {
    for compression in ["none", "lz4", "bz2"] {
        let mut bytes = Container::Ros1(compression).bytes(&scans(10));
        let field = find(&bytes, b"index_pos=") + 10;
        let index = u64::from_le_bytes(bytes[field..field + 8].try_into().unwrap());
        bytes.truncate(index as usize);
        // The recorder fills in the index's place and the chunk's two sizes only at the end.
        let (size, length) = (find(&bytes, b"size=") + 5, find(&bytes, b"op=\x05") + 4);
        [field, size, length].into_iter().for_each(|at| bytes[at..at + 4].fill(0));
        let run = read(file(".bag.active", &bytes).path());
        assert_eq!(run.frames.len(), 10, "{compression}");
        run.warned_once("cut short");
    }
}

#[test]
fn corruption_is_an_error_and_not_a_cut() {
    let (bytes, options) = (PLAIN_MCAP.bytes(&scans(200)), Options::default());
    let changed = |at: usize, new: &[u8]| file(".mcap", &[&bytes[..at], new, &bytes[at + new.len()..]].concat());
    let scan = find(&bytes, &scans(200)[100].encode(Encoding::Cdr));
    refused(changed(scan + 50, b"?").path(), &options, &["corrupt", "checksum"]);
    let chunk = 8 + 9 + u64::from_le_bytes(bytes[9..17].try_into().unwrap()) as usize;
    refused(
        changed(chunk + 1, &(1u64 << 40).to_le_bytes()).path(),
        &options,
        &["1099511627776", "limit is 1073741824"],
    );
    refused(changed(chunk + 25, &(1u64 << 40).to_le_bytes()).path(), &options, &["unpacked size", "limit"]);
    refused(changed(chunk + 1, &(1u64 << 20).to_le_bytes()).path(), &options, &["corrupt"]);
    refused(changed(0, b"MZ").path(), &options, &["not an MCAP file"]);
    refused(file(".bag", b"#ROSRECORD V1.2\n").path(), &options, &["version 2.0"]);

    let run = read(changed(bytes.len() - 60, b"?").path());
    assert_eq!(run.frames.len(), 200);
    run.warned_once("index");
}

#[test]
fn a_bag_without_the_wanted_topic_lists_what_it_has() {
    refuse(&tf_poses(3), &Options::default(), &["no topic", "/tf (tf2_msgs/TFMessage)"]);
    refuse(&drive(3), &topics(&["/lidar"]), &["`/lidar`", "/scan"]);
    refuse(&drive(3), &Options { rate: Some(5.0), ..Options::default() }, &["--rate does not apply"]);
    assert!(try_read(PLAIN_MCAP.file(&drive(3)).path(), &topics(&["scan"])).is_ok());
}

#[test]
fn info_lists_sensors_frames_rates_and_duration() {
    let bag = Container::McapWithoutSummary.file(&drive(20));
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_dogm")).arg("info").arg(bag.path()).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    for part in [
        "duration 1.98 s world frame odom vehicle frame base_link poses /tf steps 20,",
        "/scan 2D laser laser 20 10.0 Hz 1.500 -0.250 0.500, 0.700 0.000 3.142",
        "odom -> base_link (/tf, moving)",
        "not used /chatter std_msgs/String",
    ] {
        assert!(text.contains(part), "{text}");
    }
}
