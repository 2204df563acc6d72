//! The reader on a made-up clock.

use super::*;
use crate::tools::output::ros::{Cdr, Stamp};

/// A vehicle that drives along x at 2 m/s, and whose time starts at 100 s.
struct Drive {
    reader: Reader,
    /// In ms.
    now: u32,
    /// Each step with the time at which it was ready, in ms.
    steps: Vec<(u32, Step)>,
}

fn stamp(ms: u32) -> f64 {
    100.0 + f64::from(ms) / 1e3
}

impl Drive {
    fn new() -> Self {
        Self { reader: Reader::new(Options::default()), now: 0, steps: Vec::new() }
    }

    fn clock(&self) -> Now {
        Now { ros: stamp(self.now), steady: f64::from(self.now) / 1e3 }
    }

    fn pose(&mut self, ms: u32) {
        let (mut cdr, pose) = (Cdr::new(), Pose::planar(2e-3 * f64::from(ms), 0.0, 0.0).unwrap());
        cdr.u32(1).header(Stamp::new(stamp(ms)).unwrap(), "odom").string("base_link").pose(&pose);
        self.reader.push("/tf", "tf2_msgs/TFMessage", cdr.into_bytes(), Instant::now(), self.clock());
    }

    fn scan(&mut self, topic: &str, ms: u32, beams: usize) {
        let mut cdr = Cdr::new();
        cdr.header(Stamp::new(stamp(ms)).unwrap(), "base_link").f32s(&[0.0, 1.0, 0.01, 0.0, 0.0, 0.0, 50.0]);
        cdr.u32(beams).f32s(&vec![topic.len() as f32; beams]).u32(0);
        self.reader.push(topic, "sensor_msgs/LaserScan", cdr.into_bytes(), Instant::now(), self.clock());
    }

    /// Lets `publish` act every 10 ms.
    fn run(&mut self, until: u32, publish: impl Fn(&mut Self, u32)) {
        while self.now < until {
            publish(self, self.now);
            while let Some(step) = self.reader.next_step(self.clock(), Patience::default()) {
                self.steps.push((self.now, step));
            }
            self.now += 10;
        }
    }

    /// For each step after the survey, how long after its stamp it was ready in ms, and its number of readings.
    fn delays(&self) -> BTreeSet<(i64, usize)> {
        let later = self.steps.iter().filter(|(_, step)| step.frame.time > 102.0);
        later
            .map(|(ms, Step { frame, .. })| ((1e3 * (stamp(*ms) - frame.time)).round() as i64, frame.readings.len()))
            .collect()
    }

    fn dropped(&self) -> Vec<(String, u64)> {
        self.reader.drops.iter().map(|(subject, dropped)| (subject, dropped.count)).collect()
    }
}

#[test]
fn a_scan_waits_for_its_pose_and_no_longer() {
    for delay in [0, 300] {
        let mut drive = Drive::new();
        drive.run(4000, |drive, ms| {
            if ms % 100 == 0 {
                drive.scan("/scan", ms, 10);
                ms.checked_sub(delay).into_iter().for_each(|ms| drive.pose(ms));
            }
        });
        assert_eq!((drive.delays(), drive.dropped()), ([(delay.into(), 1)].into(), vec![]));
        for (index, (_, step)) in drive.steps.iter().enumerate() {
            assert!((step.frame.world_from_vehicle.translation()[0] - 0.2 * index as f64).abs() < 1e-9);
        }
    }
}

#[test]
fn without_poses_scans_are_dropped_with_the_reason_until_they_return() {
    let mut drive = Drive::new();
    drive.run(8000, |drive, ms| {
        if ms % 100 == 0 {
            drive.scan("/scan", ms, 10);
            (!(2001..6000).contains(&ms)).then(|| drive.pose(ms));
        }
    });
    // Poses reach 0.25 s beyond the last, so the scans from 2.3 to 5.9 s have none.
    assert_eq!(drive.dropped(), [("/scan: no pose".into(), 37)]);
    assert!(drive.reader.drops.iter().all(|(_, dropped)| dropped.reason.contains("odom -> base_link")));
    assert_eq!(drive.steps.len(), 80 - 37);
}

#[test]
fn a_step_of_two_lidars_is_ready_when_the_later_has_come() {
    let mut drive = Drive::new();
    drive.run(4000, |drive, ms| {
        drive.pose(ms);
        match ms % 100 {
            // The earlier stamp comes second.
            40 => drive.scan("/rear", ms, 10),
            60 => drive.scan("/front", ms - 60, 10),
            _ => {}
        }
    });
    assert_eq!((drive.delays(), drive.dropped()), ([(20, 2)].into(), vec![]));
}

#[test]
fn one_stamp_from_the_future_costs_only_its_scan() {
    let mut drive = Drive::new();
    drive.run(4000, |drive, ms| {
        if ms % 100 == 0 {
            drive.pose(ms);
            drive.scan("/scan", if ms == 2000 { 9_000_000 } else { ms }, 10);
        }
    });
    assert_eq!((drive.steps.len(), drive.dropped()), (39, vec![("/scan: no pose".into(), 1)]));
    assert_eq!(drive.steps.iter().filter(|(_, step)| step.layout.is_some()).count(), 1);
}

#[test]
fn what_waits_for_a_mapper_that_hangs_is_bounded() {
    let mut drive = Drive::new();
    drive.run(1000, |drive, ms| {
        drive.pose(ms);
        drive.scan("/scan", ms, 10);
    });
    // Each is a little over 8 MiB, so 31 fit into 256 MiB.
    (0..40).for_each(|index| drive.scan("/scan", 1000 + index, 1 << 21));
    assert_eq!(drive.dropped(), [("/scan: fell behind".into(), 9)]);
}

#[test]
#[cfg_attr(not(recorded_data), ignore = "needs DOGM_TEST_DATA")]
fn recordings_give_the_same_frames_live() {
    use crate::tools::io::{self, bag::Bag};
    let data = std::path::PathBuf::from(std::env::var("DOGM_TEST_DATA").unwrap());
    for name in ["radar/radarscenes-105", "laser/walkers-mcap"] {
        let (path, mut reader, mut live) = (data.join(name), Reader::new(Options::default()), Vec::new());
        let mut messages = Bag::open(&path).unwrap().messages(None);
        while let Some(Message { topic, log_time, data }) = messages.next().unwrap() {
            let now = Now { ros: log_time, steady: log_time };
            if Role::of(&topic.name, &topic.type_name).is_some() {
                reader.push(&topic.name, &topic.type_name, data, Instant::now(), now);
            }
            live.extend(std::iter::from_fn(|| reader.next_step(now, Patience::default())).map(|step| step.frame));
        }
        let mut source = io::open(&path, &Options::default()).unwrap();
        let replayed: Vec<_> = std::iter::from_fn(|| source.next_frame().unwrap()).collect();
        // The last ones still wait for poses. Their text is compared, as a range can be NaN.
        assert!(live.len() > 100 && replayed.len().abs_diff(live.len()) <= 3, "{name}: {} steps", live.len());
        for (index, (live, replayed)) in live.iter().zip(&replayed).enumerate() {
            assert!(format!("{live:?}") == format!("{replayed:?}"), "{name}: step {index} differs");
        }
    }
}
