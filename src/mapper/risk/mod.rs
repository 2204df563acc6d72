//! What a vehicle meets along a path. docs/vehicle.md has the model.
//!
//! What stands is looked up in the area that the footprint sweeps (`standing`). What moves is grouped into boxes with an
//! uncertain velocity, and followed through time (`moving`). Both work on the host from a step's digest.

mod moving;
mod path;
mod standing;

use super::Mapper;
use crate::error::{Error, Result, check_range};
use crate::grid::Pose;
use path::Path;

/// A rectangle around the origin of the vehicle's frame.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Footprint {
    /// From the origin to the front, in m.
    pub front: f64,
    /// From the origin to the rear, in m.
    pub rear: f64,
    /// Whole width, in m.
    pub width: f64,
}

impl Footprint {
    /// A footprint from its fields.
    pub fn new(front: f64, rear: f64, width: f64) -> Self {
        Self { front, rear, width }
    }
}

/// What a path meets.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PathRisk {
    /// The probability that the footprint meets anything that the map knows of, along the whole path.
    pub collision: f32,
    /// The share of the swept area of which nothing is known, outside the window included. `collision` does not count it.
    pub unknown: f32,
    /// The highest forecast occupancy of one cell under the footprint. A mover's mass spreads over many cells, so this
    /// is no probability of a collision.
    pub occupancy: f32,
    /// When `occupancy` is first met, in s after the last step; the path's start if it is 0.
    pub seconds: f64,
    /// World x and y of the cell in which it is met, in m; the path's start if `occupancy` is 0.
    pub position: [f64; 2],
    /// Whether the footprint leaves the window, where nothing is known.
    pub leaves_window: bool,
}

/// The highest occupancy that part of a check has found: when, and where in cells from the window's origin.
#[derive(Debug, Clone, Copy, Default)]
struct Peak {
    occupancy: f32,
    seconds: f32,
    place: [f32; 2],
}

/// One step, prepared for any number of paths.
pub(super) struct Outlook {
    standing: standing::Standing,
    groups: Vec<moving::Group>,
}

impl Mapper {
    /// What `footprint` meets along `path`.
    ///
    /// Each entry is a time in s after the last step, from 0 to 3 and not decreasing, and the vehicle's pose then. Poses
    /// between them are interpolated. A path is safe only if both `collision` and `unknown` are low.
    ///
    /// ```
    /// # use dogm::{Footprint, Pose};
    /// # let mut config = dogm::Config::default();
    /// # (config.grid.size_x, config.grid.size_y, config.particles) = (40.0, 10.0, 1000);
    /// # let mut mapper = dogm::Mapper::new(&config)?;
    /// let path = [(0.0, Pose::identity()), (2.0, Pose::planar(10.0, 0.0, 0.0)?)];
    /// let risk = mapper.check_path(Footprint::new(3.5, 1.0, 1.9), &path)?;
    /// let is_clear = risk.collision < 0.05 && risk.unknown < 0.1;
    /// assert!(!is_clear, "nothing has been seen yet");
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn check_path(&mut self, footprint: Footprint, path: &[(f64, Pose)]) -> Result<PathRisk> {
        Ok(self.check_paths(footprint, &[path])?[0])
    }

    /// [`check_path`](Self::check_path) for each of a planner's candidates.
    pub fn check_paths(&mut self, footprint: Footprint, paths: &[impl AsRef<[(f64, Pose)]>]) -> Result<Vec<PathRisk>> {
        let Footprint { front, rear, width } = footprint;
        for (name, value) in [("footprint.front", front), ("footprint.rear", rear), ("footprint.width", width)] {
            check_range(name, value, 0.0, 50.0)?;
        }
        let (window, digest) = (self.window, self.engine.digest()?);
        let outlook = self.outlook.get_or_insert_with(|| Outlook {
            standing: standing::Standing::new(&window, digest.bytes),
            groups: moving::groups(&window, &digest, self.is_calibrated),
        });
        let mut path = Path::new(footprint, &window);
        let check = |(number, waypoints): (usize, &[(f64, Pose)])| {
            path.set(waypoints, &window).map_err(|error| match error {
                Error::Invalid { name, value, allowed } if paths.len() > 1 => {
                    Error::invalid(format_args!("in path {number}, {name}"), value, allowed)
                }
                error => error,
            })?;
            let (swept, mut moving) = (outlook.standing.sweep(&path, digest.bytes), Peak::default());
            let passes = outlook.groups.iter().map(|group| 1.0 - group.meet(&path, &mut moving));
            let collision = 1.0 - (1.0 - swept.collision) * passes.product::<f32>();
            let Peak { occupancy, seconds, place } =
                if moving.occupancy > swept.peak.occupancy { moving } else { swept.peak };
            let ((start, first), cell) = (waypoints[0], [place[1], place[0]].map(|cells| cells as usize));
            let (seconds, position) = match occupancy > 0.0 {
                true => (f64::from(seconds), window.centre_of(cell)),
                false => (start, [first.translation()[0], first.translation()[1]]),
            };
            Ok(PathRisk {
                collision,
                unknown: swept.unknown,
                occupancy,
                seconds,
                position,
                leaves_window: swept.leaves_window,
            })
        };
        paths.iter().map(AsRef::as_ref).enumerate().map(check).collect()
    }
}
