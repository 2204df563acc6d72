//! Relocalisation, new settings, silent sensors, threads and memory.

use crate::support::*;
use approx::assert_abs_diff_eq;
use dogm::{Filter, Layer, Mapper, Measurement, Pose, Preset, Scan, Sensor};
use std::sync::Mutex;

fn yard() -> String {
    format!(
        "duration = 5.0\nvehicle = {{ speed = 2.0 }}\n{WALLS}objects = [{{ kind = 'cyclist', position = [-6.0, 5.0], speed = 4.0 }},\n\
         {{ kind = 'car', position = [-6.0, -5.0], repeat = {{ count = 3, step = [7.0, 0.0] }} }}]"
    )
}

#[test]
fn map_and_tracks_carry_over_a_jump_of_the_localisation() {
    for (&backend, jump) in BACKENDS.iter().rev().cycle().zip([[3.3, -1.7, 0.4], [0.45, 0.1, 0.01], [5e5, 5e6, -2.0]]) {
        let mut config = config(30.0);
        config.backend = backend;
        let (mut drive, new_from_old) =
            (Drive::new(&config, &yard()), Pose::planar(jump[0], jump[1], jump[2]).unwrap());
        let before = drive.play(15).pop().unwrap()[0];
        let occupied = |mapper: &mut Mapper| {
            mapper.layer(Layer::Occupied).unwrap().iter().filter(|&&mass| mass > 0.5).count() as f64
        };
        let cells = occupied(&mut drive.replay.mapper);
        drive.replay.mapper.relocalize(new_from_old).unwrap();
        assert_abs_diff_eq!(occupied(&mut drive.replay.mapper), cells, epsilon = 0.15 * cells);
        for step in 15..25 {
            let objects = drive.step(|frame| {
                frame.world_from_vehicle = new_from_old * frame.world_from_vehicle;
                (frame.readings[0].world_from_vehicle, frame.readings[0].twist) = (frame.world_from_vehicle, None);
            });
            let ([x, y, _], [vx, vy, _]) =
                (new_from_old.transform([0.4 * f64::from(step) - 6.0, 5.0, 0.0]), new_from_old.rotate([4.0, 0.0, 0.0]));
            let [cyclist] = objects[..] else { panic!("{jump:?} at {step}: {objects:?}") };
            assert!(
                cyclist.id == before.id
                    && (cyclist.x - x).hypot(cyclist.y - y) < 0.6
                    && (cyclist.vx - vx).hypot(cyclist.vy - vy) < 0.5
            );
            let layers = drive.replay.mapper.layers().unwrap();
            let mut moving = layers
                .dynamic
                .indexed_iter()
                .filter(|(_, it)| **it > 0.5)
                .map(|(cell, _)| layers.window.centre_of(cell.into()));
            assert!(moving.all(|at| (at[0] - x).hypot(at[1] - y) < 2.0), "{jump:?} at {step}");
        }
    }
}

#[test]
fn every_filter_can_be_relocalised_and_saved_and_a_tilt_is_refused() {
    for &filter in Filter::ALL {
        let mut config = dogm::Config::preset(filter, Preset::Default);
        (config.grid, config.particles, config.backend) = (crate::support::config(16.0).grid, 2000, dogm::Backend::Cpu);
        let mut drive = Drive::new(&config, &yard());
        drive.play(3);
        let mapper = &mut drive.replay.mapper;
        let saved = mapper.save().unwrap();
        assert!(
            mapper
                .relocalize(Pose::from_euler([0.0; 3], 1.0, 0.0, 0.0).unwrap())
                .unwrap_err()
                .to_string()
                .contains("tilt")
        );
        assert!(mapper.save().unwrap() == saved);
        mapper.relocalize(Pose::planar(0.0, 0.0, 0.7).unwrap()).unwrap();
        let moved = mapper.save().unwrap();
        mapper.restore(&moved).unwrap();
        drive.play(2);
        assert!(
            drive.replay.mapper.layer(Layer::Occupied).unwrap().iter().all(|mass| (0.0..=1.0).contains(mass)),
            "{filter}"
        );
    }
}

#[test]
fn tuning_keys_and_mounts_change_between_steps_and_others_are_refused() {
    let mut config = config(20.0);
    let mut mapper = Mapper::new(&config).unwrap();
    let laser = mapper.add_sensor(Sensor::new(Pose::identity())).unwrap();
    let (north, scan) =
        (Pose::planar(0.0, 0.0, std::f64::consts::FRAC_PI_2).unwrap(), Scan::new(&[5.1], 0.02, 0.001, 0.1, 9.0));
    mapper.step(0.0, north, &[Measurement::scan(laser, scan)]).unwrap();
    (config.grid.ahead, config.lidar.occupied) = (6.0, 0.5);
    mapper.set_config(&config).unwrap();
    mapper.set_sensor(laser, Sensor::new(Pose::planar(8.0, 0.0, 0.0).unwrap())).unwrap();
    mapper.step(0.0, north, &[Measurement::scan(laser, scan)]).unwrap();
    assert_abs_diff_eq!(&mapper.window().origin()[..], &[-10.0, -4.0][..], epsilon = 1e-9);
    let layers = mapper.layers().unwrap();
    assert_abs_diff_eq!(
        &[5.1, 13.1].map(|y| layers.occupied[layers.window.cell_at([-0.1, y]).unwrap()])[..],
        &[0.9, 0.5][..],
        epsilon = 0.01
    );
    for (key, value) in [("particles", "7"), ("threads", "3"), ("grid.resolution", "0.5"), ("ds_phd.evidence", "false")]
    {
        let mut other = config.clone();
        other.set(key, value).unwrap();
        assert!(mapper.set_config(&other).unwrap_err().to_string().starts_with(key) && *mapper.config() == config);
    }
}

#[test]
fn a_sensor_is_silent_from_its_timeout_until_it_reports() {
    let mut mapper = Mapper::new(&config(4.0)).unwrap();
    let sensor = mapper.add_sensor(Sensor::new(Pose::identity())).unwrap();
    let empty = [Measurement::detections(sensor, &[])];
    let silent = [(10.0, 0), (10.4, 0), (10.6, 0), (10.7, 1), (11.1, 0), (11.3, 0)]
        .map(|(time, count)| mapper.step(time, Pose::identity(), &empty[..count]).unwrap().silent_sensor_count);
    assert_eq!(silent, [0, 0, 1, 0, 0, 1]);
}

#[test]
fn reset_and_restore_keep_the_workers_and_a_reset_mapper_is_as_new() {
    let mut config = config(24.0);
    config.threads = 3;
    let mut drive = Drive::new(&config, &yard());
    let workers = |mapper: &mut Mapper| {
        let ids = Mutex::new([None; 2]);
        mapper.on_workers(|worker| assert!(ids.lock().unwrap()[worker].replace(std::thread::current().id()).is_none()));
        ids.into_inner().unwrap().map(Option::unwrap)
    };
    let (first, fresh) = (workers(&mut drive.replay.mapper), drive.replay.mapper.save().unwrap());
    drive.play(8);
    let driven = drive.replay.mapper.save().unwrap();
    drive.replay.mapper.reset().unwrap();
    assert!(drive.replay.mapper.save().unwrap() == fresh);
    drive = Drive { replay: drive.replay, ..Drive::new(&config, &yard()) };
    drive.play(8);
    assert!(drive.replay.mapper.save().unwrap() == driven);
    drive.replay.mapper.restore(&Mapper::new(&crate::support::config(4.0)).unwrap().save().unwrap()).unwrap();
    assert_eq!(workers(&mut drive.replay.mapper), first);
}
