//! The truth of a KITTI drive: its tracklets as bodies in the world frame.

use super::labelled::Labelled;
use super::path::velocity_at;
use crate::Pose;
use crate::tools::io::kitti::{Tracklet, tracklets};
use crate::tools::io::{self, Options};
use crate::tools::replay::{Data, Frame, NamedSensor, Source};
use crate::tools::sim::plane::{bearing, norm, unit};
use crate::tools::sim::{Body, Footprint, Hit};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

/// A velocity is the slope of a line through the positions within this time on either side, in s.
const SMOOTHING: f64 = 0.55;
/// The labels of parked cars wander at up to this speed, in m/s. Anything slower is taken to be at rest.
const LABEL_NOISE: f64 = 0.5;

/// A drive whose labels have been read.
#[derive(Debug, Clone)]
pub struct Drive {
    pub(super) name: String,
    pub(super) names: Vec<String>,
    path: PathBuf,
    /// For each frame its bodies, each with `box_from_lidar`; a box has its origin in the centre of its bottom.
    frames: Vec<Vec<(Body, Pose)>>,
}

struct Scan {
    number: usize,
    time: f64,
    world_from_lidar: Pose,
}

impl Drive {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let tracklets = tracklets(path)
            .context("a folder must hold clouds and boxes.csv, or be a KITTI raw drive with its labels")?;
        ensure!(path.join("oxts").is_dir(), "{} has no folder oxts, and true speeds need its poses", path.display());
        let scans = scans(path)?;
        let mut frames = vec![Vec::new(); scans.len()];
        for (id, tracklet) in tracklets.iter().enumerate() {
            place(id, tracklet, &scans, &mut frames).with_context(|| format!("tracklet {id} of {}", path.display()))?;
        }
        let names = tracklets.iter().enumerate().map(|(id, tracklet)| format!("{} {id}", tracklet.kind)).collect();
        let name = path.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, names, path: path.into(), frames })
    }

    pub(super) fn play(&self) -> Result<Playing<'_>> {
        let source = io::open(&self.path, &Options::default())?;
        Ok(Playing { source, frames: self.frames.iter(), bodies: Vec::new(), hits: Vec::new() })
    }
}

/// The labels go by the numbers of the scans' files, in which there can be gaps.
fn scans(drive: &Path) -> Result<Vec<Scan>> {
    let mut source = io::open(drive, &Options::default())?;
    let files = std::fs::read_dir(drive.join("velodyne_points/data"))?.flatten();
    let mut numbers: Vec<usize> =
        files.filter_map(|file| file.file_name().to_str()?.strip_suffix(".bin")?.parse().ok()).collect();
    numbers.sort_unstable();
    let mut scans = Vec::new();
    for &number in &numbers {
        let Some(Frame { time, world_from_vehicle, .. }) = source.next_frame()? else { break };
        scans.push(Scan {
            number,
            time,
            world_from_lidar: world_from_vehicle * source.sensors()[0].vehicle_from_sensor,
        });
    }
    ensure!(
        scans.len() == numbers.len(),
        "only {} of the {} scans in {} can be used, so the labels cannot be matched to them; move the others away",
        scans.len(),
        numbers.len(),
        drive.display()
    );
    Ok(scans)
}

/// Adds a tracklet to the frames that it is in.
fn place(id: usize, tracklet: &Tracklet, scans: &[Scan], frames: &mut [Vec<(Body, Pose)>]) -> Result<()> {
    let (mut placed, mut path) = (Vec::new(), Vec::new());
    for (frame, scan) in scans.iter().enumerate() {
        if let Some(pose) = scan.number.checked_sub(tracklet.first_frame).and_then(|index| tracklet.poses.get(index)) {
            let lidar_from_box = Pose::from_euler(pose.position, 0.0, 0.0, pose.yaw)?;
            let [x, y, _] = scan.world_from_lidar.transform(pose.position);
            let [cos, sin] = unit(pose.yaw);
            let [dx, dy, _] = scan.world_from_lidar.rotate([cos, sin, 0.0]);
            placed.push((frame, lidar_from_box, bearing([dx, dy])));
            path.push((scan.time, [x, y]));
        }
    }
    let [length, width, height] = tracklet.size;
    for (&(frame, lidar_from_box, yaw), &(time, centre)) in placed.iter().zip(&path) {
        if let Some(velocity) = velocity_at(time, &path, SMOOTHING, 2) {
            let velocity = if norm(velocity) < LABEL_NOISE { [0.0; 2] } else { velocity };
            let footprint = Footprint { centre, yaw, length, width, round: false };
            frames[frame].push((Body { id, footprint, height, velocity, yaw_rate: 0.0 }, lidar_from_box.inverse()));
        }
    }
    Ok(())
}

pub struct Playing<'a> {
    source: Box<dyn Source>,
    frames: std::slice::Iter<'a, Vec<(Body, Pose)>>,
    bodies: Vec<Body>,
    hits: Vec<Hit>,
}

impl Source for Playing<'_> {
    fn sensors(&self) -> &[NamedSensor] {
        self.source.sensors()
    }

    fn vehicle(&self) -> Option<crate::config::VehicleConfig> {
        self.source.vehicle()
    }

    fn frame_count(&self) -> Option<usize> {
        self.source.frame_count()
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        let Some((frame, labels)) = self.source.next_frame()?.zip(self.frames.next()) else { return Ok(None) };
        self.bodies = labels.iter().map(|label| label.0).collect();
        self.hits.clear();
        for reading in &frame.readings {
            let Data::Cloud(points) = &reading.data else { continue };
            let world_from_lidar = reading.world_from_vehicle * self.sensors()[reading.sensor].vehicle_from_sensor;
            for point in points.iter().map(|point| point.map(f64::from)) {
                if let Some(body) = labels.iter().position(|(body, box_from_lidar)| holds(body, box_from_lidar, point))
                {
                    let [x, y, _] = world_from_lidar.transform(point);
                    self.hits.push(Hit { position: [x, y], body });
                }
            }
        }
        Ok(Some(frame))
    }
}

impl Labelled for Playing<'_> {
    fn truth(&self) -> (&[Body], &[Hit]) {
        (&self.bodies, &self.hits)
    }
}

/// Whether a point in the lidar's frame is inside a body's box and clear of the ground.
fn holds(body: &Body, box_from_lidar: &Pose, point: [f64; 3]) -> bool {
    let [x, y, z] = box_from_lidar.transform(point);
    let Footprint { length, width, .. } = body.footprint;
    x.abs() <= 0.5 * length && y.abs() <= 0.5 * width && z > Hit::MIN_HEIGHT && z <= body.height
}
