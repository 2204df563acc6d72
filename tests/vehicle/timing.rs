//! Two lidars and a radar at their own rates, one lidar 120 ms late, through the calls of release 1.0 and an inbox.

use crate::support::config;
use dogm::tools::replay::{Data, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::track::ObjectTracker;
use dogm::{Inbox, Layer, Mapper, Measurement, Points, Pose, Scan, Sensor, SensorId};

const DURATION: f64 = 6.0;

struct Message {
    sensor: SensorId,
    stamp: f64,
    arrival: f64,
    data: Data,
}

impl Message {
    fn measurement(&self) -> Measurement<'_> {
        match &self.data {
            Data::Scan { ranges, angle_min, angle_increment, range_min, range_max } => {
                Measurement::scan(self.sensor, Scan::new(ranges, *angle_min, *angle_increment, *range_min, *range_max))
            }
            Data::Cloud(points) => Measurement::cloud(self.sensor, Points::from_xyz(points)),
            Data::Radar(points) => Measurement::radar(self.sensor, Points::from_xyz_doppler(points)),
            Data::Detections(_) => unreachable!(),
        }
        .at(self.stamp)
    }
}

struct Vehicle {
    scene: Scene,
    mapper: Mapper,
    tracker: ObjectTracker,
    /// For each body, the stamps of the sweeps that hit it.
    hits: Vec<Vec<f64>>,
    /// Movers in view and those with a track; tracks and false ones; the sum of the velocity errors.
    counts: [f64; 5],
}

/// The street with these lidars, and its messages in the order of their arrival.
fn drive(lidar: &str) -> (Vehicle, Vec<Message>) {
    let (config, mut messages) = (config(90.0), Vec::new());
    let scene = |rate: f64, mount: &str| {
        let street =
            include_str!("../../scenes/street.toml").replace("duration = 10.0", &format!("duration = {DURATION:?}"));
        Scene::parse("street", &format!("rate = {rate:?}\nlidar = {{ position = [{mount}], {lidar} }}\n{street}"))
            .unwrap()
    };
    let height = if lidar.contains("beams") { 1.8 } else { 0.6 };
    let (front, rear) = (format!("2.0, 0.3, {height}"), format!("-1.0, -0.3, {height}"));
    let (mut mapper, truth) = (Mapper::new(&config).unwrap(), scene(10.0, &front));
    let mut hits = vec![Vec::new(); truth.names().len()];
    // The rate of the scene, which frames are kept, which sensor of it, and the delay.
    for (scene, every, first, index, delay) in [
        (scene(10.0, &front), 1, 0, 0, 0.01),
        (scene(20.0, &rear), 2, 1, 0, 0.12),
        (scene(13.0, &front), 1, 0, 1, 0.03),
    ] {
        let mut source = Simulation::new(&scene, first as u64, index > 0);
        let sensor = mapper.add_sensor(Sensor::new(source.sensors()[index].vehicle_from_sensor)).unwrap();
        for number in 0.. {
            let Some(mut frame) = source.next_frame().unwrap() else { break };
            if number % every == first {
                messages.push(Message {
                    sensor,
                    stamp: frame.time,
                    arrival: frame.time + delay,
                    data: frame.readings.remove(index).data,
                });
                for (body, stamps) in hits.iter_mut().enumerate().filter(|_| index == 0) {
                    stamps.extend(
                        (source.hits().iter().filter(|hit| hit.body == body).count() >= 3).then_some(frame.time),
                    );
                }
            }
        }
    }
    messages.sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
    (
        Vehicle {
            scene: truth,
            mapper,
            tracker: ObjectTracker::new(&config.tracking).unwrap(),
            hits,
            counts: [0.0; 5],
        },
        messages,
    )
}

impl Vehicle {
    fn pose(&self, time: f64) -> Pose {
        let at = self.scene.vehicle_at(time).footprint;
        Pose::planar(at.centre[0], at.centre[1], at.yaw).unwrap()
    }

    fn step(&mut self, time: f64, messages: &[Message]) {
        self.mapper
            .step(time, self.pose(time), &messages.iter().map(Message::measurement).collect::<Vec<_>>())
            .unwrap();
        self.score();
    }

