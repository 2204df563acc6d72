//! The layouts of `PointCloud2` and `RadarScan`.

use crate::containers::{play, play_with, refuse};
use crate::messages::{Body, Cloud, Message, merged, message, pose_at, scans, series};
use approx::assert_abs_diff_eq;
use dogm::tools::io::Options;
use dogm::tools::replay::{Data, Timing};

fn bag(clouds: impl IntoIterator<Item = Cloud>) -> Vec<Message> {
    (0..).zip(clouds).map(|(index, cloud)| message("/points", index.into(), "laser", Body::Cloud(cloud))).collect()
}

fn little_endian(datatype: u8, value: f64) -> Vec<u8> {
    match datatype {
        7 => (value as f32).to_le_bytes().to_vec(),
        8 => value.to_le_bytes().to_vec(),
        _ => (value as i64).to_le_bytes()[..1 << ((datatype - 1) / 2)].to_vec(),
    }
}

#[test]
fn every_datatype_is_read_in_both_byte_orders_unaligned_and_with_padded_rows() {
    let values = [-100.0, 200.0, -30_000.0, 60_000.0, -70_000.0, 3e9, -1.5, -2.25];
    for ((datatype, value), big_endian) in (1..=8).zip(values).flat_map(|pair| [(pair, false), (pair, true)]) {
        let fields = vec![("z", 1, datatype), ("ring", 0, 2), ("y", 10, datatype), ("x", 19, datatype)];
        let (mut data, mut expected) = (vec![0xee; 2 * 65], Vec::new());
        for (index, start) in [0, 29, 65, 94].into_iter().enumerate() {
            let point = [value, index as f64, 7.0];
            for (value, offset) in point.into_iter().zip([19, 10, 1]) {
                let mut bytes = little_endian(datatype, value);
                if big_endian {
                    bytes.reverse();
                }
                data[start + offset..][..bytes.len()].copy_from_slice(&bytes);
            }
            expected.push(point.map(|value| value as f32));
        }
        let cloud = Cloud { fields, height: 2, width: 2, big_endian, point_step: 29, row_step: 65, data };
        assert_eq!(play(&bag([cloud])).data(), [&Data::Cloud(expected)], "datatype {datatype}");
    }
}

#[test]
fn a_doppler_field_makes_a_radar() {
    for name in ["doppler", "Doppler", "velocity", "radial_velocity", "RadialSpeed", "range_rate", "v_r"] {
        let empty = Cloud { height: 1, ..Cloud::default() };
        let messages = bag([empty, Cloud::of(&["rcs", name, "x", "y"], &[9.0, -4.0, 1.0, 2.0])]);
        assert_eq!(play(&messages).data(), [&Data::Radar(Vec::new()), &Data::Radar(vec![[1.0, 2.0, 0.0, -4.0]])]);
        let flipped = play_with(&messages, &Options { flip_doppler: true, ..Options::default() });
        assert_eq!(flipped.data()[1], &Data::Radar(vec![[1.0, 2.0, 0.0, 4.0]]));
    }
}

#[test]
fn a_radar_scan_is_spherical() {
    let returns = vec![[10.0, 60f32.to_radians(), 30f32.to_radians(), -3.0]];
    let run = play(&[message("/radar", 0.0, "radar", Body::Radar(returns))]);
    let Data::Radar(points) = run.data()[0] else { panic!() };
    assert_abs_diff_eq!(&points[0][..], &[4.330_127, 7.5, 5.0, -3.0][..], epsilon = 1e-5);
}

#[test]
fn a_row_step_that_the_driver_left_unset_does_no_harm() {
    let cloud =
        Cloud { height: 2, width: 1, row_step: 0, ..Cloud::of(&["x", "y", "z"], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]) };
    assert_eq!(play(&bag([cloud])).data(), [&Data::Cloud(vec![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])]);
}

