//! `collision` and `unknown`, and what the map remembers.

use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::tools::eval::Calibration;
use dogm::{Footprint, Layer, Mapper, Pose};

fn car() -> Footprint {
    Footprint::new(3.5, 1.0, 1.9)
}

/// 3 s along x.
fn straight(x: f64, y: f64, speed: f64) -> [(f64, Pose); 2] {
    [0.0, 3.0].map(|time| (time, Pose::planar(x + speed * time, y, 0.0).unwrap()))
}

#[test]
fn a_pedestrian_who_will_be_hit_in_2_8_s_is_a_collision_and_a_clear_lane_is_none() {
    // At 3 s the vehicle is at x = 24. Its front reaches the pedestrian's line 2.8 s later, as he reaches y = 0.
    let street = "duration = 3.0\nvehicle = { speed = 8.0 }\nwalls = [{ points = [[-30.0, -12.0], [90.0, -12.0], [90.0, 12.0], [-30.0, 12.0]] }]\n\
         objects = [{ kind = 'car', position = [85.0, 3.6], heading_deg = 180, speed = 9.0 },\n\
         { kind = 'pedestrian', position = [30.0, -3.5], speed = 1.4 }, { kind = 'car', position = [28.0, -7.0] },\n";
    let crossing = "{ kind = 'pedestrian', position = [50.15, 8.12], heading_deg = -90, speed = 1.4 }]";
    for lidar in ["", "lidar = { position = [0.0, 0.0, 1.8], beams = 32, step_deg = 0.3 }\n"] {
        let risk = |rest: &str| {
            let mut drive = Drive::new(&config(90.0), &format!("{lidar}{street}{rest}"));
            drive.play(31);
            drive.replay.mapper.check_path(car(), &straight(24.0, 0.0, 8.0)).unwrap()
        };
        let (hit, clear) = (risk(crossing), risk("]"));
        println!("{hit:?}\n{clear:?}");
        assert!(hit.collision >= 0.8 && clear.collision <= 0.05 && clear.unknown < 0.1);
    }
}

#[test]
fn unknown_is_the_share_of_the_swept_area_that_was_never_seen() {
    let unseen = Mapper::new(&config(40.0)).unwrap().check_path(car(), &straight(0.0, 0.0, 3.0)).unwrap();
    assert_eq!((unseen.collision, unseen.unknown), (0.0, 1.0));
    // The path sweeps x from 4 to 32.5. A wall at x = 12 hides the last 20.5 m, of which 12.5 m are outside the window.
    let mut drive = Drive::new(&config(40.0), "duration = 1.0\nwalls = [{ points = [[12.0, -9.0], [12.0, 9.0]] }]");
    drive.play(10);
    let risk = drive.replay.mapper.check_path(car(), &straight(5.0, 0.0, 8.0)).unwrap();
    assert!(risk.collision == 1.0 && risk.leaves_window);
    assert_abs_diff_eq!(risk.unknown, 20.5 / 28.5, epsilon = 0.02);
    assert_abs_diff_eq!(risk.seconds, 3.5 / 8.0, epsilon = 0.04);
}

#[test]
fn a_turning_footprint_sweeps_its_corners() {
    // Turned on the spot, the front corners pass at 3.63 m.
    for (x, is_hit) in [(3.5, true), (4.1, false)] {
        let mut config = config(20.0);
        config.vehicle.front = 1.0;
        let mut drive =
            Drive::new(&config, &format!("duration = 1.0\nobjects = [{{ kind = 'pole', position = [{x}, 0.1] }}]"));
        drive.play(10);
        let path = [(0.0, -1.3), (2.0, 1.3)].map(|(time, yaw)| (time, Pose::planar(0.0, 0.0, yaw).unwrap()));
        assert_eq!(drive.replay.mapper.check_path(car(), &path).unwrap().collision, f32::from(is_hit), "{x}");
    }
}

