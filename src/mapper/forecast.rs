//! Occupancy ahead of time, and along a path.

use super::Mapper;
use crate::error::{Error, Result, check_range};
use crate::filter::step::Model;
use crate::grid::{Pose, Window};
use crate::params::ForecastParams;
use ndarray::ArrayView2;

/// How far ahead a forecast can look, in s.
const HORIZON: f64 = 3.0;
/// Where there is evidence, a particle with less than this is more likely part of a wall, and is not moved.
const MIN_EVIDENCE: f32 = 0.15;
/// A segment knows a velocity better than one cell's particles do, so their spread about it is cut by this share.
const SEGMENT_PULL: f32 = 0.7;
/// A path is checked at least this often, in s, and at least at every cell.
const PATH_PERIOD: f64 = 0.05;
/// The most poses of a path.
const MAX_PATH: usize = 4096;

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

    /// The highest value in the cells that the footprint touches at `pose`, with that cell, and whether it leaves the window.
    fn highest(&self, pose: &Pose, window: &Window, cells: &[f32]) -> (Option<(f32, [usize; 2])>, bool) {
        let (sin, cos) = libm::sincos(pose.yaw());
        let [x, y, _] = pose.translation();
        let (ahead, half) = (0.5 * (self.front - self.rear), [0.5 * (self.front + self.rear), 0.5 * self.width]);
        let centre = window.local([x + ahead * cos, y + ahead * sin]).map(|metres| metres / window.resolution);
        let [length, width] = half.map(|metres| metres / window.resolution);
        let reach = [length * cos.abs() + width * sin.abs(), length * sin.abs() + width * cos.abs()];
        let sizes = [window.columns, window.rows];
        let span = |axis: usize| {
            (centre[axis] - reach[axis]) as usize..((centre[axis] + reach[axis] + 1.0) as usize).min(sizes[axis])
        };
        let leaves = (0..2).any(|axis| centre[axis] < reach[axis] || centre[axis] + reach[axis] > sizes[axis] as f64);
        // The spans separate the rectangle from cells along the world's axes; this does so along its own.
        let cell_reach = 0.5 * (cos.abs() + sin.abs());
        let touches = |&[row, column]: &[usize; 2]| {
            let (dx, dy) = (column as f64 + 0.5 - centre[0], row as f64 + 0.5 - centre[1]);
            (dx * cos + dy * sin).abs() <= length + cell_reach && (dy * cos - dx * sin).abs() <= width + cell_reach
        };
        let touched = span(1).flat_map(|row| span(0).map(move |column| [row, column])).filter(touches);
        (
            touched.map(|cell| (cells[cell[0] * window.columns + cell[1]], cell)).max_by(|a, b| a.0.total_cmp(&b.0)),
            leaves,
        )
    }
}

/// The worst that a path meets.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PathRisk {
    /// The highest forecast occupancy under the footprint.
    pub occupancy: f32,
    /// When it is first met, in s after the last step; the path's start if `occupancy` is 0.
    pub seconds: f64,
    /// World x and y of the cell in which it is met, in m; the path's start if `occupancy` is 0.
    pub position: [f64; 2],
    /// Whether the footprint leaves the window, where nothing is known.
    pub leaves_window: bool,
}

