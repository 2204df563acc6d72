//! What a benchmark feeds the mapper, held in memory so that reading and simulating are not timed.

use crate::config::VehicleConfig;
use crate::tools::replay::{Data, Frame, NamedSensor, Replay, Source};
use crate::tools::sim::{Scene, Simulation};
use crate::{Config, Measurement, MeasurementGrid, Pose};
use anyhow::{Result, ensure};
use ndarray::Array2;

/// The most frames that are taken from a source, and the fewest that give a median.
const MAX_FRAMES: usize = 120;
const MIN_FRAMES: usize = 4;

/// The extremes of where particles can be.
#[derive(Clone, Copy)]
pub(super) enum Spread {
    OneCell,
    Even,
    /// The same, measured in every step: the worst case.
    Measured,
}

impl Spread {
    /// The config with what would gather or scatter the particles switched off.
    pub fn config(self, config: &Config) -> Config {
        let mut config = config.clone();
        (config.ds_phd.static_mass, config.ds_phd.hidden_retention, config.ds_phd.unconfirmed_retention) =
            (false, 1.0, 1.0);
        if let Self::OneCell = self {
            (config.motion.position_noise, config.motion.velocity_noise, config.motion.manoeuvre_rate) =
                (0.0, 0.0, 0.0);
            (config.birth.speed_sigma, config.birth.max_speed, config.birth.traffic_share) = (0.0, 0.0, 0.0);
        }
        config
    }

    /// The masses for occupied and for free. The even spread is measured once and then left to itself.
    fn masses(self, shape: (usize, usize)) -> [Array2<f32>; 2] {
        let is_occupied = |cell| !matches!(self, Self::OneCell) || cell == (shape.0 / 2, shape.1 / 2);
        [Array2::from_shape_fn(shape, |cell| if is_occupied(cell) { 0.9 } else { 0.0 }), Array2::zeros(shape)]
    }
}

/// Frames for a benchmark.
pub struct Workload {
    pub(super) name: String,
    pub(super) sensors: Vec<NamedSensor>,
    pub(super) vehicle: Option<VehicleConfig>,
    frames: Vec<Frame>,
    spread: Option<Spread>,
}

impl Workload {
    /// A simulated street, seen by a 64-beam lidar.
    pub fn street() -> Result<Self> {
        let scene = Scene::parse("street", include_str!("street.toml"))?;
        Self::read(&scene.description, &mut Simulation::new(&scene, 0, false))
    }

    /// The first frames of a source.
    pub fn read(name: &str, source: &mut dyn Source) -> Result<Self> {
        let frames: Vec<_> =
            std::iter::from_fn(|| source.next_frame().transpose()).take(MAX_FRAMES).collect::<Result<_>>()?;
        ensure!(
            frames.len() >= MIN_FRAMES,
            "{name} has {} frames, but a benchmark needs at least {MIN_FRAMES}",
            frames.len()
        );
        Ok(Self {
            name: name.into(),
            sensors: source.sensors().to_vec(),
            vehicle: source.vehicle(),
            frames,
            spread: None,
        })
    }

    pub(super) fn of_grid(spread: Spread) -> Self {
        let frame =
            |index| Frame { time: 0.1 * f64::from(index), world_from_vehicle: Pose::identity(), readings: Vec::new() };
        Self {
            name: String::new(),
            sensors: Vec::new(),
            vehicle: None,
            frames: (0..30).map(frame).collect(),
            spread: Some(spread),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.frames.len()
    }

    pub(super) fn pose(&self, index: usize) -> Pose {
        self.frames[index].world_from_vehicle
    }

    /// The memory that the clouds take.
    pub(super) fn megabytes(&self) -> f64 {
        let readings = self.frames.iter().flat_map(|frame| &frame.readings);
        readings
            .map(|reading| if let Data::Cloud(points) = &reading.data { size_of_val(points.as_slice()) } else { 0 })
            .sum::<usize>() as f64
            * 1e-6
    }

    pub(super) fn step(&self, replay: &mut Replay, index: usize) -> Result<()> {
        let frame = &self.frames[index];
        match self.spread {
            Some(spread) if index == 0 || !matches!(spread, Spread::Even) => {
                let window = replay.mapper.window();
                let [occupied, free] = spread.masses((window.rows(), window.columns()));
                let grid = Measurement::grid(MeasurementGrid::new(occupied.view(), free.view())?);
                replay.mapper.step(frame.time, frame.world_from_vehicle, &[grid])?
            }
            _ => replay.step(frame)?,
        };
        Ok(())
    }
}
