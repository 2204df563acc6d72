//! PCD files, and folders of clouds with their stamps and poses.

use crate::containers::file;
use crate::support::{assert_near, bin, planar, read, refused, try_read, write};
use dogm::tools::io::Options;
use dogm::tools::replay::Data;
use std::path::Path;
use tempfile::TempDir;

pub const ENCODINGS: [&str; 3] = ["ascii", "binary", "binary_compressed"];

fn points() -> Vec<[f32; 3]> {
    (0..40).map(|index| [index as f32 / 4.0, -(index as f32), 1.5]).collect()
}

/// A file with padding, a field of several values, and a different type for each axis.
pub fn pcd(encoding: &str) -> Vec<u8> {
    let header = format!(
        "# .PCD v0.7\nVERSION 0.7\nFIELDS _ z x y\nSIZE 1 4 8 2\nTYPE U F F I\nCOUNT 3 1 1 1\nWIDTH 20\nHEIGHT 2\n\
         VIEWPOINT 0 0 0 1 0 0 0\nPOINTS 40\nDATA {encoding}\n"
    );
    let fields = |[x, y, z]: [f32; 3]| {
        [vec![7; 3], z.to_le_bytes().into(), f64::from(x).to_le_bytes().into(), (y as i16).to_le_bytes().into()]
    };
    let body = match encoding {
        "ascii" => points().into_iter().flat_map(|[x, y, z]| format!("7 7 7 {z} {x} {y}\r\n").into_bytes()).collect(),
        "binary" => [points().into_iter().flat_map(fields).flatten().collect(), vec![0; 99]].concat(),
        _ => {
            let columns =
                (0..4).flat_map(|field| points().into_iter().flat_map(move |point| fields(point)[field].clone()));
            let packed = lzf::compress(&columns.collect::<Vec<_>>()).unwrap();
            [&(packed.len() as u32).to_le_bytes()[..], &(40u32 * 17).to_le_bytes(), &packed].concat()
        }
    };
    [header.into_bytes(), body].concat()
}

/// A folder with a cloud for each name, whose one point has its position in the list as x.
fn folder(names: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    (0u8..).zip(names).for_each(|(x, name)| write(&folder.path().join(name), bin(&[[x.into(), 0.0, 0.0]])));
    folder
}

/// TUM rows of a drive along x at 10 m/s.
pub fn tum(stamps: &[f64]) -> String {
    stamps.iter().map(|time| format!("{time} {} 0 0 0 0 0 1\n", (time - stamps[0]) * 10.0)).collect()
}

fn positions(path: &Path) -> Vec<f64> {
    read(path).frames.iter().map(|frame| frame.world_from_vehicle.translation()[0]).collect()
}

#[test]
fn all_three_encodings_give_the_points() {
    for encoding in ENCODINGS {
        assert_eq!(read(file(".pcd", &pcd(encoding)).path()).data(), [&Data::Cloud(points())], "{encoding}");
    }
}

#[test]
fn bad_headers_are_refused_by_their_cause() {
    for (old, new, cause) in [
        ("POINTS 40", "POINTS 99999999999", "the limit is 16777216"),
        ("POINTS 40", "POINTS 41", "40 of its 41 points"),
        ("POINTS 40", "POINTS -1", "POINTS is `-1`"),
        ("SIZE 1 4 8 2", "SIZE 1 4 8", "SIZE has 3 entries"),
        ("SIZE 1 4 8 2", "SIZE 1 3 8 2", "`z` has TYPE F and SIZE 3"),
        ("COUNT 3 1 1 1", "COUNT 4 1 0 1", "COUNT of `x` is 0"),
        ("_ z x y", "_ z a b", "no fields x and y"),
        ("DATA ascii", "DATA zip", "DATA is `zip`"),
        ("1.5 0.25", "1.5 oops", "point 2"),
    ] {
        let text = String::from_utf8(pcd("ascii")).unwrap().replace(old, new);
        refused(file(".pcd", text.as_bytes()).path(), &Options::default(), &[cause]);
    }
}

#[test]
fn a_cut_last_cloud_is_a_warning_and_any_other_is_skipped() {
    for encoding in ENCODINGS {
        let (folder, bytes) = (tempfile::tempdir().unwrap(), pcd(encoding));
        write(&folder.path().join("0.pcd"), &bytes);
        for cut in [0, 30, 200] {
            write(&folder.path().join("1.pcd"), &bytes[..cut]);
            let run = read(folder.path());
            assert_eq!(run.frames.len(), 1);
            run.warned_once("1.pcd is cut short");
        }
        write(&folder.path().join("2.pcd"), &bytes);
        let run = read(folder.path());
        assert_eq!(run.frames.len(), 2);
        run.warned_once("skipping a reading, and any like it: 1.pcd");
    }
}

