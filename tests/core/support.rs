//! Small maps and simple measurements.

use dogm::ndarray::Array2;
use dogm::{
    Backend, CellDoppler, Config, Filter, Layer, Mapper, Measurement, MeasurementGrid, Particle, Pose, Preset, Sensor,
    SensorId,
};

/// The back ends that this test run can use.
pub const BACKENDS: &[Backend] = if cfg!(cuda_device) { &[Backend::Cpu, Backend::Cuda] } else { &[Backend::Cpu] };

/// Cells of 0.25 m on one CPU thread. The vehicle has no outline.
pub fn config(filter: Filter, preset: Preset, [columns, rows]: [usize; 2], particles: u32) -> Config {
    let mut config = Config::preset(filter, preset);
    (config.grid.size_x, config.grid.size_y, config.grid.resolution) =
        (0.25 * columns as f64, 0.25 * rows as f64, 0.25);
    (config.particles, config.backend, config.threads) = (particles, Backend::Cpu, 1);
    (config.vehicle.front, config.vehicle.rear, config.vehicle.width) = (0.0, 0.0, 0.0);
    config
}

pub fn default_config(cells: [usize; 2], particles: u32) -> Config {
    config(Filter::DsPhd, Preset::Default, cells, particles)
}

pub fn on(backend: Backend, config: &Config) -> Mapper {
    let mut config = config.clone();
    config.backend = backend;
    Mapper::new(&config).unwrap()
}

pub fn with_sensor(config: &Config, vehicle_from_sensor: Pose) -> (Mapper, SensorId) {
    let mut mapper = Mapper::new(config).unwrap();
    let sensor = mapper.add_sensor(Sensor::new(vehicle_from_sensor)).unwrap();
    (mapper, sensor)
}

pub fn at(x: f64, y: f64) -> Pose {
    Pose::planar(x, y, 0.0).unwrap()
}

/// Steps with the masses for occupied and for free that `masses` gives for the world position of each cell's centre.
pub fn step_with(
    mapper: &mut Mapper,
    time: f64,
    pose: Pose,
    doppler: &[CellDoppler],
    masses: impl Fn([f64; 2]) -> (f32, f32),
) {
    let window = mapper.window_at(&pose);
    let cells = Array2::from_shape_fn((window.rows(), window.columns()), |cell| masses(window.centre_of(cell.into())));
    let (occupied, free) = (cells.map(|masses| masses.0), cells.map(|masses| masses.1));
    let grid = MeasurementGrid::new(occupied.view(), free.view()).unwrap().with_doppler(doppler);
    mapper.step(time, pose, &[Measurement::grid(grid)]).unwrap();
}

/// A square of 1 m that starts at (-3, 0) and moves at (2, 0.5) m/s, and a wall along y = -2. All else is free.
pub fn square_and_wall(time: f64) -> impl Fn([f64; 2]) -> (f32, f32) {
    move |[x, y]| {
        let in_square = (x + 3.0 - 2.0 * time).abs() < 0.5 && (y - 0.5 * time).abs() < 0.5;
        if in_square || (-2.25..-2.0).contains(&y) { (0.9, 0.0) } else { (0.0, 0.8) }
    }
}

/// The given steps of `square_and_wall` at 10 Hz, from a vehicle that drifts, with a radial speed on the square.
pub fn drive(mapper: &mut Mapper, steps: std::ops::Range<u32>) {
    for step in steps {
        let time = 0.1 * f64::from(step);
        let pose = at(0.7 * time, -0.3 * time);
        let cell = mapper.window_at(&pose).cell_at([-3.0 + 2.0 * time, 0.5 * time]).filter(|_| step % 3 != 0);
        let doppler = cell.map(|cell| CellDoppler::new(cell, 0.0, 2.0, 0.3, 0.8));
        step_with(mapper, time, pose, doppler.as_slice(), square_and_wall(time));
    }
}

pub fn value_at(mapper: &mut Mapper, layer: Layer, point: [f64; 2]) -> f32 {
    let cell = mapper.window().cell_at(point).expect("the point is in the window");
    mapper.layer(layer).unwrap()[cell]
}

pub fn particles(mapper: &mut Mapper) -> Vec<Particle> {
    mapper.particles().unwrap().collect()
}

pub fn all_layers() -> impl Iterator<Item = Layer> {
    Layer::ESTIMATED.iter().copied().chain([Layer::MeasuredOccupied, Layer::MeasuredFree, Layer::Height])
}

/// Requires the same layers and particles, and names the first difference.
pub fn assert_same(a: &mut Mapper, b: &mut Mapper, case: &str) {
    for layer in all_layers() {
        let (a, b) = (a.layer(layer).unwrap(), b.layer(layer).unwrap());
        a.indexed_iter().for_each(|(cell, &value)| assert_eq!(value, b[cell], "{case}: {layer:?} at {cell:?}"));
    }
    let (a, b) = (particles(a), particles(b));
    assert_eq!(a.len(), b.len(), "{case}");
    a.iter().zip(&b).enumerate().for_each(|(index, (a, b))| assert_eq!(a, b, "{case}: particle {index}"));
}

/// What holds after every step of every filter.
pub fn assert_sound(mapper: &mut Mapper) {
    let layers = mapper.layers().unwrap();
    for layer in all_layers() {
        assert!(layers.get(layer).iter().all(|value| value.is_finite()), "{layer:?} is not finite");
    }
    for (occupied, free) in [(layers.occupied, layers.free), (layers.measured_occupied, layers.measured_free)] {
        occupied
            .iter()
            .zip(free)
            .for_each(|(&o, &f)| assert!(o >= 0.0 && f >= 0.0 && o + f <= 1.0, "masses {o} and {f}"));
    }
    assert!(layers.dynamic.iter().all(|value| (0.0..=1.0).contains(value)));
    assert!(layers.var_vx.iter().chain(layers.var_vy).all(|&variance| variance >= 0.0));
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    assert!(count > 0, "a mean of nothing");
    sum / f64::from(count)
}

pub fn deviation(values: impl IntoIterator<Item = f64> + Clone) -> f64 {
    let centre = mean(values.clone());
    mean(values.into_iter().map(|value| (value - centre).powi(2))).sqrt()
}
