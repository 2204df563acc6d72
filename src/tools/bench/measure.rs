//! The measurements themselves.

use super::player::{Player, warm_up};
use super::report::Case;
use super::workload::Workload;
use crate::tools::output::{Files, Options, Precision};
use crate::{Backend, Config, Filter, Footprint, Mapper, Measurement, Pose, Scan, Sensor, Stage};
use anyhow::{Result, ensure};
use std::hint::black_box;
use std::time::Instant;

/// The yardstick is one thread copying this much, about one pass over the published filter's state.
const YARDSTICK_BYTES: usize = 78_000_000;
/// The yardstick is timed again after this many steps, so that it meets the same noise.
const STEPS_PER_YARDSTICK: usize = 5;
/// Paths in a batch.
const PATHS: usize = 1000;
const SMALL_STEPS: u32 = 100_000;

fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64).round() as usize]
}

fn ms_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

/// Steps a new mapper through the first `frames` of a workload.
pub(super) fn case(name: &str, config: &Config, workload: &Workload, frames: usize) -> Result<Case> {
    let frames = frames.min(workload.len());
    let mut player = Player::new(config, workload)?;
    let (from, mut to) = (vec![1u8; YARDSTICK_BYTES], vec![2u8; YARDSTICK_BYTES]);
    let (mut timings, mut yardstick, mut tracking) = (Vec::new(), Vec::new(), Vec::new());
    let (mut whole, mut path, mut batch) = (Vec::new(), Vec::new(), Vec::new());
    for index in 0..frames {
        let times = player.play()?;
        timings.push(times.stages);
        tracking.push(times.track.as_secs_f64() * 1e3);
        whole.push(times.whole.as_secs_f64() * 1e3);
        if index % STEPS_PER_YARDSTICK == 0 {
            let [one, all] = time_paths(&mut player.replay.mapper, workload.pose(index))?;
            path.push(one);
            batch.push(all);
            let start = Instant::now();
            black_box(&mut to).copy_from_slice(black_box(&from));
            yardstick.push(ms_since(start));
        }
    }
    let mut replay = player.replay;
    ensure!(
        config.filter == Filter::BinaryBayes || replay.mapper.particles()?.len() > 0,
        "{name}: nothing is occupied, so there is nothing to time"
    );
    let skipped = warm_up(frames);
    let of = |share, get: &dyn Fn(&crate::Timings) -> f64| {
        quantile(&mut timings[skipped..].iter().map(get).collect::<Vec<_>>(), share)
    };
    let window = replay.mapper.window();
    Ok(Case {
        name: name.into(),
        backend: replay.mapper.backend().name(),
        description: replay.mapper.backend_description().into(),
        filter: config.filter.name(),
        cells: [window.columns(), window.rows()],
        particles: config.particles,
        steps: frames - skipped,
        yardstick_ms: quantile(&mut yardstick, 0.5),
        step_ms: of(0.5, &|timings| timings.step_ms()),
        step_p99_ms: of(0.99, &|timings| timings.step_ms()),
        stage_ms: Stage::ALL.iter().map(|&stage| (stage.name(), of(0.5, &|timings| timings.stage_ms(stage)))).collect(),
        track_ms: quantile(&mut tracking[skipped..], 0.5),
        first_frame_ms: whole[0],
        frame_ms: quantile(&mut whole[skipped..], 0.5),
        path_ms: quantile(&mut path, 0.5),
        paths_ms: quantile(&mut batch, 0.5),
        memory_mb: replay.mapper.memory_bytes() as f64 * 1e-6,
    })
}

/// The time of a run that saves its grids, over that of one that does not. Neither reads a file or draws a picture.
pub(super) fn saving_ratio(config: &Config, workload: &Workload, frames: usize) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    let run = |grids| -> Result<f64> {
        let options =
            Options { folder: folder.path().into(), images: false, view: None, grids, mcap: false, frames: None };
        let (mut player, mut files) = (Player::new(config, workload)?, Files::create(&options, config, "map", None)?);
        let start = Instant::now();
        for index in 0..frames.min(workload.len()) {
            player.play()?;
            files.add(index, 0.0, &player.replay.mapper.layers()?, player.tracker.objects())?;
        }
        Ok(ms_since(start))
    };
    Ok(run(Some(Precision::F32))? / run(None)?)
}

/// The times of a step's first path and of a batch: a fan of arcs at 4 to 13 m/s, each with 16 poses over 3 s.
fn time_paths(mapper: &mut Mapper, world_from_vehicle: Pose) -> Result<[f64; 2]> {
    let arc = |number: usize| {
        let (speed, curvature) = (13.0 - (number % 10) as f64, 0.0004 * ((number / 10) as f64 - 49.5));
        let pose = |n: u32| {
            let (seconds, yaw) = (0.2 * f64::from(n), 0.2 * f64::from(n) * speed * curvature);
            Ok((
                seconds.min(3.0),
                world_from_vehicle * Pose::planar(yaw.sin() / curvature, (1.0 - yaw.cos()) / curvature, yaw)?,
            ))
        };
        (0..=15).map(pose).collect::<Result<Vec<_>>>()
    };
    let (paths, car) = ((0..PATHS).map(arc).collect::<Result<Vec<_>>>()?, Footprint::new(3.5, 1.0, 1.9));
    let start = Instant::now();
    black_box(mapper.check_path(car, &paths[PATHS / 2])?);
    let one = ms_since(start);
    black_box(mapper.check_paths(car, &paths)?);
    Ok([one, ms_since(start) - one])
}

/// A line of `/proc/self/status`, in MB; `None` where there is no such file.
fn status_mb(key: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: f64 =
        status.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024e-6)
}

/// The most that the process has had resident, without the yardstick's buffers.
pub(super) fn resident_mb() -> Option<f64> {
    status_mb("VmHWM:").map(|peak| peak - 2e-6 * YARDSTICK_BYTES as f64)
}

/// How much the process grows from the first thousand to the last of many small steps on the CPU.
pub(super) fn growth_mb(config: &Config) -> Result<Option<f64>> {
    let mut small = Config { particles: 1000, backend: Backend::Cpu, ..config.clone() };
    (small.grid.size_x, small.grid.size_y, small.grid.resolution) = (16.0, 16.0, 0.5);
    let mut mapper = Mapper::new(&small)?;
    let sensor = mapper.add_sensor(Sensor::new(Pose::identity()))?;
    let mut early = None;
    for step in 0..SMALL_STEPS {
        let (time, ranges) = (0.1 * f64::from(step), [4.0 + (step % 30) as f32 * 0.1; 36]);
        mapper.step(
            time,
            Pose::planar(time, 0.0, 0.0)?,
            &[Measurement::scan(sensor, Scan::new(&ranges, 0.0, 0.1, 0.1, 20.0))],
        )?;
        if step == 1000 {
            early = status_mb("VmRSS:");
        }
    }
    Ok(status_mb("VmRSS:").zip(early).map(|(late, early)| late - early))
}
