//! The scans of a drive, with their stamps, poses and mount.

use super::oxts::Projection;
use crate::Pose;
use crate::frontend::trajectory::{Trajectory, twist_at};
use crate::tools::io::clouds::{CloudFile, CloudFiles};
use crate::tools::io::steps::Opened;
use crate::tools::io::text::{date, numbers, parse_lines, read_text, warn_cut};
use crate::tools::io::{Options, Overview, SensorKind, folder};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

const LIDAR: &str = "velodyne_points";
const CALIBRATION: &str = "calib_imu_to_velo.txt";

/// Whether a folder is a drive.
pub fn is_drive(folder: &Path) -> bool {
    folder.join(LIDAR).is_dir()
}

pub fn open(drive: &Path, options: &Options) -> Result<Opened> {
    options.allow_only(&[], "a KITTI drive")?;
    options.check_names(&[LIDAR])?;
    let has_poses = drive.join("oxts").is_dir();
    let poses = has_poses.then(|| trajectory(&drive.join("oxts"))).transpose()?;
    let mount = match options.mount(LIDAR) {
        Some(mount) => mount,
        None if has_poses => imu_from_lidar(drive)?,
        None => Pose::identity(),
    };
    let pose_at = |time| poses.as_ref().map_or(Some(Pose::identity()), |poses| poses.at(time));
    let is_text = drive.join(LIDAR).join("data/0000000000.txt").is_file();
    ensure!(!is_text, "its scans are text, as in an unsynchronised drive; use the drive that ends in _sync");
    let scans = stamped_files(&drive.join(LIDAR), ".bin")?.into_iter().map(|(time, path)| {
        let motion = pose_at(time).map(|pose| (pose, twist_at(time, pose_at)));
        CloudFile { path, time, motion }
    });
    let scans = CloudFiles::new(scans, options);
    let sensors = vec![scans.sensor(LIDAR, SensorKind::Cloud, mount)];
    let mut overview = Overview::plain("KITTI raw drive", scans.duration(), has_poses.then(|| "oxts".into()), sensors);
    overview.vehicle_frame = if has_poses { "imu" } else { LIDAR }.to_owned();
    // The recording car with its mirrors and equipment, which lies evenly around the lidar.
    let [ahead, centre, _] = mount.translation();
    overview.vehicle = Some(crate::config::VehicleConfig {
        front: (ahead + 2.7).clamp(0.0, 50.0),
        rear: (2.1 - ahead).clamp(0.0, 50.0),
        width: 3.1,
        centre: centre.clamp(-50.0, 50.0),
    });
    Ok((overview, Box::new(scans)))
}

fn trajectory(folder: &Path) -> Result<Trajectory> {
    let packets = stamped_files(folder, ".txt")?;
    let (mut projection, mut poses) = (Projection::default(), Trajectory::default());
    for (index, (time, path)) in packets.iter().enumerate() {
        match projection.read(path) {
            Ok(pose) => poses.insert(*time, pose),
            Err(_) if index > 0 && index + 1 == packets.len() => warn_cut(path),
            Err(error) => return Err(error),
        }
    }
    Ok(poses)
}

/// A sensor's files with their stamps. The number in a file's name is its line in `timestamps.txt`.
fn stamped_files(folder: &Path, extension: &str) -> Result<Vec<(f64, PathBuf)>> {
    let (data, stamps_path) = (folder.join("data"), folder.join("timestamps.txt"));
    let mut width = 0;
    let mut stamps = parse_lines(&stamps_path, |line| {
        let shorter = line.len() < std::mem::replace(&mut width, line.len());
        Ok((date(line)?, shorter))
    })?;
    // A stamp that lost its last digits still parses.
    let text = read_text(&stamps_path)?;
    stamps.pop_if(|(_, shorter)| *shorter && !text.ends_with('\n'));
    // Some drives have a blank line for each scan that they lack.
    let mut filled = stamps.iter().map(|stamp| stamp.0);
    let by_line: Vec<_> = text.lines().map(|line| (!line.trim().is_empty()).then(|| filled.next())?).collect();

    let paths = folder::files(&data, &[extension])?;
    ensure!(!paths.is_empty(), "{} holds no {extension} file", data.display());
    let stamp_of = |path: &Path| *by_line.get(path.file_stem()?.to_str()?.parse::<usize>().ok()?)?;
    let files: Vec<_> = paths.iter().filter_map(|path| Some((stamp_of(path)?, path.clone()))).collect();
    ensure!(!files.is_empty(), "{} has no stamp for any file in {}", stamps_path.display(), data.display());
    if files.len() < paths.len().max(stamps.len()) {
        let (folder, stamps, paths, used) = (folder.display(), stamps.len(), paths.len(), files.len());
        log::warn!("{folder} is cut short or has gaps: {stamps} stamps, {paths} files; using the {used} that match");
    }
    Ok(files)
}

fn imu_from_lidar(drive: &Path) -> Result<Pose> {
    let Some(path) = [drive.join(CALIBRATION), drive.join("..").join(CALIBRATION)].into_iter().find(|p| p.is_file())
    else {
        log::warn!("{CALIBRATION} is neither in {} nor beside it; using the nominal mount", drive.display());
        // Geiger et al., figure 3.
        return Ok(Pose::from_euler([0.81, -0.32, 0.80], 0.0, 0.0, 0.0)?);
    };
    let text = read_text(&path)?;
    let entry = |key: &str| {
        let line = text.lines().find_map(|line| line.trim().strip_prefix(key));
        numbers(line.with_context(|| format!("there is no line `{key}`"))?)
    };
    let parse = || match (&entry("R:")?[..], &entry("T:")?[..]) {
        (&[a, b, c, d, e, f, g, h, i], &[x, y, z]) => {
            Ok(Pose::from_matrix([x, y, z], [[a, b, c], [d, e, f], [g, h, i]])?)
        }
        (r, t) => bail!("R and T have {} and {} values, but need 9 and 3", r.len(), t.len()),
    };
    Ok(parse().with_context(|| path.display().to_string())?.inverse())
}
