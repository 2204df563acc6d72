//! KITTI raw drives.

use crate::support::{assert_near, bin, planar, read, refused, write};
use approx::assert_abs_diff_eq;
use dogm::tools::io::Options;
use dogm::tools::io::kitti::{TrackletPose, tracklets};
use std::path::{Path, PathBuf};

pub const LABELS: &str = "<?xml version=\"1.0\"?><!DOCTYPE boost_serialization><boost_serialization><tracklets>\
    <count>1</count><item><objectType>Van</objectType><h>2</h><w>1.8</w><l>4.5</l><first_frame>3</first_frame>\
    <poses><count>1</count><item><tx>1</tx><ty>2</ty><tz>-1.7</tz><rx>0</rx><rz>0.5</rz></item></poses></item>\
    </tracklets></boost_serialization>";

/// Four scans at 60° north. Each packet is 1e-5° further north and east, and 0.02 s after its scan.
pub fn drive(root: &Path) -> PathBuf {
    let drive = root.join("drive_sync");
    write(&root.join("calib_imu_to_velo.txt"), "calib_time: 25-May-2012 16:47:16\nR: 0 1 0 -1 0 0 0 0 1\nT: 0 1 0\n");
    for (folder, offset) in [("velodyne_points", 0), ("oxts", 2)] {
        let stamps: String = (0..4).map(|index| format!("2011-09-26 13:04:32.{index}{offset}0000000\n")).collect();
        write(&drive.join(folder).join("timestamps.txt"), stamps);
    }
    for index in 0..4 {
        let step = 1e-5 * f64::from(index);
        let packet = format!("{} {} 100 0 0 0.5{}\n", 60.0 + step, 8.0 + step, " 0".repeat(24));
        write(&drive.join(format!("oxts/data/{index:010}.txt")), packet);
        write(&drive.join(format!("velodyne_points/data/{index:010}.bin")), bin(&[[1.0, 2.0, 3.0]; 2]));
    }
    write(&drive.join("tracklet_labels.xml"), LABELS);
    drive
}

#[test]
fn poses_are_east_north_up_at_the_stamps_of_the_scans() {
    let root = tempfile::tempdir().unwrap();
    let run = read(&drive(root.path()));
    assert_eq!((run.frames.len(), &run.warnings[..]), (4, ""));
    assert_near(run.sensors[0].vehicle_from_sensor, planar(1.0, 0.0, std::f64::consts::FRAC_PI_2), 1e-12);
    // On a sphere of 6378137 m, 1e-5° is 1.113195 m to the north, and at 60° half that to the east.
    for (index, frame) in (0..).zip(&run.frames) {
        let north = 1.113_195 * (f64::from(index) - 0.2);
        assert_abs_diff_eq!(frame.time, 1_317_042_272.0 + 0.1 * f64::from(index), epsilon = 1e-6);
        assert_near(frame.world_from_vehicle, planar(north / 2.0, north, 0.5), 1e-4);
        assert_abs_diff_eq!(frame.readings[0].twist.unwrap().vy, 11.131_95, epsilon = 1e-3);
    }
}

#[test]
fn a_cut_drive_gives_the_scans_before_the_cut() {
    let stamps = "2011-09-26 13:04:32.000000000\n2011-09-26 13:04:32.100000000\n2011-09-26 13:04:32.200000000\n";
    for (name, content, frames) in [
        ("velodyne_points/data/0000000003.bin", "12345".to_owned(), 3),
        ("velodyne_points/data/0000000003.bin", String::new(), 3),
        ("velodyne_points/timestamps.txt", format!("{stamps}2011-09-2"), 3),
        ("velodyne_points/timestamps.txt", format!("{stamps}2011-09-26 13:04:3"), 3),
        ("velodyne_points/timestamps.txt", format!("{stamps}2011-09-26 13:04:32"), 3),
        ("oxts/data/0000000003.txt", "60.00003 8.0".to_owned(), 4),
    ] {
        let root = tempfile::tempdir().unwrap();
        let drive = drive(root.path());
        write(&drive.join(name), content);
        let run = read(&drive);
        assert!(run.frames.len() == frames && run.warnings.contains("cut short"), "{name}: {}", run.warnings);
    }
}

#[test]
fn a_missing_scan_does_not_shift_the_others() {
    let root = tempfile::tempdir().unwrap();
    let drive = drive(root.path());
    let mut expected = read(&drive).frames;
    expected.remove(1);
    std::fs::remove_file(drive.join("velodyne_points/data/0000000001.bin")).unwrap();
    assert_eq!(read(&drive).frames, expected);
    let stamps = drive.join("velodyne_points/timestamps.txt");
    write(&stamps, std::fs::read_to_string(&stamps).unwrap().replace("2011-09-26 13:04:32.100000000", ""));
    assert_eq!(read(&drive).frames, expected);
}

#[test]
fn a_damaged_file_is_named() {
    for (name, content, cause) in [
        ("oxts/data/0000000001.txt", "60 8 x", "`x` is not a finite number"),
        ("oxts/data/0000000001.txt", "95 8 0 0 0 0 0", "latitude is 95"),
        ("oxts/timestamps.txt", "noon\n", "line 1: `noon`"),
        ("calib_imu_to_velo.txt", "R: 1 0 0\nT: 0 0 0\n", "need 9 and 3"),
    ] {
        let root = tempfile::tempdir().unwrap();
        let drive = drive(root.path());
        write(&drive.join(name), content);
        refused(&drive, &Options::default(), &[name.rsplit('/').next().unwrap(), cause]);
    }
    let root = tempfile::tempdir().unwrap();
    let drive = drive(root.path());
    write(&drive.join("velodyne_points/data/0000000001.bin"), "12345");
    read(&drive).warned_once("0000000001.bin: its 5 bytes");
}

#[test]
fn tracklets_have_length_first() {
    let root = tempfile::tempdir().unwrap();
    let [van] = &tracklets(&drive(root.path())).unwrap()[..] else { panic!() };
    assert_eq!((&van.kind[..], van.size, van.first_frame), ("Van", [4.5, 1.8, 2.0], 3));
    assert_eq!(van.poses, [TrackletPose { position: [1.0, 2.0, -1.7], yaw: 0.5 }]);
}
