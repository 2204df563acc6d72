//! What the host keeps of earlier sweeps, and the parameters of a sweep that follow from it.

use super::body::{DISTANCES, Odometers, RECORDS};
use super::motion::history::{History, Sweep};
use super::motion::register::MAX_SEARCH_STEPS;
use crate::config::Config;
use crate::error::{Result, check_range};
use crate::filter::step::Model;
use crate::grid::Window;
use crate::params::{Reference, SweepParams};

/// Sweeps are kept until `ds_phd.memory_retention` has brought them down to this, but between these times, in s.
const FORGOTTEN: f64 = 0.25;
const SPANS: [f64; 2] = [0.3, 4.0];
/// The radius of a return in the likelihood field: in cells, and in m for the roughness of things; and its limit in cells.
const RADIUS_CELLS: f64 = 1.6;
const RADIUS_METRES: f64 = 0.22;
const MAX_RADIUS: f64 = 4.0;
/// No pose and mount together put a sensor farther out, in m.
const MAX_POSITION: f64 = 1e10;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Kept {
    pub history: History,
    pub odometers: Odometers,
}

/// Whether a config's filter uses what sweeps say about motion.
pub(crate) fn seeks_motion(config: &Config) -> bool {
    Model::of(config) == Model::DsPhdPlus && (config.ds_phd.evidence || config.ds_phd.consensus)
}

/// The edge of the tiles by which cells are linked into segments, in cells.
pub(crate) fn tile_size(config: &Config) -> usize {
    (0.5 * config.ds_phd.consensus_reach / config.grid.resolution).round().clamp(2.0, 64.0) as usize
}

impl Kept {
    pub fn has_sweeps(&self) -> bool {
        self.history.0.iter().any(Option::is_some)
    }

    /// Refuses what no mapper would have kept.
    pub fn check(&self, may_have_sweeps: bool) -> Result<()> {
        let in_world = |value: &f64| check_range("a kept position", *value, -MAX_POSITION, MAX_POSITION);
        for sweep in self.history.0.iter().flatten() {
            check_range("the number of kept sweeps", 1, 0, usize::from(may_have_sweeps))?;
            check_range("the number of a sweep's images", sweep.has_image, 0, 1)?;
            check_range("the time of a sweep", sweep.time, f64::MIN, f64::MAX)?;
            sweep.origin.iter().try_for_each(in_world)?;
        }
        self.odometers.0.iter().flatten().try_for_each(|odometer| {
            check_range("the distance of a record", odometer.distance, DISTANCES[0], DISTANCES[1])?;
            odometer.position.iter().try_for_each(in_world)
        })
    }

    /// A record of the vehicle's own returns and the sweep's weight in it, as `Odometers::advance` gives them.
    pub(super) fn record(&mut self, is_wanted: bool, sensor: u32, position: [f64; 2]) -> (u32, f32) {
        if is_wanted { self.odometers.advance(sensor, position) } else { (RECORDS as u32, 0.0) }
    }

    /// Keeps a sweep whose positions have the standard deviation `sigma`, in m.
    pub(super) fn add(
        &mut self,
        config: &Config,
        (last_window, last_time): (&Window, f64),
        sweep: Sweep,
        sigma: f64,
    ) -> SweepParams {
        if !seeks_motion(config) {
            return SweepParams::default();
        }
        let (ds_phd, resolution, tile) = (&config.ds_phd, config.grid.resolution, tile_size(config));
        let span = (libm::log(FORGOTTEN) / libm::log(ds_phd.memory_retention)).abs().clamp(SPANS[0], SPANS[1]);
        let (slot, references) = self.history.add(sweep, span);
        let [shift_x, shift_y] = sweep.shift_to(last_window.corner);
        let mut s = SweepParams {
            enabled: 1,
            has_image: sweep.has_image,
            slot: slot as u32,
            radius: libm::hypot(RADIUS_CELLS, libm::hypot(RADIUS_METRES, 2.0 * sigma) / resolution).min(MAX_RADIUS)
                as f32,
            tile_size: tile as u32,
            tile_columns: last_window.columns.div_ceil(tile) as u32,
            tile_rows: last_window.rows.div_ceil(tile) as u32,
            min_speed: ds_phd.min_speed as f32,
            coherence: ds_phd.coherence as f32,
            gives_velocity: ds_phd.consensus.into(),
            shift_x,
            shift_y,
            last_age: (sweep.time - last_time) as f32,
            ..SweepParams::default()
        };
        for (place, reference) in s.past.iter_mut().zip(references) {
            (*place, s.references) =
                (Reference { slack: reference.slack + 2.0 * sigma as f32, ..reference }, s.references + 1);
        }
        let reach =
            (2.0 * config.birth.max_speed * f64::from(s.past[0].age) / resolution).ceil().clamp(2.0, 4096.0) as u32;
        s.search_stride = reach.div_ceil(MAX_SEARCH_STEPS);
        s.search_steps = reach.div_ceil(s.search_stride);
        s
    }
}
