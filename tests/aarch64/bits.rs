//! Prints a checksum of each filter's state after a short drive. `scripts/test-aarch64.sh` compares two processors' output.
//! The input takes only operations that IEEE 754 fixes, so that it is the same on both.

use dogm::track::ObjectTracker;
use dogm::{Backend, Config, Filter, Layer, Mapper, Measurement, Points, Pose, Scan, Sensor};

/// A yard with walls at 11 m, and a box of 2 x 2 x 1.5 m at `x`, as 24 x 400 rays from 1.8 m see it.
fn sweep(x: f32) -> Vec<[f32; 3]> {
    let ray = |n: u32| {
        let (side, across, rise) = (n % 4, (n / 4 % 100) as f32 * 0.02 - 0.99, (n / 400) as f32 * 0.02 - 0.41);
        let ray = [[1.0, across, rise], [-1.0, across, rise], [across, 1.0, rise], [across, -1.0, rise]][side as usize];
        let (mut enter, mut leave) = (0.0f32, if rise < 0.0 { (-1.8 / rise).min(11.0) } else { 11.0 });
        let background = leave;
        for (along, [from, to]) in ray.iter().zip([[x, x + 2.0], [5.0, 7.0], [-1.8, -0.3]]) {
            (enter, leave) = (enter.max((from / along).min(to / along)), leave.min((from / along).max(to / along)));
        }
        ray.map(|along| along * if enter < leave { enter } else { background })
    };
    (0..24 * 400).map(ray).collect()
}

fn main() -> dogm::Result<()> {
    for &filter in Filter::ALL {
        let mut config = Config::preset(filter, dogm::Preset::Default);
        (config.grid.size_x, config.grid.size_y, config.particles) = (30.0, 26.0, 20_000);
        (config.backend, config.threads) = (Backend::Cpu, 2);
        let (mut mapper, mut tracker) = (Mapper::new(&config)?, ObjectTracker::new(&config.tracking)?);
        let lidar = mapper.add_sensor(Sensor::new(Pose::new([0.0, 0.0, 1.8], Pose::identity().quaternion())?))?;
        let [scanner, radar] =
            [mapper.add_sensor(Sensor::new(Pose::identity()))?, mapper.add_sensor(Sensor::new(Pose::identity()))?];
        for step in 0..10u8 {
            let (time, x) = (0.1 * f64::from(step), 0.4 * f32::from(step) - 7.0);
            let (cloud, ranges, echoes) = (sweep(x), [4.0 + 0.2 * f32::from(step); 20], [[x + 2.0, 5.0, 0.0, -2.0]]);
            let measurements = [
                Measurement::cloud(lidar, Points::from_xyz(&cloud)),
                Measurement::scan(scanner, Scan::new(&ranges, -1.0, 0.01, 0.1, 20.0)),
                Measurement::radar(radar, Points::from_xyz_doppler(&echoes)),
            ];
            mapper.step(time, Pose::planar(0.3 * time, 0.0, 0.01 * time)?, &measurements)?;
            tracker.track(&mut mapper)?;
        }
        let moving = mapper.layer(Layer::Dynamic)?.iter().filter(|&&dynamic| dynamic > 0.5).count();
        assert!(filter != Filter::DsPhd || moving > 10, "the drive must reach the code for motion");
        let checksum = mapper.save()?.iter().fold(0u64, |sum, &byte| sum.wrapping_mul(1_000_003) ^ u64::from(byte));
        eprintln!("{filter} on {}", mapper.backend_description());
        println!("{filter}: {moving} cells move, {} objects, {:016x}", tracker.objects().len(), checksum);
    }
    Ok(())
}
