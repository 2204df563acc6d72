//! The values of sensor messages.

use super::cloud::Cloud;
use super::messages::{Type, decode};
use super::wire::Wire;
use crate::Pose;
use crate::tools::io::bag::Message;
use crate::tools::io::points::radial_speed;
use crate::tools::io::{Options, SensorKind, limits, timing};
use crate::tools::replay::{Data, Timing};
use anyhow::{Result, ensure};

/// A range of exactly `range_max` stands for no echo if more beams than the first have it, and one in the second.
const AT_LIMIT: [usize; 2] = [3, 20];

/// The values of a message of a sensor of this `kind`. The points of a cloud are moved by `transform`.
pub fn read(message: &Message, kind: SensorKind, transform: Option<Pose>, options: &Options) -> Result<(Data, Timing)> {
    decode(message, |wire| match (wire.header()?, Type::of(&message.topic)) {
        (_, Some(Type::LaserScan)) => laser_scan(wire, Wire::f32),
        (_, Some(Type::MultiEchoScan)) => laser_scan(wire, last_echo),
        (_, Some(Type::Livox)) => livox(wire),
        (_, Some(Type::RadarTracks)) => Ok((radar_tracks(wire)?, Timing::Instant)),
        (_, Some(Type::RadarScan)) => Ok((radar_scan(wire)?, Timing::Instant)),
        (header, _) => Cloud::read(wire, options.doppler_field.as_deref())?.data(kind, transform, header.stamp),
    })
}

/// Some drivers give the limit itself for no echo. A real surface is not that exact for many beams. Returns whether
/// this scan is of one.
pub fn clear_at_limit(data: &mut Data) -> bool {
    let Data::Scan { ranges, range_max, .. } = data else { return false };
    let is_at_limit = |range: f32| f64::from(range) == *range_max;
    let is_no_echo =
        ranges.iter().filter(|&&range| is_at_limit(range)).count() > AT_LIMIT[0].max(ranges.len() / AT_LIMIT[1]);
    ranges.iter_mut().filter(|range| is_no_echo && is_at_limit(**range)).for_each(|range| *range = f32::INFINITY);
    is_no_echo
}

/// What follows the header of a `sensor_msgs/LaserScan` or its like. `beam` reads one beam's range.
fn laser_scan<'a>(wire: &mut Wire<'a>, beam: fn(&mut Wire<'a>) -> Result<f32>) -> Result<(Data, Timing)> {
    let [angle_min, _angle_max, angle_increment, time_increment, _scan_time, range_min, range_max] =
        [(); 7].map(|()| wire.f32().map(f64::from));
    let (angle_min, angle_increment, range_min, range_max) = (angle_min?, angle_increment?, range_min?, range_max?);
    let beams = wire.count("the number of beams", limits::POINTS)?;
    let ranges = (0..beams).map(|_| beam(wire)).collect::<Result<Vec<_>>>()?;
    ensure!(angle_min.is_finite(), "angle_min is {angle_min}, but must be finite");
    ensure!(angle_increment.is_finite(), "angle_increment is {angle_increment}, but must be finite");
    // Some drivers leave the limits unset. Then every range counts, and the longest stands for the reach.
    let range_min = if range_min.is_finite() { range_min.max(0.0) } else { 0.0 };
    let longest = || ranges.iter().filter(|range| range.is_finite()).fold(range_min as f32, |a, &b| a.max(b));
    let is_set = range_max.is_finite() && range_max > range_min;
    let range_max = if is_set { range_max } else { f64::from(longest()) + 0.01 };
    Ok((
        Data::Scan { ranges, angle_min, angle_increment, range_min, range_max },
        timing::of_beams(time_increment?, beams),
    ))
}

/// What follows the header of a `radar_msgs/RadarScan`.
fn radar_scan(wire: &mut Wire<'_>) -> Result<Data> {
    let count = wire.count("the number of returns", limits::POINTS)?;
    let returns = (0..count).map(|_| {
        let (range, azimuth, elevation, doppler, _amplitude) =
            (wire.f32()?, wire.f32()?, wire.f32()?, wire.f32()?, wire.f32()?);
        // A radar that cannot measure elevation may give NaN for it.
        let elevation = if elevation.is_nan() { 0.0 } else { elevation };
        let level = range * elevation.cos();
        Ok([level * azimuth.cos(), level * azimuth.sin(), range * elevation.sin(), doppler])
    });
    Ok(Data::Radar(returns.collect::<Result<_>>()?))
}

