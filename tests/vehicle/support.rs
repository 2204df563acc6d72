//! Scenes as text, played into a mapper and a tracker.

use dogm::tools::replay::{Frame, Replay, Source};
use dogm::tools::sim::{Scene, Simulation};
use dogm::track::{Object, ObjectTracker};
use dogm::{Backend, Config};

pub const BACKENDS: &[Backend] = if cfg!(cuda_device) { &[Backend::Cpu, Backend::Cuda] } else { &[Backend::Cpu] };

/// The default settings, on a square of `size` m with as many particles for each cell.
pub fn config(size: f64) -> Config {
    let mut config = Config::default();
    config.particles = (f64::from(config.particles) * (size / config.grid.size_x).powi(2)) as u32;
    (config.grid.size_x, config.grid.size_y, config.backend, config.threads) = (size, size, Backend::Cpu, 1);
    config
}

pub struct Drive {
    pub scene: Scene,
    pub source: Simulation,
    pub replay: Replay,
    pub tracker: ObjectTracker,
}

impl Drive {
    pub fn new(config: &Config, text: &str) -> Self {
        let scene = Scene::parse("test", text).unwrap();
        let source = Simulation::new(&scene, 3, false);
        let (replay, tracker) = (Replay::of(config, &source).unwrap(), ObjectTracker::new(&config.tracking).unwrap());
        Self { scene, source, replay, tracker }
    }

    /// One step, with a frame that `change` has had.
    pub fn step(&mut self, change: impl FnOnce(&mut Frame)) -> Vec<Object> {
        let mut frame = self.source.next_frame().unwrap().expect("the scene goes on");
        change(&mut frame);
        self.replay.step(&frame).unwrap();
        self.tracker.track(&mut self.replay.mapper).unwrap().to_vec()
    }

    /// The objects after each of some steps.
    pub fn play(&mut self, steps: usize) -> Vec<Vec<Object>> {
        (0..steps).map(|_| self.step(|_| {})).collect()
    }
}

/// A yard of 60 m, for beams to end on.
pub const WALLS: &str =
    "walls = [{ points = [[-25.0, -25.0], [-25.0, 25.0], [45.0, 25.0], [45.0, -25.0], [-25.0, -25.0]] }]\n";
