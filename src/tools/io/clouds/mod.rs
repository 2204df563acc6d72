//! Clouds that are stored one a file, with an optional pose file beside them.

mod content;
mod files;
mod floats;
mod names;
mod pcd;
mod ply;
mod stamps;
mod viewpoints;

pub use files::{CloudFile, CloudFiles};

use super::pose_file::{self, PoseFile};
use super::steps::Opened;
use super::text::{numbers, read_text};
use super::{Decision, Options, Overview, folder, points};
use crate::Pose;
use crate::frontend::trajectory::{Trajectory, twist_at};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};
use viewpoints::Viewpoints;

/// How the names of cloud files end.
pub const ENDINGS: [&str; 4] = [".pcd", ".bin", ".cdr", ".ply"];
/// The usual names of a subfolder of clouds. The files that describe them are then beside it.
pub const SUBFOLDERS: [&str; 8] = ["velodyne", "clouds", "pcd", "pcds", "scans", "lidar", "points", "data"];
const SENSOR: &str = "clouds";
/// So many files are tried for one that shows what the sensor is.
const FIRST_FILES: usize = 8;

/// Opens a folder that holds clouds, or one cloud.
pub fn open(path: &Path, options: &Options) -> Result<Opened> {
    options.allow_only(&["--poses", "--rate"], "clouds")?;
    options.check_names(&[SENSOR])?;
    let (mut clouds, places) =
        if path.is_dir() { (list(path)?, places(path)) } else { (vec![path.to_owned()], Vec::new()) };
    let find = |names: &[&str]| {
        places.iter().flat_map(|place| names.iter().map(|name| place.join(name))).find(|p| p.is_file())
    };
    let pose_path = options.poses.clone().map_or_else(|| find_poses(&places), |path| Ok(Some(path)))?;
    let poses = pose_path.as_deref().map(|path| PoseFile::read(path).map(|file| (path, file))).transpose()?;
    let poses = poses.as_ref().map(|(path, file)| (*path, file));
    let (stamps, stamp_source) =
        stamps::stamps(&mut clouds, find(&["times.txt", "timestamps.txt"]).as_deref(), poses, options.rate)?;

    let read = |cloud: &PathBuf| {
        let content = files::read(cloud, 0.0, clouds.len() == 1, options);
        if path.is_dir() { content.with_context(|| folder::file_name(cloud)) } else { content }
    };
    let later = || clouds.iter().take(FIRST_FILES).skip(1).find_map(|cloud| read(cloud).ok());
    let first = read(&clouds[0]).or_else(|error| later().ok_or(error))?;
    points::check_doppler_field(options, [first.reason.as_str()].into_iter())?;
    let kind = options.kind(SENSOR).unwrap_or(first.kind);
    let viewpoints = if poses.is_none() { Viewpoints::read(&clouds) } else { None };
    let (trajectory, stamps) = match poses {
        None => {
            let samples =
                |poses: &[Option<Pose>]| stamps.iter().zip(poses).filter_map(|(time, pose)| time.zip(*pose)).collect();
            (viewpoints.as_ref().map(|(_, poses)| samples(poses)), stamps)
        }
        Some((path, file)) => match file.trajectory() {
            Some(trajectory) => (Some(trajectory), stamps),
            None => {
                let poses = lidar_poses(&file.poses, find(&["calib.txt"]).as_deref())?;
                let rows = stamps::rows(&clouds, poses.len(), path).into_iter().zip(stamps);
                let samples: Vec<_> = rows.map(|(row, stamp)| Some((stamp?, poses[row?]))).collect();
                let trajectory: Trajectory = samples.iter().flatten().copied().collect();
                (Some(trajectory), samples.iter().map(|sample| sample.map(|sample| sample.0)).collect())
            }
        },
    };
    let pose_at = |time| trajectory.as_ref().map_or(Some(Pose::identity()), |poses| poses.at(time));
    let mut files = CloudFiles::new(
        clouds.into_iter().zip(stamps).filter_map(|(path, time)| {
            let time = time?;
            Some(CloudFile { path, time, motion: pose_at(time).map(|pose| (pose, twist_at(time, pose_at))) })
        }),
        options,
    );
    files.viewpoints = viewpoints.map(|(frame, _)| frame);
    let source =
        pose_path.map(|path| path.display().to_string()).or(files.viewpoints.map(|_| "each file's VIEWPOINT".into()));
    let sensors = vec![files.sensor(SENSOR, kind, options.mount(SENSOR).unwrap_or_default())];
    let format = if path.is_dir() { "folder of clouds" } else { "one cloud" };
    let mut overview = Overview::plain(format, files.duration(), source, sensors);
    overview.decisions.add(points::kind_decision(SENSOR, kind, &first.reason, options));
    overview.decisions.add(stamp_source);
    if let Some(floats) = first.floats {
        let finding = format!("{floats} floats a point, as that keeps neighbours together");
        overview.decisions.add(Decision::note("layout", finding, "--bin-floats N"));
    }
    Ok((overview, Box::new(files)))
}

fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut clouds = folder::files(folder, &ENDINGS)?;
    // Beside other clouds, a PLY file is a map or a mesh.
    if !clouds.iter().all(|path| folder::ends_with(path, &[".ply"])) {
        clouds.retain(|path| !folder::ends_with(path, &[".ply"]));
    }
    let kinds = ENDINGS.into_iter().filter(|ending| clouds.iter().any(|path| folder::ends_with(path, &[ending])));
    let kinds: Vec<_> = kinds.collect();
    ensure!(kinds.len() == 1, "a folder must hold clouds of one kind, but this has {}", kinds.join(" and "));
    Ok(clouds)
}

/// The folders where the poses, stamps and calibration of a folder of clouds can be.
fn places(folder: &Path) -> Vec<PathBuf> {
    let named = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    let is_inner = SUBFOLDERS.contains(&folder::file_name(&named).as_str());
    let parent = || if folder.file_name().is_some() { folder.with_file_name(".") } else { folder.join("..") };
    [folder.to_owned()].into_iter().chain(is_inner.then(parent)).collect()
}

fn find_poses(places: &[PathBuf]) -> Result<Option<PathBuf>> {
    for place in places {
        let mut found = folder::files(place, &[".txt", ".tum", ".csv", ".kitti"])?;
        found.retain(|path| {
            let name = folder::file_name(path).to_lowercase();
            ["pose", "traj", "groundtruth", "odom", "tum", ".kitti"].iter().any(|word| name.contains(word))
        });
        // KITTI's odometry set keeps those of sequences/00 in poses/00.txt.
        let sequence = folder::file_name(&place.canonicalize()?);
        let apart = place.join(format!("../../poses/{sequence}.txt"));
        match &found[..] {
            [] if apart.is_file() => return Ok(Some(apart)),
            [] => {}
            [only] => return Ok(Some(only.clone())),
            several => {
                let names: Vec<_> = several.iter().map(|path| folder::file_name(path)).collect();
                bail!("it is ambiguous which file has the poses: {}; choose one with --poses", names.join(", "));
            }
        }
    }
    Ok(None)
}

/// KITTI's odometry set gives a camera's poses, and in `calib.txt` the transform `Tr` from the lidar to that camera.
fn lidar_poses(poses: &[Pose], calibration: Option<&Path>) -> Result<Vec<Pose>> {
    let text = calibration.map(read_text).transpose()?.unwrap_or_default();
    if let Some(line) = text.lines().find_map(|line| line.trim().strip_prefix("Tr:")) {
        let camera_from_lidar = numbers(line).and_then(|values| pose_file::matrix(&values)).context("calib.txt, Tr")?;
        return Ok(poses.iter().map(|&pose| camera_from_lidar.inverse() * pose * camera_from_lidar).collect());
    }
    let extent = |axis: usize| {
        poses.iter().map(|pose| (pose.translation()[axis] - poses[0].translation()[axis]).abs()).fold(0.0, f64::max)
    };
    if extent(2) > 1.0 + extent(1) * 4.0 && extent(2) > extent(0) / 2.0 {
        log::warn!("the poses move along z, as a camera's do; put calib.txt with its line `Tr:` beside them");
    }
    Ok(poses.to_vec())
}