impl Mapper {
    /// The occupancy `seconds` after the last step, from 0 to 3, as `[y, x]` on the same window. The filter is not changed.
    ///
    /// Particles keep their velocity and their mass, and static mass stays where it is. A mover's mass spreads with its
    /// uncertainty, so after 1 s it is typically 0.1 to 0.4 a cell: do not threshold a forecast at 0.5.
    ///
    /// ```
    /// # let mut config = dogm::Config::default();
    /// # (config.grid.size_x, config.grid.size_y, config.particles) = (10.0, 10.0, 1000);
    /// # let mut mapper = dogm::Mapper::new(&config)?;
    /// let in_one_second = mapper.forecast(1.0)?;
    /// assert_eq!(in_one_second.dim(), (50, 50));
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn forecast(&mut self, seconds: f64) -> Result<ArrayView2<'_, f32>> {
        check_range("seconds", seconds, 0.0, HORIZON)?;
        let window = self.window;
        Ok(window.view(self.forecast_cells(seconds)?))
    }

    fn forecast_cells(&mut self, seconds: f64) -> Result<&[f32]> {
        let (plus, ds_phd) = (Model::of(&self.config) == Model::DsPhdPlus, &self.config.ds_phd);
        self.engine.forecast(&ForecastParams {
            columns: self.window.columns as u32,
            rows: self.window.rows as u32,
            cells_per_speed: (seconds / self.window.resolution) as f32,
            min_evidence: if plus && ds_phd.evidence { MIN_EVIDENCE } else { 0.0 },
            pull: if plus && ds_phd.consensus { SEGMENT_PULL } else { 0.0 },
        })
    }

    /// The highest forecast occupancy that `footprint` meets along `path`, and when.
    ///
    /// Each entry is a time in s after the last step, from 0 to 3 and not decreasing, and the vehicle's pose then. Poses
    /// between them are interpolated. The call makes one forecast for each 0.05 s of the path.
    ///
    /// ```
    /// # use dogm::{Footprint, Pose};
    /// # let mut config = dogm::Config::default();
    /// # (config.grid.size_x, config.grid.size_y, config.particles) = (40.0, 10.0, 1000);
    /// # let mut mapper = dogm::Mapper::new(&config)?;
    /// let path = [(0.0, Pose::identity()), (2.0, Pose::planar(10.0, 0.0, 0.0)?)];
    /// let risk = mapper.check_path(Footprint::new(3.5, 1.0, 1.9), &path)?;
    /// assert!(risk.occupancy < 0.5 && !risk.leaves_window);
    /// # Ok::<(), dogm::Error>(())
    /// ```
    pub fn check_path(&mut self, footprint: Footprint, path: &[(f64, Pose)]) -> Result<PathRisk> {
        for (name, value) in [
            ("footprint.front", footprint.front),
            ("footprint.rear", footprint.rear),
            ("footprint.width", footprint.width),
        ] {
            check_range(name, value, 0.0, 50.0)?;
        }
        check_range("the number of poses in a path", path.len(), 1, MAX_PATH)?;
        let mut earlier = 0.0;
        for (index, &(seconds, _)) in path.iter().enumerate() {
            if !(earlier..=HORIZON).contains(&seconds) {
                return Err(Error::invalid(
                    format_args!("the time of pose {index} of the path"),
                    seconds,
                    format_args!("from {earlier} to {HORIZON}"),
                ));
            }
            earlier = seconds;
        }

        let (window, [x, y, _]) = (self.window, path[0].1.translation());
        let mut risk = PathRisk { occupancy: 0.0, seconds: path[0].0, position: [x, y], leaves_window: false };
        let mut places = places(footprint, path, window.resolution)?.into_iter().peekable();
        let period_of = |seconds: f64| (seconds / PATH_PERIOD).round();
        while let Some(period) = places.peek().map(|&(seconds, _)| period_of(seconds)) {
            let cells = self.forecast_cells(period * PATH_PERIOD)?;
            while let Some((seconds, pose)) = places.next_if(|&(seconds, _)| period_of(seconds) == period) {
                let (highest, leaves) = footprint.highest(&pose, &window, cells);
                risk.leaves_window |= leaves;
                if let Some((occupancy, cell)) = highest.filter(|&(occupancy, _)| occupancy > risk.occupancy) {
                    risk = PathRisk { occupancy, seconds, position: window.centre_of(cell), ..risk };
                }
            }
        }
        Ok(risk)
    }
}

/// The path with so many poses put in that no corner of the footprint moves more than a cell from one to the next.
fn places(footprint: Footprint, path: &[(f64, Pose)], resolution: f64) -> Result<Vec<(f64, Pose)>> {
    let radius = libm::hypot(footprint.front.max(footprint.rear), 0.5 * footprint.width);
    let mut places = vec![path[0]];
    for (&(start, from), &(end, to)) in path.iter().zip(&path[1..]) {
        let motion = from.inverse() * to;
        let [x, y, _] = motion.translation();
        let steps = ((libm::hypot(x, y) + radius * motion.yaw().abs()) / resolution)
            .max((end - start) / PATH_PERIOD)
            .ceil()
            .max(1.0);
        check_range("the length of the path in cells", places.len() as f64 + steps, 0.0, 4.0 * MAX_PATH as f64)?;
        for fraction in (1..=steps as usize).map(|step| step as f64 / steps) {
            places.push((start + (end - start) * fraction, from.interpolate(&to, fraction)?));
        }
    }
    Ok(places)
}
