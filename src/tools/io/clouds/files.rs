//! A list of stamped cloud files as a feed.

use super::content::Content;
use super::viewpoints::Viewpoints;
use super::{floats, pcd, ply};
use crate::tools::io::bytes::Cut;
use crate::tools::io::overview::{SensorInfo, SensorKind, rate};
use crate::tools::io::steps::{Event, Feed, Once};
use crate::tools::io::text::warn_cut;
use crate::tools::io::{Options, folder, limits, ros};
use crate::tools::replay::Reading;
use crate::{Pose, Twist};
use anyhow::{Context, Result, anyhow};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// One cloud on disk.
pub struct CloudFile {
    pub path: PathBuf,
    pub time: f64,
    /// The vehicle's pose and motion, unless the poses do not reach this cloud.
    pub motion: Option<(Pose, Option<Twist>)>,
}

/// The clouds that are still to be read.
pub struct CloudFiles {
    files: VecDeque<CloudFile>,
    options: Options,
    has_begun: bool,
    viewpoint: Once,
    /// What the files' viewpoints are, if they serve as the poses.
    pub viewpoints: Option<Viewpoints>,
}

impl CloudFiles {
    pub fn new(files: impl Iterator<Item = CloudFile>, options: &Options) -> Self {
        Self {
            files: files.collect(),
            options: options.clone(),
            has_begun: false,
            viewpoint: Once::default(),
            viewpoints: None,
        }
    }

    /// From the first stamp to the last, in s.
    pub fn duration(&self) -> f64 {
        self.files.front().zip(self.files.back()).map_or(0.0, |(first, last)| last.time - first.time)
    }

    /// The sensor that took the clouds.
    pub fn sensor(&self, name: &str, kind: SensorKind, vehicle_from_sensor: Pose) -> SensorInfo {
        let (name, count) = (name.to_owned(), self.files.len() as u64);
        let rate = rate(count, self.duration());
        SensorInfo { frame: name.clone(), name, kind, vehicle_from_sensor, count: Some(count), rate }
    }
}

impl Feed for CloudFiles {
    fn next_event(&mut self) -> Result<Option<Event>> {
        let Some(CloudFile { path, time, motion }) = self.files.pop_front() else { return Ok(None) };
        let Some((world_from_vehicle, twist)) = motion else {
            return Ok(Some(Event::Skipped(format!("there is no pose for {} at {time:.3} s", path.display()))));
        };
        let is_last = self.files.is_empty();
        let Content { mut data, timing, has_viewpoint, .. } = match read(&path, time, is_last, &self.options) {
            Err(error) if is_last && self.has_begun && error.is::<Cut>() => {
                warn_cut(&path);
                return Ok(None);
            }
            Err(error) => return Ok(Some(Event::Skipped(format!("{}: {error:#}", folder::file_name(&path))))),
            Ok(content) => content,
        };
        if let Some(viewpoints) = self.viewpoints {
            viewpoints.to_sensor(&mut data, &world_from_vehicle);
        } else if has_viewpoint {
            self.viewpoint
                .warn(format_args!("ignoring the VIEWPOINT of {}; poses come from a pose file", path.display()));
        }
        self.has_begun = true;
        Ok(Some(Event::Reading(
            Reading { sensor: 0, time, world_from_vehicle, twist, data, timing },
            world_from_vehicle,
        )))
    }
}

/// A file with the given stamp. An empty `.bin` is an empty scan, unless it `is_last`.
pub fn read(path: &Path, stamp: f64, is_last: bool, options: &Options) -> Result<Content> {
    let bytes = limits::read_file(path, limits::BLOCK_BYTES)?;
    let doppler_field = options.doppler_field.as_deref();
    let is = |ending| folder::ends_with(path, &[ending]);
    match () {
        () if bytes.is_empty() && (is_last || !is(".bin")) => Err(anyhow!(Cut).context("the file is empty")),
        // nuScenes adds a fifth value to KITTI's x, y, z and reflectance.
        () if is(".bin") => {
            let width = options.bin_floats.unwrap_or_else(|| floats::width(&bytes, if is(".pcd.bin") { 5 } else { 4 }));
            let reason = "a .bin file names no fields".into();
            Ok(Content {
                floats: Some(width),
                ..Content::plain(floats::parse(&bytes, width)?, SensorKind::Cloud, reason)
            })
        }
        () if is(".cdr") => {
            let (data, kind, reason) = ros::cdr_cloud(&bytes, doppler_field).context("it is not a PointCloud2")?;
            Ok(Content::plain(data, kind, reason))
        }
        () if is(".ply") => ply::parse(&bytes, stamp, doppler_field),
        () => pcd::parse(&bytes, stamp, doppler_field),
    }
}
