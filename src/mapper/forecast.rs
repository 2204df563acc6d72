//! Occupancy ahead of time.

use super::Mapper;
use crate::error::{Result, check_range};
use crate::filter::step::Model;
use crate::params::ForecastParams;
use ndarray::ArrayView2;

/// How far ahead a forecast can look, in s.
pub(super) const HORIZON: f64 = 3.0;
/// Where there is evidence, a particle with less than this is more likely part of a wall, and is not moved.
const MIN_EVIDENCE: f32 = 0.15;
/// A segment knows a velocity better than one cell's particles do, so their spread about it is cut by this share.
const SEGMENT_PULL: f32 = 0.7;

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
}
