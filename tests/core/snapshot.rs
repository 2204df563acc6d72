//! Saving and restoring.

use crate::support::*;
use dogm::{Error, Filter, Layer, Mapper, Preset, Sensor};
use rand::{Rng, SeedableRng};

fn saved() -> (Mapper, Vec<u8>) {
    let mut mapper = Mapper::new(&default_config([12, 20], 200)).unwrap();
    let mut sensor = Sensor::new(dogm::Pose::from_euler([1.0, 2.0, 3.0], 0.1, 0.2, 0.3).unwrap());
    sensor.radar = Some(Default::default());
    mapper.add_sensor(sensor).unwrap();
    drive(&mut mapper, 10..14);
    let bytes = mapper.save().unwrap();
    (mapper, bytes)
}

#[test]
fn a_restored_mapper_continues_bit_for_bit_on_any_back_end() {
    for &filter in Filter::ALL {
        for &backend in BACKENDS.iter().take(if filter == Filter::DirectSir { 1 } else { 2 }) {
            let mut original = on(backend, &config(filter, Preset::Default, [40, 30], 2000));
            drive(&mut original, 0..4);
            let snapshot = original.save().unwrap();
            let mut restored: Vec<_> =
                [backend, dogm::Backend::Cpu].map(|backend| on(backend, &default_config([8, 8], 10))).into();
            for mapper in &mut restored {
                mapper.restore(&snapshot).unwrap();
                assert_same(&mut original, mapper, &format!("{filter} as restored"));
                drive(mapper, 4..7);
            }
            drive(&mut original, 4..7);
            restored.iter_mut().for_each(|mapper| assert_same(&mut original, mapper, &format!("{filter} continued")));
        }
    }
}

#[test]
fn sensors_come_back_and_saving_again_gives_the_same_bytes() {
    let ((original, bytes), mut restored) = (saved(), Mapper::new(&default_config([8, 8], 10)).unwrap());
    restored.restore(&bytes).unwrap();
    assert!(original.sensors().len() == 1 && original.sensors().eq(restored.sensors()));
    assert_eq!(restored.save().unwrap(), bytes);
}

#[test]
fn every_cut_and_every_changed_byte_is_refused_and_changes_nothing() {
    let (mut mapper, bytes) = saved();
    for at in (0..bytes.len()).step_by(7) {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        assert!(
            [&bytes[..at], &changed].iter().all(|bad| matches!(mapper.restore(bad), Err(Error::Snapshot(_)))),
            "byte {at}"
        );
    }
    assert_eq!(mapper.save().unwrap(), bytes);
}

#[test]
fn damage_under_a_right_checksum_is_refused_or_harmless() {
    let (mut mapper, bytes) = saved();
    let (mut rng, mut refused) = (rand_pcg::Pcg64::seed_from_u64(5), 0);
    for _ in 0..300 {
        let mut changed = bytes[..bytes.len() - 4].to_vec();
        let at = rng.random_range(0..changed.len());
        changed[at] = rng.random();
        changed.extend(crc32fast::hash(&changed).to_le_bytes());
        if mapper.restore(&changed).is_err() {
            refused += 1;
            continue;
        }
        let layers = mapper.layers().unwrap();
        let (time, pose) = (layers.time + 0.1, layers.world_from_vehicle);
        step_with(&mut mapper, time, pose, &[], square_and_wall(1.5));
        assert_sound(&mut mapper);
    }
    assert!((20..280).contains(&refused), "{refused}");
}

#[test]
fn a_version_1_snapshot_opens_whole() {
    opens_whole(include_bytes!("../fixtures/v1.snapshot"));
}

#[test]
fn what_stood_in_a_version_1_snapshot_is_remembered() {
    let mut mapper = Mapper::new(&default_config([8, 8], 10)).unwrap();
    mapper.restore(include_bytes!("../fixtures/v1.snapshot")).unwrap();
    let pose = mapper.layers().unwrap().world_from_vehicle;
    // Nothing is seen for 2 s, in which an unsettled mass would fade to a hundredth.
    (14..34).for_each(|step| step_with(&mut mapper, 0.1 * f64::from(step), pose, &[], |_| (0.0, 0.0)));
    for x in (0..8).map(|cell| 0.1 + 0.25 * f64::from(cell)) {
        assert!(value_at(&mut mapper, Layer::Occupied, [x, -2.1]) > 0.8, "the wall at {x}");
    }
}

#[test]
fn a_version_2_snapshot_opens_whole() {
    opens_whole(include_bytes!("../fixtures/v2.snapshot"));
}

/// Each fixture was saved after `saved`'s four steps by the release that brought its version. None may be written again.
fn opens_whole(snapshot: &[u8]) {
    let mut mapper = Mapper::new(&default_config([8, 8], 10)).unwrap();
    mapper.restore(snapshot).unwrap();
    assert_eq!((mapper.window().columns(), mapper.window().rows(), mapper.config().particles), (12, 20, 200));
    assert_eq!(mapper.sensors().next().unwrap().1.vehicle_from_sensor.translation(), [1.0, 2.0, 3.0]);
    assert_eq!((mapper.layers().unwrap().time, particles(&mut mapper).len()), (0.1 * 13.0, 200));
    assert!(
        value_at(&mut mapper, Layer::Occupied, [1.0, -2.1]) > 0.95
            && value_at(&mut mapper, Layer::Free, [2.0, -1.0]) > 0.8
    );
    drive(&mut mapper, 14..16);
    assert_sound(&mut mapper);
}

/// The fixture is what `dogm config --preset indoor --seed 7` printed in release 1.0.0. It must never be written again.
#[test]
#[cfg(feature = "cli")]
fn a_version_1_config_opens_whole() {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/v1.toml");
    let config = dogm::tools::config_file::ConfigFile::read(&path).unwrap().config(None, None).unwrap();
    let (text, mut section, mut keys) = (std::fs::read_to_string(path).unwrap(), String::new(), 0);
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some((name, value)) = line.split_once(" = ") {
            let value = value.split_whitespace().next().unwrap().trim_matches('"');
            assert_eq!(config.get(&format!("{section}{name}")).unwrap(), value);
            keys += 1;
        } else {
            section = format!("{}.", line.trim_matches(['[', ']']));
        }
    }
    assert!(keys > 80 && config.seed == 7, "{keys}");
}
