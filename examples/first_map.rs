//! A first map.

use dogm::{Config, Mapper, Measurement, Pose, Scan, Sensor};

fn main() -> dogm::Result<()> {
    let mut mapper = Mapper::new(&Config::default())?;
    let laser = mapper.add_sensor(Sensor::new(Pose::identity()))?;
    for step in 0..15 {
        // Something 30 m ahead comes closer at 5 m/s. The other beams reach a wall at 40 m.
        let time = 0.1 * f64::from(step);
        let mut ranges = [40.0; 201];
        ranges[94..107].fill(30.1 - 5.0 * time as f32);
        mapper.step(time, Pose::identity(), &[Measurement::scan(laser, Scan::new(&ranges, -0.5, 0.005, 0.1, 80.0))])?;
    }
    let map = mapper.layers()?;
    let cell = map.window.cell_at([23.1, 0.0]).expect("it is on the map");
    println!("occupied {:.1}, dynamic {:.1}, vx {:.1} m/s", map.occupied[cell], map.dynamic[cell], map.vx[cell]);
    assert!(map.dynamic[cell] > 0.5 && (map.vx[cell] + 5.0).abs() < 0.5);
    Ok(())
}
