//! Plays a scene as a source of frames.

use super::{Body, Hit, Scene};
use crate::tools::replay::{Frame, NamedSensor, Reading, Source};
use crate::{Pose, Twist};
use anyhow::Result;
use rand_pcg::Pcg64;

/// One run of a scene. The same scene and seed give the same frames, and the same lidar data with and without radar.
pub struct Simulation {
    scene: Scene,
    sensors: Vec<NamedSensor>,
    lidar_rng: Pcg64,
    radar_rng: Pcg64,
    frames_done: usize,
    bodies: Vec<Body>,
    hits: Vec<Hit>,
}

impl Simulation {
    /// Starts at the first frame, with the scene's lidar and, if `radar` is set, its radars.
    pub fn new(scene: &Scene, seed: u64, radar: bool) -> Self {
        let mut scene = scene.clone();
        if !radar {
            scene.radars.clear();
        }
        let sensor = |name, position, heading_deg: f64| {
            let mount = Pose::from_euler(position, 0.0, 0.0, heading_deg.to_radians());
            NamedSensor { name, vehicle_from_sensor: mount.expect("a scene's mounts are checked") }
        };
        let mut sensors = vec![sensor("lidar".into(), scene.lidar.position, scene.lidar.heading_deg)];
        let radars = (1..).zip(&scene.radars);
        sensors
            .extend(radars.map(|(number, radar)| sensor(format!("radar{number}"), radar.position, radar.heading_deg)));
        let [lidar_rng, radar_rng] = [0, 1].map(|stream| Pcg64::new(seed.into(), stream));
        Self { scene, sensors, lidar_rng, radar_rng, frames_done: 0, bodies: Vec::new(), hits: Vec::new() }
    }

    /// Everything in the scene at the last frame, seen or not.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// The last frame's lidar returns from bodies.
    pub fn hits(&self) -> &[Hit] {
        &self.hits
    }

    fn frames(&self) -> usize {
        (self.scene.duration * self.scene.rate + 1e-9) as usize + 1
    }
}

impl Source for Simulation {
    fn sensors(&self) -> &[NamedSensor] {
        &self.sensors
    }

    fn frame_count(&self) -> Option<usize> {
        Some(self.frames())
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        if self.frames_done == self.frames() {
            return Ok(None);
        }
        let scene = &self.scene;
        let elapsed = self.frames_done as f64 / scene.rate;
        let vehicle = scene.vehicle_at(elapsed);
        let (time, world_from_vehicle) = (scene.start_time + elapsed, scene.world_from_vehicle(&vehicle)?);
        self.frames_done += 1;
        self.bodies = scene.bodies_at(elapsed);
        self.hits.clear();

        let mut data = Vec::new();
        if !scene.outages.iter().any(|&[from, to]| (from..to).contains(&elapsed)) {
            let (sweep, hits) = scene.lidar.measure(&vehicle, &self.bodies, scene.slope, &mut self.lidar_rng);
            self.hits = hits;
            data.push(sweep);
            data.extend(scene.radars.iter().map(|radar| radar.measure(&vehicle, &self.bodies, &mut self.radar_rng)));
        }
        let twist = Some(Twist::new(vehicle.velocity[0], vehicle.velocity[1], vehicle.yaw_rate));
        let reading = |(sensor, data)| Reading { sensor, time, world_from_vehicle, twist, data };
        Ok(Some(Frame { time, world_from_vehicle, readings: data.into_iter().enumerate().map(reading).collect() }))
    }
}
