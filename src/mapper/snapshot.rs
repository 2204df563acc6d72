//! The whole state of a mapper as bytes. docs/formats.md describes the layout.

use super::choice::choose;
use super::{MAX_TIME, Mapper, check_sensor};
use crate::backend::{State, SweepRanges};
use crate::config::Config;
use crate::config::schema::Section;
use crate::error::{Error, Result, check_range};
use crate::filter::particle::OUTSIDE;
use crate::filter::step::particle_count;
use crate::grid::{Layer, Pose};
use crate::memory::reserved;
use crate::sensor::Sensor;
use crate::sensor::echoes::{Echo, MAX_ECHOES};
use crate::sensor::kept::{Kept, seeks_motion};
use crate::sensor::motion::image::PIXELS;
use crate::sensor::view::Stamp;
use bytemuck::{Pod, cast_slice};

const MAGIC: &[u8; 8] = b"DOGMSNAP";
/// The version that is written. Version 1 has no height, no sweeps and no records.
const VERSION: u32 = 2;
/// The magic, the version and the length.
const HEADER_BYTES: usize = 20;
const CHECKSUM_BYTES: usize = 4;

const _: () = assert!(cfg!(target_endian = "little"), "snapshots are little-endian, and written as they lie in memory");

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
        let last = self.last.unwrap_or_default();
        put(&mut head, &[self.steps]);
        put(&mut head, &[last.time]);
        put_pose(&mut head, &last.world_from_vehicle);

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
        let length = HEADER_BYTES + head.len() + arrays().map(<[u8]>::len).sum::<usize>() + CHECKSUM_BYTES;
        let mut bytes = reserved(length)?;
        put(&mut bytes, MAGIC);
        put(&mut bytes, &[VERSION]);
        put(&mut bytes, &[length as u64]);
        put(&mut bytes, &head);
        arrays().for_each(|array| put(&mut bytes, array));
        let checksum = crc32fast::hash(&bytes);
        put(&mut bytes, &[checksum]);
        Ok(bytes)
    }

    /// Continues from a snapshot, bit for bit as the saved mapper would have. A damaged one is refused.
    ///
    /// The snapshot's config and sensors replace this mapper's, apart from `backend`, `threads`, `simd`,
    /// `cuda_device` and `blocking_waits`. Its sensors keep their ids; [`sensors`](Self::sensors) lists them.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<()> {
        let refuse = |error| {
            if let Error::Invalid { .. } | Error::UnknownKey { .. } = error {
                Error::Snapshot(error.to_string())
            } else {
                error
            }
        };
        let Content { mut config, sensors, steps, last, kept, echoes, state } =
            body_of(snapshot).and_then(Content::read).map_err(refuse)?;
        config.take_placement_from(&self.config);
        let mut chosen = choose(&config, self.stream)?;
        chosen.engine.import(state, &sweep_ranges(&kept, config.grid.window().cells()))?;
        (self.engine, self.description, self.window) = (chosen.engine, chosen.description, config.grid.window());
        (self.config, self.sensors, self.steps, self.last) = (config, sensors, steps, (steps > 0).then_some(last));
        (self.window, self.kept, self.echoes) = (self.window_at(&last.world_from_vehicle), kept, echoes);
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

/// A bit for each slot that is in use, and then what those hold.
fn put_slots<T: Pod>(bytes: &mut Vec<u8>, slots: &[Option<T>]) {
    put(bytes, &[slots.iter().rev().fold(0u32, |bits, slot| bits << 1 | u32::from(slot.is_some()))]);
    slots.iter().flatten().for_each(|value| put(bytes, &[*value]));
}

fn put<T: Pod>(bytes: &mut Vec<u8>, values: &[T]) {
    bytes.extend_from_slice(bytemuck::cast_slice(values));
}

fn put_pose(bytes: &mut Vec<u8>, pose: &Pose) {
    put(bytes, &pose.translation());
    put(bytes, &pose.quaternion());
}

