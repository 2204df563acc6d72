//! Checks a step's measurements and works out their geometry, before anything of the map is touched.

use super::blobs::{Shape, of_cell_doppler};
use super::echoes::Echoes;
use super::kept::{Kept, seeks_motion};
use super::measurement::{Data, Measurement};
use super::motion::history::Sweep;
use super::points::{MAX_POINTS, Memory, Points, field};
use super::view::{Setting, View};
use crate::error::{Error, Result, check_range};
use crate::memory::reserved;
use crate::params::{Blob, BodyParams, CloudParams, Cue, RayParams, SweepParams};
use std::ops::Range;

/// The most measurements in a step.
pub(crate) const MAX_MEASUREMENTS: usize = 1024;
/// The most radar returns and detections inside the window in a step; a cue's index has 16 bits.
pub(crate) const MAX_BLOBS: usize = 65_535;
/// The most cells that they may cover together, which bounds the time that they take.
const MAX_BLOB_CELLS: u64 = 1 << 28;
/// The most beams of all scans in a step.
pub(crate) const MAX_BEAMS: usize = 1 << 17;
/// The `sensor` under which a caller's own grids are kept.
const OWN_GRIDS: u32 = u32::MAX;

/// One measurement that claims free space, to be combined into the measurement grid.
#[derive(Debug, Clone)]
pub(crate) struct Pass {
    pub rays: RayParams,
    pub body: BodyParams,
    pub sweep: SweepParams,
    pub input: Input,
}

#[derive(Debug, Clone)]
pub(crate) enum Input {
    /// With its ranges in `Plan::reach` and `Plan::returns`.
    Scan {
        reach: Range<usize>,
        returns: Range<usize>,
    },
    /// With its index among the measurements.
    Cloud {
        cloud: CloudParams,
        measurement: usize,
    },
    Grid {
        measurement: usize,
    },
}

/// The work of a step's sensor stage. Its buffers are allocated once.
pub(crate) struct Plan {
    pub passes: Vec<Pass>,
    /// For each scan, how far each beam clears, negative if it had no echo; then a 0 for the directions outside its field of view.
    pub reach: Vec<f32>,
    /// The returns of the scans, from their sensor along the world's axes.
    pub returns: Vec<[f32; 2]>,
    pub blobs: Vec<Blob>,
    /// Cue 0 says nothing.
    pub cues: Vec<Cue>,
    /// Beams, radar returns and detections that are not finite.
    pub dropped: usize,
    /// What is kept once the step has succeeded.
    pub kept: Kept,
    pub echoes: Echoes,
    blob_cells: u64,
    /// Room for the ranges of one scan, corrected for the vehicle's motion.
    pub(super) corrected: Vec<f32>,
}

impl Plan {
    pub fn new() -> Result<Self> {
        Ok(Self {
            passes: reserved(MAX_MEASUREMENTS)?,
            reach: reserved(MAX_BEAMS + MAX_MEASUREMENTS)?,
            returns: reserved(MAX_BEAMS)?,
            blobs: reserved(MAX_BLOBS)?,
            cues: reserved(MAX_BLOBS + 1)?,
            dropped: 0,
            kept: Kept::default(),
            echoes: Echoes::new()?,
            blob_cells: 0,
            corrected: reserved(MAX_BEAMS)?,
        })
    }

