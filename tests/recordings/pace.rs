//! Stamps, and how readings become steps.

use crate::containers::{play, play_with};
use crate::messages::*;
use crate::support::{assert_near, planar, topics};
use approx::assert_abs_diff_eq;
use dogm::tools::replay::Frame;

fn radar(topic: &'static str, start: f64, period: f64, count: usize) -> Vec<Message> {
    series(start, period, count, |time| message(topic, time, "laser", Body::Radar(Vec::new())))
}

fn sensors(frame: &Frame) -> Vec<usize> {
    frame.readings.iter().map(|reading| reading.sensor).collect()
}

fn scans_stamped(stamps: &[f64]) -> Vec<Message> {
    scans(stamps.len()).into_iter().zip(stamps).map(|(scan, &stamp)| Message { stamp, ..scan }).collect()
}

#[test]
fn one_lidar_gives_one_step_a_scan_and_radars_join_by_their_stamps() {
    let late = scans(10).into_iter().map(|scan| Message { log_time: scan.log_time + 0.15, ..scan }).collect();
    let messages = merged([late, radar("/radar", 0.0, 0.05, 30)]);
    let run = play(&messages);
    assert_eq!(run.times(), play(&scans(10)).times());
    assert_eq!(sensors(&run.frames[0]), [0, 1]);
    assert!(run.frames[1..].iter().all(|frame| sensors(frame) == [0, 0, 1]));
    assert_eq!(play_with(&messages, &topics(&["/radar"])).frames.len(), 30);
}

#[test]
fn readings_with_a_scans_stamp_join_that_scan() {
    let run = play(&merged([scans(5), radar("/z_radar", 0.013, 0.1, 5)]));
    assert!(run.frames.len() == 5 && run.frames.iter().all(|frame| sensors(frame) == [0, 1]));
}

#[test]
fn radars_out_of_step_give_one_step_a_period() {
    let radars = [("/a", 0.0, 0.074), ("/b", 0.02, 0.075), ("/c", 0.03, 0.076), ("/d", 0.06, 0.075)];
    let mounts = radars.map(|(topic, ..)| fixed("base_link", &topic[1..], mount())).to_vec();
    let radars = radars.map(|(topic, start, period)| {
        series(start, period, 100, |t| message(topic, t, &topic[1..], Body::Radar(Vec::new())))
    });
    let run = play(&merged(radars.into_iter().chain([mounts])));
    assert!((100..=105).contains(&run.frames.len()), "{}", run.frames.len());
    let readings: Vec<_> = run.frames.iter().flat_map(|frame| &frame.readings).map(|reading| reading.time).collect();
    assert!(readings.len() == 400 && readings.is_sorted());
    assert!(run.frames.iter().all(|frame| frame.time - frame.readings[0].time < 0.076));
}

#[test]
fn steps_go_on_when_one_of_two_lidars_falls_silent() {
    let rear = series(0.05, 0.1, 5, |time| message("/rear", time, "laser", Body::Scan(vec![1.0])));
    let sizes: Vec<_> = play(&merged([scans(30), rear])).frames.iter().map(|frame| frame.readings.len()).collect();
    assert_eq!(sizes, [vec![2; 5], vec![1; 25]].concat());
}

#[test]
fn old_readings_do_not_pile_up_while_the_lidar_is_silent() {
    let run = play(&merged([scans(50).split_off(48), radar("/radar", 0.0, 0.1, 50)]));
    assert_eq!(run.frames.iter().map(|frame| frame.readings.len()).collect::<Vec<_>>(), [6, 2]);
    run.warned_once("leaving out readings");
}

#[test]
fn header_stamps_count_and_log_times_stand_in_for_zeros() {
    assert_eq!(play(&scans_stamped(&[5.0, 5.5, 5.75])).times(), [5.0, 5.5, 5.75]);
    assert_eq!(play(&scans_stamped(&[0.0; 3])).times(), play(&scans(3)).times());
    assert_abs_diff_eq!(
        &play(&scans_stamped(&[0.0, 5.1, 0.0, 5.3])).times()[..],
        &[5.0, 5.1, 5.2, 5.3][..],
        epsilon = 1e-6
    );
}

#[test]
fn time_never_goes_backwards() {
    for (stamps, times) in [
        ([10.0, 11.0, 10.5, 12.0, 13.0], [10.0, 11.0, 11.0, 12.0, 13.0]),
        ([10.0, 11.0, 1.0, 2.0, 3.0], [10.0, 11.0, 11.0, 12.0, 13.0]),
    ] {
        let run = play(&scans_stamped(&stamps));
        assert_eq!(run.times(), times);
        run.warned_once("backwards");
    }
}

#[test]
fn poses_follow_a_reset_of_the_clock() {
    let again = drive(30).into_iter().filter(|message| message.topic != "/tf_static").map(|mut message| {
        if let Body::Transform(_, pose) = &mut message.body {
            *pose = planar(0.0, 50.0, 0.0) * *pose;
        }
        Message { log_time: message.log_time + 4.0, ..message }
    });
    let wheel = series(0.001, 0.02, 350, |time| message("/tf", time, "base_link", Body::Transform("wheel", mount())));
    let run = play(&merged([drive(30), again.collect(), wheel]));
    assert_eq!(run.frames.len(), 60, "{}", run.warnings);
    for (index, frame) in run.frames.iter().enumerate() {
        let expected = planar(0.0, 50.0 * (index / 30) as f64, 0.0) * pose_at(0.013 + 0.1 * (index % 30) as f64);
        assert_near(frame.world_from_vehicle, expected, 1e-4);
    }
}

#[test]
fn a_lidar_that_stamps_its_uptime_is_brought_onto_the_clock_of_the_poses() {
    let mut messages = drive(10);
    messages.iter_mut().filter(|message| message.topic == "/scan").for_each(|scan| scan.stamp -= EPOCH - 300.0);
    let run = play(&messages);
    assert_abs_diff_eq!(&run.times()[..], &play(&drive(10)).times()[..], epsilon = 1e-5);
    run.warned_once("different clocks");
}