/// Lines of `key=value`; none for a section that is not there.
fn put_section(bytes: &mut Vec<u8>, section: Option<&impl Section>) {
    let text: String =
        section.iter().flat_map(|section| section.pairs()).map(|(key, value)| format!("{key}={value}\n")).collect();
    put(bytes, &[text.len() as u32]);
    put(bytes, text.as_bytes());
}

/// The version, and what lies between the header and the checksum, if both are right.
fn body_of(snapshot: &[u8]) -> Result<(u32, Reader<'_>)> {
    let mut reader = Reader(snapshot);
    if reader.bytes(MAGIC.len())? != MAGIC {
        return Err(Error::Snapshot("it does not start with DOGMSNAP".into()));
    }
    let (version, length): (u32, u64) = (reader.value()?, reader.value()?);
    if !(1..=VERSION).contains(&version) {
        return Err(Error::Snapshot(format!(
            "its format is version {version}, and this release reads versions 1 to {VERSION}"
        )));
    }
    if length != snapshot.len() as u64 {
        return Err(Error::Snapshot(format!("it has {} bytes, but was saved with {length}", snapshot.len())));
    }
    let body = reader.bytes(reader.0.len().saturating_sub(CHECKSUM_BYTES))?;
    if reader.value::<u32>()? != crc32fast::hash(&snapshot[..snapshot.len() - CHECKSUM_BYTES]) {
        return Err(Error::Snapshot("its checksum does not match".into()));
    }
    Ok((version, Reader(body)))
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(|| Error::Snapshot("it ends too early".into()))
    }

    fn value<T: Pod>(&mut self) -> Result<T> {
        self.bytes(size_of::<T>()).map(bytemuck::pod_read_unaligned)
    }

    fn fill<T: Pod>(&mut self, values: &mut [T]) -> Result<()> {
        let bytes = self.bytes(size_of_val(values))?;
        bytemuck::cast_slice_mut(values).copy_from_slice(bytes);
        Ok(())
    }

    fn slots<T: Pod>(&mut self, slots: &mut [Option<T>]) -> Result<()> {
        let bits: u32 = self.value()?;
        for (_, slot) in slots.iter_mut().enumerate().filter(|(number, _)| bits >> number & 1 != 0) {
            *slot = Some(self.value()?);
        }
        Ok(())
    }

    fn pose(&mut self) -> Result<Pose> {
        Pose::new(self.value()?, self.value()?)
    }

    fn section<S: Section + Default>(&mut self) -> Result<Option<S>> {
        let len = self.value::<u32>()? as usize;
        let mut section = S::default();
        for line in String::from_utf8_lossy(self.bytes(len)?).lines() {
            let (key, value) = line.split_once('=').unwrap_or((line, ""));
            section.set_text(key, value)?;
        }
        Ok((len > 0).then_some(section))
    }
}

struct Content {
    config: Config,
    sensors: Vec<Sensor>,
    steps: u64,
    last: Stamp,
    kept: Kept,
    echoes: Vec<Echo>,
    state: State,
}

impl Content {
    /// A checksum does not rule out a faulty writer, so every value is checked that could later cause a panic or a NaN.
    fn read((version, mut reader): (u32, Reader<'_>)) -> Result<Self> {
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
        let (steps, last) = (reader.value()?, Stamp { time: reader.value()?, world_from_vehicle: reader.pose()? });
        check_range("time", last.time, -MAX_TIME, MAX_TIME)?;

        let (mut kept, mut echoes) = (Kept::default(), reserved::<Echo>(MAX_ECHOES)?);
        if version > 1 {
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

        // Before the state is allocated, so that a few bytes cannot ask for gigabytes.
        let window = config.grid.window();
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
        for (image, field) in sweep_ranges(&kept, window.cells()) {
            reader.fill(&mut state.images[image])?;
            reader.fill(&mut state.fields[field])?;
        }
        check_range("the number of bytes after the map", reader.0.len(), 0, 0)?;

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
        Ok(Self { config, sensors, steps, last, kept, echoes, state })
    }
}
