use dogm::ndarray::Array2;
use dogm::tools::replay::{Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::{Backend, CellDoppler, Config, Filter, Layer, Mapper, Measurement, MeasurementGrid, Pose, Preset};

/// Masses for occupied and for free that say nothing.
pub const UNSEEN: [f32; 2] = [0.0, 0.0];

/// A preset on a grid of this size in m, on one CPU thread.
pub fn sized(filter: Filter, preset: Preset, [x, y, resolution]: [f64; 3], particles: u32) -> Config {
    let mut config = Config::preset(filter, preset);
    (config.grid.size_x, config.grid.size_y, config.grid.resolution) = (x, y, resolution);
    (config.particles, config.backend, config.threads) = (particles, Backend::Cpu, 1);
    config
}

/// A preset on one row of cells of 1 m.
pub fn in_a_row(filter: Filter, preset: Preset, cells: usize) -> Config {
    sized(filter, preset, [cells as f64, 1.0, 1.0], 90_000)
}

/// Makes the process model static: particles are born at rest, and stay so.
pub fn freeze(config: &mut Config) {
    (config.motion.position_noise, config.motion.velocity_noise, config.motion.manoeuvre_rate) = (0.0, 0.0, 0.0);
    (config.birth.speed_sigma, config.birth.max_speed, config.birth.traffic_share) = (0.0, 0.0, 0.0);
}

/// A mapper of one row. Its time stands still unless the test moves it, so particles stay in their cells.
pub struct Row {
    pub mapper: Mapper,
    pub time: f64,
    pub pose: Pose,
}

impl Row {
    pub fn new(config: &Config) -> Self {
        Self { mapper: Mapper::new(config).unwrap(), time: 0.0, pose: Pose::identity() }
    }

    /// Steps with each cell's masses for occupied and for free, and returns `occupied`.
    pub fn step(&mut self, masses: &[[f32; 2]]) -> Vec<f32> {
        self.step_with(masses, &[])
    }

    pub fn step_with(&mut self, masses: &[[f32; 2]], doppler: &[CellDoppler]) -> Vec<f32> {
        let [occupied, free] = [0, 1].map(|i| Array2::from_shape_fn((1, masses.len()), |(_, cell)| masses[cell][i]));
        let grid = MeasurementGrid::new(occupied.view(), free.view()).unwrap().with_doppler(doppler);
        self.mapper.step(self.time, self.pose, &[Measurement::grid(grid)]).unwrap();
        self.layer(Layer::Occupied)
    }

    pub fn layer(&mut self, layer: Layer) -> Vec<f32> {
        self.mapper.layer(layer).unwrap().iter().copied().collect()
    }
}

/// A speed along x in the first cell.
pub fn doppler(speed: f64, sigma: f64, association: f64) -> [CellDoppler; 1] {
    [CellDoppler::new([0, 0], 0.0, speed, sigma, association)]
}

#[track_caller]
pub fn assert_near(actual: &[f32], expected: &[f32], tolerance: f32) {
    let is_near =
        actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance);
    assert!(is_near, "{actual:?} is not within {tolerance} of {expected:?}");
}

/// Maps the first `frames` of a scene, and calls `inspect` after each with its number.
pub fn play(
    scene: &Scene,
    config: &Config,
    radar: bool,
    frames: usize,
    mut inspect: impl FnMut(usize, &mut Mapper, &Simulation),
) {
    let mut simulation = Simulation::new(scene, config.seed, radar);
    let mut replay = Replay::new(config, simulation.sensors()).unwrap();
    for frame in 0..frames {
        replay.step(&simulation.next_frame().unwrap().unwrap()).unwrap();
        inspect(frame, &mut replay.mapper, &simulation);
    }
}
