//! Order, waiting, memory and drops of an inbox.

use crate::support::config;
use dogm::{Inbox, InboxDrops, Mapper, Measurement, Points, Pose, Scan, Sensor, SensorId};
use rand::SeedableRng;
use rand::seq::SliceRandom;

const RANGES: [f32; 50] = [5.0; 50];

/// With two lasers and a radar.
fn start(max_wait: f64, capacity_bytes: usize) -> (Mapper, [SensorId; 3], Inbox) {
    let mut mapper = Mapper::new(&config(14.0)).unwrap();
    let sensors = [(); 3].map(|()| mapper.add_sensor(Sensor::new(Pose::identity())).unwrap());
    let inbox = Inbox::new(&mapper, max_wait, capacity_bytes).unwrap();
    (mapper, sensors, inbox)
}

fn scan(sensor: SensorId, time: f64) -> Measurement<'static> {
    Measurement::scan(sensor, Scan::new(&RANGES, 0.0, 0.02, 0.1, 20.0)).at(time)
}

fn radar(sensor: SensorId, time: f64) -> Measurement<'static> {
    Measurement::radar(sensor, Points::from_xyz_doppler(&[[4.0, 1.0, 0.0, 2.0]])).at(time)
}

fn pose(inbox: &Inbox, hundredths: u32) {
    let time = 0.01 * f64::from(hundredths);
    inbox.push_pose(time, Pose::planar(time, 0.0, 0.1 * time).unwrap()).unwrap();
}

/// The time of each step that is due, in hundredths of a second.
fn steps(inbox: &Inbox, mapper: &mut Mapper) -> Vec<u32> {
    std::iter::from_fn(|| inbox.step(mapper).unwrap().map(|_| (100.0 * mapper.time().unwrap()).round() as u32))
        .collect()
}

#[test]
fn any_order_and_any_threads_give_the_same_map() {
    let map = |seed: u64| {
        let (mut mapper, [a, b, c], inbox) = start(0.2, 1 << 20);
        let mut pushes: Vec<_> = (0..=130).flat_map(|n| [(n, 0), (n, 1)]).collect();
        pushes.shuffle(&mut rand_pcg::Pcg64::seed_from_u64(seed));
        let push = |&(n, kind): &(u32, u32)| match (kind, n % 10, 0.01 * f64::from(n)) {
            (0, ..) => pose(&inbox, n),
            (_, 0, time) if n < 100 => inbox.push(&scan(a, time)).unwrap(),
            (_, 4, time) if n < 100 => inbox.push(&scan(b, time)).unwrap(),
            (_, 2 | 7, time) if n < 90 => inbox.push(&radar(c, time)).unwrap(),
            _ => {}
        };
        std::thread::scope(|scope| pushes.chunks(70).for_each(|part| _ = scope.spawn(|| part.iter().for_each(push))));
        assert_eq!(steps(&inbox, &mut mapper), (0..10).map(|n| 10 * n + 4).collect::<Vec<_>>());
        mapper.save().unwrap()
    };
    assert!((1..4).all(|seed| map(seed) == map(0)));
}

#[test]
fn a_step_waits_for_its_sensors_but_never_past_the_latency() {
    let (mut mapper, [a, b, c], inbox) = start(0.15, 1 << 20);
    let mut made = Vec::new();
    for now in 0..300 {
        pose(&inbox, now);
        // The second laser is 0.05 s late, and stops after 1 s. The radar has each of their stamps.
        if now % 10 == 0 {
            [scan(a, 0.01 * f64::from(now)), radar(c, 0.01 * f64::from(now))]
                .iter()
                .for_each(|it| inbox.push(it).unwrap());
        } else if now % 10 == 5 && now < 100 {
            inbox.push(&scan(b, 0.01 * f64::from(now - 5))).unwrap();
        }
        made.extend(steps(&inbox, &mut mapper).into_iter().map(|time| (time, now - time)));
    }
    assert!(made.iter().map(|step| step.0).eq((0..30).map(|n| 10 * n)), "{made:?}");
    let waits = |range: std::ops::Range<usize>| made[range].iter().map(|step| step.1).max().unwrap();
    assert!(waits(0..10) == 5 && (10..=16).contains(&waits(10..17)) && waits(17..30) == 0, "{made:?}");
    assert_eq!(mapper.silent_sensors().collect::<Vec<_>>(), [b]);
    assert!([a, b, c].iter().all(|&sensor| inbox.drops(sensor).unwrap() == InboxDrops::default()));
}

#[test]
fn each_drop_is_counted_under_its_cause() {
    let (mut mapper, [a, b, c], inbox) = start(0.0, 4000);
    (100..=200).for_each(|n| pose(&inbox, n));
    [scan(a, 0.2), scan(a, 1.9)].iter().for_each(|it| inbox.push(it).unwrap());
    assert_eq!(steps(&inbox, &mut mapper), [190]);
    let broken = Measurement::scan(b, Scan::new(&RANGES, f64::NAN, 0.02, 0.1, 20.0)).at(1.95);
    [scan(a, 1.5), scan(a, 1.7), broken].iter().for_each(|it| inbox.push(it).unwrap());
    assert_eq!(steps(&inbox, &mut mapper).last(), Some(&195));
    (0..1000).for_each(|n| inbox.push(&radar(c, 3.0 + f64::from(n))).unwrap());
    let [a, b, c] = [a, b, c].map(|sensor| inbox.drops(sensor).unwrap());
    assert_eq!([a.no_pose, a.late, a.invalid, b.invalid], [1, 1, 0, 1]);
    assert!((980..1000).contains(&c.overflow), "{c:?}");
}

