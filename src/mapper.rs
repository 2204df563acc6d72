//! The entry point.
#![allow(missing_docs, unused)]

use crate::*;

#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct StepReport {
    /// Points, returns and detections that were dropped because they are not finite.
    pub dropped_points: usize,
}

pub struct Mapper {
    config: Config,
    zeros: Vec<f32>,
    time: f64,
    pose: Pose,
}

impl Mapper {
    pub fn new(config: &Config) -> Result<Self> {
        config.validate()?;
        Ok(Self {
            config: config.clone(),
            zeros: vec![0.0; config.grid.window().cells()],
            time: 0.0,
            pose: Pose::identity(),
        })
    }
    pub fn config(&self) -> &Config {
        &self.config
    }
    /// `Cpu` or `Cuda`.
    pub fn backend(&self) -> Backend {
        Backend::Cpu
    }
    /// Such as "cpu (avx512, 2 threads); CUDA is not used: no driver".
    pub fn backend_description(&self) -> &str {
        "cpu"
    }
    /// Bytes held on the host and the device.
    pub fn memory_bytes(&self) -> usize {
        0
    }
    pub fn add_sensor(&mut self, sensor: Sensor) -> Result<SensorId> {
        Ok(SensorId(0))
    }
    pub fn window_at(&self, world_from_vehicle: &Pose) -> Window {
        let [x, y, _] = world_from_vehicle.translation();
        self.config.grid.window().around([x, y])
    }
    pub fn step(
        &mut self,
        time: f64,
        world_from_vehicle: Pose,
        measurements: &[Measurement<'_>],
    ) -> Result<StepReport> {
        (self.time, self.pose) = (time, world_from_vehicle);
        Ok(StepReport::default())
    }
    pub fn layers(&mut self) -> Result<Layers<'_>> {
        Ok(Layers::new(self.window_at(&self.pose), self.time, self.pose, [&self.zeros[..]; Layer::COUNT]))
    }
    /// Occupancy `seconds` ahead, on the current window.
    pub fn forecast(&mut self, seconds: f64) -> Result<ndarray::ArrayView2<'_, f32>> {
        Ok(self.layers()?.occupied)
    }
    pub fn timings(&mut self) -> Result<Timings> {
        Ok(Timings::default())
    }
    pub fn reset(&mut self) -> Result<()> {
        Ok(())
    }
}