#[test]
fn impossible_clouds_are_refused_by_their_cause() {
    let good = || Cloud::of(&["x", "y", "z"], &[1.0, 2.0, 3.0]);
    for (cloud, cause) in [
        (Cloud { width: 2, ..good() }, "do not fit in the 12 bytes"),
        (Cloud { width: u32::MAX, height: u32::MAX, ..good() }, "the limit is 16777216"),
        (Cloud { point_step: 0, ..good() }, "does not fit in a point of 0 bytes"),
        (Cloud { fields: vec![("x", 0, 7), ("y", 9, 7)], ..good() }, "`y` at offset 9"),
        (Cloud { fields: vec![("x", 0, 7), ("y", 4, 99)], ..good() }, "is 99"),
        (Cloud::of(&["u", "v"], &[1.0, 2.0]), "only: u v"),
    ] {
        refuse(&bag([cloud]), &Options::default(), &["/points", cause]);
    }
    let run = play(&merged([bag([Cloud::of(&["u", "v"], &[1.0, 2.0])]), scans(2)]));
    assert_eq!(run.names(), ["/scan"]);
    run.warned_once("leaving out /points");
}

#[test]
fn velocity_components_count_only_beside_a_radars_own_field() {
    let data =
        |last| play(&bag([Cloud::of(&["x", "y", "vx", "vy", last], &[3.0, 4.0, 10.0, -5.0, 1.0])])).data()[0].clone();
    assert_eq!(data("rcs"), Data::Radar(vec![[3.0, 4.0, 0.0, 2.0]]));
    assert_eq!(data("label"), Data::Cloud(vec![[3.0, 4.0, 0.0]]));
    assert_eq!(
        play(&bag([Cloud::of(&["x", "y", "u", "v"], &[3.0, 4.0, 7.0, 9.0])])).data(),
        [&Data::Cloud(vec![[3.0, 4.0, 0.0]])]
    );
}

#[test]
fn doppler_that_is_reversed_or_over_ground_is_corrected() {
    // The radar is at the origin of a vehicle that drives at 8 m/s, and sees 40 posts and a car that recedes at 3 m/s.
    let azimuths = || (0..41u8).map(|n| f32::from(n) * 0.04 - 0.8);
    let true_speed = |azimuth: f32| if azimuth == -0.8 { 3.0 } else { -8.0 * azimuth.cos() };
    type Fault = fn(f32, f32) -> f32;
    let faults: [(Fault, _); 2] =
        [(|speed, _| -speed, "approaching"), (|speed, azimuth| speed + 8.0 * azimuth.cos(), "over ground")];
    for (fault, word) in faults {
        let returns: Vec<_> =
            azimuths().map(|azimuth| [20.0, azimuth, 0.0, fault(true_speed(azimuth), azimuth)]).collect();
        let radar = series(0.2, 0.1, 3, |time| message("/radar", time, "base_link", Body::Radar(returns.clone())));
        let poses =
            series(0.0, 0.02, 40, |time| message("/tf", time, "odom", Body::Transform("base_link", pose_at(time))));
        let run = play(&merged([poses, radar]));
        run.warned_once(word);
        let Data::Radar(read) = run.data()[2] else { panic!() };
        read.iter()
            .zip(azimuths())
            .for_each(|(point, azimuth)| assert_abs_diff_eq!(point[3], true_speed(azimuth), epsilon = 0.01));
    }
}

#[test]
fn a_time_field_is_read_unless_a_flag_says_not_to() {
    let messages = bag([Cloud::of(&["x", "y", "t"], &[1.0, 2.0, 0.0, 3.0, 4.0, 2.5e7, 5.0, 6.0, 5e7])]);
    let timing = |no_deskew| {
        play_with(&messages, &Options { no_deskew, ..Options::default() }).frames[0].readings[0].timing.clone()
    };
    assert_eq!([timing(false), timing(true)], [Timing::Points(vec![0.0, 0.025, 0.05]), Timing::Instant]);
}
