//! Random configs, poses, time steps and measurements through every filter.

use crate::support::*;
use dogm::ndarray::Array2;
use dogm::{
    Backend, CellDoppler, Config, Detection, Filter, Mapper, Measurement, MeasurementGrid, Points, Pose, Preset, Scan,
    Sensor,
};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

/// Mostly within ±`usual`, and now and then anything.
fn number(rng: &mut Pcg64, usual: f64) -> f64 {
    let odd = [0.0, -0.0, 1e-30, 1e9, -3e38, f64::INFINITY, f64::NAN];
    if rng.random_bool(0.02) { *odd.choose(rng).unwrap() } else { rng.random_range(-usual..usual) }
}

/// Sets a fifth of the keys to the ends and the middle of their ranges, as the config's own TOML states them.
fn random_config(rng: &mut Pcg64, filter: Filter) -> Config {
    let (preset, cells) = (*Preset::ALL.choose(rng).unwrap(), [(); 2].map(|()| rng.random_range(1..70)));
    let mut config = config(filter, preset, cells, rng.random_range(1..1500));
    let toml = config.to_toml();
    let lines = toml.lines().filter(|line| !line.starts_with('#') && line.contains(" = "));
    for ((key, value), line) in config.entries().into_iter().zip(lines) {
        let range = line.rsplit_once("# ").and_then(|(_, range)| range.split_once(" to "));
        let choice = match range.map(|(min, max)| [min, max].map(|end| end.parse::<f64>().unwrap())) {
            Some([min, max]) => {
                [min, max, min + (max - min) * rng.random::<f64>().powi(3)].choose(rng).unwrap().to_string()
            }
            None => (value == "false").to_string(),
        };
        let mut changed = config.clone();
        if key.contains('.')
            && !key.starts_with("grid")
            && rng.random_bool(0.2)
            && changed.set(&key, &choice).and_then(|()| changed.validate()).is_ok()
        {
            config = changed;
        }
    }
    config
}

/// One random step of all `mappers`. Returns whether it was accepted.
fn random_step(rng: &mut Pcg64, mappers: &mut [Mapper], time: &mut f64) -> bool {
    let sensor = mappers[0].sensors().next().unwrap().0;
    let shape = (mappers[0].window().rows(), mappers[0].window().columns());
    let dt = *[0.0, 1e-9, 0.05, 0.1, 0.1, 0.1, 2.0, 1e6, -0.1].choose(rng).unwrap();
    let pose = Pose::from_euler([number(rng, 2.0), number(rng, 2.0), 0.0], number(rng, 0.2), 0.0, number(rng, 4.0))
        .unwrap_or_default();
    let ranges: Vec<f32> = (0..rng.random_range(0..200)).map(|_| (5.0 + number(rng, 5.0)) as f32).collect();
    let points: Vec<[f32; 4]> =
        (0..rng.random_range(0..150)).map(|_| [9.0, 9.0, 2.0, 40.0].map(|usual| number(rng, usual) as f32)).collect();
    let mut detection =
        Detection::new([number(rng, 6.0), number(rng, 6.0)], [number(rng, 2.0).abs(), number(rng, 2.0).abs(), 0.0]);
    (detection.length, detection.yaw, detection.velocity) =
        (number(rng, 5.0).abs(), number(rng, 4.0), Some([number(rng, 30.0), 0.0]));
    let occupied = Array2::from_shape_fn(shape, |_| *[0.0, 0.0, 1.0, 1e-30, rng.random()].choose(rng).unwrap());
    let free = occupied.map(|occupied| (1.0 - occupied) * *[0.0, 1.0, rng.random()].choose(rng).unwrap());
    let doppler =
        [CellDoppler::new([shape.0 / 2, 0], 1.0, number(rng, 100.0), 0.001, *[0.0, 0.5, 1.0].choose(rng).unwrap())];
    let detections = [detection];
    let kinds = [
        Measurement::scan(sensor, Scan::new(&ranges, number(rng, 4.0), number(rng, 0.1), 0.1, 9.0))
            .with_pose_sigma(number(rng, 0.2).abs(), 0.01),
        Measurement::cloud(sensor, Points::from_xyz_doppler(&points)),
        Measurement::radar(sensor, Points::from_xyz_doppler(&points)).at(*time + dt + number(rng, 0.1)),
        Measurement::detections(sensor, &detections),
        Measurement::grid(MeasurementGrid::new(occupied.view(), free.view()).unwrap().with_doppler(&doppler)),
    ];
    let measurements: Vec<_> = (0..rng.random_range(0..4)).map(|_| *kinds.choose(rng).unwrap()).collect();

    let before = mappers[0].save().unwrap();
    let results: Vec<_> = mappers.iter_mut().map(|mapper| mapper.step(*time + dt, pose, &measurements)).collect();
    assert!(results.iter().all(|result| *result == results[0]), "{results:?}");
    match &results[0] {
        Ok(_) => *time += dt,
        Err(error) => assert!(mappers[0].save().unwrap() == before, "{error} changed the mapper"),
    }
    results[0].is_ok()
}

fn run(cases: u64, backends: &[Backend]) {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..cases {
        let (mut rng, filter) = (Pcg64::seed_from_u64(seed), Filter::ALL[seed as usize % Filter::ALL.len()]);
        let config = random_config(&mut rng, filter);
        let usable = backends.iter().filter(|&&backend| backend == Backend::Cpu || filter != Filter::DirectSir);
        let mut mappers: Vec<_> = usable.map(|&backend| on(backend, &config)).collect();
        mappers.iter_mut().for_each(|mapper| _ = mapper.add_sensor(Sensor::new(at(0.3, 0.1))).unwrap());
        let mut time = 0.0;
        println!("seed {seed}");
        for _ in 0..8 {
            *if random_step(&mut rng, &mut mappers, &mut time) { &mut accepted } else { &mut refused } += 1;
            let (first, others) = mappers.split_first_mut().unwrap();
            assert_sound(first);
            others.iter_mut().for_each(|other| assert_same(first, other, &format!("seed {seed}")));
        }
        let snapshot = mappers[0].save().unwrap();
        mappers[0].restore(&snapshot).unwrap();
    }
    assert!(accepted > 5 * cases && refused > cases / 2, "{accepted} accepted, {refused} refused");
}

#[test]
fn masses_stay_masses_and_a_refused_step_changes_nothing() {
    run(600, &[Backend::Cpu]);
}

#[test]
#[cfg_attr(not(cuda_device), ignore = "needs a GPU or the stand-in driver")]
fn cuda_gives_the_same_bits_for_random_input() {
    run(36, &[Backend::Cpu, Backend::Cuda]);
}
