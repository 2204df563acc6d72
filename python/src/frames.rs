//! The frames of a recording, mapped as `dogm run` maps them.

use crate::arguments::parse_recording;
use crate::calls::{Threaded, collect_warnings, patiently, released};
use crate::config::Config;
use crate::input::detection_row;
use crate::map::Map;
use crate::mapper::{Mapper, Report, report};
use crate::pose::{Matrix, twist_parts};
use crate::reader::Reader;
use crate::track::object_records;
use anyhow::Result;
use dogm::tools::drive::Drive;
use dogm::tools::replay::{Data, Reading, Replay, Source, Timing};
use numpy::{Element, IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ffi::OsString;

struct State {
    /// None once it has ended.
    reader: Option<Reader>,
    drive: Drive,
    count: usize,
    first_time: Option<f64>,
    skipped: usize,
}

#[pyclass(frozen, module = "dogm._native")]
pub struct Frames {
    state: Threaded<State>,
    #[pyo3(get)]
    mapper: Py<Mapper>,
    #[pyo3(get)]
    sensors: Vec<String>,
    #[pyo3(get)]
    world_frame: String,
    #[pyo3(get)]
    expected: Option<usize>,
}

/// The index, the time, that since the first frame and the pose; the map; the objects; the report; the readings.
type Parts<R> = ((usize, f64, f64, Matrix), Option<Map>, Vec<u8>, Report, Vec<R>);

#[pymethods]
impl Frames {
    #[new]
    fn new(py: Python<'_>, flags: Vec<OsString>, config: &Config, no_odometry: bool, refine: bool) -> PyResult<Self> {
        collect_warnings();
        let args = parse_recording(flags)?;
        let path = args.recording.clone();
        let reader = Reader::open(py, args, no_odometry)?;
        let estimates = !reader.has_poses() && reader.can_be_located() && !no_odometry;
        if estimates {
            let path = path.display();
            log::warn!("{path} has no poses; estimating them from the data (no_odometry=True assumes a still sensor)");
        }
        let sensors = reader.sensors().iter().map(|sensor| sensor.name.clone()).collect();
        let (world_frame, expected) = (reader.world_frame().into(), reader.frame_count());
        let (replay, state) = released(py, || {
            let (replay, drive) = (Replay::of(&config.0, &reader)?, Drive::new(&config.0, estimates || refine)?);
            Ok((replay, State { reader: Some(reader), drive, count: 0, first_time: None, skipped: 0 }))
        })?;
        let mapper = Py::new(py, Mapper::of(replay))?;
        Ok(Self { state: Threaded::new(state), mapper, sensors, world_frame, expected })
    }

    fn next<'py>(&self, py: Python<'py>, with_map: bool) -> PyResult<Option<Parts<Bound<'py, PyDict>>>> {
        let next = patiently(py, |timeout| {
            let mut state = self.state.lock()?;
            if !state.reader.as_mut().map_or(Ok(true), |reader| reader.is_ready(timeout))? {
                return Ok(None);
            }
            state.advance(self.mapper.get(), with_map).map(Some)
        })?;
        let Some((place, map, objects, report, readings)) = next else { return Ok(None) };
        let readings = readings.into_iter().map(|reading| fields(py, reading)).collect::<PyResult<_>>()?;
        Ok(Some((place, map, objects, report, readings)))
    }

    fn skipped(&self, py: Python<'_>) -> PyResult<usize> {
        released(py, || Ok(self.state.lock()?.skipped))
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        released(py, || Ok(self.state.lock()?.reader.take())).map(drop)
    }
}

impl State {
    /// An error ends the frames, as it ends a generator.
    fn advance(&mut self, mapper: &Mapper, with_map: bool) -> Result<Option<Parts<Reading>>> {
        let Some(mut reader) = self.reader.take() else { return Ok(None) };
        let mut replay = mapper.replay.lock()?;
        let mapped = self.drive.advance(&mut replay, &mut reader, |_| Ok(()));
        self.skipped = reader.skipped() + self.drive.refused.count;
        let Some(mapped) = mapped? else {
            return if self.count > 0 { Ok(None) } else { Err(self.drive.why_empty()) };
        };
        let map = if with_map { Some(Map::copy(&replay.mapper.layers()?, &mapper.spare)?) } else { None };
        let (time, pose) = (mapped.frame.time, Matrix(mapped.frame.world_from_vehicle));
        let place = (self.count, time, time - *self.first_time.get_or_insert(time), pose);
        (self.reader, self.count) = (Some(reader), self.count + 1);
        let objects = object_records(self.drive.tracker.objects());
        Ok(Some((place, map, objects, report(&replay.mapper, mapped.report), mapped.frame.readings)))
    }
}

fn table<T: Element, const N: usize>(py: Python<'_>, rows: Vec<[T; N]>) -> PyResult<Bound<'_, PyAny>> {
    let count = rows.len();
    Ok(rows.into_flattened().into_pyarray(py).reshape([count, N])?.into_any())
}

/// The kind of a reading, and the keywords of that kind's class in `measurements.py`.
fn fields(py: Python<'_>, reading: Reading) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("sensor", reading.sensor)?;
    fields.set_item("time", reading.time)?;
    fields.set_item("pose", Matrix(reading.world_from_vehicle))?;
    fields.set_item("twist", reading.twist.map(twist_parts))?;
    match (&reading.data, reading.timing) {
        (Data::Scan { .. }, Timing::Increment(increment)) => fields.set_item("time_increment", increment)?,
        (Data::Cloud(_), Timing::Points(times)) => fields.set_item("times", times.into_pyarray(py))?,
        _ => {}
    }
    let (kind, name, values) = match reading.data {
        Data::Scan { ranges, angle_min, angle_increment, range_min, range_max } => {
            fields.set_item("angle_min", angle_min)?;
            fields.set_item("angle_increment", angle_increment)?;
            fields.set_item("range_min", range_min)?;
            fields.set_item("range_max", range_max)?;
            ("scan", "ranges", ranges.into_pyarray(py).into_any())
        }
        Data::Cloud(points) => ("cloud", "points", table(py, points)?),
        Data::Radar(points) => ("radar", "points", table(py, points)?),
        Data::Detections(all) => ("detections", "table", table(py, all.iter().map(detection_row).collect())?),
    };
    fields.set_item("kind", kind)?;
    fields.set_item(name, values)?;
    Ok(fields)
}
