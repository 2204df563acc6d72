//! Reading a recording to its end, with its warnings.

use dogm::Pose;
use dogm::tools::io::{self, Options};
use dogm::tools::replay::{Data, Frame, NamedSensor};
use std::cell::RefCell;
use std::path::Path;

thread_local!(static WARNINGS: RefCell<String> = const { RefCell::new(String::new()) });

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::Level::Warn
    }

    fn log(&self, record: &log::Record<'_>) {
        WARNINGS.with_borrow_mut(|warnings| *warnings += &format!("{}\n", record.args()));
    }

    fn flush(&self) {}
}

#[derive(Debug)]
pub struct Run {
    pub world: String,
    pub sensors: Vec<NamedSensor>,
    pub frames: Vec<Frame>,
    pub warnings: String,
}

impl Run {
    pub fn names(&self) -> Vec<&str> {
        self.sensors.iter().map(|sensor| sensor.name.as_str()).collect()
    }

    pub fn times(&self) -> Vec<f64> {
        self.frames.iter().map(|frame| frame.time).collect()
    }

    pub fn data(&self) -> Vec<&Data> {
        self.frames.iter().flat_map(|frame| &frame.readings).map(|reading| &reading.data).collect()
    }

    #[track_caller]
    pub fn warned_once(&self, text: &str) {
        assert_eq!(self.warnings.lines().filter(|line| line.contains(text)).count(), 1, "{}", self.warnings);
    }
}

/// Reads all frames, and checks what holds for any recording.
pub fn try_read(path: &Path, options: &Options) -> Result<Run, String> {
    let _ = log::set_logger(&Collector);
    log::set_max_level(log::LevelFilter::Warn);
    WARNINGS.take();
    let mut source = io::open(path, options).map_err(|error| format!("{error:#}"))?;
    let frames = std::iter::from_fn(|| source.next_frame().transpose()).collect::<Result<Vec<_>, _>>();
    let frames = frames.map_err(|error| format!("{error:#}"))?;
    let (world, sensors) = (source.world_frame().to_owned(), source.sensors().to_vec());
    assert!(!frames.is_empty() && frames.is_sorted_by(|a, b| a.time <= b.time));
    for frame in &frames {
        assert!(frame.readings.iter().all(|r| r.sensor < sensors.len() && (r.time - frame.time).abs() <= 2.0));
    }
    Ok(Run { world, sensors, frames, warnings: WARNINGS.take() })
}

#[track_caller]
pub fn read(path: &Path) -> Run {
    try_read(path, &Options::default()).unwrap()
}

/// Checks that reading fails with a message that names the recording and holds each of the `parts`.
#[track_caller]
pub fn refused(path: &Path, options: &Options, parts: &[&str]) {
    let message = try_read(path, options).map(|run| run.frames.len()).unwrap_err();
    assert!(message.contains(path.to_str().unwrap()), "{message}");
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

pub fn topics(names: &[&str]) -> Options {
    Options { topics: names.iter().map(|name| name.to_string()).collect(), ..Options::default() }
}

#[track_caller]
pub fn assert_near(actual: Pose, expected: Pose, tolerance: f64) {
    let difference = expected.inverse() * actual;
    let [x, y, z, _] = difference.quaternion();
    let is_near = difference.translation().into_iter().chain([x, y, z]).all(|value| value.abs() <= tolerance);
    assert!(is_near, "{actual:?} is not {expected:?}");
}

pub fn planar(x: f64, y: f64, yaw: f64) -> Pose {
    Pose::planar(x, y, yaw).unwrap()
}

/// Writes a file, and the folders above it.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, bytes).unwrap();
}

/// Points as in a KITTI `.bin` file.
pub fn bin(points: &[[f32; 3]]) -> Vec<u8> {
    points.iter().flat_map(|&[x, y, z]| [x, y, z, 0.5]).flat_map(f32::to_le_bytes).collect()
}
