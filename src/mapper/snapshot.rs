//! The whole state of a mapper as bytes. docs/internals/layouts.md describes the layout.

use super::choice::{can_stay_on, choose};
use super::{MAX_TIME, Mapper, check_sensor};
use crate::backend::{State, SweepRanges};
use crate::config::Config;
use crate::error::{Error, Result, check_range};
use crate::filter::ds_phd::settled;
use crate::filter::particle::OUTSIDE;
use crate::filter::step::{Model, calibrates, particle_count};
use crate::grid::{Layer, Pose, Window};
use crate::memory::reserved;
use crate::sensor::Sensor;
use crate::sensor::echoes::{Echo, MAX_ECHOES};
use crate::sensor::kept::{Kept, seeks_motion};
use crate::sensor::motion::image::PIXELS;
use crate::sensor::trail::{Stamp, TRAIL_STEPS, Trail};
use crate::stored::{Format, Reader, put, put_pose, put_section, put_slots};
use bytemuck::cast_slice;

/// Version 1 has no height, no sweeps, no records and only the last step's pose.
const FORMAT: Format = Format { magic: "DOGMSNAP", version: 2 };

impl Mapper {
    /// The config, the sensors, the map and the particles, in a versioned format that later releases also read.
    ///
    /// ```
    /// # let mut config = dogm::Config::default();
    /// # (config.grid.size_x, config.grid.size_y, config.particles) = (10.0, 10.0, 1000);
    /// # let (mut mapper, mut other) = (dogm::Mapper::new(&config)?, dogm::Mapper::new(&config)?);
    /// mapper.step(12.5, dogm::Pose::identity(), &[])?;
    /// let snapshot = mapper.save()?;
    /// other.restore(&snapshot)?;
    /// assert_eq!(other.layers()?.time, 12.5);
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn save(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        put_section(&mut head, Some(&self.config.without_placement()));
        put(&mut head, &[self.sensors.len() as u32]);
        for sensor in &self.sensors {
            put_pose(&mut head, &sensor.vehicle_from_sensor);
            put_section(&mut head, sensor.lidar.as_ref());
            put_section(&mut head, sensor.radar.as_ref());
            put_section(&mut head, sensor.detections.as_ref());
        }
        let last = self.trail.last().unwrap_or_default();
        put(&mut head, &[self.steps]);
        put(&mut head, &[last.time]);
        put_pose(&mut head, &last.world_from_vehicle);

        let earlier = &self.trail.stamps()[..self.trail.stamps().len().saturating_sub(1)];
        put(&mut head, &[earlier.len() as u32]);
        for stamp in earlier {
            put(&mut head, &[stamp.time]);
            put_pose(&mut head, &stamp.world_from_vehicle);
        }
        put(&mut head, &self.window.corner);
        put_pose(&mut head, &self.world_from_first);
        put_slots(&mut head, &self.kept.history.0);
        put_slots(&mut head, &self.kept.odometers.0);
        put(&mut head, &[self.echoes.len() as u32]);
        put(&mut head, &self.echoes);

        let sweeps = sweep_ranges(&self.kept, self.window.cells());
        let (state, records) = (self.engine.export(&sweeps)?, self.kept.odometers.words());
        let arrays = || {
            let words = state.particles.words.iter().map(|words| cast_slice(words));
            let cells = state.layers.iter().chain([&state.carried]).map(|cells| cast_slice(cells));
            let sweeps = sweeps
                .iter()
                .cloned()
                .flat_map(|(image, field)| [cast_slice(&state.images[image]), &state.fields[field]]);
            words.chain(cells).chain([cast_slice(&state.log_odds), cast_slice(&state.records[..records])]).chain(sweeps)
        };
        put(&mut head, &[state.particles.mass]);
        FORMAT.seal([head.as_slice()].into_iter().chain(arrays()))
    }

    /// Continues from a snapshot, bit for bit as the saved mapper would have. A damaged one is refused.
    ///
    /// The snapshot's config and sensors replace this mapper's, apart from the keys that say where it runs. Its sensors
    /// keep their ids; [`sensors`](Self::sensors) lists them.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<()> {
        let Content { mut config, sensors, steps, trail, window, world_from_first, kept, echoes, state } =
            FORMAT.open(snapshot, Content::read)?;
        config.take_placement_from(&self.config);
        let sweeps = sweep_ranges(&kept, window.cells());
        if can_stay_on(self.backend(), &config, self.stream) {
            self.engine.restore(&config, state, &sweeps)?;
        } else {
            let mut chosen = choose(&config, self.stream)?;
            chosen.engine.import(state, &sweeps)?;
            (self.engine, self.description) = (chosen.engine, chosen.description);
        }
        self.heard = vec![trail.last().map(|last| last.time); sensors.len()];
        (self.config, self.sensors, self.steps, self.trail, self.world_from_first) =
            (config, sensors, steps, trail, world_from_first);
        (self.window, self.kept, self.outlook) = (window, kept, None);
        self.is_calibrated = calibrates(&self.config, kept.has_sweeps());
        self.echoes.clear();
        self.echoes.extend(echoes);
        Ok(())
    }
}

impl Config {
    /// The config with the keys that do not change the map at their defaults.
    fn without_placement(&self) -> Self {
        let mut config = self.clone();
        config.take_placement_from(&Self::default());
        config
    }
}

