//! Plays a scene as a source of frames.

use super::lidar::Sweep;
use super::mount::noise;
use super::rays::World;
use super::{Body, Hit, Scene};
use crate::tools::replay::{Frame, NamedSensor, Reading, Source, Timing};
use crate::{Pose, Twist};
use anyhow::Result;
use rand_pcg::Pcg64;

/// One run of a scene. The same scene and seed give the same frames, and the same lidar data with and without radar.
pub struct Simulation {
    scene: Scene,
    sensors: Vec<NamedSensor>,
    lidar_rng: Pcg64,
    radar_rng: Pcg64,
    pose_rng: Pcg64,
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
        let [lidar_rng, radar_rng, pose_rng] = [0, 1, 2].map(|stream| Pcg64::new(seed.into(), stream));
        Self { scene, sensors, lidar_rng, radar_rng, pose_rng, frames_done: 0, bodies: Vec::new(), hits: Vec::new() }
    }

    /// Everything in the scene at the last frame, seen or not.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    /// The last frame's lidar returns from bodies, where the frame's pose puts them.
    pub fn hits(&self) -> &[Hit] {
        &self.hits
    }

    fn frames(&self) -> usize {
        (self.scene.duration * self.scene.rate + 1e-9) as usize + 1
    }

    /// The pose that the vehicle reports.
    fn reported_pose(&mut self, vehicle: &Body) -> crate::Result<Pose> {
        let (pose, [metres, radians]) = (self.scene.world_from_vehicle(vehicle)?, self.scene.pose_sigma);
        if metres == 0.0 && radians == 0.0 {
            return Ok(pose);
        }
        let [shift, [roll, pitch, yaw]] =
            [metres, radians].map(|sigma| [(); 3].map(|()| noise(sigma, &mut self.pose_rng)));
        Ok(pose * Pose::from_euler(shift, roll, pitch, yaw)?)
    }

    /// The lidar's sweep that has its middle `elapsed` seconds after the first frame.
    fn sweep(&mut self, elapsed: f64) -> Sweep {
        let (scene, mut sweep) = (&self.scene, Sweep::default());
        let makes = scene.makes();
        for (columns, offset) in scene.lidar.parts() {
            let time = (elapsed + offset).max(0.0);
            let world = World { bodies: &scene.bodies_at(time), makes: &makes, terrain: scene.terrain() };
            scene.lidar.measure(columns, &scene.vehicle_at(time), &world, &mut sweep, &mut self.lidar_rng);
        }
        sweep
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
        let elapsed = self.frames_done as f64 / self.scene.rate;
        let vehicle = self.scene.vehicle_at(elapsed);
        let (time, world_from_vehicle) = (self.scene.start_time + elapsed, self.reported_pose(&vehicle)?);
        self.frames_done += 1;
        self.bodies = self.scene.bodies_at(elapsed);
        self.hits.clear();

        let mut data = Vec::new();
        if !self.scene.outages.iter().any(|&[from, to]| (from..to).contains(&elapsed)) {
            let (sweep, world_from_lidar) =
                (self.sweep(elapsed), world_from_vehicle * self.sensors[0].vehicle_from_sensor);
            self.hits.extend(sweep.hits.iter().map(|&(point, body)| {
                let [x, y, _] = world_from_lidar.transform(point);
                Hit { position: [x, y], body }
            }));
            data.push(self.scene.lidar.data(sweep));
            data.extend(
                self.scene.radars.iter().map(|radar| radar.measure(&vehicle, &self.bodies, &mut self.radar_rng)),
            );
        }
        let twist = Some(Twist::new(vehicle.velocity[0], vehicle.velocity[1], vehicle.yaw_rate));
        let reading =
            |(sensor, data)| Reading { sensor, time, world_from_vehicle, twist, data, timing: Timing::Instant };
        Ok(Some(Frame { time, world_from_vehicle, readings: data.into_iter().enumerate().map(reading).collect() }))
    }
}