#[test]
fn what_cannot_wait_is_refused_by_name() {
    let (mut mapper, [a, ..], inbox) = start(0.1, 1 << 20);
    let later = mapper.add_sensor(Sensor::new(Pose::identity())).unwrap();
    let unstamped = Measurement::cloud(a, Points::from_xyz(&[]));
    for (measurement, cause) in
        [(unstamped, "time is missing"), (scan(a, f64::NAN), "NaN"), (scan(later, 0.0), "sensor is 3")]
    {
        assert!(inbox.push(&measurement).unwrap_err().to_string().contains(cause), "{cause}");
    }
    assert!(!inbox.wait(std::time::Duration::from_millis(1)));
}

#[test]
fn a_relocalisation_moves_the_map_and_what_waits() {
    let (mut mapper, [a, ..], inbox) = start(0.0, 1 << 20);
    (0..=30).for_each(|n| pose(&inbox, n));
    inbox.push(&scan(a, 0.1)).unwrap();
    assert_eq!(steps(&inbox, &mut mapper), [10]);
    inbox.push(&scan(a, 0.2)).unwrap();
    inbox.relocalize(Pose::planar(100.0, 0.0, 0.0).unwrap()).unwrap();
    assert_eq!(steps(&inbox, &mut mapper), [20]);
    let layers = mapper.layers().unwrap();
    approx::assert_abs_diff_eq!(layers.world_from_vehicle.translation()[0], 100.2, epsilon = 1e-9);
    assert!(layers.occupied.iter().any(|&mass| mass > 0.95), "both scans are in the map");
}

#[test]
fn when_all_sensors_stop_the_map_goes_on_and_says_so() {
    let (mut mapper, [a, ..], inbox) = start(0.2, 1 << 20);
    let (mut made, mut unknown) = (Vec::new(), Vec::new());
    for now in (0..=500).step_by(5) {
        pose(&inbox, now);
        if now % 10 == 0 && (now <= 100 || now >= 450) {
            inbox.push(&scan(a, 0.01 * f64::from(now))).unwrap();
        }
        made.extend(steps(&inbox, &mut mapper));
        if [100, 440].contains(&now) {
            // A place that the scans cleared.
            let path = [(0.0, Pose::planar(4.0, 1.5, 0.0).unwrap())];
            unknown.push(mapper.check_path(dogm::Footprint::new(0.2, 0.2, 0.4), &path).unwrap().unknown);
            assert_eq!(mapper.silent_sensors().any(|sensor| sensor == a), now == 440);
        }
    }
    // The first step without a scan is just past the timeout of 0.5 s. The next follow as closely as the poses allow.
    let idle: Vec<_> = made.iter().copied().filter(|time| (101..450).contains(time)).collect();
    assert!(
        (150..=155).contains(&idle[0]) && idle.windows(2).all(|two| (10..=15).contains(&(two[1] - two[0]))),
        "{idle:?}"
    );
    assert_eq!((unknown, inbox.drops(a).unwrap()), (vec![0.0, 1.0], InboxDrops::default()));
    // The scans of the last 0.2 s still wait for the other two sensors.
    assert!(made.ends_with(&[450, 460, 470]), "{made:?}");
}

#[test]
fn a_sensor_that_is_always_very_late_is_not_overtaken() {
    let (mut mapper, [a, ..], inbox) = start(0.1, 1 << 20);
    let mut made = Vec::new();
    for now in (0..400).step_by(10) {
        pose(&inbox, now);
        now.checked_sub(90).into_iter().for_each(|time| inbox.push(&scan(a, 0.01 * f64::from(time))).unwrap());
        made.extend(steps(&inbox, &mut mapper));
    }
    assert_eq!(made, (0..=300).step_by(10).collect::<Vec<_>>());
}

#[test]
fn a_relocalisation_reaches_the_mapper_only_with_a_step() {
    let (mut mapper, [a, ..], inbox) = start(0.0, 1 << 20);
    let x_after = |mapper: &mut Mapper, time: f64, x: f64, has_scan: bool| {
        inbox.push_pose(time, Pose::planar(x, 0.0, 0.0).unwrap()).unwrap();
        has_scan.then(|| inbox.push(&scan(a, time)).unwrap());
        assert_eq!(inbox.flush(mapper).unwrap().is_some(), has_scan);
        mapper.layers().unwrap().world_from_vehicle.translation()[0]
    };
    assert_eq!(x_after(&mut mapper, 0.0, 0.0, true), 0.0);
    inbox.relocalize(Pose::planar(100.0, 0.0, 0.0).unwrap()).unwrap();
    assert_eq!([x_after(&mut mapper, 0.1, 100.0, false), x_after(&mut mapper, 0.2, 100.0, true)], [0.0, 100.0]);
}

#[test]
fn one_pose_with_a_stray_stamp_does_not_take_the_map_with_it() {
    let (mut mapper, [a, ..], inbox) = start(0.0, 1 << 20);
    let mut made = Vec::new();
    for now in [0, 10, 20, 100_000, 30, 40] {
        inbox.push_pose(0.01 * f64::from(now), Pose::identity()).unwrap();
        (now < 100).then(|| inbox.push(&scan(a, 0.01 * f64::from(now))).unwrap());
        made.extend(steps(&inbox, &mut mapper));
    }
    assert_eq!(made, [0, 10, 20, 30, 40]);
}