    pub fn make(&mut self, setting: &Setting<'_>, measurements: &[Measurement<'_>]) -> Result<()> {
        check_range("the number of measurements in a step", measurements.len(), 0, MAX_MEASUREMENTS)?;
        self.passes.clear();
        self.reach.clear();
        self.returns.clear();
        self.blobs.clear();
        self.cues.clear();
        self.echoes.clear();
        self.cues.push(Cue { sigma: 1.0, ..Cue::default() });
        (self.dropped, self.blob_cells, self.kept) = (0, 0, *setting.kept);
        let config = setting.config;
        for (index, measurement) in measurements.iter().enumerate() {
            match &measurement.data {
                Data::Scan(id, scan) => {
                    let (sensor, view) = setting.view(*id, measurement)?;
                    let lidar = sensor.lidar.as_ref().unwrap_or(&config.lidar);
                    if let Some((rays, input)) = self.add_scan(&view, lidar, &config.vehicle, scan)? {
                        self.add_pass(setting, &view, id.0, lidar.find_vehicle, rays, input);
                    }
                }
                Data::Cloud(id, points) => {
                    let (sensor, view) = setting.view(*id, measurement)?;
                    check_range("points.count", points.count, 0, MAX_POINTS)?;
                    setting.check_memory(points.memory)?;
                    points.check_times()?;
                    let lidar = sensor.lidar.as_ref().unwrap_or(&config.lidar);
                    let (rays, cloud) = view.cloud_params(lidar);
                    let input = Input::Cloud { cloud, measurement: index };
                    self.add_pass(setting, &view, id.0, lidar.find_vehicle, rays, input);
                }
                Data::Radar(id, points) => {
                    let (sensor, view) = setting.view(*id, measurement)?;
                    let radar = sensor.radar.as_ref().unwrap_or(&config.radar);
                    for (point, doppler) in radar_returns(points)? {
                        if point.iter().chain(&doppler).all(|value| value.is_finite()) {
                            self.add_radar_return(
                                setting,
                                &view,
                                point,
                                Shape::of_radar(&view, radar, point, doppler),
                            )?;
                        } else {
                            self.dropped += 1;
                        }
                    }
                }
                Data::Detections(id, detections) => {
                    let (sensor, view) = setting.view(*id, measurement)?;
                    for detection in *detections {
                        let shape = Shape::of_detection(
                            &view,
                            sensor.detections.as_ref().unwrap_or(&config.detections),
                            detection,
                        )?;
                        self.dropped += usize::from(shape.is_none());
                        self.add_shape(&view, shape)?;
                    }
                }
                Data::Grid(grid) => {
                    setting.check_grid(grid)?;
                    for doppler in grid.doppler {
                        let (blob, cue) = of_cell_doppler(doppler, grid.shape)?;
                        self.add_blob(blob, Some(cue))?;
                    }
                    let (view, input) = (setting.own_view(), Input::Grid { measurement: index });
                    self.add_pass(setting, &view, OWN_GRIDS, false, view.ray_params(&config.lidar), input);
                }
            }
        }
        self.echoes.weigh(setting.echoes, setting.now.time, setting.window.origin(), &mut self.cues);
        Ok(())
    }

    pub fn has_cues(&self) -> bool {
        self.cues.len() > 1
    }

    fn add_pass(
        &mut self,
        setting: &Setting<'_>,
        view: &View,
        sensor: u32,
        finds_vehicle: bool,
        rays: RayParams,
        input: Input,
    ) {
        let (origin, has_image) = (view.world_from_sensor.translation(), matches!(input, Input::Cloud { .. }).into());
        let sweep = Sweep { time: setting.now.time - view.age, origin, corner: view.window.corner, sensor, has_image };
        let sweep = self.kept.add(
            setting.config,
            (&setting.last_window, setting.trail.last().unwrap_or(setting.now).time),
            sweep,
            view.position_sigma,
        );
        let sweep = SweepParams { cells_per_speed: (view.age / view.window.resolution) as f32, ..sweep };
        let record = self.kept.record(finds_vehicle, sensor, [origin[0], origin[1]]);
        self.passes.push(Pass { rays, body: view.body_params(&setting.config.vehicle, record), sweep, input });
    }

    fn add_radar_return(
        &mut self,
        setting: &Setting<'_>,
        view: &View,
        point: [f32; 3],
        shape: Option<Shape>,
    ) -> Result<()> {
        let (echo, cue) = (shape.as_ref().and_then(|shape| shape.echo(view, point, setting.now.time)), self.cues.len());
        self.add_shape(view, shape)?;
        if let Some(echo) = echo.filter(|_| self.cues.len() > cue && seeks_motion(setting.config)) {
            self.echoes.add(echo, cue);
        }
        Ok(())
    }

    fn add_shape(&mut self, view: &View, shape: Option<Shape>) -> Result<()> {
        match shape.and_then(|shape| Some((shape.on_grid(view)?, shape.cue))) {
            Some((blob, cue)) => self.add_blob(blob, cue),
            None => Ok(()),
        }
    }

    fn add_blob(&mut self, blob: Blob, cue: Option<Cue>) -> Result<()> {
        self.blob_cells += u64::from(blob.columns * blob.rows);
        check_range("the number of radar returns and detections in a step", self.blobs.len() + 1, 0, MAX_BLOBS)?;
        check_range(
            "the number of cells that a step's radar returns and detections cover",
            self.blob_cells,
            0,
            MAX_BLOB_CELLS,
        )?;
        self.blobs.push(Blob { cue: if cue.is_some() { self.cues.len() as u32 } else { 0 }, ..blob });
        self.cues.extend(cue);
        Ok(())
    }
}

fn radar_returns(points: &Points<'_>) -> Result<impl Iterator<Item = ([f32; 3], Option<f32>)>> {
    check_range("points.count", points.count, 0, MAX_POINTS)?;
    if matches!(points.memory, Memory::Device(_)) {
        return Err(Error::invalid("the memory of radar returns", "on the device", "on the host"));
    }
    Ok(points.records(0).map(|record| (points.xyz(record), points.doppler.map(|offset| field(record, offset)))))
}