/// The range of a beam of a `sensor_msgs/MultiEchoLaserScan`: its last echo, as earlier ones are of rain, dust or glass.
fn last_echo(wire: &mut Wire<'_>) -> Result<f32> {
    (0..wire.count("the number of echoes", limits::FIELDS)?).try_fold(f32::NAN, |last, _| {
        let echo = wire.f32()?;
        let is_return = |range: f32| range.is_finite() && range > 0.0;
        Ok(if is_return(last) && !(is_return(echo) && echo > last) { last } else { echo })
    })
}

/// What follows the header of Livox's `CustomMsg`. A ray with no echo has its point at the origin.
fn livox(wire: &mut Wire<'_>) -> Result<(Data, Timing)> {
    let (_time_base, _count) = (wire.f64s::<1>()?, wire.u32()?);
    wire.skip(4)?;
    let points = (0..wire.count("the number of points", limits::POINTS)?).map(|_| {
        let (nanoseconds, point) = (wire.u32()?, [wire.f32()?, wire.f32()?, wire.f32()?]);
        wire.skip(3).map(|()| (point, f64::from(nanoseconds)))
    });
    let (points, times): (_, Vec<_>) = points.collect::<Result<_>>()?;
    Ok((Data::Cloud(points), timing::of_points(times.iter().copied(), 0.0)))
}

/// What follows the header of a `radar_msgs/RadarTracks`. Each track counts as one return.
fn radar_tracks(wire: &mut Wire<'_>) -> Result<Data> {
    let tracks = (0..wire.count("the number of tracks", limits::POINTS)?).map(|_| {
        wire.skip(16)?;
        let [x, y, z, vx, vy, vz, ..] = wire.f64s::<12>()?.map(|value| value as f32);
        // The class, and four covariances.
        wire.skip(2)?;
        (0..24).try_for_each(|_| wire.f32().map(drop))?;
        Ok([x, y, z, radial_speed([x, y, z], [vx, vy, vz])])
    });
    Ok(Data::Radar(tracks.collect::<Result<_>>()?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn radar_tracks_are_read_across_cdr_padding() {
        let mut bytes = vec![0, 1, 0, 0, 2, 0, 0, 0];
        for (position, velocity) in [([3.0f64, 4.0, 0.0], [10.0, -5.0, 0.0]), ([0.0, 2.0, 0.0], [7.0, -1.0, 0.0])] {
            // The id, then padding to a multiple of 8 from the end of the four leading bytes.
            bytes.resize(4 + (bytes.len() - 4 + 16).next_multiple_of(8), 0xee);
            bytes.extend([position, velocity, [9.0; 3], [9.0; 3]].as_flattened().iter().flat_map(|v| v.to_le_bytes()));
            bytes.extend([0xee; 4 + 96]);
        }
        let tracks = radar_tracks(&mut Wire::new("cdr", &bytes).unwrap()).unwrap();
        assert_eq!(tracks, Data::Radar(vec![[3.0, 4.0, 0.0, 2.0], [0.0, 2.0, 0.0, -1.0]]));
    }

    #[test]
    fn a_beam_has_the_range_of_its_farthest_return() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(6);
        for _ in 0..200 {
            let choices = [f32::NAN, f32::INFINITY, 0.0, 2.0, 5.0, 9.0];
            let echoes: Vec<_> = (0..rng.random_range(0..5)).map(|_| choices[rng.random_range(0..6)]).collect();
            let words = [echoes.len() as u32].into_iter().chain(echoes.iter().map(|echo| echo.to_bits()));
            let bytes: Vec<_> = words.flat_map(u32::to_le_bytes).collect();
            let range = last_echo(&mut Wire::new("ros1", &bytes).unwrap()).unwrap();
            match echoes.iter().copied().filter(|echo| (1.0..10.0).contains(echo)).reduce(f32::max) {
                Some(farthest) => assert_eq!(range, farthest),
                None => assert!(!(1.0..10.0).contains(&range)),
            }
            assert!(last_echo(&mut Wire::new("ros1", &bytes[..bytes.len() - 1]).unwrap()).is_err());
        }
    }
}
