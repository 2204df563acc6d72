//! `dogm eval` and `dogm run --save-labels` on a folder of clouds with `boxes.csv`.

use dogm::tools::replay::{Data, Source};
use dogm::tools::sim::{Scene, Simulation};
use serde_json::Value;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

/// The vehicle stands at the origin, with its lidar 1.8 m up.
const SCENE: &str = "duration = 2.5
lidar = { position = [0, 0, 1.8], beams = 32, step_deg = 0.5 }
objects = [{ kind = 'car', position = [-5, 7], speed = 4 }, { kind = 'car', position = [8, -5] }]
walls = [{ points = [[-15, -9], [15, -9]] }]";

/// Writes the drive with the boxes that `centre` gives for an object and a time, and returns its clouds.
fn write_drive(folder: &Path, centre: impl Fn(usize, f64) -> Option<[f64; 2]>) -> Vec<Vec<[f32; 3]>> {
    let mut simulation = Simulation::new(&Scene::parse("test", SCENE).unwrap(), 0, false);
    let (mut poses, mut boxes) = (String::new(), String::from("frame,id,class,x,y,z,length,width,height,yaw\n"));
    let mut clouds = Vec::new();
    fs::create_dir_all(folder.join("drive/clouds")).unwrap();
    while let Some(mut frame) = simulation.next_frame().unwrap() {
        let (Data::Cloud(points), index) = (frame.readings.remove(0).data, clouds.len()) else { panic!() };
        let records: Vec<_> = points.iter().map(|&[x, y, z]| [x, y, z, 0.0]).collect();
        fs::write(folder.join(format!("drive/clouds/{index:06}.bin")), bytemuck::cast_slice(&records)).unwrap();
        writeln!(poses, "{} 0 0 1.8 0 0 0 1", frame.time).unwrap();
        for (id, [x, y]) in (0..2).filter_map(|id| Some((id, centre(id, frame.time)?))) {
            writeln!(boxes, "{index},{id},car,{x},{y},-1.05,4.8,2.1,1.6,0").unwrap();
        }
        clouds.push(points);
    }
    fs::write(folder.join("drive/poses.txt"), poses).unwrap();
    fs::write(folder.join("drive/boxes.csv"), boxes).unwrap();
    clouds
}

fn truth(object: usize, time: f64) -> Option<[f64; 2]> {
    Some([[-5.0 + 4.0 * time, 7.0], [8.0, -5.0]][object])
}

fn dogm(folder: &Path, args: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dogm"));
    command.current_dir(folder).args(args.split(' ')).args("--size 40 --particles 100000 --backend cpu".split(' '));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn score(centre: impl Fn(usize, f64) -> Option<[f64; 2]>, flags: &str) -> (String, impl Fn(&str) -> Option<f64>) {
    let folder = tempfile::tempdir().unwrap();
    write_drive(folder.path(), centre);
    let table = dogm(folder.path(), &format!("eval drive{flags}"));
    let json: Value = serde_json::from_slice(&fs::read(folder.path().join("dogm-eval/eval.json")).unwrap()).unwrap();
    (table, move |name: &str| json["drives"][0]["metrics"][name].as_f64())
}

#[test]
fn right_boxes_give_a_good_score() {
    let (table, metric) = score(truth, "");
    for name in ["iou", "found", "early", "occupied", "tracked"] {
        assert!(metric(name).unwrap() > 0.9, "{table}");
    }
    assert!(metric("error").unwrap() < 1.0 && metric("false") == Some(0.0) && metric("ghosts") == Some(0.0), "{table}");
    assert_eq!((metric("slow"), metric("far")), (None, None));
    assert!(table.contains(&format!(" {:.1}% ", 100.0 * metric("iou").unwrap())), "{table}");
}

#[test]
fn a_filter_that_knows_no_motion_finds_none_and_is_off_by_the_whole_speed() {
    let (table, metric) = score(truth, " --filter binary-bayes");
    assert_eq!(["iou", "found", "tracked"].map(&metric), [Some(0.0); 3], "{table}");
    approx::assert_abs_diff_eq!(metric("error").unwrap(), 4.0, epsilon = 1e-6);
}

#[test]
fn a_mover_without_a_box_is_a_ghost_unless_it_is_outside_the_labelled_view() {
    let only_parked = |object, time| truth(object, time).filter(|_| object == 1);
    let (table, metric) = score(only_parked, "");
    assert!((0.6..=1.0).contains(&metric("ghosts").unwrap()) && metric("false").unwrap() > 0.1, "{table}");
    let (table, metric) = score(only_parked, " --front-only");
    assert_eq!((metric("ghosts"), metric("false")), (Some(0.0), Some(0.0)), "{table}");
}

#[test]
fn labels_mark_the_moving_cars_points_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let clouds = write_drive(folder.path(), truth);
    dogm(folder.path(), "run drive --save-labels --no-images");
    assert_eq!(fs::read_dir(folder.path().join("dogm-out/labels")).unwrap().count(), clouds.len());
    let bytes = fs::read(folder.path().join("dogm-out/labels/000020.label")).unwrap();
    assert_eq!(bytes.len(), 4 * clouds[20].len());
    let (mut both, mut either) = (0, 0);
    for (&[x, y, z], &label) in clouds[20].iter().zip(bytes.as_chunks().0) {
        let (label, is_car) = (u32::from_le_bytes(label), (x - 3.0).abs() < 2.4 && (y - 7.0).abs() < 1.1 && z > -1.75);
        assert!(label == 9 || label == 251);
        (both, either) = (both + u32::from(is_car && label == 251), either + u32::from(is_car || label == 251));
    }
    assert!(both > 300 && 10 * both > 9 * either, "{both} of {either}");
}

#[test]
fn without_poses_a_run_writes_the_trajectory_unless_told_not_to() {
    let folder = tempfile::tempdir().unwrap();
    write_drive(folder.path(), truth);
    fs::remove_file(folder.path().join("drive/poses.txt")).unwrap();
    dogm(folder.path(), "run drive --no-images --frames 5");
    let path = folder.path().join("dogm-out/trajectory.tum");
    assert_eq!(fs::read_to_string(&path).unwrap().lines().nth(4), Some("0.4 0 0 0 0 0 0 1"));
    dogm(folder.path(), "run drive --no-images --frames 5 --no-odometry");
    assert!(!path.exists());
}
