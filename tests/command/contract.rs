//! The files of a run, by name, type and content.

use crate::support::{demo, dogm, files, names, play_gif, png_pixels, succeeds, summary};
use dogm::tools::replay::{Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::track::ObjectTracker;
use dogm::{Config, Layer};
use std::fs::{self, File};
use std::io::Read;
use tempfile::tempdir;
use zip::ZipArchive;

/// The values of an array whose header holds `fields`. `read_outputs.py` has NumPy itself read such files.
fn array<T: bytemuck::Pod>(npz: &mut ZipArchive<File>, name: &str, fields: &str) -> Vec<T> {
    let mut bytes = Vec::new();
    npz.by_name(&format!("{name}.npy")).unwrap().read_to_end(&mut bytes).unwrap();
    let (header, values) = bytes.split_at(10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    assert!(String::from_utf8_lossy(header).contains(fields), "{name}");
    bytemuck::pod_collect_to_vec(values)
}

#[test]
fn the_demo_writes_the_contracts_files_and_says_where() {
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    let printed = succeeds(demo(cwd.path(), "--frames 5 --filter phd-mib"));
    assert_eq!(names(&out), ["map.gif", "map.png", "objects.csv", "summary.json"]);
    for word in ["back end  cpu", "median", "dropped   0", "map.png"] {
        assert!(printed.contains(word), "{word} is not in: {printed}");
    }

    let summary = summary(&out);
    assert_eq!((&summary["frames"], &summary["complete"]), (&5.into(), &true.into()));
    assert_eq!((&summary["backend"], &summary["filter"]), (&"cpu".into(), &"phd-mib".into()));
    for key in ["step_ms", "sensor_ms", "track_ms"] {
        let [median, p99, max] = ["median", "p99", "max"].map(|name| summary[key][name].as_f64().unwrap());
        assert!(0.0 < median && median <= p99 && p99 <= max, "{key}: {}", summary[key]);
    }

    let (delays, last) = play_gif(&out.join("map.gif"));
    assert_eq!(delays, [10, 10, 10, 10, 200]);
    assert!(last == png_pixels(&out.join("map.png")));
}

#[test]
fn grids_and_objects_hold_what_the_library_computes() {
    const FRAMES: usize = 25;
    let cwd = tempdir().unwrap();
    let out = cwd.path().join("dogm-out");
    let flags = "--size 60x20 --particles 50000 --seed 4 --backend cpu --save-grids --no-images";
    succeeds(dogm(cwd.path(), &format!("demo {flags} --frames {FRAMES}")));

    let mut config = Config::default();
    for (key, value) in summary(&out)["config"].as_object().unwrap() {
        config.set(key, value.to_string().trim_matches('"')).unwrap();
    }
    let mut source = Simulation::new(&Scene::builtin("street").unwrap(), 4, false);
    let mut replay = Replay::new(&config, source.sensors()).unwrap();
    let mut tracker = ObjectTracker::new(&config.tracking).unwrap();
    let mut rows = Vec::new();
    for index in 0..FRAMES {
        replay.step(&source.next_frame().unwrap().unwrap()).unwrap();
        let layers = replay.mapper.layers().unwrap();
        let mut npz = ZipArchive::new(File::open(out.join(format!("grids/{index:06}.npz"))).unwrap()).unwrap();
        let expected = "occupied free dynamic vx vy var_vx var_vy cov_vxy height origin resolution time";
        let names: Vec<_> =
            (0..npz.len()).map(|n| npz.by_index(n).unwrap().name().unwrap().replace(".npy", "")).collect();
        assert_eq!(names.join(" "), expected);
        for &layer in Layer::ESTIMATED.iter().chain(&[Layer::Height]) {
            let saved: Vec<f32> = array(&mut npz, layer.name(), "'<f4', 'fortran_order': False, 'shape': (100, 300)");
            assert!(saved.iter().eq(layers.get(layer)), "{layer:?} of frame {index}");
        }
        let numbers = ["origin", "resolution", "time"].map(|name| array::<f64>(&mut npz, name, "'<f8'")).concat();
        assert_eq!(numbers, [layers.window.origin(), [0.2, layers.time]].concat());
        for o in tracker.update(&layers).unwrap() {
            rows.push([layers.time, o.id as f64, o.x, o.y, o.vx, o.vy, o.length, o.width, o.yaw, o.existence]);
        }
    }

    let csv = fs::read_to_string(out.join("objects.csv")).unwrap();
    assert_eq!(csv.lines().next(), Some("time,id,x,y,vx,vy,length,width,yaw,existence"));
    assert!(!rows.is_empty());
    assert_eq!(csv.lines().count(), rows.len() + 1);
    for (line, row) in csv.lines().skip(1).zip(rows) {
        let saved: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
        approx::assert_abs_diff_eq!(saved[..], row[..], epsilon = 5.1e-4);
    }
}

#[test]
fn the_same_seed_gives_the_same_files() {
    let cwd = tempdir().unwrap();
    let [first, again, other] = [1, 1, 2].map(|seed| {
        succeeds(demo(cwd.path(), &format!("--frames 4 --f16 --mcap --seed {seed}")));
        let mut files = files(&cwd.path().join("dogm-out"));
        files.remove("summary.json");
        files
    });
    assert!(first == again && first != other);
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn run_maps_a_kitti_drive_one_step_a_scan() {
    let cwd = tempdir().unwrap();
    let data = std::path::PathBuf::from(std::env::var_os("DOGM_TEST_DATA").unwrap());
    let mut command = dogm(cwd.path(), &format!("run {} --frames 3 --out a/b", crate::support::SMALL));
    command.arg(data.join("kitti/2011_09_26/2011_09_26_drive_0005_sync"));
    succeeds(command);
    let summary = summary(&cwd.path().join("a/b"));
    assert_eq!(summary["frames"], 3);
    approx::assert_abs_diff_eq!(summary["duration_s"].as_f64().unwrap(), 2.0 * 0.1033, epsilon = 0.002);
}
