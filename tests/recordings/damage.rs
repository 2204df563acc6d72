//! Seeded property tests: a truncated or mutated file gives ordered frames or an error that names it, and no panic.

use crate::containers::{ALL, Container, file};
use crate::messages::{Body, Cloud, drive, merged, message, odometry, scans, series};
use crate::support::{bin, read, try_read, write};
use crate::{clouds, csv, kitti};
use dogm::tools::io::Options;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::path::Path;

fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config { cases, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() };
    let result = TestRunner::new(config).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

/// Overwrites a few places, often with values that sit at the edge of a size or a number, and sometimes cuts.
fn damaged(original: &[u8]) -> impl Strategy<Value = Vec<u8>> {
    let edges: [&[u8]; 10] =
        [&[0; 4], &[0xff; 4], &[0xff; 8], &[0xff, 0xff, 0xff, 0x7f], b"\n", b"\"", b"-", b"9e99", b",", b" "];
    let patch =
        prop_oneof![any::<u8>().prop_map(|byte| vec![byte]), prop::sample::select(edges.map(<[u8]>::to_vec).to_vec())];
    let changes = (prop::collection::vec((any::<Index>(), patch), 0..4), prop::option::weighted(0.3, any::<Index>()));
    changes.prop_map(move |(patches, cut)| {
        let mut bytes = original.to_vec();
        for (place, patch) in patches {
            bytes[place.index(original.len())..].iter_mut().zip(patch).for_each(|(old, new)| *old = new);
        }
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(original.len())));
        bytes
    })
}

/// Damages one file of a recording again and again.
fn survives(cases: u32, recording: &Path, target: &Path) {
    read(recording);
    let original = std::fs::read(target).unwrap();
    check(cases, damaged(&original), |bytes| {
        write(target, bytes);
        if let Err(message) = try_read(recording, &Options::default()) {
            assert!(message.contains(recording.to_str().unwrap()), "{message}");
        }
    });
    write(target, original);
}

#[test]
fn damaged_bags() {
    let cloud = || Body::Cloud(Cloud::of(&["x", "y", "z", "doppler"], &[1.0; 8]));
    let clouds = series(0.0, 0.1, 3, |time| message("/cloud", time, "laser", cloud()));
    let radars = series(0.02, 0.1, 3, |time| message("/radar", time, "laser", Body::Radar(vec![[1.0; 4]; 2])));
    let messages = merged([drive(3), odometry(2, [1.0, 0.0]), clouds, radars]);
    for container in ALL {
        let bag = container.file(&messages);
        // Without a checksum, the damage reaches the decoders of the messages.
        let is_bare = matches!(container, Container::McapWithoutChunks | Container::Ros1("none"));
        survives(if is_bare { 1000 } else { 150 }, bag.path(), bag.path());
    }
}

#[test]
fn a_cut_bag_gives_a_start_of_the_whole() {
    for container in ALL {
        let bytes = container.bytes(&scans(40));
        let whole = read(file(container.extension(), &bytes).path()).frames;
        check(40, 0..bytes.len(), |cut| {
            match try_read(file(container.extension(), &bytes[..cut]).path(), &Options::default()) {
                Ok(run) => {
                    assert!(whole.starts_with(&run.frames) && run.warnings.contains("cut short"), "{container:?}")
                }
                Err(message) => assert!(cut < bytes.len() / 2, "{container:?}: {message}"),
            }
        });
    }
}

#[test]
fn damaged_metadata() {
    let folder = tempfile::tempdir().unwrap();
    let metadata = folder.path().join("metadata.yaml");
    write(&folder.path().join("a_0.db3"), Container::Sqlite.bytes(&scans(2)));
    let topics = "  topics_with_message_count:\n  - {message_count: 2, topic_metadata: {name: /scan}}\n";
    write(&metadata, format!("rosbag2_bagfile_information:\n  relative_file_paths:\n  - a_0.db3\n{topics}"));
    survives(100, folder.path(), &metadata);
}

#[test]
fn damaged_clouds() {
    let files = clouds::ENCODINGS.map(|encoding| file(".pcd", &clouds::pcd(encoding)));
    for cloud in files.into_iter().chain([file(".bin", &bin(&[[1.0; 3]; 3]))]) {
        survives(500, cloud.path(), cloud.path());
    }
}

#[test]
fn damaged_poses_and_stamps() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    ["0.bin", "1.bin", "2.bin"].into_iter().for_each(|name| write(&path(name), bin(&[[1.0; 3]])));
    write(&path("poses.txt"), clouds::tum(&[1.0, 1.125, 1.25]));
    survives(300, folder.path(), &path("poses.txt"));
    write(&path("poses.txt"), "1 0 0 0.5 0 1 0 0.5 0 0 1 0.5\n".repeat(3));
    write(&path("times.txt"), "0.000\n0.125\n0.250\n");
    write(&path("calib.txt"), "Tr: 0 -1 0 0 0 0 -1 0 1 0 0 -1\n");
    ["poses.txt", "times.txt", "calib.txt"].into_iter().for_each(|name| survives(200, folder.path(), &path(name)));
}

#[test]
fn damaged_drives() {
    let root = tempfile::tempdir().unwrap();
    let drive = kitti::drive(root.path());
    for name in [
        "oxts/timestamps.txt",
        "oxts/data/0000000000.txt",
        "velodyne_points/timestamps.txt",
        "../calib_imu_to_velo.txt",
    ] {
        survives(150, &drive, &drive.join(name));
    }
    check(300, damaged(kitti::LABELS.as_bytes()), |bytes| {
        write(&drive.join("tracklet_labels.xml"), bytes);
        match dogm::tools::io::kitti::tracklets(&drive) {
            Ok(tracklets) => assert!(tracklets.iter().flat_map(|tracklet| tracklet.size).all(f64::is_finite)),
            Err(error) => assert!(format!("{error:#}").contains("tracklet_labels.xml")),
        }
    });
}

#[test]
fn damaged_tables() {
    let table = file(".csv", csv::SAMPLE.as_bytes());
    survives(600, table.path(), table.path());
}
