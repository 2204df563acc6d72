//! What both examples map: a post that crosses in front of a lidar at 2 m/s.

use dogm::{Backend, Config, Layer, Mapper, Measurement, Points, Pose, Sensor};

pub const STEPS: u32 = 8;
pub const CELLS: usize = 64 * 64;

pub fn config(backend: Backend) -> Config {
    let mut config = Config::default();
    (config.grid.size_x, config.grid.size_y, config.grid.resolution) = (16.0, 16.0, 0.25);
    (config.particles, config.backend, config.lidar.remove_ground) = (2000, backend, false);
    config
}

pub fn time(step: u32) -> f64 {
    0.1 * f64::from(step)
}

/// x, y and z of each point, as a program's own kernel might leave them on the device.
pub fn cloud(step: u32) -> Vec<f32> {
    (0..10).flat_map(|point| [5.0, 0.2 * step as f32 + 0.05 * point as f32, 0.5]).collect()
}

/// Compares the last occupancy from the device with that of the CPU back end.
pub fn report(occupied: &[f32]) -> dogm::Result<()> {
    let mut mapper = Mapper::new(&config(Backend::Cpu))?;
    let lidar = mapper.add_sensor(Sensor::new(Pose::identity()))?;
    for step in 0..STEPS {
        let cloud = cloud(step);
        mapper.step(
            time(step),
            Pose::identity(),
            &[Measurement::cloud(lidar, Points::from_xyz(cloud.as_chunks().0))],
        )?;
    }
    assert!(mapper.layer(Layer::Occupied)?.iter().eq(occupied), "the device differs from the CPU");
    let cells = occupied.iter().filter(|&&mass| mass > 0.5).count();
    assert!(cells > 0, "the post is not in the map");
    println!("{cells} cells are occupied, as on the CPU");
    Ok(())
}