    /// A mover counts within 38 m, once both lidars together have hit it 14 times in the last second.
    fn score(&mut self) {
        let time = self.mapper.time().unwrap();
        let (bodies, [x, y, _]) = (self.scene.bodies_at(time), self.pose(time).translation());
        let objects = self.tracker.track(&mut self.mapper).unwrap();
        let is_on =
            |body: &dogm::tools::sim::Body, it: &dogm::track::Object| body.footprint.distance([it.x, it.y]) < 1.0;
        for body in
            bodies.iter().filter(|body| time > 1.2 && body.speed() > 0.8 && body.footprint.distance([x, y]) < 38.0)
        {
            if self.hits[body.id].iter().filter(|&&stamp| (time - 1.0..time).contains(&stamp)).count() >= 14 {
                let track = objects.iter().find(|it| is_on(body, it));
                self.counts[0] += 1.0;
                self.counts[1] += f64::from(track.is_some());
                self.counts[4] += track.map_or(0.0, |it| (it.vx - body.velocity[0]).hypot(it.vy - body.velocity[1]));
            }
        }
        let on_movers =
            bodies.iter().filter(|body| body.speed() > 0.0 && objects.iter().any(|it| is_on(body, it))).count();
        self.counts[2] += objects.len() as f64;
        self.counts[3] += objects.len().saturating_sub(on_movers) as f64;
    }

    #[track_caller]
    fn assert_is_right(&self, way: &str) {
        let [movers, tracked, tracks, false_tracks, errors] = self.counts;
        let figures = [tracked / movers, errors / tracked, false_tracks / tracks];
        println!("{way}: tracked, velocity error, false {figures:.3?} of {movers} movers");
        assert!(movers > 100.0 && figures[0] >= 0.97 && figures[1] <= 0.2 && figures[2] <= 0.02, "{way}");
    }
}

const LIDARS: [&str; 2] = ["step_deg = 0.25", "beams = 24, step_deg = 0.4"];

#[test]
fn one_step_a_message() {
    for lidar in LIDARS {
        let (mut vehicle, messages) = drive(lidar);
        for message in messages.chunks(1) {
            vehicle.step(message[0].stamp.max(vehicle.mapper.time().unwrap_or(0.0)), message);
        }
        vehicle.assert_is_right(lidar);
    }
}

#[test]
fn batches_at_10_hz() {
    for lidar in LIDARS {
        let (mut vehicle, messages) = drive(lidar);
        let tick = |message: &Message| (message.arrival * 10.0 - 0.35).ceil() / 10.0 + 0.035;
        messages.chunk_by(|a, b| tick(a) == tick(b)).for_each(|batch| vehicle.step(tick(&batch[0]), batch));
        vehicle.assert_is_right(lidar);
    }
}

#[test]
fn through_an_inbox() {
    let (mut vehicle, messages) = drive(LIDARS[0]);
    let (inbox, mut poses) =
        (Inbox::new(&vehicle.mapper, 0.2, 1 << 26).unwrap(), (0..).map(|n| 0.01 * f64::from(n)).peekable());
    for message in &messages {
        while let Some(time) = poses.next_if(|&time| time <= message.arrival) {
            inbox.push_pose(time, vehicle.pose(time)).unwrap();
        }
        inbox.push(&message.measurement()).unwrap();
        while inbox.step(&mut vehicle.mapper).unwrap().is_some() {
            vehicle.score();
        }
    }
    vehicle.assert_is_right("inbox");
}

#[test]
fn at_an_unchanged_step_time_a_scan_lies_where_it_was_taken() {
    let mut mapper = Mapper::new(&config(60.0)).unwrap();
    let laser = mapper.add_sensor(Sensor::new(Pose::identity())).unwrap();
    let pose = |time: f64| Pose::planar(20.0 * time, 0.0, 0.0).unwrap();
    (0..=10).for_each(|step| _ = mapper.step(0.05 * f64::from(step), pose(0.05 * f64::from(step)), &[]).unwrap());
    for (stamp, x) in [(0.4, 18.1), (0.22, 14.5)] {
        mapper
            .step(0.5, pose(0.5), &[Measurement::scan(laser, Scan::new(&[10.1], 0.005, 0.001, 0.1, 30.0)).at(stamp)])
            .unwrap();
        let cell = mapper.window().cell_at([x, 0.05]).unwrap();
        assert_eq!(mapper.layer(Layer::MeasuredOccupied).unwrap()[cell], 0.9, "{stamp}");
    }
}
