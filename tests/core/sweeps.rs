//! What makes real drives hard, one thing at a time, with the default settings and lidar alone.
#![cfg(feature = "cli")]

use crate::accuracy::reduced;
use crate::support::{BACKENDS, assert_same, mean, value_at};
use dogm::config::Simd;
use dogm::tools::eval::{Run, Subject, run_case};
use dogm::tools::replay::{Frame, Reading, Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::{Backend, Config, Layer, Mapper, Preset};

const ROOF: &str = "position = [0, 0, 1.8], elevation_deg = [-22, 6]";
const STREET: &str = "vehicle.speed = 6
objects = [
    { name = 'car', kind = 'car', position = [24, 3.5], heading_deg = 180, speed = 3 },
    { name = 'van', kind = 'van', position = [-12, 0], speed = 6.5 },
    { kind = 'car', position = [-5, -4.5], repeat = { count = 6, step = [7, 0] } },
]
walls = [{ points = [[-30, 9], [50, 9]] }, { points = [[-30, -9], [50, -9]] }]";

fn scene(text: &str) -> Scene {
    Scene::parse("test", &format!("radars = []\n{text}")).unwrap()
}

fn small(metres: f64) -> Config {
    let mut config = reduced(Preset::Default);
    (config.grid.size_x, config.grid.size_y, config.particles) = (metres, metres, 50_000);
    config
}

fn frames(scene: &Scene) -> (Simulation, Vec<Frame>) {
    let mut simulation = Simulation::new(scene, 0, true);
    let frames = std::iter::from_fn(|| simulation.next_frame().unwrap()).collect();
    (simulation, frames)
}

fn map(scene: &Scene, config: &Config) -> Mapper {
    let (simulation, frames) = frames(scene);
    let mut replay = Replay::of(config, &simulation).unwrap();
    frames.iter().for_each(|frame| _ = replay.step(frame).unwrap());
    replay.mapper
}

/// The greatest value of a layer within `reach` of a point, along each axis.
fn peak(mapper: &mut Mapper, layer: Layer, [x, y]: [f64; 2], reach: f64) -> f32 {
    let offsets = (-4..=4).map(|step| f64::from(step) * reach / 4.0);
    let points = offsets.clone().flat_map(|dx| offsets.clone().map(move |dy| [x + dx, y + dy]));
    points.map(|point| value_at(mapper, layer, point)).fold(0.0, f32::max)
}

#[track_caller]
fn meets_the_targets(subject: Subject, config: &Config) -> Run {
    let run = run_case(&subject, config, false).unwrap();
    let [found, wrong, error] =
        [run.metrics.found_half, run.metrics.false_half, run.metrics.v_error].map(Option::unwrap);
    assert!(found >= 0.9 && wrong <= 0.005 && error <= 0.5, "{}: {found}, {wrong}, {error}", subject.name());
    run
}

fn builtin(name: &str) -> Run {
    meets_the_targets(Subject::open(name).unwrap(), &reduced(Preset::Default))
}

fn found(run: &Run, object: &str) -> f64 {
    run.object(object).unwrap().metrics.found_half.unwrap()
}

#[test]
fn banks_are_ground_and_a_car_on_one_is_found() {
    assert!(found(&builtin("banks"), "car on the bank") > 0.9);
    let mut mapper = map(&Scene::builtin("banks").unwrap(), &reduced(Preset::Default));
    // The vehicle ends at x = 40 of the scene, which is turned by 33 degrees. The bank spans y from 7 to 10.
    let (sin, cos) = 33f64.to_radians().sin_cos();
    let on_bank = (20..45).map(f64::from).map(|x| [x * cos - 8.5 * sin, x * sin + 8.5 * cos]);
    assert!(mean(on_bank.map(|point| f64::from(value_at(&mut mapper, Layer::Occupied, point) > 0.5))) < 0.1);
}

#[test]
fn foliage_does_not_move() {
    builtin("foliage");
}

#[test]
fn railings_do_not_move() {
    builtin("railings");
}

#[test]
fn with_few_beams_a_creeping_bus_moves_along_its_whole_side() {
    assert!(found(&builtin("few-beams"), "bus") > 0.85);
}

#[test]
fn sweeps_that_take_time_move_no_parked_car() {
    builtin("slow-sweep");
}

#[test]
fn noisy_poses_move_no_wall() {
    builtin("noisy-poses");
}

#[test]
fn poses_that_climb_lift_no_hedge_into_motion() {
    let scene = scene(&format!(
        "duration = 3\nvehicle.speed = 3\nlidar = {{ {ROOF}, beams = 64, step_deg = 0.3 }}
        objects = [{{ size = [4, 0.8], height = 1.0, density = 4, position = [-4, 5], repeat = {{ count = 4, step = [6, 0] }} }}]"
    ));
    let (simulation, frames) = frames(&scene);
    let (mut replay, mut cells) = (Replay::of(&small(40.0), &simulation).unwrap(), [0, 0]);
    for (step, mut frame) in (0..).zip(frames) {
        let drift = dogm::Pose::from_euler([0.0, 0.0, 0.01 * f64::from(step)], 0.0, 0.0, 0.0).unwrap();
        frame.world_from_vehicle = drift * frame.world_from_vehicle;
        frame.readings.iter_mut().for_each(|reading| reading.world_from_vehicle = drift * reading.world_from_vehicle);
        replay.step(&frame).unwrap();
        let layers = replay.mapper.layers().unwrap();
        let seen = layers.measured_occupied.iter().zip(layers.dynamic).filter(|(mass, _)| **mass > 0.5);
        seen.for_each(|(_, &dynamic)| cells[usize::from(dynamic > 0.5)] += 1);
    }
    assert!(cells[0] > 3000 && 200 * cells[1] < cells[0], "static and moving: {cells:?}");
}

#[test]
fn any_rate_and_any_pattern_will_do() {
    for (rate, lidar) in [
        (5, "beams = 32, step_deg = 0.4"),
        (20, "beams = 16, step_deg = 0.4"),
        (10, "beams = 128, step_deg = 0.7"),
        (10, "beams = 32, step_deg = 0.4, scattered = true"),
    ] {
        println!("{rate} Hz, {lidar}");
        let text = format!("duration = 2.6\nrate = {rate}\nlidar = {{ {ROOF}, {lidar} }}\n{STREET}");
        meets_the_targets(scene(&text).into(), &small(60.0));
    }
}

#[test]
fn fast_traffic_is_found_from_any_direction() {
    for heading in [35.0f64, 90.0, 200.0] {
        // It passes 8 m from the vehicle after 2 s.
        let (sin, cos) = heading.to_radians().sin_cos();
        let position = [-56.0 * cos - 8.0 * sin, -56.0 * sin + 8.0 * cos];
        let text = format!(
            "duration = 3\nobjects = [{{ kind = 'car', position = {position:?}, heading_deg = {heading}, speed = 28 }}]
            walls = [{{ points = [[-50, -59], [50, -59]] }}]"
        );
        meets_the_targets(scene(&text).into(), &reduced(Preset::Default));
    }
}

#[test]
fn a_mast_on_the_vehicle_is_dropped_and_a_car_that_keeps_pace_is_not() {
    let scene = scene(&format!(
        "duration = 3\nvehicle.speed = 5\nlidar = {{ {ROOF}, beams = 32, step_deg = 0.4 }}
        objects = [{{ radius = 0.1, height = 1.7, position = [1, -1.4], speed = 5 }}, {{ kind = 'car', position = [1, 2.7], speed = 5 }}]"
    ));
    let mut config = small(30.0);
    let mut mapper = map(&scene, &config);
    assert_eq!(peak(&mut mapper, Layer::MeasuredOccupied, [16.0, -1.4], 0.4), 0.0);
    assert!(peak(&mut mapper, Layer::Dynamic, [16.0, 1.8], 0.3) > 0.5);
    config.lidar.find_vehicle = false;
    assert!(peak(&mut map(&scene, &config), Layer::MeasuredOccupied, [16.0, -1.4], 0.4) > 0.5);
}

#[test]
fn a_ceiling_is_never_the_ground() {
    let mut config = reduced(Preset::Indoor);
    (config.grid.size_x, config.grid.size_y, config.grid.resolution, config.particles) = (16.0, 16.0, 0.1, 20_000);
    for mount in [0.3, 0.8, 1.6] {
        let mut mapper = map(
            &scene(&format!(
                "duration = 2\nlidar = {{ position = [0, 0, {mount}], beams = 32, step_deg = 1, elevation_deg = [-7, 52] }}
                objects = [
                    {{ size = [12, 10], height = 2.8, clearance = 2.6, position = [0, 0] }},
                    {{ kind = 'pedestrian', position = [3, -2], heading_deg = 90, speed = 1 }},
                ]
                walls = [{{ points = [[-6, -5], [6, -5], [6, 5], [-6, 5], [-6, -5]] }}]"
            )),
            &config,
        );
        assert!(peak(&mut mapper, Layer::Occupied, [0.0, 4.9], 0.2) > 0.8, "the wall, from {mount} m");
        assert!(peak(&mut mapper, Layer::Dynamic, [2.8, 0.0], 0.3) > 0.5, "the walker, from {mount} m");
        assert!(peak(&mut mapper, Layer::Occupied, [-3.0, 2.0], 1.0) < 0.1, "under the ceiling, from {mount} m");
    }
}

#[test]
fn a_sparse_cloud_still_clears_the_street() {
    let [dense, sparse] = [0.4, 2.0].map(|step| {
        let scene = scene(&format!("duration = 1\nlidar = {{ {ROOF}, beams = 32, step_deg = {step} }}\n{STREET}"));
        map(&scene, &small(50.0)).layers().unwrap().free.iter().filter(|&&free| free > 0.5).count()
    });
    // The street is 18 m wide and 50 m of it are in the grid, in cells of 0.04 square metres.
    assert!(dense > 22_500 / 2 && 10 * sparse > 8 * dense, "{dense} and {sparse}");
}

#[test]
fn the_height_layer_is_that_above_the_ground() {
    let scene = scene(&format!(
        "duration = 0.5\nslope = [0.05, 0]\nlidar = {{ {ROOF}, beams = 128, step_deg = 0.4 }}
        objects = [{{ size = [1, 1], height = 0.7, position = [9, 0] }}, {{ size = [1, 1], height = 1.6, position = [-9, 3] }}]"
    ));
    let mut mapper = map(&scene, &small(30.0));
    for (point, height) in [([9.0, 0.0], 0.7), ([-9.0, 3.0], 1.6), ([0.0, 7.0], 0.0)] {
        approx::assert_abs_diff_eq!(peak(&mut mapper, Layer::Height, point, 0.8), height, epsilon = 0.12);
    }
}

/// A cloud to the front, a cloud to the rear and a scan, with two radars, for longer than any sweep is kept.
fn several_sensors(config: &Config) -> (Replay, Vec<Frame>) {
    let half = format!("{ROOF}, beams = 16, step_deg = 0.8, fov_deg = 180");
    let (mut sensors, mut all) = (Vec::new(), Vec::<Frame>::new());
    for rig in [
        format!("lidar = {{ {half} }}"),
        format!("radars = []\nlidar = {{ {half}, heading_deg = 180 }}"),
        "radars = []".into(),
    ] {
        let (simulation, frames) = frames(&Scene::parse("test", &format!("duration = 2.4\n{rig}\n{STREET}")).unwrap());
        all.resize(frames.len(), Frame { readings: Vec::new(), ..frames[0].clone() });
        for (joined, frame) in all.iter_mut().zip(frames) {
            (joined.time, joined.world_from_vehicle) = (frame.time, frame.world_from_vehicle);
            let readings = frame.readings.into_iter();
            joined
                .readings
                .extend(readings.map(|reading| Reading { sensor: sensors.len() + reading.sensor, ..reading }));
        }
        sensors.extend_from_slice(simulation.sensors());
    }
    (Replay::new(config, &sensors).unwrap(), all)
}

#[test]
fn several_lidars_give_the_same_bits_everywhere_and_across_a_snapshot() {
    let mut config = small(40.0);
    config.particles = 10_000;
    let (mut reference, frames) = several_sensors(&config);
    let (before, after) = frames.split_at(20);
    before.iter().for_each(|frame| _ = reference.step(frame).unwrap());
    let snapshot = reference.mapper.save().unwrap();
    after.iter().for_each(|frame| _ = reference.step(frame).unwrap());
    // After 2.4 s the car is at x = 16.8 with its near side at y = 2.6, and the van's front at x = 6.3.
    assert!(peak(&mut reference.mapper, Layer::Dynamic, [16.8, 2.6], 0.3) > 0.5);
    assert!(peak(&mut reference.mapper, Layer::Dynamic, [6.3, 0.0], 0.3) > 0.5);
    assert!(peak(&mut reference.mapper, Layer::Dynamic, [16.0, -4.0], 0.8) < 0.5);

    let mut check = |config: &Config, snapshot: Option<&[u8]>| {
        let mut other = several_sensors(config).0;
        match snapshot {
            Some(snapshot) => other.mapper.restore(snapshot).unwrap(),
            None => before.iter().for_each(|frame| _ = other.step(frame).unwrap()),
        }
        after.iter().for_each(|frame| _ = other.step(frame).unwrap());
        assert_same(&mut reference.mapper, &mut other.mapper, &format!("{}, {}", config.backend, config.simd));
    };
    for &backend in BACKENDS {
        (config.backend, config.threads, config.simd) = (backend, 3, Simd::Baseline);
        check(&config, None);
        check(&config, Some(&snapshot));
    }
    (config.backend, config.threads, config.simd) = (Backend::Cpu, 2, Simd::Avx2);
    check(&config, None);
}