#[test]
fn a_batch_equals_its_paths_on_every_back_end() {
    let text = format!(
        "duration = 1.0\n{WALLS}objects = [{{ kind = 'car', position = [8.0, -8.0], heading_deg = 90, speed = 4.0 }}]"
    );
    let paths: Vec<_> = (0..30).map(|n| straight(0.0, 0.5 * f64::from(n) - 8.0, 3.0)).collect();
    let results = BACKENDS.iter().map(|&backend| {
        let mut config = config(24.0);
        config.backend = backend;
        let mut drive = Drive::new(&config, &text);
        let objects = drive.play(7);
        let risks = drive.replay.mapper.check_paths(car(), &paths).unwrap();
        assert!(
            paths.iter().zip(&risks).all(|(path, risk)| drive.replay.mapper.check_path(car(), path).unwrap() == *risk)
        );
        assert!(risks.iter().any(|risk| risk.collision > 0.9) && risks.iter().any(|risk| risk.collision < 0.1));
        (risks, objects)
    });
    assert!(results.collect::<Vec<_>>().windows(2).all(|two| two[0] == two[1]));
}

#[test]
fn collisions_happen_about_as_often_as_forecast() {
    let calibration = Calibration::measure(&config(90.0), 40).unwrap();
    println!("{calibration}");
    let ([brier, constant], bins) = (calibration.brier(), calibration.bins());
    assert!(calibration.error() < 0.06 && brier < 0.45 * constant && bins[0].happened < 0.05 && bins[6].happened > 0.9);
}

#[test]
fn what_stands_out_of_view_is_remembered_until_it_is_seen_gone() {
    // The laser looks ahead. The vehicle turns away from the van for 8 s, and the van drives off before it turns back.
    let text = format!(
        "duration = 14.0\nlidar = {{ fov_deg = 100 }}\n{WALLS}\
         vehicle = {{ motion = [{{ duration = 2.0 }}, {{ duration = 1.0, turn_deg = 150 }}, {{ duration = 8.0 }}, {{ duration = 1.0, turn_deg = -150 }}] }}\n\
         objects = [{{ kind = 'van', position = [12.8, 0.0], motion = [{{ duration = 8.0 }}, {{ duration = 1.0, speed = 10.0 }}] }}]"
    );
    let mut drive = Drive::new(&config(40.0), &text);
    let mut rear_after = |steps| {
        drive.play(steps);
        let cell = drive.replay.mapper.window().cell_at([10.1, 0.1]).unwrap();
        drive.replay.mapper.layer(Layer::Occupied).unwrap()[cell]
    };
    let [hidden, gone] = [105, 30].map(&mut rear_after);
    assert!(hidden > 0.9 && gone < 0.05, "{hidden} {gone}");
}

#[test]
fn a_car_leaves_no_stripes_where_it_was_first_seen() {
    for lidar in ["", "lidar = { position = [0.0, 0.0, 1.8], beams = 32, step_deg = 0.3 }\n"] {
        for (start, heading, speed) in
            [([8.0, 0.0], 0, 8.0), ([38.0, 3.6], 180, 10.0), ([15.0, -20.0], 90, 10.0), ([30.0, 0.0], 180, 6.0)]
        {
            let text = format!(
                "duration = 3.0\n{lidar}{WALLS}objects = [{{ kind = 'car', position = {start:?}, heading_deg = {heading}, speed = {speed:?} }}]"
            );
            let mut drive = Drive::new(&config(84.0), &text);
            for step in 0..30 {
                drive.play(1);
                let (body, layers) =
                    (drive.scene.bodies_at(0.1 * f64::from(step))[0], drive.replay.mapper.layers().unwrap());
                let cells = layers.occupied.indexed_iter().filter(|(_, mass)| step >= 10 && **mass > 0.3);
                let places = cells.map(|(cell, _)| layers.window.centre_of(cell.into()));
                let left =
                    places.filter(|&at| at[0] > -24.0 && at[1].abs() < 24.0 && body.footprint.distance(at) > 0.6);
                // By then the cars are near enough to have a ring on their roof, a limit that the manual states.
                let (left, most) = (left.count(), if step < 25 || lidar.is_empty() { 2 } else { 13 });
                assert!(left <= most, "{lidar} {start:?}: {left} cells at step {step}");
            }
        }
    }
}
