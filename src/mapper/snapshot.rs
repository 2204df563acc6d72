//! The whole state of a mapper as bytes. docs/formats.md describes the layout.

use super::choice::choose;
use super::{MAX_TIME, Mapper, check_sensor};
use crate::backend::State;
use crate::config::Config;
use crate::config::schema::Section;
use crate::error::{Error, Result, check_range};
use crate::filter::particle::OUTSIDE;
use crate::filter::step::particle_count;
use crate::grid::{Layer, Pose};
use crate::memory::reserved;
use crate::sensor::Sensor;
use crate::sensor::view::Stamp;
use bytemuck::Pod;

const MAGIC: &[u8; 8] = b"DOGMSNAP";
const VERSION: u32 = 1;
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

        let state = self.engine.export()?;
        let length = HEADER_BYTES
            + head.len()
            + state_bytes(state.carried.len(), state.particles.words[0].len())
            + CHECKSUM_BYTES;
        let mut bytes = reserved(length)?;
        put(&mut bytes, MAGIC);
        put(&mut bytes, &[VERSION]);
        put(&mut bytes, &[length as u64]);
        put(&mut bytes, &head);
        put(&mut bytes, &[state.particles.mass]);
        state.particles.words.iter().for_each(|words| put(&mut bytes, words));
        state.layers.iter().chain([&state.carried]).for_each(|cells| put(&mut bytes, cells));
        put(&mut bytes, &state.memory);
        let checksum = crc32fast::hash(&bytes);
        put(&mut bytes, &[checksum]);
        Ok(bytes)
    }

    /// Continues from a snapshot, bit for bit as the saved mapper would have. A damaged one is refused.
    ///
    /// The snapshot's config and sensors replace this mapper's, apart from `backend`, `threads` and `simd`. Its sensors
    /// keep their ids; [`sensors`](Self::sensors) lists them.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<()> {
        let refuse = |error| {
            if let Error::Invalid { .. } | Error::UnknownKey { .. } = error {
                Error::Snapshot(error.to_string())
            } else {
                error
            }
        };
        let Content { mut config, sensors, steps, last, state } = Content::read(body_of(snapshot)?).map_err(refuse)?;
        (config.backend, config.threads, config.simd) = (self.config.backend, self.config.threads, self.config.simd);
        let mut chosen = choose(&config, self.stream)?;
        chosen.engine.import(state)?;
        (self.engine, self.description, self.window) = (chosen.engine, chosen.description, config.grid.window());
        (self.config, self.sensors, self.steps, self.last) = (config, sensors, steps, (steps > 0).then_some(last));
        self.window = self.window_at(&last.world_from_vehicle);
        Ok(())
    }
}

impl Config {
    /// The config with the keys that do not change the map at their defaults.
    fn without_placement(&self) -> Self {
        let Self { backend, threads, simd, .. } = Self::default();
        Self { backend, threads, simd, ..self.clone() }
    }
}

fn state_bytes(cells: usize, particles: usize) -> usize {
    4 * (1 + 4 * particles + (Layer::COUNT + 2) * cells)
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

/// What lies between the header and the checksum, if both are right.
fn body_of(snapshot: &[u8]) -> Result<Reader<'_>> {
    let mut reader = Reader(snapshot);
    if reader.bytes(MAGIC.len())? != MAGIC {
        return Err(Error::Snapshot("it does not start with DOGMSNAP".into()));
    }
    let (version, length): (u32, u64) = (reader.value()?, reader.value()?);
    if version != VERSION {
        return Err(Error::Snapshot(format!(
            "its format is version {version}, and this release reads version {VERSION}"
        )));
    }
    if length != snapshot.len() as u64 {
        return Err(Error::Snapshot(format!("it has {} bytes, but was saved with {length}", snapshot.len())));
    }
    let body = reader.bytes(reader.0.len().saturating_sub(CHECKSUM_BYTES))?;
    if reader.value::<u32>()? != crc32fast::hash(&snapshot[..snapshot.len() - CHECKSUM_BYTES]) {
        return Err(Error::Snapshot("its checksum does not match".into()));
    }
    Ok(Reader(body))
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
    state: State,
}

impl Content {
    /// A checksum does not rule out a faulty writer, so every value is checked that could later cause a panic or a NaN.
    fn read(mut reader: Reader<'_>) -> Result<Self> {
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

        let (window, particles) = (config.grid.window(), particle_count(&config));
        let expected = state_bytes(window.cells(), particles);
        check_range("the size of the map and the particles", reader.0.len(), expected, expected)?;
        let mut state = State::new(window.cells(), particles)?;
        state.particles.mass = reader.value()?;
        state.particles.words.iter_mut().try_for_each(|words| reader.fill(words))?;
        state.layers.iter_mut().chain([&mut state.carried]).try_for_each(|cells| reader.fill(cells))?;
        reader.fill(&mut state.memory)?;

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
            let (min, max) = if is_mass { (0.0, 1.001) } else { (-1e6, 1e6) };
            cells.iter().try_for_each(|&value| check_range(layer.name(), value, min, max))?;
        }
        state.carried.iter().try_for_each(|&value| check_range("a static mass", value, 0.0, 1.001))?;
        Ok(Self { config, sensors, steps, last, state })
    }
}