/// Where the range image and the likelihood field of each kept sweep lie in a state.
fn sweep_ranges(kept: &Kept, cells: usize) -> Vec<SweepRanges> {
    let sweeps =
        kept.history.0.iter().enumerate().filter_map(|(slot, sweep)| Some((slot, (*sweep)?.has_image as usize)));
    sweeps
        .map(move |(slot, images)| (slot * PIXELS..(slot + images) * PIXELS, slot * cells..(slot + 1) * cells))
        .collect()
}

struct Content {
    config: Config,
    sensors: Vec<Sensor>,
    steps: u64,
    trail: Trail,
    window: Window,
    world_from_first: Pose,
    kept: Kept,
    echoes: Vec<Echo>,
    state: State,
}

impl Content {
    /// A checksum does not rule out a faulty writer, so every value is checked that could later cause a panic or a NaN.
    fn read(version: u32, reader: &mut Reader<'_>) -> Result<Self> {
        let config: Config = reader.section()?.unwrap_or_default();
        config.validate()?;
        let mut sensors = Vec::new();
        for _ in 0..reader.value::<u32>()? {
            let sensor = Sensor {
                vehicle_from_sensor: reader.pose()?,
                lidar: reader.section()?,
                radar: reader.section()?,
                detections: reader.section()?,
            };
            check_sensor(&sensor, sensors.len())?;
            sensors.push(sensor);
        }
        let (steps, last) =
            (reader.value::<u64>()?, Stamp { time: reader.value()?, world_from_vehicle: reader.pose()? });
        check_range("time", last.time, -MAX_TIME, MAX_TIME)?;

        let (mut kept, mut echoes) = (Kept::default(), reserved::<Echo>(MAX_ECHOES)?);
        let (mut trail, mut window) = (Trail::default(), config.grid.window_at(&last.world_from_vehicle));
        let mut world_from_first = Pose::identity();
        if version > 1 {
            let count = reader.value::<u32>()? as usize;
            check_range("the number of earlier steps", count, 0, TRAIL_STEPS.min(steps as usize))?;
            for _ in 0..count {
                let stamp = Stamp { time: reader.value()?, world_from_vehicle: reader.pose()? };
                check_range("an earlier time", stamp.time, trail.last().map_or(-MAX_TIME, |it| it.time), last.time)?;
                trail.push(stamp);
            }
            (window.corner, world_from_first) = (reader.value()?, reader.pose()?);
            window.corner.iter().try_for_each(|&cells| check_range("the window's corner", cells, -1 << 40, 1 << 40))?;
            reader.slots(&mut kept.history.0)?;
            reader.slots(&mut kept.odometers.0)?;
            kept.check(seeks_motion(&config))?;
            let count = reader.value::<u32>()? as usize;
            check_range("the number of kept radar returns", count, 0, MAX_ECHOES)?;
            for _ in 0..count {
                echoes.push(reader.value()?);
            }
            echoes.iter().try_for_each(Echo::check)?;
        }

        if steps > 0 {
            trail.push(last);
        }
        // Before the state is allocated, so that a few bytes cannot ask for gigabytes.
        let least = 4 * (4 * particle_count(&config) + Layer::COUNT * window.cells());
        check_range("the size of the map and the particles", reader.0.len(), least, usize::MAX)?;
        let mut state = State::new(&config)?;
        state.particles.mass = reader.value()?;
        state.particles.words.iter_mut().try_for_each(|words| reader.fill(words))?;
        let layers = &mut state.layers[..if version > 1 { Layer::COUNT } else { Layer::Height as usize }];
        layers.iter_mut().chain([&mut state.carried]).try_for_each(|cells| reader.fill(cells))?;
        reader.fill(&mut state.log_odds)?;
        reader.fill(&mut state.records[..kept.odometers.words()])?;
        if version == 1 && state.log_odds.is_empty() {
            // In that place `ds-phd` had a memory of each cell, which new sweeps replace within a step or two.
            reader.bytes(4 * window.cells())?;
        }
        if version == 1 && Model::of(&config) == Model::DsPhdPlus {
            state.carried.iter_mut().for_each(|mass| *mass = settled(*mass));
        }
        for (image, field) in sweep_ranges(&kept, window.cells()) {
            reader.fill(&mut state.images[image])?;
            reader.fill(&mut state.fields[field])?;
        }

        check_range("a particle's mass", state.particles.mass, 0.0, 2.0 * window.cells() as f32)?;
        let cells = &state.particles.words[0];
        let is_inside = |&cell: &u32| {
            cell == OUTSIDE || ((cell >> 16) < window.rows as u32 && (cell & 0xffff) < window.columns as u32)
        };
        if !(cells.is_sorted() && cells.iter().all(is_inside)) {
            return Err(Error::Snapshot("its particles are not in the order of its cells".into()));
        }
        for (layer, cells) in Layer::ALL.iter().zip(&state.layers) {
            let is_mass = !(Layer::Vx as usize..=Layer::CovVxy as usize).contains(&(*layer as usize));
            let is_mass = is_mass && *layer != Layer::Height;
            let (min, max) = if is_mass { (0.0, 1.001) } else { (-1e6, 1e6) };
            cells.iter().try_for_each(|&value| check_range(layer.name(), value, min, max))?;
        }
        state.carried.iter().try_for_each(|&value| check_range("a static mass", value, 0.0, 1.001))?;
        Ok(Self { config, sensors, steps, trail, window, world_from_first, kept, echoes, state })
    }
}