#[test]
fn clouds_are_in_the_order_of_their_numbers_at_an_assumed_or_given_rate() {
    let folder = folder(&["scan_9.bin", "scan_10.bin", "scan_100.bin"]);
    let run = read(folder.path());
    assert_eq!(run.data(), [0.0, 1.0, 2.0].map(|x| Data::Cloud(vec![[x, 0.0, 0.0]])).each_ref());
    assert_eq!(run.times(), [0.0, 0.1, 0.2]);
    run.warned_once("10 Hz");
    let at = |rate| Options { rate: Some(rate), ..Options::default() };
    assert_eq!(try_read(folder.path(), &at(4.0)).unwrap().times(), [0.0, 0.25, 0.5]);
    refused(folder.path(), &at(0.0), &["--rate is 0"]);
}

#[test]
fn stamps_in_names_are_interpolated_in_tum_poses() {
    for names in [
        ["1700000000.25.bin", "1700000000.5.bin"],
        ["1700000000250.bin", "1700000000500.bin"],
        ["a_1700000000250000000.bin", "a_1700000000500000000.bin"],
    ] {
        let folder = folder(&names);
        write(&folder.path().join("poses.txt"), "# time x y z qx qy qz qw\n".to_owned() + &tum(&[1.7e9, 1.7e9 + 1.0]));
        assert_eq!(positions(folder.path()), [2.5, 5.0]);
    }
}

#[test]
fn numbered_clouds_take_a_row_each() {
    let folder = folder(&["pcd/000.bin", "pcd/001.bin", "pcd/003.bin"]);
    let poses = folder.path().join("trajectory.tum");
    write(&poses, tum(&[5.0, 5.25, 5.5]));
    assert_eq!((read(folder.path()).times(), positions(folder.path())), (vec![5.0, 5.25, 5.5], vec![0.0, 2.5, 5.0]));
    write(&poses, tum(&[5.0, 5.25, 5.5, 5.75, 6.0]) + "6.25 12.");
    assert_eq!(positions(folder.path()), [0.0, 2.5, 7.5]);
    read(folder.path()).warned_once("3 clouds, but 5 rows");
    write(&poses, tum(&[5.0, 5.01, 5.02, 5.03, 5.04]));
    refused(folder.path(), &Options::default(), &["ambiguous", "times.txt"]);
}

#[test]
fn kitti_odometry_poses_are_those_of_the_camera() {
    let root = folder(&["sequences/07/velodyne/000000.bin", "sequences/07/velodyne/000001.bin"]);
    let sequence = root.path().join("sequences/07");
    write(&sequence.join("times.txt"), "0.000000e+00\n1.250000e-01\n");
    // The camera looks along the lidar's x from 1 m ahead of it. It moves 2 m on and turns left by 90°.
    write(&sequence.join("calib.txt"), "P0: 1 2 3\nTr: 0 -1 0 0 0 0 -1 0 1 0 0 -1\n");
    write(&root.path().join("poses/07.txt"), "1 0 0 0 0 1 0 0 0 0 1 0\n0 0 -1 0 0 1 0 0 1 0 0 2\n");
    for path in [sequence.clone(), sequence.join("velodyne")] {
        let run = read(&path);
        assert_eq!((run.times(), &run.warnings[..]), (vec![0.0, 0.125], ""));
        assert_near(run.frames[1].world_from_vehicle, planar(3.0, -1.0, std::f64::consts::FRAC_PI_2), 1e-9);
    }
    std::fs::remove_file(sequence.join("calib.txt")).unwrap();
    read(&sequence).warned_once("calib.txt");
}

#[test]
fn a_header_gives_the_order_of_a_pose_files_columns() {
    let folder = folder(&["0.bin"]);
    for text in [
        "qw,qx,qy,qz,note,time (s),x,y,z\n1,0,0,0,ok,0,2.5,0,0\n,,,\n",
        "Poses\n\"0\";2,5;0;0;0;0;0;1\n",
        "sep=,\n# time qw qx qy qz x y z\n0,1,0,0,0,2.5,0,0\n",
    ] {
        write(&folder.path().join("poses.csv"), text);
        assert_near(read(folder.path()).frames[0].world_from_vehicle, planar(2.5, 0.0, 0.0), 1e-12);
    }
}

#[test]
fn bad_pose_files_are_refused_by_line() {
    let folder = folder(&["0.bin", "1.bin"]);
    for (text, cause) in [
        ("0 0 0 0 0 0 0 1\n1 0 0 0 0 0 1\n", "line 2: it has 7 values"),
        ("0 0 0 0 0 0 0 1\n1 nan 0 0 0 0 0 1\n", "`nan` is not a finite number"),
        ("0 0 0 0 0 0 0 0\n", "quaternion"),
        ("1700000000000000000 0 0 0 0 0 0 1\n", "in seconds"),
        ("2 0 0 0 0 2 0 0 0 0 2 0\n", "rotation matrix"),
        ("", "no pose"),
    ] {
        write(&folder.path().join("poses.txt"), text);
        refused(folder.path(), &Options::default(), &["poses.txt", cause]);
    }
}

#[test]
fn what_is_no_recording_is_refused() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::default());
    refused(folder.path(), &options, &["empty"]);
    refused(&folder.path().join("absent"), &options, &["os error 2"]);
    write(&folder.path().join("photo.jpg"), "JFIF");
    refused(folder.path(), &options, &["no recording", "photo.jpg"]);
    refused(&folder.path().join("photo.jpg"), &options, &["format is not known", ".mcap"]);
}
