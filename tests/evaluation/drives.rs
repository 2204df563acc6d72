//! The truth that is taken from KITTI drives.

use approx::assert_abs_diff_eq;
use dogm::Config;
use dogm::tools::eval::{Run, Subject, run_case};
use std::fs;
use std::path::Path;

fn run(drive: &Path) -> Run {
    let mut config = Config::default();
    (config.particles, config.grid.size_x, config.grid.size_y) = (1000, 60.0, 60.0);
    config.backend = dogm::Backend::Cpu;
    run_case(&Subject::open(drive).unwrap(), &config, false).unwrap()
}

/// 15 scans from a vehicle that stands and faces north, with scan 3 missing. A car 10 m ahead drives away at 5 m/s.
fn write_drive(drive: &Path) {
    let stamps: String = (0..15).map(|scan| format!("2011-09-26 13:00:{:012.9}\n", f64::from(scan) / 10.0)).collect();
    for sensor in ["oxts", "velodyne_points"] {
        fs::create_dir_all(drive.join(sensor).join("data")).unwrap();
        fs::write(drive.join(sensor).join("timestamps.txt"), &stamps).unwrap();
    }
    fs::write(drive.join("calib_imu_to_velo.txt"), "R: 1 0 0 0 1 0 0 0 1\nT: 0 0 0\n").unwrap();
    let mut poses = String::new();
    for scan in 0..15u8 {
        let x = 10.05 + 0.5 * f32::from(scan);
        poses += &format!("<item><tx>{x}</tx><ty>0</ty><tz>-1.7</tz><rz>0</rz></item>");
        let packet = format!("49 8 100 0 0 {}{}\n", std::f64::consts::FRAC_PI_2, " 0".repeat(24));
        fs::write(drive.join(format!("oxts/data/{scan:010}.txt")), packet).unwrap();
        let (inside, too_low, too_high, beside) = ([0.1, -1.0], [0.5, -1.5], [-0.5, 0.0], [1.3, -1.0]);
        let points = [inside, too_low, too_high, beside].map(|[y, z]| [x - 1.9, y, z, 0.0]);
        if scan != 3 {
            fs::write(drive.join(format!("velodyne_points/data/{scan:010}.bin")), bytemuck::bytes_of(&points)).unwrap();
        }
    }
    let car = "<objectType>Car</objectType><h>1.5</h><w>2</w><l>4</l><first_frame>0</first_frame>";
    let labels = format!("<labels><tracklets><item>{car}<poses>{poses}</poses></item></tracklets></labels>");
    fs::write(drive.join("tracklet_labels.xml"), labels).unwrap();
}

#[test]
fn labels_become_world_velocities_and_cells_despite_a_gap() {
    let folder = tempfile::tempdir().unwrap();
    write_drive(folder.path());
    let run = run(folder.path());
    let car = run.object("Car 0").unwrap();
    assert_eq!((car.series.len(), car.moving_cells), (14, 5));
    for sample in &car.series {
        assert_eq!(sample.cells, 1);
        assert_abs_diff_eq!(sample.true_velocity[..], [0.0, 5.0][..], epsilon = 1e-4);
    }
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn the_recorded_van_and_cyclist_move_and_the_parked_van_does_not() {
    let data = std::env::var_os("DOGM_TEST_DATA").unwrap();
    let run = run(&Path::new(&data).join("kitti/2011_09_26/2011_09_26_drive_0005_sync"));
    // The speeds at scan 30 are from numpy.polyfit over scans 25 to 35.
    for (name, speed) in [("Van 0", 4.3), ("Cyclist 1", 4.6)] {
        let series = &run.object(name).unwrap().series;
        let [vx, vy] = series[30].true_velocity;
        assert_abs_diff_eq!(vx.hypot(vy), speed, epsilon = 0.06);
        assert_eq!(series.iter().filter(|sample| sample.counts).count(), 50);
    }
    let parked = run.object("Van 3").unwrap();
    assert!(parked.moving_cells == 0 && parked.static_cells > 500, "{}", parked.static_cells);
}
